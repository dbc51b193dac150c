groups:
  - name: continuity-kernel
    rules:
      - alert: KernelNotReady
        expr: ck_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} fails its {{ $labels.check }} check. Look at that store or broker.'
      - alert: KernelRoleMissing
        # Drop the first term where no Kafka is used.
        expr: absent(ck_consumer_lag) or on () absent(ck_projection_lag_seconds)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No activator or no projector reports metrics. Check that each role is running.
      - alert: KernelBranchStopped
        expr: max(ck_stopped_branches) > 0 or sum(increase(ck_errors_total{code="DamagedStore"}[10m])) > 0
        labels: { severity: critical }
        annotations:
          summary: A damaged event has stopped a branch. Run ck fsck.
      - alert: KernelOutage
        expr: sum(rate(ck_errors_total{code=~"Unavailable|Internal"}[5m])) > 0.1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Requests fail for an outage. Check the log store, the clocks and the validity of the keys.
      - alert: KernelOverloaded
        expr: sum(rate(ck_errors_total{code=~"Overloaded|RateLimited"}[5m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Requests are being refused for load. Add processes, or raise the limits.
      - alert: KernelConsumerLag
        expr: sum(ck_consumer_lag) > 10000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Proposals are waiting in Kafka. Add activators, up to the number of partitions.
      - alert: KernelBranchesParked
        expr: sum(ck_parked_branches) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A stopped or overloaded branch has proposals parked. They expire with the topic's retention.
      - alert: KernelProjectionLag
        expr: max(ck_projection_lag_seconds) > 60
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The read models are behind, which slows history, search and effects. Check PostgreSQL.
      - alert: KernelEffectsParked
        expr: max(ck_outbox_effects{state="parked"}) > 0
        labels: { severity: warning }
        annotations:
          summary: Effects were given up after repeated failure. See ck outbox list, then ck outbox retry.

groups:
  - name: continuity-kernel
    rules:
      - alert: KernelNotReady
        expr: ck_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} fails its {{ $labels.check }} check. Look at that store or broker.'
      - alert: KernelProcessDown
        # Any target that was a kernel in the last day, whatever its job is called.
        expr: up == 0 and on (job, instance) last_over_time(ck_ready[1d])
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} gives no metrics. It has stopped, or waits for a store that does not answer.'
      - alert: KernelRoleMissing
        # Drop the first term where no Kafka is used.
        expr: absent(ck_consumer_lag) or on () absent(ck_projection_lag_seconds)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No activator or no projector reports metrics. Check that each role runs and reaches its stores.
      - alert: KernelBranchStopped
        # An error's series begins at its first count, which increase() cannot see. The last term does.
        expr: >-
          max(ck_stopped_branches) > 0
          or sum(increase(ck_errors_total{code="DamagedStore"}[10m])) > 0
          or count(ck_errors_total{code="DamagedStore"}
          unless last_over_time(ck_errors_total{code="DamagedStore"}[1h] offset 10m)) > 0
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
      - alert: KernelEffectsUntried
        # A failing effect waits up to an hour. The last term sees a series that began at its first count.
        expr: >-
          max(ck_outbox_effects{state="pending"}) > 0
          unless sum(increase(ck_effect_deliveries_total[70m])) > 0
          unless count(ck_effect_deliveries_total unless ck_effect_deliveries_total offset 70m)
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Effects wait and none is being tried. Check that a relay runs and that CK_CONNECTORS names their connector.
      - alert: KernelEffectsParked
        expr: max(ck_outbox_effects{state="parked"}) > 0
        labels: { severity: warning }
        annotations:
          summary: Effects were given up after repeated failure. See ck outbox list, then ck outbox retry.

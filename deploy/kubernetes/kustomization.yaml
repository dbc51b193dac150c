# The four roles. Kafka, the log and PostgreSQL are yours; docs/cluster.md shows the two secrets.
resources: [gateway, activator, projector, relay]
images:
  - { name: continuity-kernel, newName: continuity-kernel, newTag: 0.1.0 }

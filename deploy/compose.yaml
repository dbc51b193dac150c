# One of everything, for trying the cluster on one machine. Its stores have no TLS, so only loopback is published.
#   docker compose -f deploy/compose.yaml up --build
#   docker compose -f deploy/compose.yaml run --rm admin branch create ada/main
name: continuity-kernel

x-role: &role
  image: continuity-kernel
  pull_policy: never
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  # The admin's key is on a volume that no role mounts.
  volumes: ['data:/data:ro']
  environment:
    CK_LOG: &log esdb://eventstore:2113?tls=false
    CK_READ_MODELS: postgres://ck:${POSTGRES_PASSWORD:-local-only}@postgres:5432/ck
    CK_KAFKA_BROKERS: kafka:19092
    CK_SNAPSHOTS: /tmp/snapshots
  depends_on:
    init: { condition: service_completed_successfully }
    eventstore: { condition: service_healthy }
    postgres: { condition: service_healthy }
    kafka: { condition: service_started }

services:
  init:
    image: continuity-kernel
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [init]
    # Without this it would leave an empty SQLite log in the data folder, which `ck fsck` there would pass.
    environment: { CK_LOG: *log }
    depends_on:
      eventstore: { condition: service_healthy }
    volumes: ['data:/data', 'admin-keys:/data/keys']

  admin:
    image: continuity-kernel
    pull_policy: never
    profiles: [tools]
    # On the gateway's own loopback, so that the link from `console` also works on the host.
    network_mode: service:gateway
    environment: { CK_URL: 'http://127.0.0.1:7420' }
    volumes: ['data:/data', 'admin-keys:/data/keys']

  gateway:
    <<: *role
    command: [serve, --role, gateway]
    ports: ['127.0.0.1:7420:7420']

  activator:
    <<: *role
    command: [serve, --role, activator]
    deploy: { replicas: 2 }

  projector:
    <<: *role
    command: [serve, --role, projector]

  relay:
    <<: *role
    command: [serve, --role, relay]

  eventstore:
    image: eventstore/eventstore:23.10.7-bookworm-slim
    environment:
      EVENTSTORE_INSECURE: 'true'
      EVENTSTORE_CLUSTER_SIZE: '1'
      EVENTSTORE_TELEMETRY_OPTOUT: 'true'
    volumes: ['eventstore:/var/lib/eventstore']
    healthcheck:
      test: [CMD, curl, --fail, 'http://127.0.0.1:2113/health/live']
      interval: 3s
      retries: 40

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: ck
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-local-only}
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, ck]
      interval: 3s
      retries: 40

  kafka:
    image: apache/kafka:4.2.0
    ports: ['127.0.0.1:9092:9092']
    volumes: ['kafka:/var/lib/kafka/data']
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false'
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: '1'

volumes:
  data:
  admin-keys:
  eventstore:
  postgres:
  kafka:

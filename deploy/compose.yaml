# A whole installation on a simulated feed: docker compose -f deploy/compose.yaml up --build
# The map is on port 9108, Grafana on 3000 and Prometheus on 9090, all on loopback.
name: hubline

x-hubline: &hubline
  image: hubline
  pull_policy: never
  volumes: [simulated:/data]
  environment:
    HUBLINE_NETWORK: network
    HUBLINE_BOOTSTRAP: kafka:9092
    HUBLINE_HTTP: 0.0.0.0:9108
  depends_on:
    kafka: {condition: service_healthy}
    simulate: {condition: service_completed_successfully}
  restart: unless-stopped

services:
  kafka:
    image: apache/kafka:4.1.0
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  simulate:
    build: ..
    image: hubline
    volumes: [simulated:/data]
    entrypoint: [sh, -c, "test -f events.jsonl || hubline demo --write . --hours 48"]

  hubline:
    <<: *hubline
    command: [run, --hub=132, --interval=1m, --history=history.jsonl, --fixed-plan=fixed.json, --simulated,
      --cost-per-bus-hour=100]
    ports: ["127.0.0.1:9108:9108"]

  feed:
    <<: *hubline
    command: [feed, events.jsonl, --shift]
    healthcheck: {disable: true}

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: [./prometheus:/etc/prometheus:ro]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/hubline/dashboards/hubline.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/hubline/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  simulated:

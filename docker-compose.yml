# A whole installation on one machine, with simulated traffic. See docs/guides/deploying.md.
#
#   docker compose up --build                 then open http://127.0.0.1:9109, or :3000 for Grafana
#   docker compose up -d --scale worker=2     the pools spread over the workers
name: pond

x-streamer: &streamer
  build:
    context: .
    dockerfile: deploy/Dockerfile
  environment:
    POND_BROKERS: kafka:19092
    POND_GROUP: pond
    POND_LISTEN: 0.0.0.0:9108
  volumes:
    - ./deploy/compose:/etc/pond:ro # the folder, so that an edit of the file is seen
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: apache/kafka:4.2.2
    ports:
      - 127.0.0.1:9092:9092
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:19093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:19093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      # Groups and transactions ask for three brokers unless told otherwise.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      # The traffic never ends, so old records must.
      KAFKA_LOG_RETENTION_HOURS: 6
      KAFKA_LOG_ROLL_HOURS: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 20s
      start_period: 60s
    restart: unless-stopped

  topics:
    <<: *streamer
    command: [topics, -c, /etc/pond/pond.toml]
    depends_on:
      kafka: { condition: service_healthy }

  # It has no container name and publishes no port, so that it can be scaled.
  worker:
    <<: *streamer
    command: [run, -c, /etc/pond/pond.toml]
    depends_on:
      topics: { condition: service_completed_successfully }
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen('http://127.0.0.1:9108/readyz')
      interval: 5s
      timeout: 5s
      start_period: 60s
    stop_grace_period: 30s # a clean stop takes at most about 20 s
    restart: unless-stopped

  page:
    <<: *streamer
    command: [watch, -c, /etc/pond/pond.toml, --listen, "0.0.0.0:9109"]
    ports:
      - 127.0.0.1:9109:9109
    depends_on:
      topics: { condition: service_completed_successfully }
    restart: unless-stopped

  traffic:
    <<: *streamer
    entrypoint: [python, -m, streamer.demo.traffic]
    command: [-c, /etc/pond/pond.toml]
    depends_on:
      worker: { condition: service_healthy }
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.5
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, promtool, check, ready]
      interval: 5s
      timeout: 5s
      start_period: 30s
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.3.1
    ports:
      - 127.0.0.1:3000:3000
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/pond.json
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      prometheus: { condition: service_healthy }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped

volumes:
  kafka:
  prometheus:

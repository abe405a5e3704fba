# The whole platform on one host. docs/operations.md has the steps.
x-service: &service
  image: ${CLEARBAND_IMAGE:-clearband}
  pull_policy: never
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 30s
  secrets: [ca.pem, tls.crt, tls.key]

x-serving: &serving
  CLEARBAND_TLS_CERT: /run/secrets/tls.crt
  CLEARBAND_TLS_KEY: /run/secrets/tls.key
  CLEARBAND_OPS_LISTEN: 0.0.0.0:9400
  OTEL_EXPORTER_OTLP_ENDPOINT: https://collector:4317
  OTEL_EXPORTER_OTLP_CERTIFICATE: /run/secrets/ca.pem

x-owner: &owner
  DATABASE_URL: postgres://clearband:${OWNER_PASSWORD:?run deploy/make-secrets}@postgres/clearband?sslmode=verify-full&sslrootcert=/run/secrets/ca.pem

services:
  postgres:
    image: ${POSTGRES_IMAGE:-postgres:17}
    restart: unless-stopped
    # Postgres takes only a key that it owns. Failed statements would put bids in its log.
    entrypoint: [sh, -ec]
    command:
      - |
        install -o postgres -m 600 /run/secrets/tls.key /run/tls.key
        exec docker-entrypoint.sh postgres -c ssl=on -c ssl_cert_file=/run/secrets/tls.crt \
          -c ssl_key_file=/run/tls.key -c log_min_error_statement=panic -c log_error_verbosity=terse
    environment:
      POSTGRES_USER: clearband
      POSTGRES_PASSWORD: ${OWNER_PASSWORD:?run deploy/make-secrets}
      AUDIT_PASSWORD: ${AUDIT_PASSWORD:?run deploy/make-secrets}
    secrets: [tls.crt, tls.key]
    volumes:
      - database:/var/lib/postgresql/data
      - ./audit-role.sql:/docker-entrypoint-initdb.d/audit-role.sql:ro
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=clearband]
      interval: 2s
      retries: 60

  migrate:
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: [BUILD_IMAGE, RUNTIME_IMAGE]
    restart: on-failure
    command: [migrate]
    environment: *owner
    depends_on:
      postgres: { condition: service_healthy }

  registry:
    <<: *service
    command: [serve, registry]
    environment:
      <<: [*serving, *owner]
      CLEARBAND_LISTEN: 0.0.0.0:7401
      # One with no value is passed on from .env, if it is there.
      CLEARBAND_SMTP_URL:
      CLEARBAND_MAIL_FROM:
      CLEARBAND_CONSOLE_URL: ${CLEARBAND_CONSOLE_URL:-https://127.0.0.1:7405}
      CLEARBAND_NO_MIGRATE: "true"
    ports: ["127.0.0.1:7401:7401"]

  orchestrator:
    <<: *service
    command: [serve, orchestrator]
    environment:
      <<: [*serving, *owner]
      CLEARBAND_LISTEN: 0.0.0.0:7402
      CLEARBAND_NO_MIGRATE: "true"
      CLEARBAND_SIGNING_KEY_FILE: /run/secrets/signing.key
      CLEARBAND_SOLVER_DNS: https://solver:7404
      CLEARBAND_SOLVER_TOKEN: ${SOLVER_TOKEN:?run deploy/make-secrets}
      CLEARBAND_CA_CERT: /run/secrets/ca.pem
    secrets: [ca.pem, tls.crt, tls.key, signing.key]
    ports: ["127.0.0.1:7402:7402"]

  solver:
    <<: *service
    command: [serve, solver]
    environment:
      <<: *serving
      CLEARBAND_LISTEN: 0.0.0.0:7404
      CLEARBAND_SOLVER_TOKEN: ${SOLVER_TOKEN:?run deploy/make-secrets}
    deploy: { replicas: 2 }

  audit:
    <<: *service
    command: [serve, audit]
    environment:
      <<: *serving
      DATABASE_URL: postgres://clearband_audit:${AUDIT_PASSWORD:?run deploy/make-secrets}@postgres/clearband?sslmode=verify-full&sslrootcert=/run/secrets/ca.pem
      CLEARBAND_LISTEN: 0.0.0.0:7403
      CLEARBAND_WEB_LISTEN: 0.0.0.0:7400
    ports: ["127.0.0.1:7403:7403", "127.0.0.1:7400:7400"]

  console:
    <<: *service
    command: [serve, console]
    environment:
      <<: *serving
      CLEARBAND_LISTEN: 0.0.0.0:7405
      CLEARBAND_REGISTRY: https://registry:7401
      CLEARBAND_ORCHESTRATOR: https://orchestrator:7402
      CLEARBAND_AUDIT: https://audit:7403
      CLEARBAND_CA_CERT: /run/secrets/ca.pem
      CLEARBAND_SESSION_SECRET: ${SESSION_SECRET:?run deploy/make-secrets}
      CLEARBAND_MAP_TILES:
      CLEARBAND_MAP_CREDIT:
      CLEARBAND_GEOCODER:
      CLEARBAND_GEOCODER_CONTACT:
    ports: ["127.0.0.1:7405:7405"]

  collector:
    image: ${COLLECTOR_IMAGE:-otel/opentelemetry-collector:0.120.0}
    restart: unless-stopped
    secrets: [tls.crt, tls.key]
    volumes: ["./collector.yaml:/etc/otelcol/config.yaml:ro"]

volumes:
  database:

secrets:
  ca.pem: { file: secrets/ca.pem }
  tls.crt: { file: secrets/tls.crt }
  tls.key: { file: secrets/tls.key }
  signing.key: { file: secrets/signing.key }

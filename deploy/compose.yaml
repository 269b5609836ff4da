# PostgreSQL, the server and, with the profile "probe", a probe. See docs/install.md.
# The settings are in .env, beside this file.
name: trunkmeter

x-trunkmeter: &trunkmeter
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 30s

services:
  database:
    image: postgres:17-bookworm
    restart: unless-stopped
    # A query over all days locks every day's partition, and statements hold telephone numbers.
    command: -c shared_buffers=256MB -c max_wal_size=2GB -c max_locks_per_transaction=1024 -c log_min_error_statement=panic
    environment:
      POSTGRES_USER: trunkmeter
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env, in letters and digits}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale=C --data-checksums
    shm_size: 256mb
    stop_grace_period: 2m
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=trunkmeter]
      interval: 5s
      start_period: 5m

  server:
    <<: *trunkmeter
    depends_on:
      database:
        condition: service_healthy
    # Any TRUNKMETER_* setting can go there.
    env_file: .env
    environment:
      DATABASE_URL: postgres://trunkmeter:${POSTGRES_PASSWORD:-}@database/trunkmeter
    ports:
      - ${PUBLISH:-127.0.0.1:8380}:8380
    security_opt: ["no-new-privileges:true"]
    volumes:
      - /tmp

  probe:
    <<: *trunkmeter
    profiles: [probe]
    command: >-
      trunkmeter-probe live --spool /var/lib/trunkmeter-probe --token-file /run/secrets/probe-token
      ${PROBE_OPTIONS:---interface eth1 --server http://127.0.0.1:8380}
    network_mode: host
    # no-new-privileges could cancel the file's capability. The probe sets that itself once capture is open.
    cap_add: [NET_RAW]
    secrets: [probe-token]
    volumes:
      - spool:/var/lib/trunkmeter-probe

secrets:
  probe-token:
    file: probe.token

volumes:
  database:
  spool:

# The API, PostgreSQL, a Dask scheduler and its workers. See docs/cluster.md.
# NEUROSELECT_API_KEY and POSTGRES_PASSWORD have no default: set them here in a file named .env.

x-service: &service
  restart: unless-stopped
  logging:
    driver: local # it rotates its files

x-neuroselect: &neuroselect
  <<: *service
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-dask: &dask
  NEUROSELECT_DASK_ADDRESS: tls://scheduler:8786
  NEUROSELECT_DASK_TLS_DIR: /certificate

# Passed on where they are set, for a store in S3.
x-s3: &s3
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_DEFAULT_REGION:
  AWS_ENDPOINT_URL:

services:
  api:
    <<: *neuroselect
    command: [neuroselect, serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: [*dask, *s3]
      NEUROSELECT_API_KEY: ${NEUROSELECT_API_KEY:?set it to a long random key}
      NEUROSELECT_DATA_DIR: /data
      NEUROSELECT_DATABASE_URL: postgresql://neuroselect@postgres:5432/neuroselect
      NEUROSELECT_STORE_URL: ${NEUROSELECT_STORE_URL:-/store}
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it to a long random password}
    ports:
      - ${API_ADDRESS:-127.0.0.1:8000}:8000
    networks: [default, database]
    volumes:
      - data:/data
      - store:/store
      - certificate:/certificate:ro
    depends_on:
      postgres:
        condition: service_healthy
      scheduler:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/readyz', trust_env=False).raise_for_status()"]
      interval: 15s
      timeout: 10s
      start_period: 2m
    stop_grace_period: 20s

  postgres:
    <<: *service
    image: postgres:15-bookworm
    environment:
      POSTGRES_DB: neuroselect
      POSTGRES_USER: neuroselect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a long random password}
    networks: [database]
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # By TCP, because the server that sets up a new database answers on its socket too.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, neuroselect]
      interval: 5s
      timeout: 5s
      start_period: 1m

  certificate:
    <<: *neuroselect
    restart: "no"
    command: [neuroselect, cluster, certificate, /certificate]
    network_mode: none
    volumes:
      - certificate:/certificate

  scheduler:
    <<: *neuroselect
    command: [neuroselect, cluster, scheduler, --host, 0.0.0.0, --port, "8786"]
    environment: *dask
    volumes:
      - certificate:/certificate:ro
    depends_on:
      certificate:
        condition: service_completed_successfully
    healthcheck:
      test: [CMD, neuroselect, cluster, status]
      interval: 30s
      timeout: 20s
      start_period: 1m

  worker:
    <<: *neuroselect
    command: [neuroselect, cluster, worker, --workers, "1"]
    environment:
      <<: [*dask, *s3]
    deploy:
      replicas: 2
    volumes:
      - store:/store
      - certificate:/certificate:ro
    depends_on:
      scheduler:
        condition: service_healthy
    healthcheck:
      test: [CMD, neuroselect, cluster, status, --workers, "1"]
      interval: 30s
      timeout: 20s
      start_period: 2m

networks:
  default:
  database:
    internal: true

volumes:
  certificate:
  data:
  postgres:
  store:

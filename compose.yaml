# docker compose up -d                          for this computer only
# CHAINVIZ_BIND=0.0.0.0 docker compose up -d    for the network
# docs/deployment.md has the rest.

x-locked-down: &locked-down
  read_only: true
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-server: &server
  <<: *locked-down
  ports: ["${CHAINVIZ_BIND:-127.0.0.1}:${CHAINVIZ_PORT:-8050}:8050"]
  volumes: ["cache:/cache"]

x-settings: &settings
  CHAINVIZ_PASSWORD: ${CHAINVIZ_PASSWORD:-}
  CHAINVIZ_PREFIX: ${CHAINVIZ_PREFIX:-}
  CHAINVIZ_FRAME_ANCESTORS: ${CHAINVIZ_FRAME_ANCESTORS:-}
  CHAINVIZ_CACHE_MB: ${CHAINVIZ_CACHE_MB:-}
  CHAINVIZ_WORKERS: ${CHAINVIZ_WORKERS:-}
  CHAINVIZ_DASK_SCHEDULER: ${CHAINVIZ_DASK_SCHEDULER:-}

x-cluster: &cluster
  <<: *locked-down
  profiles: [dask]
  build: { context: ., args: { EXTRA_PACKAGES: distributed } }
  networks: [cluster]
  healthcheck: { disable: true }

services:
  chainviz:
    <<: *server
    build: { context: ., args: { EXTRA_PACKAGES: "${CHAINVIZ_DASK_SCHEDULER:+distributed}" } }
    environment: *settings
    networks: [default, cluster]

  scheduler:
    <<: *cluster
    command: dask scheduler --no-dashboard

  worker:
    <<: *cluster
    command: ["sh", "-c", "cp -rn /app/compiled /cache/; exec dask worker tcp://scheduler:8786 --no-dashboard"]

networks:
  cluster: { internal: true }

volumes:
  cache:

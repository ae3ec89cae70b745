x-sabr: &sabr
  build: .
  environment:
    SABR_DATABASE_URL: postgresql://sabr:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}@database/sabr
    SABR_API_KEYS: ${SABR_API_KEYS:-}
  depends_on:
    database:
      condition: service_healthy
  restart: unless-stopped

services:
  api:
    <<: *sabr
    command: ["sabr", "serve", "--job-workers", "0"]
    ports:
      - "127.0.0.1:8000:8000"
    stop_grace_period: 130s

  worker:
    <<: *sabr
    command: ["sabr", "worker"]
    healthcheck:
      disable: true  # The image's check is for the HTTP service.
    deploy:
      replicas: 2
    stop_grace_period: 15s

  database:
    image: postgres:15
    environment:
      POSTGRES_USER: sabr
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "sabr"]
      interval: 2s
      retries: 30
    volumes:
      - jobs:/var/lib/postgresql/data
    restart: unless-stopped

volumes:
  jobs:

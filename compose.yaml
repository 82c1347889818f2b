# Untested: it has never been started. docs/install.md says how to use it.
services:
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: vocqa
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set DATABASE_PASSWORD in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: pg_isready -h 127.0.0.1 -U vocqa
      interval: 5s
    restart: unless-stopped
  vocqa:
    build: .
    init: true
    environment:
      VOCQA_DATABASE_URL: postgresql://vocqa@database/vocqa
      PGPASSWORD: ${DATABASE_PASSWORD}
    ports: ["127.0.0.1:8000:8000", "9212:9212"]
    volumes: ["data:/data"]
    depends_on:
      database: { condition: service_healthy }
    restart: unless-stopped
volumes:
  database:
  data:

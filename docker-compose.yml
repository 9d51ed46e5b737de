# Two servers on one PostgreSQL behind nginx, and a simulated station. See docs/it/operations.md.
# There are no default secrets: `sh deploy/make-secrets.sh` writes random ones to .env.

# Docker's own default keeps every line for ever.
x-logging: &logging
  driver: json-file
  options: {max-size: 10m, max-file: "5"}

# Docker hands its proxy to every container, and the proxy cannot reach nginx.
x-reaches-nginx: &reaches-nginx
  NO_PROXY: nginx,localhost,127.0.0.1
  no_proxy: nginx,localhost,127.0.0.1
  SSL_CERT_FILE: /tls/certificate.pem

# A new name makes a new certificate. This label has compose restart those that read it.
x-public-name: &public-name
  paintqc.public-name: ${PAINTQC_PUBLIC_NAME:-localhost}

x-paintqc: &paintqc
  logging: *logging
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-database: &database
  PAINTQC_DATABASE_URL: postgresql://paintqc@postgres/paintqc
  PGPASSWORD: ${POSTGRES_PASSWORD:?run sh deploy/make-secrets.sh}

x-server: &server
  <<: *paintqc
  restart: unless-stopped
  stop_grace_period: 60s
  environment:
    <<: *database
    PAINTQC_ADMIN_TOKEN: ${PAINTQC_ADMIN_TOKEN:?run sh deploy/make-secrets.sh}
    # The servers publish no port, so requests come through nginx alone.
    PAINTQC_TRUSTED_PROXIES: "*"
    PAINTQC_SITE: ${PAINTQC_SITE:-}
    PAINTQC_TIME_ZONE: ${PAINTQC_TIME_ZONE:-}
    PAINTQC_SHIFTS: ${PAINTQC_SHIFTS:-}
    PAINTQC_MQTT_URL: ${PAINTQC_MQTT_URL:-}
    PAINTQC_MQTT_USERNAME: ${PAINTQC_MQTT_USERNAME:-}
    PAINTQC_MQTT_PASSWORD: ${PAINTQC_MQTT_PASSWORD:-}
    PAINTQC_SECRET_KEY: ${PAINTQC_SECRET_KEY:-}
    PAINTQC_OIDC_ISSUER: ${PAINTQC_OIDC_ISSUER:-}
    PAINTQC_OIDC_CLIENT_ID: ${PAINTQC_OIDC_CLIENT_ID:-}
    PAINTQC_OIDC_CLIENT_SECRET: ${PAINTQC_OIDC_CLIENT_SECRET:-}
    PAINTQC_OIDC_REDIRECT_URL: ${PAINTQC_OIDC_REDIRECT_URL:-}
    PAINTQC_OIDC_SCOPES: ${PAINTQC_OIDC_SCOPES:-}
    PAINTQC_OIDC_ROLE_CLAIM: ${PAINTQC_OIDC_ROLE_CLAIM:-}
    PAINTQC_OIDC_ROLES: ${PAINTQC_OIDC_ROLES:-}
    PAINTQC_OIDC_PROMPT: ${PAINTQC_OIDC_PROMPT:-}
    PAINTQC_OIDC_SESSION_HOURS: ${PAINTQC_OIDC_SESSION_HOURS:-}
    PAINTQC_OIDC_CA_FILE: ${PAINTQC_OIDC_CA_FILE:-}
  volumes:
    - backups:/data
  networks: [inside]
  depends_on:
    postgres: {condition: service_healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:8000/ready')
    interval: 10s
    retries: 12

services:
  postgres:
    image: postgres:15
    logging: *logging
    restart: unless-stopped
    environment:
      POSTGRES_USER: paintqc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run sh deploy/make-secrets.sh}
    volumes:
      - postgres:/var/lib/postgresql/data
    networks: [inside]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, paintqc]
      interval: 5s
      retries: 30

  server-1: *server
  server-2: *server

  certificate:
    <<: *paintqc
    # As root, so that only nginx's master process can read the key.
    user: "0"
    command: [sh, /deploy/make-certificate.sh, /tls, nginx, "${PAINTQC_PUBLIC_NAME:-localhost}"]
    volumes:
      - ./deploy:/deploy:ro
      - tls:/tls
    network_mode: none

  nginx:
    image: nginx:stable
    logging: *logging
    labels: *public-name
    restart: unless-stopped
    ports:
      - ${PAINTQC_PUBLISH:-127.0.0.1:8443}:443
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - tls:/etc/nginx/tls:ro
    networks: [inside, plant]
    depends_on:
      certificate: {condition: service_completed_successfully}
      server-1: {condition: service_healthy}
      server-2: {condition: service_healthy}
    healthcheck:
      test: [CMD, curl, -fsk, --noproxy, "*", "https://127.0.0.1/ready"]
      interval: 10s
      retries: 12

  enrol-station:
    <<: *paintqc
    command: [sh, /deploy/enrol-simulated-station.sh, "https://nginx"]
    environment:
      <<: [*database, *reaches-nginx]
      PAINTQC_TOKEN: ${PAINTQC_ADMIN_TOKEN:?run sh deploy/make-secrets.sh}
    volumes:
      - ./deploy:/deploy:ro
      - tls:/tls:ro
      - station:/data
    networks: [inside]
    depends_on:
      nginx: {condition: service_healthy}

  station:
    <<: *paintqc
    restart: unless-stopped
    command: [sh, -c, 'PAINTQC_TOKEN=$$(cat token) exec paintqc station']
    labels: *public-name
    environment:
      <<: *reaches-nginx
      PAINTQC_STATION_SERVER: https://nginx
      PAINTQC_STATION_INSTRUMENT: multiangle:sim
      PAINTQC_STATION_SPOOL: spool
      PAINTQC_STATION_HOST: 0.0.0.0
      PAINTQC_STATION_ACCESS_TOKEN: ${PAINTQC_STATION_ACCESS_TOKEN:?run sh deploy/make-secrets.sh}
    ports:
      - 127.0.0.1:8100:8100
    volumes:
      - tls:/tls:ro
      - station:/data
    networks: [plant]
    depends_on:
      enrol-station: {condition: service_completed_successfully}

  mosquitto:
    image: eclipse-mosquitto:2
    logging: *logging
    profiles: [mqtt]
    restart: unless-stopped
    ports:
      - 127.0.0.1:1883:1883
    volumes:
      - ./deploy/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - ./deploy/mosquitto.acl:/mosquitto/config/mosquitto.acl:ro
      - mosquitto:/mosquitto/data
    networks: [inside]

networks:
  inside:
  plant:

volumes:
  backups:
  mosquitto:
  postgres:
  station:
  tls:

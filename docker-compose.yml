# Set POSTGRES_PASSWORD and PAINTQC_ADMIN_TOKEN first, for instance in .env. There are no defaults.
services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: paintqc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, paintqc]
      interval: 2s
      retries: 30

  server:
    build: .
    restart: unless-stopped
    environment:
      PAINTQC_DATABASE_URL: postgresql://paintqc@postgres/paintqc
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      PAINTQC_ADMIN_TOKEN: ${PAINTQC_ADMIN_TOKEN:?set PAINTQC_ADMIN_TOKEN}
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/health').raise_for_status()"]
      interval: 5s
      retries: 12

  station:
    build: .
    environment:
      PAINTQC_TOKEN: ${PAINTQC_ADMIN_TOKEN:?set PAINTQC_ADMIN_TOKEN}
    command:
      - sh
      - -c
      - |
        paintqc master measure SIMULATED-SILVER multiangle:sim --server http://server:8000 --average 1.4 --maximum 2
        while sleep 10; do
          paintqc measure multiangle:sim --server http://server:8000 --master SIMULATED-SILVER --batch LOT-1
        done
    depends_on:
      server:
        condition: service_healthy

volumes:
  postgres:

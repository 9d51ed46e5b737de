#!/bin/sh
# Adds to .env, in this folder, a random value for each secret that compose needs and it lacks.
set -eu
umask 077
touch .env
for name in POSTGRES_PASSWORD PAINTQC_ADMIN_TOKEN PAINTQC_SECRET_KEY PAINTQC_STATION_ACCESS_TOKEN; do
    if ! grep -q "^$name=" .env; then
        value=$(openssl rand -hex 24)
        [ -z "$(tail -c 1 .env)" ] || echo >> .env
        echo "$name=$value" >> .env
    fi
done
echo "The secrets are in .env."

#!/bin/sh
# Write random secrets to .env, which Compose reads. An existing file is kept.
set -euC
umask 077
{
    for name in POSTGRES_PASSWORD REDIS_PASSWORD JWT_SECRET API_SECRET ADMIN_PASSWORD; do
        echo "$name=$(openssl rand -hex 32)"
    done
    echo "FERNET_KEY=$(openssl rand -base64 32 | tr '+/' '-_')"
} > "$(dirname "$0")/.env"

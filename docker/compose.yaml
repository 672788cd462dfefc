# Airflow with two Celery workers, PostgreSQL, Redis and MLflow. Run ./secrets.sh once before starting it.
name: bdarma

x-image: &image
  image: bdarma-ops:local
  env_file: airflow.env
  restart: unless-stopped

x-checks: &checks
  interval: 20s
  timeout: 20s
  retries: 6
  start_period: 60s

x-airflow: &airflow
  <<: *image
  pull_policy: never
  environment: &environment
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://bdarma:${POSTGRES_PASSWORD:?run ./secrets.sh}@postgres/airflow
    AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg2://bdarma:${POSTGRES_PASSWORD:?}@postgres/airflow
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?run ./secrets.sh}@redis:6379/0
    AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?run ./secrets.sh}
    AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?run ./secrets.sh}
    AIRFLOW__API__SECRET_KEY: ${API_SECRET:?run ./secrets.sh}
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /opt/airflow/passwords.json
    BDARMA_LAKE: /opt/bdarma/lake
    BDARMA_TRACKING_URI: http://mlflow:5000
    BDARMA_MLFLOW_UI: http://127.0.0.1:5000
    BDARMA_DATABASE_URL: postgresql://bdarma:${POSTGRES_PASSWORD:?}@postgres/forecasts
  volumes:
    - ./project:/opt/bdarma/project:ro
    - lake:/opt/bdarma/lake
    - logs:/opt/airflow/logs
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}
    mlflow: {condition: service_healthy}

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: bdarma
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run ./secrets.sh}
    ports: ["127.0.0.1:5432:5432"]
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bdarma, --dbname, forecasts]

  redis:
    image: redis:7.2
    restart: unless-stopped
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?run ./secrets.sh}
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?}"]
    healthcheck:
      <<: *checks
      test: [CMD-SHELL, redis-cli ping | grep PONG]

  migrate:
    <<: *airflow
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args: [AIRFLOW_IMAGE, BDARMA_CMDSTAN_SOURCE, BDARMA_CMDSTAN_MIRROR]  # from the shell, where they are set
    pull_policy: build
    restart: "no"
    environment:
      <<: *environment
      MLFLOW_DATABASE: &mlflow-database postgresql+psycopg2://bdarma:${POSTGRES_PASSWORD:?}@postgres/mlflow
    # Neither Airflow nor MLflow starts on the schema of an older version.
    command: [bash, -c, 'airflow db migrate && mlflow db upgrade "$$MLFLOW_DATABASE"']
    depends_on:
      postgres: {condition: service_healthy}

  # Inside its container a server listens on every interface. The host publishes it on loopback only.
  mlflow:
    <<: *image
    pull_policy: never
    entrypoint: [mlflow, server, --host, 0.0.0.0, --workers, "1", --artifacts-destination, /opt/bdarma/artifacts]
    environment:
      MLFLOW_BACKEND_STORE_URI: *mlflow-database
      MLFLOW_SERVER_ALLOWED_HOSTS: mlflow:5000,127.0.0.1:5000,localhost:5000
    ports: ["127.0.0.1:5000:5000"]
    volumes: ["artifacts:/opt/bdarma/artifacts"]
    depends_on:
      migrate: {condition: service_completed_successfully}
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, "http://127.0.0.1:5000/health"]

  api-server:
    <<: *airflow
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?run ./secrets.sh}
    command:
      - bash
      - -c
      - >-
        printf '{"admin": "%s"}' "$$ADMIN_PASSWORD" > /opt/airflow/passwords.json && exec airflow api-server
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *checks
      test: [CMD, curl, --fail, "http://127.0.0.1:8080/api/v2/version"]

  scheduler:
    <<: *airflow
    command: [scheduler, --skip-serve-logs]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  dag-processor:
    <<: *airflow
    command: [dag-processor]
    healthcheck:
      <<: *checks
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  worker:
    <<: *airflow
    command: [celery, worker, --skip-serve-logs]
    environment:
      <<: *environment
      DUMB_INIT_SETSID: "0"  # lets Celery shut down warmly
    deploy: {replicas: 2}
    healthcheck:
      <<: *checks
      test:
        - CMD-SHELL
        - celery --app airflow.providers.celery.executors.celery_executor.app inspect ping -d "celery@$$HOSTNAME"

volumes:
  postgres:
  lake:
  logs:
  artifacts:

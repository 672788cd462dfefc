#!/usr/bin/env bash
# Runs in the image: the daily DAG on bookings, with an MLflow server on the port given, and SQLite for PostgreSQL.
set -euo pipefail
test "$(id -un):$(id -u):$(id -g)" = airflow:50000:0
if command -v g++ gcc c++ make; then
    echo "The image holds a compiler." >&2
    exit 1
fi

export MLFLOW_DISABLE_TELEMETRY=true MLFLOW_MODEL_CATALOG_URI= MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false
export BDARMA_LAKE=/opt/bdarma/lake BDARMA_DATABASE_URL=sqlite:////tmp/forecasts.db
export BDARMA_TRACKING_URI="http://127.0.0.1:$1" BDARMA_MLFLOW_UI="http://127.0.0.1:$1"
setsid mlflow server --host 127.0.0.1 --port "$1" --workers 1 --backend-store-uri sqlite:////tmp/mlflow.db \
    --artifacts-destination /opt/bdarma/artifacts > /tmp/mlflow.log 2>&1 &
trap "kill -- -$!" EXIT

python -c "import airflow.providers.celery.executors.celery_executor, psycopg2, s3fs"
airflow db migrate
curl --silent --fail --retry 120 --retry-delay 1 --retry-connrefused "$BDARMA_TRACKING_URI/health"
bdarma doctor -c "$BDARMA_CONFIG"
airflow dags test bdarma_daily --conf '{"as_of": "latest"}'

python - <<'PYTHON'
import os
from pathlib import Path

import pandas as pd

for table in ("forecasts", "recognition"):
    in_lake = pd.read_parquet(f"/opt/bdarma/lake/tables/{table}/history")
    in_sql = pd.read_sql_table(f"bdarma_{table}", os.environ["BDARMA_DATABASE_URL"])
    assert len(in_lake) == len(in_sql) > 0
    print(f"{table}: {len(in_lake)} rows in the lake and in SQL")
assert list(Path("/opt/bdarma/artifacts").rglob("MLmodel"))
assert not Path("~/.cache/bdarma-ops").expanduser().exists()
PYTHON
echo "The daily DAG ran in the image as $(id -un), with no compiler."

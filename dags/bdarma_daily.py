"""The daily Airflow DAG. BDARMA_CONFIG is the path of bdarma.yaml."""

import os

from bdarma_ops.orchestration import daily_dag

dag = daily_dag(os.environ["BDARMA_CONFIG"])

"""The weekly model selection Airflow DAG. BDARMA_CONFIG is the path of bdarma.yaml."""

import os

from bdarma_ops.orchestration import selection_dag

dag = selection_dag(os.environ["BDARMA_CONFIG"])

# The project that the workers run. Put your fees beside this file.
source:
  path: fees.csv
lake: ${BDARMA_LAKE}
database:
  url: ${BDARMA_DATABASE_URL}
mlflow:
  tracking_uri: ${BDARMA_TRACKING_URI}
  ui_url: ${BDARMA_MLFLOW_UI}

# The core budget: at most two fits at a time, with one chain running in each.
sampler:
  cores: 1
airflow:
  max_parallel_fits: 2

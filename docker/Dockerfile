# Build from the repository's root: docker build -f docker/Dockerfile .
FROM apache/airflow:3.3.2-python3.11

USER root
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ make \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o airflow -g root -m 775 /opt/bdarma /opt/bdarma/cache /opt/bdarma/lake /opt/bdarma/artifacts
USER airflow

ARG BDARMA_CMDSTAN_SOURCE=auto
ENV BDARMA_CMDSTAN_SOURCE=${BDARMA_CMDSTAN_SOURCE} \
    BDARMA_CACHE_DIR=/opt/bdarma/cache \
    BDARMA_CONFIG=/opt/bdarma/project/bdarma.yaml

COPY --chown=airflow:root pyproject.toml requirements.lock README.md /opt/bdarma/source/
COPY --chown=airflow:root plugins /opt/bdarma/source/plugins
COPY --chown=airflow:root stan /opt/bdarma/source/stan
COPY --chown=airflow:root dags /opt/bdarma/source/dags
COPY --chown=airflow:root dags /opt/airflow/dags

# The model is compiled now, so that no worker has to.
RUN pip install --no-cache-dir --constraint /opt/bdarma/source/requirements.lock \
        "/opt/bdarma/source[airflow,celery,postgres,s3]" \
    && bdarma install-stan

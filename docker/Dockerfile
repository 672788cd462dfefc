# Build from the repository's root: docker build -f docker/Dockerfile .
# Another base must be laid out as Airflow's own: Debian, the user airflow, and AIRFLOW_VERSION.
ARG AIRFLOW_IMAGE=apache/airflow:3.3.2-python3.11

FROM ${AIRFLOW_IMAGE} AS wheel

USER root
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ make \
    && install -d -o airflow -g root -m 775 /opt/bdarma
USER airflow

ARG BDARMA_CMDSTAN_SOURCE=auto
ARG BDARMA_CMDSTAN_MIRROR
COPY --chown=airflow:root pyproject.toml hatch_build.py README.md /opt/bdarma/source/
COPY --chown=airflow:root plugins /opt/bdarma/source/plugins
COPY --chown=airflow:root stan /opt/bdarma/source/stan
COPY --chown=airflow:root dags /opt/bdarma/source/dags
RUN pip install --no-cache-dir auditwheel /opt/bdarma/source \
    && python -m bdarma_ops.engine.wheel /opt/bdarma/source /opt/bdarma/dist

# The image itself has no compiler.
FROM ${AIRFLOW_IMAGE}

USER root
RUN install -d -o airflow -g root -m 775 /opt/bdarma /opt/bdarma/lake /opt/bdarma/artifacts
USER airflow

ENV BDARMA_CONFIG=/opt/bdarma/project/bdarma.yaml

COPY --chown=airflow:root dags /opt/airflow/dags
# The image's libraries are those of Airflow's constraints. With Airflow pinned, pip keeps each that serves us too.
# MLflow is pinned so that a rebuild does not change its database's schema unasked.
RUN --mount=from=wheel,source=/opt/bdarma,target=/mnt/built \
    pip install --no-cache-dir "apache-airflow==${AIRFLOW_VERSION}" mlflow==3.18.2 \
        "$(echo /mnt/built/dist/*.whl)[airflow,celery,postgres,s3]" \
    && AIRFLOW_HOME=/tmp/check airflow db migrate \
    && rm -r /tmp/check \
    && bdarma doctor

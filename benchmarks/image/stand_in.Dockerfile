# Stands in for apache/airflow: Debian 12, Python 3.11, user 50000 in group 0, and Airflow in that user's ~/.local.
# It lacks that image's entrypoint, its own build of Python, most of its providers, and its pinned libraries.
FROM scratch
ADD root.tar /

ARG AIRFLOW_VERSION
ENV AIRFLOW_VERSION=${AIRFLOW_VERSION} \
    AIRFLOW_HOME=/opt/airflow \
    AIRFLOW__CORE__LOAD_EXAMPLES=false \
    LANG=C.UTF-8 \
    PATH=/home/airflow/.local/bin:/usr/sbin:/usr/bin \
    PIP_CERT=/etc/ssl/certs/ca-certificates.crt \
    VIRTUAL_ENV=/home/airflow/.local

RUN useradd --uid 50000 --gid 0 --create-home airflow \
    && install -d -o airflow -g root -m 775 /opt/airflow /opt/airflow/dags /opt/airflow/logs

USER 50000
WORKDIR /opt/airflow
RUN python3 -m venv "$VIRTUAL_ENV" \
    && pip install --quiet --no-cache-dir --no-compile "apache-airflow[celery,postgres]==${AIRFLOW_VERSION}"

"""What can be checked of docker/ without a Docker engine."""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from bdarma_ops.config import load_config

DOCKER = Path(__file__).parents[1] / "docker"
COMPOSE = (DOCKER / "compose.yaml").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]


def test_ports_are_on_loopback_and_every_server_has_a_health_check():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}
    assert [name for name, service in SERVICES.items() if "healthcheck" not in service] == ["migrate"]


def test_every_secret_is_required_and_generated_once(tmp_path):
    script = shutil.copy(DOCKER / "secrets.sh", tmp_path)
    subprocess.run([script], check=True)
    secrets = dict(line.split("=", 1) for line in (tmp_path / ".env").read_text().splitlines())
    assert set(re.findall(r"\$\{(\w+)(..)", COMPOSE)) == {(name, ":?") for name in secrets}
    assert len({secret for secret in secrets.values() if len(secret) > 40}) == len(secrets)
    assert subprocess.run([script], capture_output=True).returncode != 0


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")
def test_compose_itself_accepts_the_file_once_the_secrets_are_made(tmp_path):
    folder = shutil.copytree(DOCKER, tmp_path / "docker", ignore=shutil.ignore_patterns(".env"))
    command = ["docker-compose", "--file", folder / "compose.yaml", "config", "--format", "json"]
    variables = {"PATH": os.environ["PATH"], "AIRFLOW_IMAGE": "our/airflow"}
    refused = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert refused.returncode and "secrets.sh" in refused.stderr

    subprocess.run([folder / "secrets.sh"], check=True)
    accepted = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert (accepted.returncode, accepted.stderr) == (0, "")
    services = json.loads(accepted.stdout)["services"]
    password, worker = services["postgres"]["environment"]["POSTGRES_PASSWORD"], services["worker"]["environment"]
    assert worker["BDARMA_DATABASE_URL"] == f"postgresql://bdarma:{password}@postgres/forecasts"
    assert worker["AIRFLOW__CORE__EXECUTOR"] == "CeleryExecutor"
    assert services["migrate"]["build"]["args"] == {"AIRFLOW_IMAGE": "our/airflow"}


def test_the_image_has_the_tested_airflow_its_sources_and_no_root_user():
    lines = (DOCKER / "Dockerfile").read_text().splitlines()
    assert f"ARG AIRFLOW_IMAGE=apache/airflow:{version('apache-airflow')}-python3.11" in lines
    assert {line.split()[1] for line in lines if line.startswith("FROM")} == {"${AIRFLOW_IMAGE}"}
    assert any(f" mlflow=={version('mlflow')} " in line for line in lines)
    assert [line for line in lines if line.startswith("USER")][-1] == "USER airflow"
    allowed = (DOCKER / "Dockerfile.dockerignore").read_text().splitlines()
    for source in (word for line in lines if line.startswith("COPY") for word in line.split()[2:-1]):
        assert (DOCKER.parent / source).exists()
        assert f"!{source}" in allowed


def test_the_project_loads_in_the_workers_environment(monkeypatch):
    for name, value in SERVICES["worker"]["environment"].items():
        monkeypatch.setenv(name, re.sub(r"\$\{.*?\}", "secret", value))
    config = load_config(DOCKER / "project")
    assert config.mlflow.is_server
    assert f"lake:{config.lake}" in SERVICES["worker"]["volumes"]


def test_migrate_brings_an_older_mlflow_schema_up_to_date(postgres, tmp_path):
    """Its command runs on a real PostgreSQL, with a stand-in for Airflow's half."""
    import alembic.command
    import sqlalchemy

    import bdarma_ops.tracking  # noqa: F401  It turns MLflow's telemetry off.

    schema = import_module("mlflow.store.db.utils")
    url = postgres.get_uri().replace("postgresql:", "postgresql+psycopg2:")
    engine, settings = sqlalchemy.create_engine(url), schema._get_alembic_config(url)
    schema.InitialBase.metadata.create_all(engine)
    with engine.begin() as settings.attributes["connection"]:
        alembic.command.upgrade(settings, "+20")
    with pytest.raises(Exception, match="out-of-date database schema"):
        schema._verify_schema(engine)

    migrate = SERVICES["migrate"]
    assert migrate["environment"]["MLFLOW_DATABASE"] == SERVICES["mlflow"]["environment"]["MLFLOW_BACKEND_STORE_URI"]
    (tmp_path / "airflow").symlink_to(shutil.which("true"))
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.defpath])
    command = [word.replace("$$", "$") for word in migrate["command"]]
    subprocess.run(command, env=os.environ | {"PATH": path, "MLFLOW_DATABASE": url}, check=True)
    schema._verify_schema(engine)

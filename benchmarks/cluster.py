"""Run the DAGs on CeleryExecutor with two workers, PostgreSQL, Redis, an MLflow server and an S3 lake.

Everything is on loopback, with the settings of docker/. Each worker has its own home and scratch folder.
It then times the daily DAG for each number of small synthetic markets, and counts the chains that run
at once. It needs the `benchmarks` extra, and redis-server on PATH.
"""

import argparse
import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import pgserver
import psutil
import requests
import yaml

from bdarma_ops.engine.programs import provide_executable
from bdarma_ops.model.spec import overlay
from bdarma_ops.orchestration.local import PARTS
from bdarma_ops.orchestration.services import HOST, Services, accepts_connections, mlflow_server
from bdarma_ops.resources import DAGS_DIR
from bdarma_ops.synthetic import simulate_markets
from benchmarks.airflow_api import AirflowApi
from benchmarks.measuring import show

DOCKER = Path(__file__).parents[1] / "docker"
AIRFLOW = [sys.executable, "-m", "airflow"]
SMALL = {
    "airflow": {"daily_schedule": None, "weekly_schedule": None},
    "selection": {"search": {"orders": [[1, 0], [2, 0]], "presets": []}, "backtest": {"origins": 1}},
}
PARSE = """
import runpy, sys, time
import airflow.sdk, airflow.providers.standard.operators.empty
with airflow.sdk.DAG("warm"):
    airflow.providers.standard.operators.empty.EmptyOperator(task_id="up")
started = time.perf_counter()
runpy.run_path(sys.argv[1])
print(time.perf_counter() - started)
"""


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def environment(folder: Path, ports: dict[str, int], postgres: pgserver.PostgresServer) -> dict[str, str]:
    lines = [line for line in (DOCKER / "airflow.env").read_text().splitlines() if not line.startswith("#")]
    url = {name: f"http://{HOST}:{port}" for name, port in ports.items()}
    metadata = postgres.get_uri("airflow").replace("postgresql:", "postgresql+psycopg2:")
    own = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "AIRFLOW_HOME": str(folder / "airflow"),
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": metadata,
        "AIRFLOW__CELERY__RESULT_BACKEND": f"db+{metadata}",
        "AIRFLOW__CELERY__BROKER_URL": f"redis://{HOST}:{ports['redis']}/0",
        "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS_DIR),
        "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{url['airflow']}/execution/",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(folder / "passwords.json"),
        "AIRFLOW__API__HOST": HOST,
        "AIRFLOW__API__PORT": str(ports["airflow"]),
        "AIRFLOW__API__BASE_URL": url["airflow"],
        "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_hex(32),
        "AWS_ENDPOINT_URL": url["s3"],
        "AWS_ACCESS_KEY_ID": "local",
        "AWS_SECRET_ACCESS_KEY": "local",
        "AWS_EC2_METADATA_DISABLED": "true",
        "BDARMA_CONFIG": str(folder / "bdarma.yaml"),
        "BDARMA_LAKE": "s3://lake",
        "BDARMA_TRACKING_URI": url["mlflow"],
        "BDARMA_MLFLOW_UI": url["mlflow"],
        "BDARMA_DATABASE_URL": postgres.get_uri("forecasts"),
        "C_FORCE_ROOT": "true",
    }
    return os.environ | dict(line.split("=", 1) for line in lines) | own


@contextmanager
def cluster(folder: Path) -> Iterator[tuple[Services, AirflowApi, dict[str, str]]]:
    ports = {name: free_port() for name in ("airflow", "mlflow", "redis", "s3")}
    password = secrets.token_hex(16)
    (folder / "passwords.json").write_text(json.dumps({"admin": password}))
    settings = overlay(yaml.safe_load((DOCKER / "project" / "bdarma.yaml").read_text()), SMALL)
    (folder / "bdarma.yaml").write_text(yaml.safe_dump(settings))
    with ExitStack() as stack:
        postgres = pgserver.get_server(tempfile.mkdtemp(prefix="bdarma-postgres-"), cleanup_mode="delete")
        stack.callback(postgres.cleanup)
        postgres.psql((DOCKER / "databases.sql").read_text())
        variables = environment(folder, ports, postgres)
        services = stack.enter_context(Services(folder / "logs"))
        services.start(
            "redis", ["redis-server", "--bind", HOST, "--port", str(ports["redis"]), "--save", ""], variables
        )
        services.start("s3", [sys.executable, "-m", "moto.server", "-H", HOST, "-p", str(ports["s3"])], variables)
        backend = postgres.get_uri("mlflow").replace("postgresql:", "postgresql+psycopg2:")
        command, extra = mlflow_server(backend, ports["mlflow"], "--artifacts-destination", str(folder / "artifacts"))
        services.start("mlflow", command, variables | extra)
        subprocess.run([*AIRFLOW, "db", "migrate"], env=variables, check=True, stdout=subprocess.DEVNULL)
        for name, arguments in PARTS.items():
            services.start(name, [*AIRFLOW, *arguments], variables)
        for worker in ("worker1", "worker2"):
            (folder / worker).mkdir()
            home = {"AIRFLOW_HOME": str(folder / worker), "TMPDIR": str(folder / worker)}
            command = [*AIRFLOW, "celery", "worker", "--skip-serve-logs", "--celery-hostname", worker]
            services.start(worker, command, variables | home, folder / worker)
        services.wait_until(lambda: all(map(accepts_connections, ports.values())), "the servers")
        requests.put(f"{variables['AWS_ENDPOINT_URL']}/lake", timeout=60).raise_for_status()
        api = AirflowApi(variables["AIRFLOW__API__BASE_URL"], "admin", password)
        services.wait_until(lambda: len(api.dag_ids()) == 3, "the DAGs")
        yield services, api, variables


def run_dag(services: Services, api: AirflowApi, dag: str, markets: list[str]) -> dict[str, float]:
    executable, done, most_chains = str(provide_executable()), len(api.finished_runs(dag)), 0

    def finished() -> bool:
        nonlocal most_chains
        lines = (process.info["cmdline"] or [] for process in psutil.process_iter(["cmdline"]))
        mine = [line for line in lines if line[:1] == [executable] and any("/worker" in word for word in line)]
        most_chains = max(most_chains, len(mine))
        return len(api.finished_runs(dag)) > done

    started = time.perf_counter()
    api.trigger(dag, as_of="latest", markets=markets)
    services.wait_until(finished, dag, seconds=3600)
    seconds, run = time.perf_counter() - started, max(api.finished_runs(dag), key=lambda run: run["end_date"])
    if failed := [task["task_id"] for task in api.tasks(run) if task["state"] not in ("success", "skipped")]:
        raise SystemExit(f"{dag} failed in {failed}.")
    return {"seconds": seconds, "seconds_per_market": seconds / len(markets), "most_chains_at_once": most_chains}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, nargs="+", default=[5, 20])
    counts = parser.parse_args().markets
    folder = Path(tempfile.mkdtemp(prefix="bdarma-cluster-"))
    print(f"Logs and state are in {folder}", flush=True)
    fees = simulate_markets(sum(counts) + 1, days=200, buckets=4, end=None, seed=0)
    fees.to_csv(folder / "fees.csv", index=False)
    names = iter(fees["market"].unique())
    with cluster(folder) as (services, api, variables):
        rows = {f"daily, {n}": run_dag(services, api, "bdarma_daily", [next(names) for _ in range(n)]) for n in counts}
        show("DAG runs, by number of markets", pd.DataFrame(rows).T, 1)
        print("Selection:", run_dag(services, api, "bdarma_selection", fees["market"][:1].tolist()), flush=True)
        consumers = [run["state"] for run in api.finished_runs("bdarma_forecasts_consumer")]
        database = variables["BDARMA_DATABASE_URL"].replace("postgresql:", "postgresql+psycopg2:")
        published = pd.read_sql("SELECT DISTINCT market FROM bdarma_forecasts_latest", database)
        tasks = {worker: len(list(folder.glob(f"{worker}/logs/**/attempt=*.log"))) for worker in ("worker1", "worker2")}
        print(f"{len(published)} markets in PostgreSQL; tasks by worker {tasks}; consumer runs {set(consumers)}")
    if len(published) != sum(counts) or set(consumers) != {"success"} or not all(tasks.values()):
        raise SystemExit("A market, a consumer run or a worker is missing.")
    for file in sorted(DAGS_DIR.glob("*.py")):
        output = subprocess.check_output([sys.executable, "-c", PARSE, file], env=variables, text=True)
        print(f"{file.name} parses in {float(output.split()[-1]):.2f} s beyond Airflow's own import")


if __name__ == "__main__":
    main()

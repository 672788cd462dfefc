"""Run the DAGs on CeleryExecutor with two workers, PostgreSQL, Redis, an MLflow server and an S3 lake.

Everything is on loopback, with the settings of docker/. Each worker has its own home and scratch folder.
One such cluster times the daily DAG with a task per step, on a few small synthetic markets.
A second then times it with a task per market and workers that preload the libraries. CPU
seconds are those of all the services and tasks. It needs the `celery` extra, and redis-server on PATH.
"""

import argparse
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import pgserver
import psutil
import requests
import yaml

from bdarma_ops.data.synthetic import simulate_markets
from bdarma_ops.engine.programs import provide_all
from bdarma_ops.model.definition.spec import overlay
from bdarma_ops.orchestration.local import PARTS
from bdarma_ops.orchestration.services import HOST, Services, accepts_connections, mlflow_server
from bdarma_ops.support.resources import DAGS_DIR
from benchmarks.airflow_api import AirflowApi
from benchmarks.measuring import free_port, show

DOCKER = Path(__file__).parents[1] / "docker"
AIRFLOW = [sys.executable, "-m", "airflow"]
SMALL = {
    "airflow": {"daily_schedule": None, "weekly_schedule": None},
    "selection": {"search": {"orders": [[1, 0], [2, 0]], "presets": []}, "backtest": {"origins": 1}},
}
ONE_TASK = {"airflow": {"one_task_per_market": True}}
PRELOAD = {"imports": ["bdarma_ops.orchestration.preload"]}
WORKERS = ("worker1", "worker2")
CONSUMER = "bdarma_forecasts_consumer"
PARSE = """
import runpy, sys, time
import airflow.sdk, airflow.providers.standard.operators.empty
with airflow.sdk.DAG("warm"):
    airflow.providers.standard.operators.empty.EmptyOperator(task_id="up")
started = time.perf_counter()
runpy.run_path(sys.argv[1])
print(time.perf_counter() - started)
"""


@dataclass(frozen=True)
class Cluster:
    folder: Path
    services: Services
    api: AirflowApi
    variables: dict[str, str]
    postgres: psutil.Process

    def cpu_seconds(self) -> float:
        """So far, with the processes that have ended. PostgreSQL detaches itself, so it is no child of ours."""
        total = 0.0
        for process in [*psutil.Process().children(recursive=True), self.postgres, *self.postgres.children()]:
            with suppress(psutil.Error):
                total += sum(process.cpu_times()[:4])
        return total

    def chains(self) -> int:
        lines = (process.info["cmdline"] or [] for process in psutil.process_iter(["cmdline"]))
        return sum(any(word.startswith(f"file={self.folder}/worker") for word in line) for line in lines)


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
def start_cluster(
    folder: Path, fees: pd.DataFrame, changes: dict[str, Any], celery: dict[str, Any]
) -> Iterator[Cluster]:
    """The services, running the project of docker/ with `changes` and Celery's settings."""
    provide_all()
    folder.mkdir()
    fees.to_csv(folder / "fees.csv", index=False)
    ports = {name: free_port() for name in ("airflow", "mlflow", "redis", "s3")}
    password = secrets.token_hex(16)
    (folder / "passwords.json").write_text(json.dumps({"admin": password}))
    settings = overlay(yaml.safe_load((DOCKER / "project" / "bdarma.yaml").read_text()), changes)
    (folder / "bdarma.yaml").write_text(yaml.safe_dump(settings))
    with ExitStack() as stack:
        postgres = pgserver.get_server(tempfile.mkdtemp(prefix="bdarma-postgres-"), cleanup_mode="delete")
        stack.callback(postgres.cleanup)
        postgres.psql((DOCKER / "databases.sql").read_text())
        variables = environment(folder, ports, postgres)
        variables["AIRFLOW__CELERY__EXTRA_CELERY_CONFIG"] = json.dumps(celery)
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
        for worker in WORKERS:
            (folder / worker).mkdir()
            home = {"AIRFLOW_HOME": str(folder / worker), "TMPDIR": str(folder / worker)}
            command = [*AIRFLOW, "celery", "worker", "--skip-serve-logs", "--celery-hostname", worker]
            services.start(worker, command, variables | home, folder / worker)
        services.wait_until(lambda: all(map(accepts_connections, ports.values())), "the servers")
        requests.put(f"{variables['AWS_ENDPOINT_URL']}/lake", timeout=60).raise_for_status()
        log = folder / "logs"
        services.wait_until(lambda: all(" ready." in (log / f"{w}.log").read_text() for w in WORKERS), "the workers")
        api = AirflowApi(variables["AIRFLOW__API__BASE_URL"], "admin", password)
        services.wait_until(lambda: len(api.dag_ids()) == 3, "the DAGs")
        yield Cluster(folder, services, api, variables, psutil.Process(postgres.get_pid()))


def run_dag(cluster: Cluster, dag: str, markets: list[str]) -> dict[str, float]:
    api, most_chains = cluster.api, 0
    done = len(api.finished_runs(dag))

    def finished() -> bool:
        nonlocal most_chains
        most_chains = max(most_chains, cluster.chains())
        return len(api.finished_runs(dag)) > done

    started, cpu_before = time.perf_counter(), cluster.cpu_seconds()
    api.trigger(dag, as_of="latest", markets=markets)
    cluster.services.wait_until(finished, dag, seconds=3600 + 120 * len(markets))
    seconds, cpu_seconds = time.perf_counter() - started, cluster.cpu_seconds() - cpu_before
    run = max(api.finished_runs(dag), key=lambda run: run["end_date"])
    if failed := [task["task_id"] for task in api.tasks(run) if task["state"] not in ("success", "skipped")]:
        raise SystemExit(f"{dag} failed in {failed}.")
    return {
        "markets": len(markets),
        "seconds": seconds,
        "seconds_per_market": seconds / len(markets),
        "cpu_seconds_per_market": cpu_seconds / len(markets),
        "most_chains_at_once": most_chains,
    }


def check_delivery(cluster: Cluster, markets: int) -> None:
    """Every market reached PostgreSQL, its Asset event started the consumer, and both workers took part."""
    cluster.services.wait_until(lambda: cluster.api.finished_runs(CONSUMER), "the consumer")
    consumers = {run["state"] for run in cluster.api.finished_runs(CONSUMER)}
    events = cluster.api.call("GET", "assets/events")["total_entries"]
    database = cluster.variables["BDARMA_DATABASE_URL"].replace("postgresql:", "postgresql+psycopg2:")
    published = len(pd.read_sql("SELECT DISTINCT market FROM bdarma_forecasts_latest", database))
    tasks = {worker: len(list(cluster.folder.glob(f"{worker}/logs/**/attempt=*.log"))) for worker in WORKERS}
    print(f"{published} markets in PostgreSQL; {events} Asset events; consumer runs {consumers}; tasks {tasks}")
    if not published == events == markets or consumers != {"success"} or not all(tasks.values()):
        raise SystemExit("A market, an event, a consumer run or a worker is missing.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, nargs="+", default=[20], help="for a task per market")
    parser.add_argument("--step-markets", type=int, default=5, help="for a task per step")
    parser.add_argument("--no-selection", action="store_true", help="leave out the selection DAG")
    parser.add_argument("--no-preload", action="store_true", help="let each task import its own libraries")
    options = parser.parse_args()
    # An installed package has its bytecode, so the checkout may write its own.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    folder = Path(tempfile.mkdtemp(prefix="bdarma-cluster-"))
    print(f"Logs and state are in {folder}", flush=True)
    fees = simulate_markets(max(sum(options.markets), options.step_markets), days=200, buckets=4, end=None, seed=0)
    names = fees["market"].unique().tolist()

    with start_cluster(folder / "steps", fees, SMALL, {}) as cluster:
        rows = [run_dag(cluster, "bdarma_daily", names[: options.step_markets])]
        check_delivery(cluster, options.step_markets)
    celery = {} if options.no_preload else PRELOAD
    with start_cluster(folder / "markets", fees, overlay(SMALL, ONE_TASK), celery) as cluster:
        unused = iter(names)
        rows += [run_dag(cluster, "bdarma_daily", list(islice(unused, count))) for count in options.markets]
        table = pd.DataFrame(rows, ["a task per step"] + ["a task per market"] * len(options.markets))
        for ratio, cost in (("ratio", "seconds_per_market"), ("cpu_ratio", "cpu_seconds_per_market")):
            table[ratio] = table[cost] / table[cost].iloc[0]
        show("The daily DAG", table, 2)
        check_delivery(cluster, sum(options.markets))
        if not options.no_selection:
            print("Selection:", run_dag(cluster, "bdarma_selection", names[:1]), flush=True)
    for file in sorted(DAGS_DIR.glob("*.py")):
        output = subprocess.check_output([sys.executable, "-c", PARSE, file], env=cluster.variables, text=True)
        print(f"{file.name} parses in {float(output.split()[-1]):.2f} s beyond Airflow's own import")


if __name__ == "__main__":
    main()

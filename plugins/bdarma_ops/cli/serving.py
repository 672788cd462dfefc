"""Commands that run a project in an Airflow of its own."""

import json
import logging
import os
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bdarma_ops.cli.options import DEFAULT_CONFIG, ConfigPath
from bdarma_ops.config import MLFLOW_PORT, MLFLOW_PORT_FILE, config_file, load_config
from bdarma_ops.support.progress import working

log = logging.getLogger(__name__)

Port = Annotated[int, typer.Option(min=1, max=65535, help="On 127.0.0.1.")]


def up(config: ConfigPath = DEFAULT_CONFIG, airflow_port: Port = 8080, mlflow_port: Port = 5000) -> None:
    """Serve Airflow, with its scheduler, and MLflow on 127.0.0.1 until Ctrl-C."""
    os.environ[MLFLOW_PORT] = str(mlflow_port)
    settings = load_config(config)

    from bdarma_ops.orchestration.local import USER, LocalAirflow
    from bdarma_ops.orchestration.services import HOST, Services, accepts_connections, mlflow_server, require_free
    from bdarma_ops.store.files import replace_file
    from bdarma_ops.tracking.client import Client

    airflow = LocalAirflow(config_file(config), airflow_port)
    ports = {airflow_port: "--airflow-port"} | ({} if settings.mlflow.is_server else {mlflow_port: "--mlflow-port"})
    for port, option in ports.items():
        require_free(port, option)
    mlflow_url = Client(settings.mlflow).link("models")
    airflow.prepare()
    with suppress(KeyboardInterrupt), Services(airflow.home / "services") as services:
        airflow.start(services)
        if not settings.mlflow.is_server:
            command, variables = mlflow_server(settings.mlflow.tracking_uri, mlflow_port, "--no-serve-artifacts")
            services.start("MLflow server", command, os.environ | variables)
            replace_file(config_file(config).parent / MLFLOW_PORT_FILE, str(mlflow_port).encode())
        with working(f"Starting the servers on {HOST}"):
            services.wait_until(lambda: all(map(accepts_connections, ports)), "the servers")
        print(f"Airflow  {airflow.url}  user {USER}, password {airflow.password}\nMLflow   {mlflow_url}", flush=True)
        log.info("Trigger or unpause %s_daily in Airflow. Ctrl-C stops the servers.", settings.name)
        services.wait_until(lambda: False, "Ctrl-C", seconds=float("inf"))
    log.info("Stopped.")


def demo(directory: Annotated[Path, typer.Argument(metavar="DIR")] = Path("demo")) -> None:
    """Run the daily DAG and its consumer in Airflow, on DIR's project or else on three synthetic markets."""
    from bdarma_ops.cli.actions.demo_project import backtest_page, running_last_week, write_project
    from bdarma_ops.cli.actions.results import ALL_TOGETHER, latest_results
    from bdarma_ops.engine.programs import provide_all
    from bdarma_ops.orchestration.local import LocalAirflow

    config = directory / "bdarma.yaml"
    if not config.exists():
        write_project(config)
    settings = load_config(config)
    airflow = LocalAirflow(config)
    provide_all()
    with running_last_week(config, settings):
        airflow.prepare()
    # Before the DAG, so that its overview links to it.
    page = backtest_page(settings)
    for dag, conf in (("daily", {"as_of": "latest"}), ("forecasts_consumer", {})):
        with working(f"Running the DAG {settings.name}_{dag} in Airflow"):
            airflow.run("dags", "test", f"{settings.name}_{dag}", "--conf", json.dumps(conf))
    results = latest_results(settings)
    if page:
        results.setdefault(ALL_TOGETHER, {})["backtest"] = page
    for market, places in results.items():
        print(market, *(f"  {name:<14} {place}" for name, place in places.items()), sep="\n")
    log.info("To open MLflow, and Airflow with the overview under Fees: bdarma up -c %s", shlex.quote(str(config)))

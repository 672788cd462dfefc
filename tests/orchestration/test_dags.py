"""The DAGs in a real Airflow."""

import datetime as dt
import json
import re
import secrets
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
import requests

from bdarma_ops.config import load_config
from bdarma_ops.data.synthetic_bookings import simulate_bookings
from bdarma_ops.errors import BdarmaError
from bdarma_ops.orchestration.local import LocalAirflow
from bdarma_ops.tracking.client import Client
from benchmarks.airflow_api import AirflowApi
from tests.projects import BDARMA, END, small_fees, wait_for


@pytest.fixture(scope="module")
def empty_airflow(tmp_path_factory):
    airflow = LocalAirflow(tmp_path_factory.mktemp("empty") / "bdarma.yaml")
    airflow.prepare()
    return airflow.home / "airflow.db"


@pytest.fixture
def airflow(project, empty_airflow):
    airflow = LocalAirflow(project.path)
    airflow.home.mkdir()
    shutil.copy(empty_airflow, airflow.home)
    return airflow


def two_markets(project):
    """The second fails validation."""
    bad = small_fees()
    bad.iloc[100, 2] = -4.0
    project.write_fees(pd.concat([small_fees().assign(market="São Paulo/{{ x }}"), bad.assign(market="bad")]))


BOTH = "daily, weekly = (build(config, notifier=Note()) for build in (daily_dag, selection_dag))"
KILLED = """
import os, signal

def kill(context):
    if context["ti"].map_index == 1:
        os.kill(os.getpid(), signal.SIGKILL)

options = {"dag_id": "killed", "one_task_per_market": True, "default_args": {"on_execute_callback": kill}}
killed = daily_dag(config, notifier=Note(), **options)
"""


def notifying(project, airflow, dags=BOTH):
    """DAGs with a real notifier. Gives a function that reads its messages."""
    folder, messages = project.folder / "dags", project.folder / "messages"
    folder.mkdir()
    (folder / "notified.py").write_text(
        f"""
from airflow.sdk import BaseNotifier
from bdarma_ops.orchestration import daily_dag, selection_dag

class Note(BaseNotifier):
    template_fields = ("text",)
    text = "{{{{ bdarma.event }}}}|{{{{ bdarma.market }}}}|{{{{ bdarma.link }}}}|"
    text += "{{{{ bdarma.reason.splitlines()[0] }}}}"

    def notify(self, context):
        with open({str(messages)!r}, "a") as file:
            print(self.text, file=file)

config = {str(project.path)!r}
{dags}
"""
    )
    airflow.environment["AIRFLOW__CORE__DAGS_FOLDER"] = str(folder)
    return lambda: [line.split("|", 3) for line in messages.read_text().splitlines()]


def task_states(airflow):
    with sqlite3.connect(airflow.home / "airflow.db") as database:
        rows = database.execute("SELECT task_id, map_index, state, try_number FROM task_instance")
        return {(task, index): (state, tries) for task, index, state, tries in rows}


def test_a_scheduled_date_publishes_the_day_before_and_markets_fail_separately(project, airflow):
    two_markets(project)
    with sqlite3.connect(project.folder / "warehouse.db") as warehouse:
        project.fees.to_sql("fees", warehouse, index=False)
    project.settings = project.settings | {"source": {"query": "SELECT * FROM fees", "connection": "warehouse"}}
    project.configure(airflow={"retries": 2}, database={"connection": "warehouse"}, retention_days=30, money={})
    connection = {"conn_type": "sqlite", "host": str(project.folder / "warehouse.db")}
    airflow.environment["AIRFLOW_CONN_WAREHOUSE"] = json.dumps(connection)
    with pytest.raises(BdarmaError):
        airflow.run("dags", "test", "bdarma_daily", "2024-06-21T06:00:00+00:00")

    states = task_states(airflow)
    assert states["market.validate", 0] == ("failed", 1)
    assert states["market.publish", 0][0] == "upstream_failed"
    assert states["market.prune", 1] == states["market.score", 1] == ("success", 1)
    assert set(project.latest()["as_of_date"]) == {dt.date(2024, 6, 20)}
    assert pd.read_parquet(project.runs()[0].data.params["data_uri"])["date"].max() == dt.date(2024, 6, 20)
    published = pd.read_sql("SELECT * FROM bdarma_forecasts_latest", f"sqlite:///{connection['host']}")
    assert set(published["market"]) == {"São Paulo/{{ x }}"}
    assert (states["rollup", -1][0], states["all_markets_published", -1][0]) == ("success", "upstream_failed")
    rolled = pd.read_sql("SELECT * FROM bdarma_rollup_latest", f"sqlite:///{connection['host']}")
    assert set(zip(rolled["as_of_date"], rolled["missing_markets"], strict=True)) == {("2024-06-20", 1)}
    of_market, of_rollup = stored(airflow, "SELECT extra FROM asset_event ORDER BY id")
    for table in ("amounts", "recognition"):
        pd.testing.assert_frame_equal(pd.read_parquet(of_market[f"{table}_uri"]), project.latest(table))
    pd.testing.assert_frame_equal(pd.read_parquet(of_rollup["table_uri"]), project.latest("rollup"))


def stored(airflow, query):
    with sqlite3.connect(airflow.home / "airflow.db") as database:
        return [json.loads(value) for (value,) in database.execute(query)]


def test_as_one_task_markets_fail_separately_and_a_retry_keeps_the_fit(project, airflow, tmp_path):
    """The database's folder is missing until the first try has failed."""
    two_markets(project)
    project.configure(airflow={"retries": 1}, database={"connection": "warehouse"})
    warehouse = tmp_path / "late" / "warehouse.db"
    (tmp_path / "dags").mkdir()
    (tmp_path / "dags" / "own.py").write_text(
        f"""
# An Airflow DAG.
import pathlib
from bdarma_ops.orchestration import daily_dag

def repair(context):
    (posterior,) = pathlib.Path({project.config.lake!r}).rglob("posterior.npz")
    pathlib.Path({str(warehouse.parent)!r}).mkdir()
    pathlib.Path({str(tmp_path / "fitted_at")!r}).write_text(str(posterior.stat().st_mtime_ns))

options = {{"retry_delay": 0, "on_retry_callback": repair}}
dag = daily_dag({str(project.path)!r}, one_task_per_market=True, default_args=options)
"""
    )
    airflow.environment |= {
        "AIRFLOW__CORE__DAGS_FOLDER": str(tmp_path / "dags"),
        "AIRFLOW_CONN_WAREHOUSE": json.dumps({"conn_type": "sqlite", "host": str(warehouse)}),
    }
    with pytest.raises(BdarmaError):
        airflow.run("dags", "test", "bdarma_daily", "--conf", '{"as_of": "latest"}')

    assert task_states(airflow) == {
        ("ingest", -1): ("success", 1),
        ("market", 0): ("failed", 1),
        ("market", 1): ("success", 2),
    }
    (posterior,), (run,) = project.folder.rglob("lake/**/posterior.npz"), project.runs()
    assert str(posterior.stat().st_mtime_ns) == (tmp_path / "fitted_at").read_text()
    published = pd.read_sql("SELECT * FROM bdarma_forecasts_latest", f"sqlite:///{warehouse}")
    assert set(published["run_id"]) == {run.info.run_id}
    (event,) = stored(airflow, "SELECT extra FROM asset_event")
    assert (event["market"], event["as_of"], event["run_id"]) == ("São Paulo/{{ x }}", str(END), run.info.run_id)
    pd.testing.assert_frame_equal(pd.read_parquet(event["table_uri"]), project.latest())


def test_as_one_task_a_held_forecast_is_scored_and_linked_and_can_be_overridden(project, airflow):
    project.configure(money={"planned_fees": 1000})
    project.run(END - dt.timedelta(14))
    good = project.run(END - dt.timedelta(3))
    project.configure(airflow={"one_task_per_market": True, "retries": 2}, gate={"max_shift": 1e-9})
    project.configure(monitoring={"min_coverage": 1})
    messages = notifying(project, airflow)
    with pytest.raises(BdarmaError):
        airflow.run("dags", "test", "bdarma_daily", "--conf", '{"as_of": "latest"}')
    held = project.runs()[0]
    assert task_states(airflow)["market", 0] == ("failed", 1)
    assert held.data.tags["gate"] == "held"
    assert "monitoring.coverage_90.all" in held.data.metrics
    (link,) = stored(airflow, "SELECT value FROM xcom WHERE key LIKE '%MlflowRunLink'")
    assert link.endswith(f"/runs/{held.info.run_id}")
    assert [message[:3] for message in messages()] == [[event, "default", link] for event in ("monitoring", "held")]
    assert "gate.max_shift" in messages()[1][3]
    assert set(project.latest()["run_id"]) == {good.run_id}
    events = "SELECT extra FROM asset_event WHERE source_task_id = 'market'"
    assert not stored(airflow, events)
    assert set(project.latest("rollup")["note"]) == {"default enters as of 2024-06-27 (held)."}

    airflow.run("dags", "test", "bdarma_daily", "--conf", '{"as_of": "latest", "override_gate": "new prices"}')
    assert set(project.latest()["run_id"]) == {held.info.run_id}
    assert project.runs()[0].data.tags["gate_override"].endswith("new prices")
    assert [event["run_id"] for event in stored(airflow, events)] == [held.info.run_id]
    assert set(project.latest("rollup")["note"]) == {""}


def test_an_export_that_the_books_refuse_is_merged_once_a_run_confirms_it(project, airflow):
    bookings = simulate_bookings(1, 60, END, seed=0)
    project.write_fees(bookings)
    project.ingest()
    project.write_fees(bookings.assign(amount=bookings["amount"] * 100))
    assert "confirm_export" in project.ingest().failure
    parameters = {"as_of": "latest", "confirm_export": "the feed is in cents"}
    airflow.run("tasks", "test", "bdarma_daily", "ingest", "--task-params", json.dumps(parameters))
    assert not project.ingest().failure


def test_the_selection_dag_maps_candidates_and_goes_on_past_failures(project, airflow):
    two_markets(project)
    selection = {"lfo": {"min_days": 120, "draws": 300}, "backtest": {"origins": 1, "comparators": []}}
    candidates = [{"p": 0}, {"p": 1}, {"reference": "no such bucket"}]
    project.configure(selection=selection | {"search": {"candidates": candidates}})
    messages = notifying(project, airflow)
    with pytest.raises(BdarmaError):
        airflow.run("dags", "test", "bdarma_selection", "--conf", '{"as_of": "latest"}')
    states = {key: state for key, (state, _) in task_states(airflow).items()}
    assert [states["lfo_yearly_pairs", index] for index in range(3)] == ["success", "success", "failed"]
    assert (states["decide.promote", 0], states["all_markets_valid", -1]) == ("success", "upstream_failed")
    assert len(project.versions()) == 1
    failed, waiting = messages()
    assert (failed[:2], waiting[0]) == (["failed", "bad"], "challenger")
    assert waiting[2].endswith("/versions/1") and "waits for a reviewer" in waiting[3]


def test_more_candidates_than_airflow_can_map_go_together_by_market(project, airflow):
    selection = {"lfo": {"min_days": 140, "draws": 300}, "backtest": {"origins": 1, "comparators": []}}
    project.configure(selection=selection | {"search": {"candidates": [{"p": 0}, {"p": 1}, {"reference": "none"}]}})
    project.write_fees(small_fees().assign(market="m" * 300))
    airflow.environment["AIRFLOW__CORE__MAX_MAP_LENGTH"] = "2"
    airflow.run("dags", "test", "bdarma_selection", "--conf", '{"as_of": "latest"}')
    assert [index for task, index in task_states(airflow) if task == "lfo_yearly_pairs"] == [0]
    assert (len(project.runs("candidate")), len(project.versions())) == (3, 1)
    with sqlite3.connect(airflow.home / "airflow.db") as database:
        labels = dict(database.execute("SELECT task_id, rendered_map_index FROM task_instance WHERE map_index = 0"))
        (kind,) = database.execute("SELECT type FROM pragma_table_info('task_instance') WHERE name LIKE 'rendered_m%'")
    # SQLite does not enforce the column's length, as the other databases do.
    assert kind == (f"VARCHAR({max(len(label or '') for label in labels.values())})",)
    assert labels["lfo_yearly_pairs"].endswith("m 3 candidates")


def test_operators_work_in_ones_own_dag_and_a_timeout_leaves_nothing_behind(project, airflow, tmp_path):
    project.configure(sampler={"warmup": 5_000_000, "chains": 3, "cores": 1})
    for folder in ("dags", "scratch"):
        (tmp_path / folder).mkdir()
    (tmp_path / "dags" / "own.py").write_text(
        f"""
import datetime
from airflow.sdk import DAG
from bdarma_ops.orchestration import FitOperator, IngestOperator

with DAG("own", default_args={{"config": {str(project.path)!r}}}):
    refs = IngestOperator(task_id="ingest", as_of="{{{{ '2024-06-30' }}}}").output
    FitOperator.partial(task_id="fit", execution_timeout=datetime.timedelta(hours=1)).expand(ref=refs)
"""
    )
    airflow.environment |= {"AIRFLOW__CORE__DAGS_FOLDER": str(tmp_path / "dags"), "TMPDIR": str(tmp_path / "scratch")}
    process = psutil.Popen(airflow.command("dags", "test", "own"), env=airflow.environment, stdout=subprocess.DEVNULL)
    chain = wait_for(lambda: [child for child in process.children() if child.name() == "moving"])[0]
    # The signal by which Airflow's timer says that the time is up.
    process.send_signal(signal.SIGALRM)
    wait_for(lambda: not chain.is_running())
    process.wait()
    assert task_states(airflow)["fit", 0][0] == "failed"
    assert not list((tmp_path / "scratch").glob("bdarma-*"))


def test_the_provider_registers_and_dag_files_need_nothing_heavy_and_no_secret(project, airflow):
    project.configure(lake="${NO_SUCH_LAKE}", database={"url": "${NO_SUCH_DATABASE}"})
    code = """
import datetime, os, runpy, sys
from types import SimpleNamespace
for name in ("daily", "selection", "consumer"):
    runpy.run_path(f"{os.environ['AIRFLOW__CORE__DAGS_FOLDER']}/bdarma_{name}.py")
print(sorted({"mlflow", "great_expectations", "pandas", "scipy", "cmdstanpy"} & set(sys.modules)))
from airflow.providers_manager import ProvidersManager
print("bdarma-ops" in ProvidersManager().providers)
"""
    result = subprocess.run([sys.executable, "-c", code], env=airflow.environment, capture_output=True, text=True)
    assert result.stdout.splitlines()[-2:] == ["[]", "True"], result.stderr


def test_the_preload_holds_the_large_libraries_and_a_fork_of_it_runs_a_market(project):
    code = """
import os, sys
import bdarma_ops.orchestration.preload
print(sorted({"mlflow", "great_expectations", "matplotlib", "scipy"} - set(sys.modules)), flush=True)
if os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
from bdarma_ops.config import load_config
from bdarma_ops.steps.daily import ingest
from bdarma_ops.steps import pipelines
config = load_config(sys.argv[1])
print(pipelines.run_daily(config, *ingest.ingest(config)).run_id)
"""
    missing, run_id = subprocess.check_output([sys.executable, "-c", code, project.path], text=True).splitlines()
    assert (missing, run_id) == ("[]", project.latest()["run_id"][0])


def test_the_as_of_date_follows_the_due_time_in_the_configured_zone(project, airflow, monkeypatch):
    monkeypatch.setenv("AIRFLOW_HOME", str(airflow.home))
    from bdarma_ops.orchestration.base import resolve_as_of

    project.configure(airflow={"timezone": "Pacific/Auckland"})
    now, backfill = (dt.datetime(2024, month, 10, 18, tzinfo=dt.UTC) for month in (7, 3))

    def as_of(wanted, logical_date):
        run = SimpleNamespace(logical_date=logical_date, run_after=now)
        return resolve_as_of(wanted, project.config, {"dag_run": run})

    assert as_of(None, None) == dt.date(2024, 7, 10)
    assert as_of(None, backfill) == dt.date(2024, 3, 10)
    assert as_of("2024-01-02", backfill) == dt.date(2024, 1, 2)


def test_unpausing_starts_no_run_for_a_past_day_and_the_form_warns_of_a_reset(project, airflow, monkeypatch):
    monkeypatch.setenv("AIRFLOW_HOME", str(airflow.home))
    from airflow.serialization.serialized_objects import DagSerialization

    from bdarma_ops.orchestration import daily_dag

    now = dt.datetime.now(dt.UTC)
    project.configure(airflow={"daily_schedule": f"0 {(now.hour + 12) % 24} * * *"})

    def as_scheduled(**options):
        return DagSerialization.from_dict(DagSerialization.to_dict(daily_dag(project.path, **options)))

    assert as_scheduled().next_dagrun_info(last_automated_run_info=None).run_after > now
    assert as_scheduled(catchup=True).next_dagrun_info(last_automated_run_info=None).run_after < now
    backfill = as_scheduled().iter_dagrun_infos_between(now - dt.timedelta(3), now)
    assert len(list(backfill)) == 3
    assert "Loses history" in daily_dag(project.path).params.get_param("reset_history").description


def ask_until(answer):
    """Each question costs Airflow's server time that its tasks need."""
    return wait_for(lambda: answer() or time.sleep(1.5), seconds=400)


def test_up_serves_a_real_scheduler_on_loopback_that_tells_of_a_killed_task_and_stops_on_ctrl_c(
    project, airflow, free_port
):
    yesterday = dt.datetime.now(dt.UTC).date() - dt.timedelta(1)
    project.write_fees(project.fees.assign(date=project.fees["date"] + (yesterday - END)))
    project.configure(airflow={"daily_schedule": None})
    messages = notifying(project, airflow, KILLED)
    kind = "airflow.dag_processing.bundles.local.LocalDagBundle"
    folders = {"dags-folder": {}, "own": {"path": str(project.folder / "dags")}}
    bundles = [{"name": name, "classpath": kind, "kwargs": place} for name, place in folders.items()]
    settings = f"[api_auth]\njwt_secret = {secrets.token_hex(32)}\n[dag_processor]\ndag_bundle_config_list = "
    (airflow.home / "airflow.cfg").write_text(settings + json.dumps(bundles))
    ports = ["--airflow-port", str(free_port()), "--mlflow-port", str(free_port())]
    up = psutil.Popen([BDARMA, "up", "-c", project.path, *ports], stdout=subprocess.PIPE, text=True)
    try:
        api = AirflowApi(*re.fullmatch(r"Airflow +(\S+) +user (\w+), password (\S+)\n", up.stdout.readline()).groups())
        ask_until(lambda: len(api.dag_ids()) == 4)
        api.trigger("bdarma_daily")
        api.trigger("killed", markets=["absent", "default"])
        (run,) = ask_until(lambda: api.finished_runs("bdarma_daily"))
        assert run["state"] == "success"
        (consumed,) = ask_until(lambda: api.finished_runs("bdarma_forecasts_consumer"))
        assert (consumed["state"], consumed["run_type"]) == ("success", "asset_triggered")
        assert abs(project.latest()["as_of_date"][0] - yesterday).days <= 1

        links = api.call(
            "GET", f"dags/bdarma_daily/dagRuns/{run['dag_run_id']}/taskInstances/market.fit/links?map_index=0"
        )
        server, _, page = links["extra_links"]["MLflow run"].partition("/#/")
        found = requests.get(f"{server}/api/2.0/mlflow/runs/get", {"run_id": page.split("/")[-1]}, timeout=60).json()
        assert found["run"]["info"]["run_id"] == project.latest()["run_id"][0]
        # A command in another terminal links to the same server.
        assert Client(load_config(project.path).mlflow).link("models") == f"{server}/#/models"

        (killed,) = ask_until(lambda: api.finished_runs("killed"))
        told = messages()
        assert (killed["state"], [each[:2] for each in told]) == (
            "failed",
            [["failed", "absent"], ["failed", "default"]],
        )
        assert "/tasks/market/mapped/1" in told[1][2] and "may have been killed" in told[1][3]

        started = up.children(recursive=True)
        pids = {process.pid for process in started}
        assert {c.laddr.ip for c in psutil.net_connections() if c.pid in pids and c.status == "LISTEN"} == {"127.0.0.1"}
    finally:
        up.send_signal(signal.SIGINT)
        code = up.wait(60)
    assert code == 0
    wait_for(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in started), seconds=10)

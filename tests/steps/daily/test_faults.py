"""After each fault, readers see the last whole forecast, and a retry gives one result."""

import os
import resource
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from bdarma_ops.errors import BdarmaError
from bdarma_ops.steps.daily import publish
from bdarma_ops.store.tables import MARKET_TABLES
from tests.projects import BDARMA, END, bdarma, days_before_end, wait_for

SECRET = "s3cr3t-pa55"


@pytest.fixture
def running(project):
    """A project that published yesterday's forecast, to Parquet and SQL."""
    project.configure(database={"url": "sqlite:///out.db"})
    project.run(days_before_end(1))
    return project


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


def readers_see(project, url=None):
    """The as-of dates of the latest Parquet and SQL forecasts, which must be whole."""
    tables = (
        project.latest(),
        pd.read_sql("SELECT * FROM bdarma_forecasts_latest", url or project.config.database.url),
    )
    assert [(len(table), table["run_id"].nunique()) for table in tables] == [(90, 1)] * 2
    return [str(table["as_of_date"][0]) for table in tables]


def assert_one_result(project, dates=2):
    assert readers_see(project) == [str(END)] * 2
    assert [run.info.status for run in project.runs()] == ["FINISHED"] * dates
    assert len(project.history()) == len(pd.read_sql("SELECT * FROM bdarma_forecasts", project.config.database.url))
    assert (len(project.history()), len(project.versions()), project.aliases()) == (90 * dates, 1, {"champion": "1"})


def kill_at(project, function, call=1):
    command = [sys.executable, "-m", "tests.steps.daily.killable", function, str(call), "run", "-c", project.path]
    assert subprocess.run(command, capture_output=True).returncode == -signal.SIGKILL


def chains_in(folder):
    lines = ((process, " ".join(process.info["cmdline"] or ())) for process in psutil.process_iter(["cmdline"]))
    return [process for process, line in lines if f"data file={folder}" in line]


def test_sigkill_during_ingest_logging_and_publishing(running):
    yesterday = str(days_before_end(1))
    for function, call, seen in [
        ("os.fsync", 2, [yesterday] * 2),  # between the snapshot and its pointer
        ("bdarma_ops.steps.daily.log.render_report", 1, [yesterday] * 2),
        ("bdarma_ops.store.sql.insert", 1, [yesterday] * 2),  # between the SQL delete and its insert
        ("bdarma_ops.store.tables.PublishedTable.replace", len(MARKET_TABLES), [yesterday, str(END)]),  # the last table
    ]:
        kill_at(running, function, call)
        assert readers_see(running) == seen
    running.run()
    assert_one_result(running)


def test_sigkill_between_registering_and_setting_the_champion(project):
    project.configure(database={"url": "sqlite:///out.db"})
    kill_at(project, "bdarma_ops.tracking.registry.Registry.promote")
    assert len(project.versions()) == 1
    project.run()
    assert_one_result(project, dates=1)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_stopped_fit_leaves_no_chain_or_scratch_folder(running, scratch, stop):
    quick = running.settings["sampler"]
    running.configure(sampler={"warmup": 5_000_000, "chains": 3, "cores": 1})
    process = subprocess.Popen([BDARMA, "run", "-c", running.path], stderr=subprocess.DEVNULL)
    assert len(wait_for(lambda: chains_in(scratch))) == 1
    process.send_signal(stop)
    process.wait()
    assert readers_see(running) == [str(days_before_end(1))] * 2
    if stop == signal.SIGKILL:
        # Nothing can clean up after SIGKILL but the next fit.
        running.configure(sampler=quick | {"cores": 1})
        assert bdarma("run", "-c", running.path).returncode == 0
        assert readers_see(running) == [str(END)] * 2
    wait_for(lambda: not chains_in(scratch), seconds=10)
    # After SIGKILL, the empty folder that cmdstanpy makes on import is all that remains.
    assert [path for path in scratch.rglob("*") if path.is_file() or stop != signal.SIGKILL] == []
    assert not list(scratch.glob("bdarma-*"))


def test_sigkill_during_a_fit_then_two_runs_at_once(running):
    kill_at(running, "bdarma_ops.engine.nuts._sample")
    runs = [subprocess.Popen([BDARMA, "run", "-c", running.path], stdout=subprocess.PIPE) for _ in range(2)]
    first, second = (run.communicate()[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0]
    assert first == second
    assert_one_result(running)


def test_a_service_that_is_down_fails_cleanly_and_shows_no_password(running, free_port):
    good = {key: running.config.model_dump()[key] for key in ("mlflow", "database")}
    down = f"user:{SECRET}@127.0.0.1:{free_port()}"
    for broken in ({"mlflow": {"tracking_uri": f"http://{down}"}}, {"database": {"url": f"postgresql://{down}/db"}}):
        running.configure(**(good | broken))
        result = bdarma("run", "-c", running.path, env=os.environ | {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"})
        assert result.returncode == 1
        assert "Check it, and retry" in result.stderr
        assert SECRET not in result.stderr
        assert "Traceback" not in result.stderr
        assert readers_see(running, good["database"]["url"]) == [str(days_before_end(1))] * 2
    running.configure(**good)
    running.run()
    assert_one_result(running)
    assert not [path for path in running.folder.rglob("*") if path.is_file() and SECRET.encode() in path.read_bytes()]


def test_a_failing_write_leaves_the_last_forecast_whole(project):
    ref = project.run()
    before, limits = project.latest(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(BdarmaError, match=r"Could not write .*File too large"):
            publish.publish(project.config, ref)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    pd.testing.assert_frame_equal(project.latest(), before)
    pd.testing.assert_frame_equal(project.history(), before)
    assert not list(project.folder.rglob("*.partial"))


def test_a_rerun_restores_damaged_working_and_published_files(running):
    running.run()
    whole = running.latest()
    for path in running.folder.glob("lake/**/*.*"):
        if path.is_file() and (str(END) in str(path) or "latest" in str(path)):
            os.truncate(path, 100)
    running.run()
    pd.testing.assert_frame_equal(running.latest(), whole)
    assert_one_result(running)

"""Runs of markets that have months and no shares."""

from io import StringIO
from pathlib import Path

import pandas as pd
import pytest

from bdarma_ops.errors import FitError, ForecastHeldError
from bdarma_ops.steps.daily.rollup import rollup
from tests.monthly.examples import SOURCE, bookings
from tests.projects import END, bdarma, days_before_end


@pytest.fixture
def project(project):
    project.write_fees(bookings(120))
    project.configure(source={"edges": list(SOURCE.edges)}, money={}, database={"url": "sqlite:///out.db"})
    return project


def latest_dates(project):
    """Of each table, which the lake and the database must agree on."""
    dates = {}
    for name in ("forecasts", "amounts", "recognition", "days", "reconciliation"):
        in_sql = pd.read_sql(f"SELECT as_of_date FROM bdarma_{name}_latest", project.config.database.url)
        (dates[name],) = {*project.latest(name)["as_of_date"], *pd.to_datetime(in_sql["as_of_date"]).dt.date}
    return dates


@pytest.mark.parametrize(
    ("settings", "error"),
    [({"sampler": {"min_ess": 100_000, "draws": 100}}, FitError), ({"gate": {"max_shift": 1e-9}}, ForecastHeldError)],
    ids=["failed", "held"],
)
def test_shares_that_fail_or_are_held_leave_the_last_good_ones_and_the_months_go_out(project, settings, error):
    project.run(before := days_before_end(7))
    project.configure(**settings)
    with pytest.raises(error, match="The months are out, but not the shares"):
        project.run()
    dates = latest_dates(project)
    assert dates == dict.fromkeys(dates, END) | {"forecasts": before, "amounts": before}
    assert set(project.history()["as_of_date"]) == {before}
    rollup(project.config, [project.ingest()])
    assert not project.latest("rollup")["stale_markets"].any()
    assert "no forecast of the shares" in project.latest("periods").query("period == 'Jul 2024'")["note"].iloc[-1]


def test_thin_markets_are_no_failure_and_the_console_ends_with_the_landings_and_drops_old_notes(project):
    rows = project.fees.assign(market="thin").iloc[[700, 916, 940]].assign(recognized_on=pd.Timestamp("2024-07-05"))
    project.write_fees(pd.concat([rows, bookings(10).assign(market="new")]))
    first, second = (bdarma("run", "-c", project.path, "--as-of", day) for day in (days_before_end(1), END))
    assert (first.returncode, second.returncode) == (0, 0), first.stderr + second.stderr
    assert not project.versions()
    july = project.latest("rollup").iloc[0]
    due = project.fees[project.fees["recognized_on"].between("2024-07-01", "2024-07-31")]
    assert (july["booked"], july["missing_markets"]) == (pytest.approx(due["amount"].sum()), 0)
    assert pd.read_parquet(pd.read_csv(StringIO(second.stdout))["table_uri"][0]).empty
    assert (Path(project.config.lake) / "pages/reports/thin.html").is_file()

    assert ["There are no shares" in done.stderr for done in (first, second)] == [True, False]
    assert "under a year of history" in second.stderr
    title, _, month, quarter, year = second.stderr.splitlines()[-5:]
    assert title == "Landings as of 2024-06-30:"
    assert ("Jul 2024" in month, "Q3 2024" in quarter, "incomplete" in year) == (True, True, True)
    assert bdarma("select", "-c", project.path).returncode == 0


def test_a_projects_backtest_has_the_rows_of_the_files(project):
    project.configure(forecast={"horizon": 62, "paths": 2000})
    done = bdarma("backtest", "-c", project.path, "--no-shares")
    assert done.returncode == 0, done.stderr
    options = ["--edges=0,10,45", "--horizon=62", "-o", "months.csv", "--backtest=-"]
    assert done.stdout == bdarma("months", "fees.csv", *options, cwd=project.folder).stdout
    assert len(pd.read_parquet(f"{project.config.lake}/pages/backtest.parquet")) == len(done.stdout.splitlines()) - 1
    assert (Path(project.config.lake) / "pages/backtest.html").is_file()

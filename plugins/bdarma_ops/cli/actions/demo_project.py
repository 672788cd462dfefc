"""The demo's project: synthetic bookings with a budget and a scenario, and a week-old forecast to compare with."""

import datetime as dt
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from bdarma_ops.cli.actions.backtest_months import backtest_project, write_backtest
from bdarma_ops.cli.console import write_table
from bdarma_ops.cli.project import write_config
from bdarma_ops.config import Config
from bdarma_ops.data.synthetic import yesterday
from bdarma_ops.data.synthetic_bookings import simulate_bookings, simulate_budget
from bdarma_ops.errors import NO_MONTHS, BdarmaError, InputError
from bdarma_ops.store.datasets import Datasets, stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.pages import BACKTEST_PAGE
from bdarma_ops.store.tables import RECOGNITION, PublishedTable, rollup_table
from bdarma_ops.support.progress import working
from bdarma_ops.workflow.periods import WEEK
from bdarma_ops.workspace.reference import Ref

BOOKINGS, BUDGET, ADJUSTMENTS = "synthetic_bookings.csv", "synthetic_budget.csv", "synthetic_adjustments.csv"
MARKETS, DAYS = 3, 1100
SETTINGS = {
    "source": {"path": BOOKINGS, "edges": "auto"},
    "money": {"currency": "EUR"},
    "rollup": {"groups": {"leisure": ["synthetic_coast", "synthetic_mountain"]}},
    "periods": {"budget": BUDGET, "close_after_days": 5, "adjustments": ADJUSTMENTS},
}


def write_project(config: Path) -> None:
    rows = simulate_bookings(MARKETS, DAYS, end := yesterday(), seed=0)
    write_table(rows, str(config.with_name(BOOKINGS)))
    write_table(simulate_budget(rows, end), str(config.with_name(BUDGET)))
    write_table(_adjustments(end), str(config.with_name(ADJUSTMENTS)))
    write_config(config, SETTINGS)


def _adjustments(as_of: dt.date) -> pd.DataFrame:
    downside = {"scenario": "Downside", "starts_on": as_of + dt.timedelta(1), "ends_on": as_of + dt.timedelta(180)}
    return pd.DataFrame([downside | {"percent": -10, "reason": "A synthetic example: fewer flights for half a year"}])


def backtest_page(config: Config) -> str | None:
    """Backtest the months of the books as the last run left them. Gives the page, or None without months."""
    files = Files(config.lake)
    runs = {name: PublishedTable(files, RECOGNITION, name).dates() for name in stored_markets(files)}
    refs = [
        Ref(market=name, as_of=days[-1], data=Datasets(files, name).current_key() or "")
        for name, days in runs.items()
        if days
    ]
    try:
        write_backtest(backtest_project(config, refs, None), None, None)
    except InputError as error:
        if error.code != NO_MONTHS:
            raise
        return None
    return files.uri(BACKTEST_PAGE)


@contextmanager
def running_last_week(path: Path, config: Config) -> Iterator[None]:
    """Meanwhile, `bdarma run` as of a week before the data ends, if the demo's own project has not yet been run."""
    source = Path(config.source.path or "")
    if source.name != BOOKINGS or not source.is_file() or rollup_table(Files(config.lake)).dates():
        yield
        return
    day = dt.date.fromisoformat(pd.read_csv(source, usecols=["booked_on"])["booked_on"].max()) - WEEK
    command = [sys.executable, "-m", "bdarma_ops.cli", "run", f"--config={path}", f"--as-of={day}"]
    with (log := path.with_name("last_week.log")).open("wb") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file)
    try:
        yield
        with working(f"Forecasting as of {day}, to have a week to compare with"):
            if process.wait():
                raise BdarmaError(f"The run as of {day} failed. See the end of {log}.")
    finally:
        process.terminate()
        process.wait()

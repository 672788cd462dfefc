"""The demo's project: synthetic bookings with a budget, and a week-old forecast to compare with."""

import datetime as dt
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from bdarma_ops.cli.console import write_table
from bdarma_ops.cli.project import write_config
from bdarma_ops.config import Config
from bdarma_ops.data.synthetic import yesterday
from bdarma_ops.data.synthetic_bookings import simulate_bookings, simulate_budget
from bdarma_ops.errors import BdarmaError
from bdarma_ops.store.files import Files
from bdarma_ops.store.tables import rollup_table
from bdarma_ops.support.progress import working
from bdarma_ops.workflow.periods import WEEK

BOOKINGS, BUDGET = "synthetic_bookings.csv", "synthetic_budget.csv"
MARKETS, DAYS = 3, 1100
SETTINGS = {
    "source": {"path": BOOKINGS, "edges": "auto"},
    "money": {"currency": "EUR"},
    "rollup": {"groups": {"leisure": ["synthetic_coast", "synthetic_mountain"]}},
    "periods": {"budget": BUDGET},
}


def write_project(config: Path) -> None:
    rows = simulate_bookings(MARKETS, DAYS, end := yesterday(), seed=0)
    write_table(rows, str(config.with_name(BOOKINGS)))
    write_table(simulate_budget(rows, end), str(config.with_name(BUDGET)))
    write_config(config, SETTINGS)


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

"""Backtest the months of a file or of a project, and write its rows and its page."""

import logging
from collections.abc import Sequence

import pandas as pd

from bdarma_ops.cli.console import write_file, write_table
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Reading
from bdarma_ops.errors import NO_MONTHS, InputError
from bdarma_ops.monthly.scores import FEWEST_MONTHS, PICKUP, comparable, summary
from bdarma_ops.periods.calendars import MONTH
from bdarma_ops.report.backtest import render_backtest
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import table_bytes
from bdarma_ops.store.pages import BACKTEST_PAGE, BACKTEST_ROWS
from bdarma_ops.workflow.backtest import backtest_months
from bdarma_ops.workspace.market import Workspace
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

# The console's one line is of the months up to this many ahead.
TOLD_MONTHS = 6


def write_backtest(made: pd.DataFrame, rows: str | None, page: str | None) -> None:
    if rows:
        write_table(made, rows)
    if page:
        write_file(render_backtest(made).encode(), page)
    log.info("%s", _headline(made))


def backtest_project(config: Config, refs: Sequence[Ref], own: str | None) -> pd.DataFrame:
    """Of the ingested markets that have money and amounts. The rows and the page are kept in the lake."""
    spaces = [Workspace(config, ref) for ref in refs if not ref.failure and config.for_market(ref.market).money]
    if not (spaces := [space for space in spaces if space.allocations.unit == "amounts"]):
        raise InputError("No market has both money and amounts, so no months are backtested.", code=NO_MONTHS)
    reading = Reading(
        {space.name: space.allocations for space in spaces},
        pasts={space.name: past for space in spaces if (past := space.datasets.past(space.ref.data))},
    )
    groups = {name: own for name, own in config.rollup.groups.items() if set(own) <= reading.markets.keys()}
    config = config.model_copy(update={"markets": (), "rollup": config.rollup.model_copy(update={"groups": groups})})
    days = {space.ref.as_of for space in spaces}
    made, files = backtest_months(config, reading, days.pop() if len(days) == 1 else None, own), Files(config.lake)
    files.write(BACKTEST_ROWS, table_bytes(made))
    files.write(BACKTEST_PAGE, render_backtest(made).encode())
    log.info(
        "The backtest of the months is %s, and its rows are %s", files.uri(BACKTEST_PAGE), files.uri(BACKTEST_ROWS)
    )
    return made


def _headline(made: pd.DataFrame) -> str:
    """Of all markets together, or else of the first."""
    name, is_group = made.iloc[0][["market", "is_group"]]
    own = made[(made["market"] == name) & (made["is_group"] == is_group)]
    rows = comparable(own[(own["kind"] == MONTH) & (own["ahead"] <= TOLD_MONTHS)])
    if (months := rows["starts_on"].nunique()) < FEWEST_MONTHS:
        return f"{name}: the backtest scored {months} different months, which is too few to judge by."
    ours = summary(rows)
    beside = f", and pickup by {summary(rows, PICKUP).error:.1%}" if rows[PICKUP].notna().any() else ""
    return (
        f"{name}: one to {rows['ahead'].max()} months ahead, the forecast missed by {ours.error:.1%}{beside}. Its 90% "
        f"intervals held {ours.coverage_90:.0%} of {ours.count} forecasts, which were of {months} different months."
    )

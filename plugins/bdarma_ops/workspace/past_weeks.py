"""What the lake holds of the weeks before a roll-up."""

import datetime as dt
import logging
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

import pandas as pd

from bdarma_ops.errors import DamagedFileError
from bdarma_ops.periods.review import joined_runs
from bdarma_ops.store.files import Files
from bdarma_ops.store.tables import PERIODS, RECONCILIATION, PublishedTable, rollup_table
from bdarma_ops.workflow.periods import WEEK

log = logging.getLogger(__name__)

WEEKS_SHOWN, READERS = 13, 8


def earlier_periods(files: Files, as_of: dt.date) -> list[pd.DataFrame]:
    """The newest table that is at least a week old, the newest a week before that, and so on."""
    table, latest = rollup_table(files, PERIODS), as_of - WEEK
    found: list[pd.DataFrame] = []
    for day in reversed(table.dates()):
        if day <= latest and len(found) < WEEKS_SHOWN and (rows := _read(table, day)) is not None:
            found.append(rows)
            latest = day - WEEK
    return found


def reconciliation_since(files: Files, reached: Mapping[str, dt.date], since: dt.date) -> pd.DataFrame:
    """For each market, the runs after `since` up to the day that it has `reached`, as one."""

    def runs_of(market: str) -> list[pd.DataFrame]:
        table, day = PublishedTable(files, RECONCILIATION, market), reached[market]
        runs: list[pd.DataFrame] = []
        stored = set(table.dates())
        # Each run names the one that it was compared with, which a later backfill does not change.
        while day in stored and day > since and (rows := _read(table, day)) is not None and len(rows):
            stored.remove(day)
            day = rows["previous_as_of_date"].iloc[0]
            if pd.isna(day) and runs:
                break
            runs.append(rows)
        return runs

    with ThreadPoolExecutor(READERS) as pool:
        runs = [rows for own in pool.map(runs_of, reached) for rows in own]
    return joined_runs(pd.concat(runs, ignore_index=True)) if runs else pd.DataFrame()


def _read(table: PublishedTable, day: dt.date) -> pd.DataFrame | None:
    try:
        return table.read(day)
    except DamagedFileError as error:
        log.warning("%s The overview does without it.", error)
        return None

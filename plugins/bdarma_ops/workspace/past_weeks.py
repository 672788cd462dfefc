"""What the lake holds of the runs and the weeks before a roll-up."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import pandas as pd

from bdarma_ops.books.postings import Postings
from bdarma_ops.errors import DamagedFileError
from bdarma_ops.monthly.groups.rollup import Member
from bdarma_ops.periods.review import joined_runs
from bdarma_ops.store.files import Files
from bdarma_ops.store.postings import PublishedPostings
from bdarma_ops.store.tables import PERIODS, RECONCILIATION, VERDICTS, PublishedTable, rollup_table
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


def earlier_verdicts(files: Files, as_of: dt.date) -> pd.DataFrame | None:
    """Those of the roll-up before."""
    day = max((day for day in rollup_table(files, PERIODS).dates() if day < as_of), default=None)
    table = rollup_table(files, VERDICTS)
    return _read(table, day) if day and day in table.dates() else None


def published_postings(files: Files, members: Sequence[Member]) -> dict[str, Postings]:
    """Those of the run behind each member's forecast. An earlier release's run has none."""
    days = {each.market: each.projection.as_of.astype(dt.date) for each in members if each.projection}
    with ThreadPoolExecutor(READERS) as pool:
        found = pool.map(lambda market: PublishedPostings(files, market).read(days[market]), days)
    return {market: postings for market, postings in zip(days, found, strict=True) if postings}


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

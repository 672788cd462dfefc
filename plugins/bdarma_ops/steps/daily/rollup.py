"""Add the markets' last good forecasts up, and publish the sums, the periods, the overview and the workbook."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.errors import UNKNOWN_MARKET, DamagedFileError, InputError
from bdarma_ops.monthly.groups.currencies import why_not_added
from bdarma_ops.monthly.groups.rollup import Member, roll_up
from bdarma_ops.monthly.settings import Rollup
from bdarma_ops.periods.review import Review
from bdarma_ops.periods.verdicts import announce_verdicts
from bdarma_ops.report.landings_text import landings_text
from bdarma_ops.report.overview import render_overview
from bdarma_ops.report.workbook import workbook_bytes
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.money_files import PublishedProjections
from bdarma_ops.store.pages import OVERVIEW, TO_WORKBOOK, WORKBOOK, published_backtest, published_reports
from bdarma_ops.store.tables import (
    FORECASTS,
    PERIODS,
    ROLLUP,
    ROLLUP_TABLES,
    SCENARIOS,
    VERDICTS,
    PublishedTable,
    published_markets,
    rollup_table,
)
from bdarma_ops.support.blas import one_blas_thread
from bdarma_ops.support.progress import working
from bdarma_ops.workflow.periods import WEEK, review_of
from bdarma_ops.workspace.outcome import read_outcome
from bdarma_ops.workspace.past_weeks import earlier_periods, earlier_verdicts, published_postings, reconciliation_since
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.targets import targets

log = logging.getLogger(__name__)


def rollup(config: Config, refs: Sequence[Ref], as_of: dt.date | None = None) -> dict[str, str] | None:
    """`refs` are those of this run's ingest, whatever became of them. Returns what was published, if anything.

    The roll-up is dated by the newest day, up to `as_of`, that a market has published.
    """
    if not config.has_money:
        return None
    files = Files(config.lake)
    with files.lock("rollup"):
        names = _markets(config, files, refs)
        attempts = {ref.market: ref for ref in refs if ref.market in names}
        published = {name: PublishedTable(files, FORECASTS, name).dates() for name in names}
        reached = {day for days in published.values() for day in days}
        day = max((day for day in reached if as_of is None or day <= as_of), default=None)
        if day is None or (refs and not attempts):
            return None
        if day not in (as_of, max(reached)):
            return None  # A backfill that published nothing has nothing to say of the day before it.
        superseded = any(later > day for later in reached.intersection(rollup_table(files).dates()))
        members = [_member(config, files, name, published[name], attempts.get(name), day) for name in names]
        if not (currencies := {member.market: member.projection.currency for member in members if member.projection}):
            return None
        with working(f"Rolling up as of {day}"), one_blas_thread():
            unsummed = why_not_added(currencies, config.rollup)
            rolled = None if unsummed else roll_up(members, config.rollup, np.datetime64(day), config.seed)
            verdicts = earlier_verdicts(files, day)
            review = review_of(config, members, rolled, day, published_postings(files, members), verdicts=verdicts)
            tables = {PERIODS: review.periods, SCENARIOS: review.scenarios, VERDICTS: review.verdicts}
            tables |= {ROLLUP: rolled.table} if rolled else {}
            _publish(config, files, day, {name: table for name, table in tables.items() if len(table)}, superseded)
            announce_verdicts(review.verdicts, verdicts)
            if not superseded:
                _publish_pages(files, replace(review, notice=unsummed))
    if rolled is None:
        # Mixed currencies fail the run only of a project that has asked for a roll-up.
        if config.rollup != Rollup():
            raise InputError(unsummed)
        log.warning("No roll-up is published. %s", unsummed)
    elif note := rolled.table["note"].iloc[0]:
        log.warning("In the roll-up: %s", note)
    log.info("%s", landings_text(review.periods))
    if rolled is None:
        return None
    places = {"table_uri": rollup_table(files).name(day), "periods_uri": rollup_table(files, PERIODS).name(day)}
    places |= {"overview_uri": OVERVIEW, "workbook_uri": WORKBOOK}
    return {"as_of": str(day)} | {key: files.uri(name) for key, name in places.items()}


def _markets(config: Config, files: Files, refs: Sequence[Ref]) -> list[str]:
    """A name that is only in the request, and not in the source, the lake or the settings, is no market."""
    tried = [ref.market for ref in refs if ref.failure_code != UNKNOWN_MARKET]
    if config.markets:
        return [name for name in dict.fromkeys([*config.markets, *tried]) if name not in config.retired_markets]
    known = {*tried, *stored_markets(files)}
    former = {*config.source.rename_markets, *config.retired_markets} - set(tried)
    return sorted({*known, *published_markets(files, known)} - former)


def _publish(config: Config, files: Files, day: dt.date, tables: dict[str, pd.DataFrame], superseded: bool) -> None:
    cutoff = day - dt.timedelta(config.retention_days) if config.retention_days else dt.date.min
    stored = {name: rollup_table(files, name) for name in ROLLUP_TABLES}
    expired = sorted({old for table in stored.values() for old in table.dates() if old < cutoff})
    for target in targets(config):
        files.check_locks()
        target.replace_rollup(day, tables, expired, superseded)
    for name, table in stored.items():
        table.replace(day, tables.get(name), superseded)
        for old in expired:
            table.remove(old)


def _publish_pages(files: Files, review: Review) -> None:
    review = replace(review, earlier=earlier_periods(files, review.as_of))
    since = review.last_week or review.as_of - WEEK
    review = replace(review, reconciliation=reconciliation_since(files, review.reached, since))
    files.write(WORKBOOK, workbook := workbook_bytes(review))
    links = published_reports(files, [member.market for member in review.members])
    files.write(OVERVIEW, render_overview(review, links, workbook, TO_WORKBOOK, published_backtest(files)).encode())
    log.info("The overview is %s", files.uri(OVERVIEW))


def _member(config: Config, files: Files, name: str, days: list[dt.date], ref: Ref | None, as_of: dt.date) -> Member:
    if config.for_market(name).money is None:
        return Member(name, None, "no money", "money is not set for this market.")
    last = max((day for day in days if day <= as_of), default=None)
    try:
        projection = PublishedProjections(files, name).read(last) if last else None
    except DamagedFileError as error:
        return Member(name, None, "failed", f"{error} Run that as-of date again to restore it.")
    if ref and (outcome := read_outcome(files, ref))[0] != "current":
        return Member(name, projection, *outcome)
    if projection and last == as_of:
        return Member(name, projection)
    return Member(
        name, projection, "behind", f"Its data ends on {ref.as_of}." if ref else "It was not part of this run."
    )

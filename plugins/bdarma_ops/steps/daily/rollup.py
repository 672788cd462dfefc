"""Add the markets' last good forecasts up, and publish the sums and the overview page."""

import datetime as dt
import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.money.groups.currencies import exchange_rates
from bdarma_ops.money.groups.rollup import Member, roll_up
from bdarma_ops.money.outlook import Outlook
from bdarma_ops.money.settings import Rollup
from bdarma_ops.report.overview import render_overview
from bdarma_ops.report.rendering import render
from bdarma_ops.store.files import Files
from bdarma_ops.store.money_files import PublishedOutlooks
from bdarma_ops.store.pages import OVERVIEW, published_reports
from bdarma_ops.store.snapshots import stored_markets
from bdarma_ops.store.tables import FORECASTS, ROLLUP, ROLLUP_TABLES, PublishedTable, published_markets, rollup_table
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.outcome import read_outcome
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.targets import targets

log = logging.getLogger(__name__)

WEEK = dt.timedelta(7)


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
        if not (currencies := {member.market: member.outlook.currency for member in members if member.outlook}):
            return None
        links = published_reports(files, names)
        try:
            exchange_rates(currencies, config.rollup)
        except InputError as error:
            _publish(config, files, day, {}, superseded)
            if not superseded:
                page = render("notice.html", title=f"No roll-up as of {day}", reason=str(error), links=links)
                files.write(OVERVIEW, page.encode())
            # Mixed currencies fail the run only of a project that has asked for a roll-up.
            if config.rollup != Rollup():
                raise
            log.warning("No roll-up is published. %s", error)
            return None
        with working(f"Rolling up as of {day}"):
            rolled = roll_up(members, config.rollup, np.datetime64(day), config.seed)
            _publish(config, files, day, {ROLLUP: rolled.table}, superseded)
            if not superseded:
                earlier = {name: _earlier(files, name, published[name], day - WEEK) for name in names}
                files.write(OVERVIEW, render_overview(rolled, earlier, links).encode())
                log.info("The overview is %s", files.uri(OVERVIEW))
    if note := rolled.table["note"].iloc[0]:
        log.warning("In the roll-up: %s", note)
    table_uri = files.uri(rollup_table(files).name(day))
    return {"as_of": str(day), "table_uri": table_uri, "overview_uri": files.uri(OVERVIEW)}


def _markets(config: Config, files: Files, refs: Sequence[Ref]) -> list[str]:
    """A name that is only in the request, and not in the source, the lake or the settings, is no market."""
    tried = [ref.market for ref in refs if not (ref.failure or "").startswith("The source has no market")]
    if config.markets:
        return list(dict.fromkeys([*config.markets, *tried]))
    known = {*tried, *stored_markets(files)}
    return sorted({*known, *published_markets(files, known)})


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


def _member(config: Config, files: Files, name: str, days: list[dt.date], ref: Ref | None, as_of: dt.date) -> Member:
    if config.for_market(name).money is None:
        return Member(name, None, "no money", "money is not set for this market.")
    last = max((day for day in days if day <= as_of), default=None)
    try:
        outlook = PublishedOutlooks(files, name).read(last) if last else None
    except DamagedFileError as error:
        return Member(name, None, "failed", f"{error} Run that as-of date again to restore it.")
    if ref and (outcome := read_outcome(files, ref))[0] != "current":
        return Member(name, outlook, *outcome)
    if outlook and last == as_of:
        return Member(name, outlook)
    return Member(name, outlook, "behind", f"Its data ends on {ref.as_of}." if ref else "It was not part of this run.")


def _earlier(files: Files, name: str, days: list[dt.date], latest: dt.date) -> Outlook | None:
    for day in reversed([day for day in days if day <= latest]):
        try:
            return PublishedOutlooks(files, name).read(day)
        except DamagedFileError as error:
            log.warning("%s The overview compares with the forecast before it.", error)
    return None

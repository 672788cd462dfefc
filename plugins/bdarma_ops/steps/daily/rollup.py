"""Add the markets' last good forecasts up, and publish the sums and the overview page."""

import datetime as dt
import logging
from collections.abc import Sequence

import numpy as np

from bdarma_ops.config import Config
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.money.groups.currencies import exchange_rates
from bdarma_ops.money.groups.rollup import Member, roll_up
from bdarma_ops.money.outlook import Outlook
from bdarma_ops.money.settings import Rollup
from bdarma_ops.report.overview import render_overview
from bdarma_ops.store.files import Files
from bdarma_ops.store.money_files import PublishedOutlooks
from bdarma_ops.store.pages import OVERVIEW, published_reports
from bdarma_ops.store.snapshots import stored_markets
from bdarma_ops.store.tables import FORECASTS, PublishedTable, rollup_table
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.outcome import read_outcome
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.targets import targets

log = logging.getLogger(__name__)

WEEK = dt.timedelta(7)


def rollup(config: Config, refs: Sequence[Ref], as_of: dt.date | None = None) -> dict[str, str] | None:
    """`refs` are those of this run's ingest, whatever became of them. Returns what was published, if anything.

    Without `as_of`, the date is the newest that any market has reached.
    """
    if not config.has_money:
        return None
    files, attempts = Files(config.lake), {ref.market: ref for ref in refs}
    with files.lock("rollup"):
        names = list(dict.fromkeys([*(config.markets or sorted({*attempts, *stored_markets(files)})), *attempts]))
        published = {name: PublishedTable(files, FORECASTS, name).dates() for name in names}
        reached = [days[-1] for days in published.values() if days]
        # A market may have failed for a date that is wrong.
        reached += [ref.as_of for ref in refs if read_outcome(files, ref)[0] != "failed"]
        if (as_of := as_of or max(reached, default=None)) is None:
            return None
        members = [_member(config, files, name, published[name], attempts.get(name), as_of) for name in names]
        if not _can_add_up(members, config.rollup):
            return None
        with working(f"Rolling up as of {as_of}"):
            rolled = roll_up(members, config.rollup, np.datetime64(as_of), config.seed)
            table = rollup_table(files)
            cutoff = as_of - dt.timedelta(config.retention_days) if config.retention_days else dt.date.min
            expired = [day for day in table.dates() if day < cutoff]
            for target in targets(config):
                target.replace_rollup(as_of, rolled.table, expired)
            table.publish(as_of, rolled.table)
            for day in expired:
                table.remove(day)
            if as_of == table.dates()[-1]:
                earlier = {name: _earlier(files, name, published[name], as_of - WEEK) for name in names}
                page = render_overview(rolled, earlier, published_reports(files, names))
                files.write(OVERVIEW, page.encode())
                log.info("The overview is %s", files.uri(OVERVIEW))
    if note := rolled.table["note"].iloc[0]:
        log.warning("In the roll-up: %s", note)
    return {"as_of": str(as_of), "table_uri": files.uri(table.name(as_of)), "overview_uri": files.uri(OVERVIEW)}


def _can_add_up(members: list[Member], settings: Rollup) -> bool:
    """Mixed currencies are never added. That fails the run only of a project that has asked for a roll-up."""
    currencies = {member.market: member.outlook.currency for member in members if member.outlook}
    try:
        exchange_rates(currencies, settings)
    except InputError as error:
        if settings != Rollup():
            raise
        log.warning("No roll-up is published. %s", error)
        return False
    return bool(currencies)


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

"""Show a project's merges, and take them back."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from bdarma_ops.books.export import as_day
from bdarma_ops.books.log import Log, Occasion
from bdarma_ops.books.trail import merges_table
from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.history import History
from bdarma_ops.store.legacy.books import has_sums
from bdarma_ops.store.postings import PublishedPostings
from bdarma_ops.store.published_runs import PublishedRuns
from bdarma_ops.store.tables import FORECASTS, MARKET_TABLES, PublishedTable
from bdarma_ops.support.progress import working
from bdarma_ops.support.users import user_name
from bdarma_ops.workspace.market import Market


def merges(config: Config, markets: Sequence[str] = ()) -> pd.DataFrame:
    """Each market's exports and undos, in order, with their decisions and effects."""
    return _table(_books(config, markets))


def undo(
    config: Config, markets: Sequence[str] = (), since: dt.date | None = None, reason: str | None = None
) -> pd.DataFrame:
    """Take back the merges from the day `since` on, or else the last. Returns their rows of `merges`.

    The last is that of each of `markets`. Without those, it is the last run's, in all the markets that it changed.
    With `since` there may be none left, so that an undo which was cut short can be run again.
    """
    logs = _books(config, markets)
    counts = {name: count for name, books in logs.items() if (count := _segments_to_undo(books, since))}
    if not counts and not since:
        raise InputError("There is no merge to undo. `bdarma books` lists them.")
    if not markets and not since:
        last = max(_when(logs[name]) for name in counts)
        counts = {name: count for name, count in counts.items() if _when(logs[name]) == last}
    occasion, undone = Occasion.now(user_name(), reason=reason), []
    for name, count in counts.items():
        market = Market(config, name)
        first_day = min(each.day for own in logs[name].segments[-count:] for each in own.decisions)
        with market.lock("publish"), working(f"{name}: undoing"):
            # So that the gate does not hold the next forecast against them.
            days = PublishedTable(market.files, FORECASTS, name).dates()
            PublishedRuns(market.files, name).mark_undone([day for day in days if as_day(day) >= first_day])
            History(market.files, name, config.source, occasion=occasion).undo(count, logs[name])
            if not market.datasets.current_key():
                _withdraw(market)
        undone += [(name, position + 1) for position in logs[name].standing[-count:]]
    table = _table({name: logs[name] for name in counts or logs}).assign(status="undone")
    return table[table.set_index(["market", "merge"]).index.isin(undone)].reset_index(drop=True)


def _withdraw(market: Market) -> None:
    """A market with no books left has no latest table, and no closed period."""
    PublishedPostings(market.files, market.name).clear()
    for table in MARKET_TABLES:
        PublishedTable(market.files, table, market.name).withdraw_latest()


def _books(config: Config, markets: Sequence[str]) -> dict[str, Log]:
    files = Files(config.lake)
    stored = stored_markets(files, with_empty=True)
    if unknown := set(markets) - set(stored):
        known = f"Choose from {', '.join(stored[:50])}." if stored else "Nothing has been run yet."
        raise InputError(f"The lake has no market {min(unknown)!r}. {known}")
    logs = {name: History(files, name, config.source).books() for name in markets or stored}
    if not any(books.record for books in logs.values()):
        raise InputError(
            "No export of bookings or snapshots has been merged. To correct amounts by day, give those days again."
        )
    return {name: books for name, books in logs.items() if books.record}


def _table(logs: dict[str, Log]) -> pd.DataFrame:
    tables = {name: merges_table(books) for name, books in logs.items()}
    return pd.concat(tables, names=["market", "row"]).droplevel("row").reset_index()


def _segments_to_undo(books: Log, since: dt.date | None) -> int:
    """What an earlier release stored stays. A segment with no export prepared the merge after it, and goes with it."""
    segments = books.segments[has_sums(books) :]
    days = {at: max(each.day for each in own.decisions) for at, own in enumerate(segments) if own.decisions}
    first = (
        min((at for at, day in days.items() if day >= as_day(since)), default=None)
        if since
        else max(days, default=None)
    )
    if first is None:
        return 0
    return len(segments) - first + (first > 0 and not segments[first - 1].decisions)


def _when(books: Log) -> tuple[str, int]:
    """Of the last merge. Earlier releases stored only its day."""
    last = books.segments[-1]
    return last.occasion.at, 0 if last.occasion.at else last.decisions[-1].day

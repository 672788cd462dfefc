"""Read the source into the lake."""

import datetime as dt
import logging
from collections.abc import Sequence
from contextlib import suppress

from bdarma_ops.books.export import Delivery
from bdarma_ops.books.log import latest
from bdarma_ops.books.renamed import renamed_notes
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.data.source import Source
from bdarma_ops.errors import UNKNOWN_MARKET, DamagedFileError, InputError
from bdarma_ops.reading import deliveries
from bdarma_ops.store.datasets import Datasets, stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.history import History, Taken
from bdarma_ops.store.postings import PublishedPostings
from bdarma_ops.support.progress import working
from bdarma_ops.workflow.periods import check_project_periods
from bdarma_ops.workspace.reference import Ref

log = logging.getLogger(__name__)

_OWN_ROWS = ("changes", "additions")


def ingest(
    config: Config,
    as_of: dt.date | None = None,
    markets: Sequence[str] = (),
    reset: bool = False,
    confirm: str | None = None,
) -> list[Ref]:
    """A reference per market, to a dataset that ends on `as_of`, or without one on the source's last day.

    `confirm` says why an export that would undo much of the books is right.
    """
    source, files = config.source.model_copy(update={"confirm_export": confirm or None}), Files(config.lake)
    stored = [] if reset else [name for name in stored_markets(files) if name not in source.rename_markets]
    with working("Reading the source"):
        delivered = deliveries(source, as_of, may_be_empty=bool(stored) and source.covers in _OWN_ROWS)
    for name, market in list(delivered.markets.items()):
        if isinstance(market, Delivery) and market.is_left_out and name not in stored:
            del delivered.markets[name]
    found = [*delivered.markets, *delivered.failures]
    currencies = {name: market.currency for name, market in delivered.markets.items()} | dict.fromkeys(
        delivered.failures
    )
    behind = delivered.behind
    wanted = list(dict.fromkeys(markets or config.markets))
    absent = [name for name in stored if name not in found]
    if not found and not absent:
        raise InputError("Every row is left out. Check the filter (--where), and the leads.")
    for name in config.overrides.keys() - {*found, *stored}:
        log.warning("overrides names the market %r, which is not in the source.", name)

    def take(name: str, day: dt.date | None, covers: str | None = None) -> Ref:
        history, market = History(files, name, source, reset), delivered.markets.pop(name, None)
        try:
            taken: Taken
            if isinstance(market, Allocations):
                taken = history.take_days(market, day)
            elif market:
                if name not in stored:
                    _refuse_renamed_changes(files, source, market, absent)
                with working(f"{name}: merging the export into the books"):
                    taken = history.take_exports(market, day)
            elif covers:
                taken = history.take_nothing(day, covers)
            else:
                unknown = f"The source has no market {name!r}. Choose from {', '.join(found[:50])}."
                raise InputError(delivered.failures.get(name, unknown), code=None if name in found else UNKNOWN_MARKET)
        except InputError as error:
            return Ref(market=name, as_of=day or dt.date.today(), failure=str(error), failure_code=error.code)
        if reset:
            # What the new books lack of the old is no correction of a closed period.
            PublishedPostings(files, name).clear()
        return Ref(market=name, data=taken[0], as_of=taken[1], notes=taken[2])

    refs = {name: take(name, as_of) for name in wanted or found if name not in absent}
    fresh = [ref for ref in refs.values() if not ref.failure]
    day = as_of or max((ref.as_of for ref in fresh), default=None)
    for name in (name for name in (*absent, *behind) if not wanted or name in wanted):
        if renamed := _renamed(files, name, [ref for ref in fresh if ref.market not in behind]):
            refs[renamed.market] = renamed
        if name in absent:
            covers = None if renamed else _partial_cover(files, name, source.covers, fresh)
            refs |= {name: take(name, day, covers)} if covers or name in wanted else {}
    if day:
        # After the export is stored, since tomorrow's may not repeat it.
        check_project_periods(config, currencies, day)
    return [refs[name] for name in wanted or refs]


def _last_cover(files: Files, market: str) -> str | None:
    datasets = Datasets(files, market)
    with suppress(DamagedFileError):
        if newest := latest(datasets.books.read(datasets.current().books).exports):
            return newest.cover
    return None


def _partial_cover(files: Files, market: str, stated: str, fresh: list[Ref]) -> str | None:
    """What the export covers, if that explains why it has no row of a market that has books."""
    if _last_cover(files, market) is None:
        return None
    covers = [stated] if stated != "auto" else [_last_cover(files, ref.market) for ref in fresh[:5]]
    return next((cover for cover in (*_OWN_ROWS, "future") if cover in covers), None)


def _refuse_renamed_changes(files: Files, source: Source, new: Delivery, absent: list[str]) -> None:
    for old in absent:
        if History(files, old, source).holds_part_of(new):
            raise InputError(
                f"{new.exports[-1].label} has bookings of {old!r} under the new name {new.market!r}. Set "
                f"source.rename_markets to {{{new.market!r}: {old!r}}}, or run once on a whole export."
            )


def _renamed(files: Files, old_market: str, fresh: list[Ref]) -> Ref | None:
    """The market that has the history of one that has stopped, with a warning."""
    with suppress(DamagedFileError):
        datasets = Datasets(files, old_market)
        if key := datasets.current_key():
            old = datasets.read(key)
            for ref in fresh:
                if notes := renamed_notes(old, Datasets(files, ref.market).read(ref.data)):
                    return ref.with_(notes=(*ref.notes, *notes))
    return None

"""Read the source into the lake."""

import datetime as dt
import logging
from collections.abc import Sequence
from contextlib import suppress

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.data.books.export import Delivery
from bdarma_ops.data.books.log import latest
from bdarma_ops.data.reading import deliveries
from bdarma_ops.data.renamed import renamed_notes
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.store.files import Files
from bdarma_ops.store.history import History, Taken
from bdarma_ops.store.snapshots import Snapshots, stored_markets
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.periods import check_project_periods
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
    """A reference per market, to a snapshot that ends on `as_of`, or without one on the source's last day.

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

    def take(name: str, day: dt.date | None, is_quiet: bool = False) -> Ref:
        history, market = History(files, name, source, reset), delivered.markets.pop(name, None)
        try:
            taken: Taken
            if isinstance(market, Allocations):
                taken = history.take_days(market, day)
            elif market:
                with working(f"{name}: merging the export into the books"):
                    taken = history.take_exports(market, day)
            elif is_quiet:
                taken = history.take_nothing(day)
            else:
                unknown = f"The source has no market {name!r}. Choose from {', '.join(found[:50])}."
                raise InputError(delivered.failures.get(name, unknown))
        except InputError as error:
            return Ref(market=name, as_of=day or dt.date.today(), failure=str(error))
        return Ref(market=name, data=taken[0], as_of=taken[1], notes=taken[2])

    refs = {name: take(name, as_of) for name in wanted or found if name not in absent}
    fresh = [ref for ref in refs.values() if not ref.failure]
    day = as_of or max((ref.as_of for ref in fresh), default=None)
    for name in (name for name in (*absent, *behind) if not wanted or name in wanted):
        if renamed := _renamed(files, name, [ref for ref in fresh if ref.market not in behind]):
            refs[renamed.market] = renamed
        if name in absent:
            is_quiet = not renamed and _is_quiet(files, name, source.covers, fresh)
            refs |= {name: take(name, day, is_quiet)} if is_quiet or name in wanted else {}
    if day:
        # After the export is stored, since tomorrow's may not repeat it.
        check_project_periods(config, currencies, day)
    return [refs[name] for name in wanted or refs]


def _last_cover(files: Files, market: str) -> str | None:
    snapshots = Snapshots(files, market)
    with suppress(DamagedFileError):
        if newest := latest(snapshots.books.read(snapshots.current().books).exports):
            return newest.cover
    return None


def _is_quiet(files: Files, market: str, covers: str, fresh: list[Ref]) -> bool:
    """An export of changed rows has none for a market in which nothing happened."""
    own = _last_cover(files, market)
    if own is None or covers != "auto":
        return own is not None and covers in _OWN_ROWS
    return any(_last_cover(files, ref.market) in _OWN_ROWS for ref in fresh[:5])


def _renamed(files: Files, old_market: str, fresh: list[Ref]) -> Ref | None:
    """The market that has the history of one that has stopped, with a warning."""
    with suppress(DamagedFileError):
        snapshots = Snapshots(files, old_market)
        if key := snapshots.current_key():
            old = snapshots.read(key)
            for ref in fresh:
                if notes := renamed_notes(old, Snapshots(files, ref.market).read(ref.data)):
                    return ref.with_(notes=(*ref.notes, *notes))
    return None

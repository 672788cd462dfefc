"""The markets of a lake that an export lacks: each is quiet, has been renamed, or has vanished."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.decision import OWN_ROWS, RANGES, latest
from bdarma_ops.books.export import BOOKING, CONTENT, FEW, NEVER, Delivery, Export, Fees, as_date, as_day, ending
from bdarma_ops.books.keys import Keys, count_bookings, find
from bdarma_ops.books.log import Effect
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.data.source import Source
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.store.datasets import Datasets
from bdarma_ops.store.files import Files
from bdarma_ops.store.history import History, Taken


@dataclass(frozen=True)
class Outline:
    """Of a whole export: its first booking day, its last event, and whether cancelled bookings keep their rows."""

    first_day: int
    last_day: dt.date | None
    keeps_cancelled: bool

    @classmethod
    def of(cls, markets: Collection[Allocations | Delivery]) -> "Outline":
        exports = [each.exports[-1] for each in markets if isinstance(each, Delivery)]
        spans = [(int(each.lines.booked.min()), each.newest) for each in exports]
        spans += [(as_day(each.dates[0]), as_day(each.dates[-1])) for each in markets if isinstance(each, Allocations)]
        if not spans:
            return cls(NEVER, None, False)
        keeps_cancelled = any((each.lines.cancelled != NEVER).any() for each in exports)
        return cls(min(spans)[0], as_date(max(last for _, last in spans)).item(), keeps_cancelled)


def shared_cover(stated: str, shown: Iterable[str | None]) -> str | None:
    """What the export covers: by the setting, or as most of its markets showed, since a small one can mislead."""
    votes = Counter(cover for cover in shown if cover)
    told = max((*OWN_ROWS, "future", "window", "all"), key=votes.__getitem__)
    if not votes[told]:
        return stated if stated != "auto" else "untold" if votes else None
    return told if stated == "auto" or (stated, told) == ("changes", "all") else stated


def vanished(market: str) -> InputError:
    return InputError(
        f"The export has no row of {market!r}, though it should. Its books stay as they were. Export it again with "
        f"that market. If the market has closed, add it to retired_markets in the config."
    )


def take_absent(
    history: History, datasets: Datasets, cover: str | None, outline: Outline, as_of: dt.date
) -> Taken | None:
    """Raises if the market has vanished. None means that the export is older than its history, or only corrects it."""
    books, day = history.books(), as_day(as_of)
    if not (newest := latest(books.decisions)):
        days = datasets.read(key).dates.astype(int) if (key := datasets.current_key()) else None
        if days is not None and outline.first_day <= days[0] and day >= days[-1]:
            raise vanished(datasets.market)
        return None
    if (cover or newest.cover) in OWN_ROWS:
        return history.take_nothing(as_of)
    if cover is None or day < newest.day or (books.horizons and day == newest.day):
        return None
    stored = books.load()
    is_covered = stored.due > day if cover == "future" else (stored.booked >= outline.first_day) | (cover == "all")
    lacked = stored.take(stored.open_as(Effect.STANDS) & is_covered)
    if not len(lacked) and not books.horizons:
        return history.take_nothing(as_of)
    # Where cancelled bookings are left out, a small market loses its last row when those are cancelled.
    if books.horizons or outline.keeps_cancelled or count_bookings(lacked.id) > FEW or (lacked.due <= newest.day).any():
        raise vanished(datasets.market)
    export = Export("The export", ending(lacked), day, False, lambda _: "The export")
    history = history.covering(cover if cover in RANGES else "window")
    return history.take_exports(Delivery(datasets.market, [export]), as_of)


def moved_markets(files: Files, source: Source, new: Mapping[str, Delivery], absent: Iterable[str]) -> dict[str, str]:
    """For each `new` market whose older rows are mostly those of `absent` ones, why it is refused."""
    stored, last_booked = {}, -NEVER
    for name in absent if new else ():
        with suppress(DamagedFileError):
            entries = History(files, name, source).books().load()
            stored[name], last_booked = _identities(entries), max(last_booked, entries.booked.max(initial=-NEVER))
    if not stored:
        return {}
    lines = [delivery.exports[-1].lines for delivery in new.values()]
    given = [_identities(each.take(each.booked <= last_booked)) for each in lines]
    found = find(np.concatenate(given), np.concatenate(list(stored.values())))
    owners, ends, refusals = list(stored), np.cumsum([len(each) for each in stored.values()]), {}
    for (name, delivery), at in zip(
        new.items(), np.split(found, np.cumsum([len(each) for each in given])), strict=False
    ):
        if np.count_nonzero(at >= 0) > max(len(at) / 2, 1):
            old = owners[np.bincount(np.searchsorted(ends, at[at >= 0], "right")).argmax()]
            remedy = (
                "It has no market column. Export it again with that column."
                if name == source.market
                else f"If it was renamed, set source.rename_markets to {{{name!r}: {old!r}}} to go on under the old "
                f"name, or to {{{old!r}: {name!r}}} to start again under the new one."
            )
            refusals[name] = (
                f"{delivery.exports[-1].label} has the bookings of {old!r} under the new name {name!r}, so they would "
                f"count twice. Nothing was changed. {remedy}"
            )
    return refusals


def _identities(fees: Fees) -> Keys:
    return np.where(fees.id != 0, fees.keys(slice(None), *BOOKING), fees.keys(slice(None), *CONTENT))

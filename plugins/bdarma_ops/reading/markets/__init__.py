"""Stage 5, `Gathered` to `Delivered`. Each market is read on its own, so that a fault in one leaves the others."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.books.export import Delivery, as_day
from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.bucket_names import check_buckets, natural_key
from bdarma_ops.reading.cells.names import is_total, lookalikes
from bdarma_ops.reading.cells.wording import listed, option, quoted
from bdarma_ops.reading.markets.bookings import read_bookings
from bdarma_ops.reading.markets.drops import Drops, written_twice
from bdarma_ops.reading.markets.finishing import finish
from bdarma_ops.reading.markets.labels import without_labels
from bdarma_ops.reading.markets.long import read_long
from bdarma_ops.reading.markets.repeats import latest_drops
from bdarma_ops.reading.markets.snapshots import read_snapshots, refuse_other_shape
from bdarma_ops.reading.markets.wide import read_wide, without_empty_days
from bdarma_ops.reading.rows.gathered import NO_FAULT, Gathered, Rows

_READERS = {"wide": read_wide, "long": read_long}


@dataclass(frozen=True)
class Delivered:
    """Wide and long input as amounts by day, and the other shapes as exports for the books. `failures` is by market."""

    markets: dict[str, Allocations | Delivery]
    failures: dict[str, str]

    @property
    def behind(self) -> list[str]:
        """The markets that the latest drop lacks."""
        ends = {
            name: as_day(market.dates[-1]) if isinstance(market, Allocations) else market.exports[-1].newest
            for name, market in self.markets.items()
        }
        return [name for name, end in ends.items() if end < max(ends.values())]


def read_markets(gathered: Gathered, source: Source, as_of: datetime.date | None) -> Delivered:
    rows, last = gathered.rows, np.datetime64(as_of or datetime.date.max, "D")
    begun = np.bincount(rows.market[~(rows.day > last)], minlength=len(gathered.markets))
    names = sorted((name for name, count in zip(gathered.markets, begun, strict=True) if count), key=natural_key)
    notes = list(gathered.notes)
    totals = [name for name in names if is_total(name)]
    if totals and len(names) > len(totals):
        names = [name for name in names if name not in totals]
        notes.append(Note("total_market", len(totals), f"Left out the market {listed(totals)}, as a total."))
    drops = Drops(gathered, source) if gathered.shape == "bookings" and len(rows) else None
    found = Delivered({}, {})
    for name in names:
        own = rows.take(rows.market == gathered.markets.index(name))
        # A fault after the as-of date does not stop a run that would not use those rows.
        for is_cut in (False, True)[: 1 + (own.day > last).any()]:
            try:
                market = _read_market(name, gathered, drops, own.take(~(own.day > last)) if is_cut else own, source)
            except InputError as error:
                found.failures[name] = str(error)
            else:
                found.failures.pop(name, None)
                found.markets[name] = replace(
                    market, notes=(*notes, *lookalikes(name, names, "markets"), *market.notes)
                )
                break
    return found


def _read_market(
    market: str, gathered: Gathered, drops: Drops | None, rows: Rows, source: Source
) -> Allocations | Delivery:
    _raise_first_fault(gathered, rows.take(np.isnat(rows.day)))
    notes: list[Note] = []
    if gathered.shape == "wide":
        if not source.buckets:
            gathered, rows = without_labels(gathered, rows, notes)
            check_buckets(gathered.files[0], gathered.buckets, source, final=False)
        rows = without_empty_days(gathered, rows, notes)
    rows = drops.without_corrected_faults(rows) if drops else latest_drops(gathered, rows, source, notes)
    _raise_first_fault(gathered, rows)
    symbol = _only_symbol(gathered, rows)
    currency = None if symbol in ("", "%") else symbol
    if gathered.shape in _READERS:
        allocations = _READERS[gathered.shape](market, gathered, rows, source)
        allocations = replace(allocations, notes=(*notes, *allocations.notes), currency=currency)
        return finish(allocations, gathered, source, symbol == "%")
    if source.shape == "auto":
        refuse_other_shape(gathered, rows)
    if drops is None:
        return Delivery(market, read_snapshots(gathered, rows, source, notes), True, currency, tuple(notes))
    notes += written_twice(gathered, rows) if source.overlaps != "add" else ()
    exports = read_bookings(gathered, drops, rows, source, notes)
    return Delivery(market, exports, False, currency, tuple(notes), gathered.last_columns, gathered.header)


def _raise_first_fault(gathered: Gathered, rows: Rows) -> None:
    faults = rows.fault[rows.fault != NO_FAULT]
    if len(faults):
        raise InputError(gathered.faults[faults[0]])


def _only_symbol(gathered: Gathered, rows: Rows) -> str:
    marked = (rows.symbol != 0) & ~rows.hidden
    first = int(marked.argmax())
    differs = marked & (rows.symbol != rows.symbol[first])
    if differs.any():
        other = int(differs.argmax())
        unit, remedy = gathered.symbols[rows.symbol[first]], "Convert them to one unit."
        if column := gathered.currency_column:
            remedy = (
                f"Convert them to one unit, or keep one currency ({option('where', [unit], column + '=')}). If they "
                f"are converted already, add {quoted(column)} to ignore_columns ({option('ignore-columns', column)})."
            )
        raise InputError(
            f"{gathered.where(rows, other)}: the amount is in {gathered.symbols[rows.symbol[other]]}, but "
            f"{gathered.where(rows, first)} is in {unit}. {remedy}"
        )
    return gathered.symbols[rows.symbol[first]]

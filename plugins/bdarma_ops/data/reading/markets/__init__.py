"""Stage 5, `Gathered` to `Reading`. Each market is read on its own, so that a fault in one leaves the others."""

import logging
from dataclasses import replace

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note, Reading
from bdarma_ops.data.reading.cells.bucket_names import check_buckets, natural_key
from bdarma_ops.data.reading.cells.names import is_total, lookalikes
from bdarma_ops.data.reading.cells.wording import listed, option, quoted
from bdarma_ops.data.reading.markets.bookings import read_bookings
from bdarma_ops.data.reading.markets.finishing import finish
from bdarma_ops.data.reading.markets.labels import without_labels
from bdarma_ops.data.reading.markets.long import read_long
from bdarma_ops.data.reading.markets.repeats import latest_drops
from bdarma_ops.data.reading.markets.wide import read_wide, without_empty_days
from bdarma_ops.data.reading.rows.gathered import NO_FAULT, Gathered, Rows
from bdarma_ops.data.source import MAX_BUCKETS, Source
from bdarma_ops.errors import InputError

log = logging.getLogger(__name__)

_READERS = {"wide": read_wide, "long": read_long, "bookings": read_bookings}


def read_markets(gathered: Gathered, source: Source) -> Reading:
    names = sorted(gathered.markets, key=natural_key)
    notes = list(gathered.notes)
    totals = [name for name in names if is_total(name)]
    if totals and len(names) > len(totals):
        names = [name for name in names if name not in totals]
        notes.append(Note("total_market", len(totals), f"Left out the market {listed(totals)}, as a total."))
    markets, failures = {}, {}
    for name in names:
        try:
            allocations = _read_market(name, gathered, source)
        except InputError as error:
            failures[name] = str(error)
        else:
            markets[name] = replace(
                allocations, notes=(*notes, *lookalikes(name, names, "markets"), *allocations.notes)
            )
    if not markets:
        several = len(failures) > 1
        raise InputError(
            "\n".join(f"Market {quoted(name)}: {text}" if several else text for name, text in [*failures.items()][:5])
        )
    by_buckets: dict[tuple[str, ...], list[str]] = {}
    for name, allocations in markets.items():
        by_buckets.setdefault(allocations.buckets, []).append(name)
    for buckets, owners in by_buckets.items():
        whose = f" of {listed(owners)}" if len(by_buckets) > 1 else ""
        log.info("The buckets%s are %s.", whose, listed(buckets, MAX_BUCKETS))
    return Reading(markets, failures)


def _read_market(market: str, gathered: Gathered, source: Source) -> Allocations:
    rows = gathered.rows.take(gathered.rows.market == gathered.markets.index(market))
    _raise_first_fault(gathered, rows.take(np.isnat(rows.day)))
    notes: list[Note] = []
    if gathered.shape == "wide":
        if not source.buckets:
            gathered, rows = without_labels(gathered, rows, notes)
            check_buckets(gathered.files[0], gathered.buckets, source, final=False)
        rows = without_empty_days(gathered, rows, notes)
    rows = latest_drops(gathered, rows, source, notes)
    _raise_first_fault(gathered, rows)
    symbol = _only_symbol(gathered, rows)
    allocations = _READERS[gathered.shape](market, gathered, rows, source)
    currency = None if symbol in ("", "%") else symbol
    allocations = replace(allocations, notes=(*notes, *allocations.notes), currency=currency)
    return finish(allocations, gathered, source, symbol == "%")


def _raise_first_fault(gathered: Gathered, rows: Rows) -> None:
    faults = rows.fault[rows.fault != NO_FAULT]
    if len(faults):
        raise InputError(gathered.faults[faults[0]])


def _only_symbol(gathered: Gathered, rows: Rows) -> str:
    marked = rows.symbol != 0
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

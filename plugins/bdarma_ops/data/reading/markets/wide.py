"""Wide input: a row for each day, a column for each bucket."""

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.reading.cells.bucket_names import in_natural_order, spells_range
from bdarma_ops.data.reading.cells.names import is_total
from bdarma_ops.data.reading.cells.wording import counted, listed
from bdarma_ops.data.reading.markets.repeats import merge_duplicates
from bdarma_ops.data.reading.markets.totals import without_totals
from bdarma_ops.data.reading.rows.gathered import NO_FAULT, Gathered, Rows
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError


def read_wide(market: str, gathered: Gathered, rows: Rows, source: Source) -> Allocations:
    notes: list[Note] = []
    rows = merge_duplicates(gathered, rows, source, notes)
    buckets, amounts = gathered.buckets, rows.amounts
    if not source.buckets:
        buckets, amounts = without_totals(buckets, amounts, notes)
        notes += _odd_ones_out(buckets) + _out_of_order(buckets)
    origins = tuple(gathered.where(rows, index) for index in range(len(rows)))
    return Allocations(market, rows.day, tuple(buckets), amounts, origins, notes=tuple(notes))


def without_empty_days(gathered: Gathered, rows: Rows, notes: list[Note]) -> Rows:
    """A date with no amounts beside it is a missing day, even where a total's formula shows 0."""
    is_bucket = np.array([not is_total(name) for name in gathered.buckets])
    empty = np.isnan(rows.amounts[:, is_bucket]).all(axis=1) & (rows.fault == NO_FAULT)
    first = gathered.where(rows, int(empty.argmax()))
    if empty.all():
        raise InputError(f"{first}: every amount is empty, here and below. Check the export that wrote it.")
    if count := int(empty.sum()):
        notes.append(Note("empty_days", count, f"Left out {counted(count, 'day')} with no amounts, from {first}."))
    return rows.take(~empty)


def _out_of_order(buckets: list[str]) -> list[Note]:
    if not all(map(spells_range, buckets)) or buckets == in_natural_order(buckets):
        return []
    message = (
        f"The buckets are in the columns' order, {listed(buckets, 4)}, which is not that of their ranges. "
        "To change it, list them in buckets (--buckets)."
    )
    return [Note("bucket_order", len(buckets), message, warning=True)]


def _odd_ones_out(buckets: list[str]) -> list[Note]:
    """A column such as `bookings` among lead ranges is probably no bucket."""
    odd = [name for name in buckets if not any(map(str.isdigit, name))]
    if not odd or 2 * sum(map(spells_range, buckets)) <= len(buckets):
        return []
    message = (
        f"Took {listed(odd)} for a bucket, though the others are ranges. "
        "If it is not one, add it to ignore_columns (--ignore-columns)."
    )
    return [Note("odd_buckets", len(odd), message, warning=True)]

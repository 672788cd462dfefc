"""Wide input: a row for each day, a column for each bucket."""

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.reading.bucket_names import spells_range
from bdarma_ops.data.reading.duplicates import merge_duplicates
from bdarma_ops.data.reading.rows import Gathered, Rows
from bdarma_ops.data.reading.totals import without_totals
from bdarma_ops.data.reading.wording import listed
from bdarma_ops.data.source import Source


def read_wide(market: str, gathered: Gathered, rows: Rows, source: Source) -> Allocations:
    notes: list[Note] = []
    rows = merge_duplicates(gathered, rows, source, notes)
    buckets, amounts = gathered.buckets, rows.amounts
    if not source.buckets:
        buckets, amounts = without_totals(buckets, amounts, notes)
        notes += _odd_ones_out(buckets)
    origins = tuple(gathered.where(rows, index) for index in range(len(rows)))
    return Allocations(market, rows.day, tuple(buckets), amounts, origins, notes=tuple(notes))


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

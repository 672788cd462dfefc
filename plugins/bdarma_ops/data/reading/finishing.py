"""The steps that all shapes share, once a market's amounts are laid out by day and bucket."""

from dataclasses import replace

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.reading.bucket_names import spelled_edges
from bdarma_ops.data.reading.last_day import without_partial_day
from bdarma_ops.data.reading.limits import check_bucket_count
from bdarma_ops.data.reading.rows import Gathered
from bdarma_ops.data.reading.shares import with_unit
from bdarma_ops.data.reading.table import Mask
from bdarma_ops.data.reading.wording import counted, quoted
from bdarma_ops.data.source import Source


def finish(allocations: Allocations, gathered: Gathered, source: Source, has_percent_signs: bool) -> Allocations:
    check_bucket_count(gathered.files[0], list(allocations.buckets))
    allocations = without_partial_day(allocations, gathered.final_day, source)
    if source.empty_cells == "zero":
        allocations = _zeroed(allocations, np.isnan(allocations.amounts), "empty_cells", "empty cell")
    if gathered.shape != "bookings":
        allocations = replace(allocations, edges=spelled_edges(allocations.buckets))
        allocations = with_unit(allocations, source, has_percent_signs)
    if source.negatives == "zero":
        allocations = _without_negatives(allocations)
    return allocations


def _without_negatives(allocations: Allocations) -> Allocations:
    zeroed = _zeroed(allocations, allocations.amounts < 0, "negatives", "negative bucket")
    if allocations.unit == "shares":
        whole = (allocations.amounts < 0).any(axis=1) & np.isclose(allocations.amounts.sum(axis=1), 1)
        zeroed.amounts[whole] /= zeroed.amounts[whole].sum(axis=1, keepdims=True)
    return zeroed


def _zeroed(allocations: Allocations, cells: Mask, kind: str, noun: str) -> Allocations:
    if not cells.any():
        return allocations
    day, bucket = np.argwhere(cells)[0]
    message = (
        f"Set {counted(int(cells.sum()), noun)} to zero, from {quoted(allocations.buckets[bucket])} on "
        f"{allocations.dates[day]} ({allocations.origins[day]})."
    )
    notes = (*allocations.notes, Note(kind, int(cells.sum()), message))
    return replace(allocations, amounts=np.where(cells, 0.0, allocations.amounts), notes=notes)

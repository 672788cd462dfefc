"""The steps that wide and long input share, once a market's amounts are laid out by day and bucket."""

from dataclasses import replace

import numpy as np

from bdarma_ops.books.partial_day import without_partial_day
from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.source import Source
from bdarma_ops.reading.cells.bucket_names import check_buckets, spelled_edges
from bdarma_ops.reading.cells.table import Mask
from bdarma_ops.reading.cells.wording import counted, quoted
from bdarma_ops.reading.markets.running_totals import running_totals
from bdarma_ops.reading.markets.shares import with_unit
from bdarma_ops.reading.rows.gathered import Gathered


def finish(allocations: Allocations, gathered: Gathered, source: Source, has_percent_signs: bool) -> Allocations:
    check_buckets(gathered.files[0], list(allocations.buckets), source)
    allocations = without_partial_day(allocations, gathered.final_day, source)
    if source.empty_cells == "zero":
        allocations = _zeroed(allocations, np.isnan(allocations.amounts), "empty_cells", "empty cell")
    allocations = replace(allocations, edges=spelled_edges(allocations.buckets))
    allocations = with_unit(allocations, source, has_percent_signs)
    if source.unit == "auto" and allocations.unit == "amounts":
        allocations = replace(allocations, notes=(*allocations.notes, *running_totals(allocations)))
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

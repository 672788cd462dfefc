"""The steps that all shapes share, once a market's amounts are laid out by day and bucket."""

import datetime
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.reading.cells.bucket_names import check_buckets, spelled_edges
from bdarma_ops.data.reading.cells.table import Mask
from bdarma_ops.data.reading.cells.wording import counted, quoted
from bdarma_ops.data.reading.markets.running_totals import running_totals
from bdarma_ops.data.reading.markets.shares import with_unit
from bdarma_ops.data.reading.rows.gathered import Gathered
from bdarma_ops.data.source import Source
from bdarma_ops.data.timeline import select_days
from bdarma_ops.errors import InputError

_RECENT_DAYS = 28
_FEWEST_DAYS = 7


def finish(allocations: Allocations, gathered: Gathered, source: Source, has_percent_signs: bool) -> Allocations:
    check_buckets(gathered.files[0], list(allocations.buckets), source)
    allocations = without_partial_day(allocations, gathered.final_day, source)
    if source.empty_cells == "zero":
        allocations = _zeroed(allocations, np.isnan(allocations.amounts), "empty_cells", "empty cell")
    if gathered.shape != "bookings":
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


def without_partial_day(allocations: Allocations, final_day: np.datetime64, source: Source) -> Allocations:
    """Only today and the source's final day can be partial: a later row shows that a day was over."""
    last, origin = allocations.dates[-1], allocations.origins[-1]
    if source.last_day == "keep":
        return allocations
    today = datetime.datetime.now(ZoneInfo(source.timezone) if source.timezone else None).date()
    is_today = last == np.datetime64(today)
    if last != final_day and not is_today:
        return allocations
    if source.last_day == "drop" or is_today:
        reason = "it is not over yet" if is_today else "last_day is drop"
        remedy = "To use it, set last_day to keep (--last-day)."
        if len(allocations.dates) == 1:
            raise InputError(f"{origin}: the only day, {last}, is left out, as {reason}. {remedy}")
        note = Note("partial_last_day", 1, f"Left out the last day, {last} ({origin}), as {reason}. {remedy}")
        return replace(select_days(allocations, allocations.dates < last), notes=(*allocations.notes, note))
    totals = np.nansum(allocations.amounts[-_RECENT_DAYS - 1 :], axis=1)
    recent = totals[:-1][totals[:-1] > 0]
    if len(recent) < _FEWEST_DAYS or totals[-1] >= min(0.8 * recent.min(), 0.6 * np.median(recent)):
        return allocations
    message = (
        f"The last day, {last} ({origin}), may be partial: its total is "
        f"{totals[-1] / np.median(recent):.0%} of the recent median. "
        "To leave it out, set last_day to drop (--last-day)."
    )
    return replace(allocations, notes=(*allocations.notes, Note("partial_last_day", 1, message, warning=True)))

"""A last day that was exported before it was over."""

import datetime
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note, select_days
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

_RECENT_DAYS = 28
_FEWEST_DAYS = 7


def without_partial_day(allocations: Allocations, final_day: np.datetime64, source: Source) -> Allocations:
    """Only today and the source's final day can be partial: a later row shows that a day was over."""
    last, origin = allocations.dates[-1], allocations.origins[-1]
    if source.last_day == "keep" or allocations.is_snapshots:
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
    is_sparse = len(allocations.leads) and len(recent) < 0.6 * (len(totals) - 1)
    if len(recent) < _FEWEST_DAYS or is_sparse or (len(allocations.leads) and not totals[:-1].all() and not totals[-1]):
        return allocations
    if totals[-1] >= min(0.8 * recent.min(), 0.6 * np.median(recent)):
        return allocations
    message = (
        f"The last day, {last} ({origin}), may be partial: its total is "
        f"{totals[-1] / np.median(recent):.0%} of the recent median. "
        "To leave it out, set last_day to drop (--last-day)."
    )
    return replace(allocations, notes=(*allocations.notes, Note("partial_last_day", 1, message, warning=True)))

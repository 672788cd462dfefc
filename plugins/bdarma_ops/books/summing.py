"""Sum entries by day of change, booking day and kind, as runs of days with one amount."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.books.export import Days, Terms
from bdarma_ops.books.log import Effect, Entries, Sums
from bdarma_ops.books.runs import add_up, by_month, check_size, month_number, month_start, without_overlaps
from bdarma_ops.data.parallel import constant
from bdarma_ops.model.definition.series import Floats

_CHUNK_ROWS, _MOST_PARTS = 500_000, 4


def sum_entries(parts: Sequence[Entries], label: str) -> Sums:
    """A chunk at a time, which keeps memory low."""
    found: list[Sums] = []
    for entries in parts:
        most_months = int(entries.length[entries.terms & Terms.BY_MONTH != 0].max(initial=0)) // 28 + 1
        rows = _CHUNK_ROWS // most_months
        for start in range(0, len(entries), rows):
            found.append(_added(_as_runs(entries.take(slice(start, start + rows)), label)))
            if len(found) > _MOST_PARTS and 2 * len(found[0]) < sum(map(len, found)):
                found = [_added(*found)]
                check_size(len(found[0]), label)
    return _added(*found)


def _added(*parts: Sums) -> Sums:
    sums = add_up(*parts)
    return sums if (apart := without_overlaps(sums)) is sums else add_up(apart)


def _as_runs(entries: Entries, label: str) -> Sums:
    """What each entry adds or takes off. An empty amount is counted on its first day."""
    sign = np.where(entries.role < Effect.GONE, 1, -1).astype(np.int32)
    # Only a credit can fall on a day that is past. Other days before the booking count on the booking day.
    may_be_past = (entries.amount < 0) & (entries.terms & Terms.FROM_BOOKING == 0)
    earliest = np.where(may_be_past, entries.lead, np.maximum(entries.lead, 0))
    whole, empty = np.nan_to_num(entries.amount) * sign, sign * np.isnan(entries.amount)
    on_one_day = Sums(entries.on, entries.booked, earliest, entries.kind, whole, empty, constant(1, "i2", len(entries)))
    lasts = (entries.length > 1) | (entries.cut != 0)
    if not lasts.any():
        return on_one_day
    counted = on_one_day.with_(amount=np.where(lasts, 0, whole)).take(~lasts | (empty != 0))
    return Sums.join([counted, *_spread(entries.take(lasts), on_one_day.take(lasts), label)])


def _spread(entries: Entries, whole: Sums, label: str) -> list[Sums]:
    """`whole` has each entry's amount on the first day that it may fall on."""
    whole, is_monthly = whole.with_(empty=constant(0, "i4", len(whole))), entries.terms & Terms.BY_MONTH != 0
    start, end, earliest = entries.due, entries.due + entries.length, whole.booked + whole.lead

    def elapsed(since: Days, until: Days) -> Floats:
        """In days or, for a contract that is spread by them, in months."""
        return np.where(is_monthly, _in_months(until) - _in_months(since), until - since)

    rate = whole.amount / elapsed(start, end)
    first = np.where(entries.cut != 0, entries.cut, start).clip(start, end)
    run_from = earliest.clip(first, end)
    caught_up = whole.with_(amount=rate * elapsed(first, run_from)).take(run_from > first)
    # A stop puts all that it takes off on its own day.
    stop_day = np.maximum(entries.cut - 1, entries.booked)
    at_stop = whole.with_(lead=stop_day - whole.booked, amount=-rate * elapsed(first, end)).take(entries.is_stop)
    runs = whole.with_(lead=run_from - whole.booked, amount=rate, length=(end - run_from).astype(np.int16))
    monthly = by_month(runs.take(is_monthly & (end > run_from)), label)
    monthly = monthly.with_(amount=monthly.amount / _days_in_month(monthly.booked + monthly.lead))
    return [caught_up, at_stop, runs.take(~is_monthly & (end > run_from)), monthly]


def _in_months(days: Days) -> Floats:
    """The start of 16 April is three and a half months into its year."""
    months = month_number(days)
    return (days - month_start(months)).astype(float) / _days_in_month(days) + months


def _days_in_month(days: Days) -> NDArray[np.int32]:
    months = month_number(days)
    return month_start(months + 1) - month_start(months)

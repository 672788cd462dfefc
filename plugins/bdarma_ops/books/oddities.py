"""Warnings about books whose dates cannot all be right."""

import numpy as np

from bdarma_ops.books.export import as_date
from bdarma_ops.books.log import Sums
from bdarma_ops.books.runs import NOTHING
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import Changes

# In a complete export, about one fee would be expected beyond the first or last recognition day seen.
_MISSING_FEES = 20
_NEAR_DAYS = 14


def future_notes(sums: Sums, taken: int, origins: dict[int, str]) -> list[Note]:
    ahead = sums.take(sums.booked > taken)
    if abs(worth := ahead.worth) <= NOTHING:
        return []
    day = int(ahead.booked.max())
    message = (
        f"{origins.get(day, 'The source')}: fees of {worth:,.2f} are booked in the future, on {as_date(day)}, and "
        "do not count yet."
    )
    return [Note("future_bookings", len(ahead), message, warning=True)]


def cut_off_notes(leads: Changes, window: int) -> list[Note]:
    """Notice an export that was filtered by recognition date, whose missing leads look like a trend.

    Leads under `window` days are in use. A stretch with nothing to recognise is no sign of that in a business
    that has had one as long, by closing for a season or by posting once a month.
    """
    used, first_day = leads.days < window, leads.booked_on[0]
    if not used.any():
        return []
    days = (leads.booked_on - first_day).astype(int)
    recognised = np.unique(days + leads.days)
    earliest, latest = int(recognised[0]), int(recognised[-1])
    pause = int(np.diff(recognised[recognised <= days[-1]]).max(initial=1)) - 1
    fees_by_day = np.bincount(days[used])
    by_lead = np.bincount(leads.days[used], minlength=window)
    shorter_than = np.r_[0, np.cumsum(by_lead)] / by_lead.sum()
    day = np.arange(len(fees_by_day))
    missing_short = fees_by_day @ shorter_than[np.clip(earliest - pause - day, 0, window)]
    missing_long = fees_by_day @ (1 - shorter_than[np.clip(latest + pause - day + 1, 0, window)])

    notes = []
    if missing_short >= _MISSING_FEES:
        date = first_day + earliest
        message = (
            f"The export looks cut off by recognition date: nothing is recognised before {date}, so earlier booking "
            f"days lack their short leads. The first complete booking day is {date}: set data.start to it in the "
            f"config (--start {date})."
        )
        notes.append(Note("cut_off_start", int(np.count_nonzero(fees_by_day[:earliest])), message, warning=True))
    if missing_long >= _MISSING_FEES and not _awaits_an_opening(days, days + leads.days):
        last = latest - window + 1
        remedy = (
            f"The last complete booking day is {first_day + last}: use --as-of {first_day + last}."
            if last >= (earliest if notes else 0)
            else "No booking day is complete: export by booking date, or lower the last edge (--edges)."
        )
        message = (
            f"The export looks cut off by recognition date: nothing is recognised after {first_day + latest}, so "
            f"later booking days lack their long leads. {remedy}"
        )
        count = int(np.count_nonzero(fees_by_day[max(last + 1, 0) :]))
        notes.append(Note("cut_off_end", count, message, warning=True))
    return notes


def _awaits_an_opening(booked: np.ndarray, recognised: np.ndarray) -> bool:
    """Whether the books stopped at about the same date last year too, until the later dates went on sale at once."""
    edge = recognised.max() - 365
    beyond = booked[recognised > edge + _NEAR_DAYS]
    opening = beyond.min()
    before = recognised[booked < opening]
    is_rush = np.count_nonzero(beyond < opening + 7) >= _MISSING_FEES
    # As the days pass, the furthest date on the books moves on by itself. An opening makes it leap.
    leap = np.median(recognised[(recognised > edge + _NEAR_DAYS) & (booked < opening + 7)]) - before.max(initial=edge)
    return bool(len(before) and is_rush and leap > 2 * _NEAR_DAYS + 7)

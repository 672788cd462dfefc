"""Notice a bookings export that was filtered by recognition date.

Its early booking days lack their short leads and its late ones their long leads, which looks like a trend.
"""

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note

# In a complete export, about one fee would be expected beyond the first or last recognition day seen.
_MISSING_FEES = 20


def cut_off_notes(
    first_day: np.datetime64, days: NDArray[np.int32], leads: NDArray[np.int32], window: int
) -> list[Note]:
    """`days` are booking days counted from `first_day`. Leads under `window` days are in use."""
    if not (leads < window).any():
        return []
    recognised = days + leads
    earliest, latest = int(recognised.min()), int(recognised.max())
    fees_by_day = np.bincount(days[leads < window])
    by_lead = np.bincount(leads[leads < window], minlength=window)
    shorter_than = np.r_[0, np.cumsum(by_lead)] / by_lead.sum()
    day = np.arange(len(fees_by_day))
    missing_short = fees_by_day @ shorter_than[np.clip(earliest - day, 0, window)]
    missing_long = fees_by_day @ (1 - shorter_than[np.clip(latest - day + 1, 0, window)])

    def date(offset: int) -> np.datetime64:
        return first_day + np.timedelta64(offset, "D")

    notes = []
    if missing_short >= _MISSING_FEES:
        message = (
            f"The export looks cut off by recognition date: nothing is recognised before {date(earliest)}, "
            "so earlier booking days lack their short leads. The first complete booking day is "
            f"{date(earliest)}: set data.start to it in the config (--start {date(earliest)})."
        )
        notes.append(Note("cut_off_start", int(np.count_nonzero(fees_by_day[:earliest])), message, warning=True))
    if missing_long >= _MISSING_FEES:
        last = latest - window + 1
        remedy = (
            f"The last complete booking day is {date(last)}: use --as-of {date(last)}."
            if last >= (earliest if notes else 0)
            else "No booking day is complete: export by booking date, or lower the last edge (--edges)."
        )
        message = (
            f"The export looks cut off by recognition date: nothing is recognised after {date(latest)}, so "
            f"later booking days lack their long leads. {remedy}"
        )
        count = int(np.count_nonzero(fees_by_day[max(last + 1, 0) :]))
        notes.append(Note("cut_off_end", count, message, warning=True))
    return notes

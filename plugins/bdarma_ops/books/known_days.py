"""Which booking days the books know whole, and from which day they have watched for cancellations."""

from collections.abc import Sequence

import numpy as np

from bdarma_ops.books.decision import OWN_ROWS, Decision
from bdarma_ops.books.export import NEVER, UNDATED, Days, as_date
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.silence import is_plausible
from bdarma_ops.model.definition.series import Mask

_RECENT_DAYS, _BUSY = 60, 0.6
_WEEK, _MONTH = 7, 31
_SILENT = "There is no booking from {}, which is unlike this market. Check the export."
_MISSED = (
    "No export has covered {}, so what was booked or changed then is not on the books. Supply that export, or a whole "
    "one."
)


def booking_days(decisions: Sequence[Decision], active: Days, last: int) -> tuple[Days, list[Note]]:
    """The known days up to `last`. `active` are those with a booking.

    A day with none had none, unless the market is too busy for that. An export can vouch for up to a week.
    """
    days = np.arange(active[0], max(last, active[-1]) + 1, dtype=np.int32)

    def span(first: int, end: int) -> slice:
        return slice(max(first - days[0], 0), max(end + 1 - days[0], 0))

    is_vouched, is_missed, is_silent, is_lost = np.zeros((4, len(days)), bool)
    for each in decisions:
        is_vouched[span(each.first, each.last)], is_missed[span(each.first, each.last)] = True, False
        if each.missed:
            is_missed[span(*each.missed)] = True
        elif each.cover in OWN_ROWS and each.since != -NEVER:
            is_vouched[span(each.since + 1, each.day)] = True
    ends = np.r_[active[1:] - 1, days[-1]]
    for after, until in zip(active[ends > active], ends[ends > active], strict=True):
        gap, length = span(after + 1, until), until - after
        if (length < _WEEK and is_vouched[gap].all()) or is_plausible(active, after, until):
            continue
        if is_vouched[gap].all():
            is_busy = np.count_nonzero((active <= after) & (active > after - _RECENT_DAYS)) >= _BUSY * _RECENT_DAYS
            is_lost[gap], is_silent[gap] = is_busy, is_busy or length >= _MONTH
        elif until < days[-1]:
            is_missed[gap] = True
        else:
            is_lost[gap] = length > 1
    notes = [*_warning("silent_days", days, is_silent, _SILENT), *_warning("missed_days", days, is_missed, _MISSED)]
    return days[~is_lost & ~is_missed], notes


def watched_from(decisions: Sequence[Decision]) -> np.datetime64 | None:
    """None if an export dated the cancellations of the whole history.

    Otherwise they are known only from the export before the first that could show one. Daily drops of new bookings
    cannot, so with those alone it is the day of the last.
    """
    dated_from = [each.falls_from for each in decisions if each.has_falls]
    if UNDATED in dated_from:
        return None
    newest = [each for each in decisions if each.is_newest]
    watching = next((index for index, each in enumerate(newest) if each.cover not in ("untold", "additions")), 0)
    return as_date(min([newest[watching - 1].day, *dated_from]))


def _warning(kind: str, days: Days, which: Mask, message: str) -> list[Note]:
    edges = np.flatnonzero(np.diff(which, prepend=False, append=False)).reshape(-1, 2)
    listed = ", ".join(f"{as_date(days[first])} to {as_date(days[end - 1])}" for first, end in edges[-5:])
    return [Note(kind, len(edges), message.format(listed), warning=True)] if len(edges) else []

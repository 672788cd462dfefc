"""The days between two exports whose changes neither has brought."""

import numpy as np

from bdarma_ops.books.deciding.situation import Situation, Timing
from bdarma_ops.books.decision import OWN_ROWS, Cover, Decision, latest
from bdarma_ops.books.export import NEVER, Days, Export
from bdarma_ops.books.log import Effect, Entries, Log
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.data.silence import is_plausible

_RECENT_DAYS = 60
# A day with under this part of the usual rows is there only through later changes to its bookings.
_STRAYS = 0.1
# A market with more new rows on a usual day has no day without any.
_NEVER_QUIET = 12


def first_day_brought(export: Export, cover: Cover, situation: Situation, timing: Timing) -> int:
    """From this day on, the export has all the new bookings."""
    lines = export.lines
    if cover not in OWN_ROWS or situation.is_apart or not situation.past:
        return int(lines.booked.min())
    # An older export may be the one that was missed, so it is judged by the export before its own day.
    since = max((each.day for each in situation.past if each.day < timing.day), default=timing.day)
    since = since if timing.newer else timing.since
    if timing.day - since <= 1:
        return timing.day
    usual = _usual_rows(situation.entries(), since)
    last_change = np.maximum.reduce(
        [lines.booked, lines.edited, np.where(lines.cancelled == NEVER, 0, lines.cancelled)]
    )
    days, rows = np.unique(last_change[last_change > since], return_counts=True)
    return int(days[rows > _STRAYS * usual].min(initial=timing.day))


def missed_days(brought_from: int, situation: Situation, timing: Timing) -> tuple[int, int] | None:
    """The first and the last day since the export before, if the market is too busy for them to have been quiet."""
    first, last = timing.since + 1, min(brought_from, timing.day) - 1
    if timing.since == -NEVER or last < first or situation.is_apart:
        return None
    active = np.unique(situation.entries().booked)
    return None if not len(active) or is_plausible(active, first - 1, last) else (first, last)


def quiet_day(books: Log, active: Days, day: int) -> Decision | None:
    """The record of changed rows that had none of this market, where the next export would take the day for missed.

    `active` are the days with a booking.
    """
    newest = latest(books.decisions)
    if not newest or is_plausible(active, newest.day, day) or _usual_rows(books.load(), newest.day) > _NEVER_QUIET:
        return None
    missed = None if is_plausible(active, newest.day, day - 1) else (newest.day + 1, day - 1)
    return Decision("", day, day, "changes", day, day, NEVER, since=newest.day, missed=missed, counts={"new": 0})


def _usual_rows(stored: Entries, until: int) -> float:
    """The median of the new rows of a recent day that had any."""
    is_new = (stored.kind == ChangeKind.NEW) & (stored.role < Effect.GONE) & (stored.on == stored.booked)
    recent = stored.booked[is_new & (stored.booked <= until) & (stored.booked > until - _RECENT_DAYS)]
    return float(np.median(np.unique(recent, return_counts=True)[1])) if len(recent) else 0.0

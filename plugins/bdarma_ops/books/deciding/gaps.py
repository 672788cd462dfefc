"""The days between two exports whose changes neither has brought."""

import numpy as np

from bdarma_ops.books.deciding.situation import Situation, Timing
from bdarma_ops.books.decision import OWN_ROWS, Cover
from bdarma_ops.books.export import NEVER, Export
from bdarma_ops.books.log import Effect
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.data.silence import is_plausible

_RECENT_DAYS = 60
# A day with under this part of the usual rows is there only through later changes to its bookings.
_STRAYS = 0.1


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
    stored = situation.entries()
    recent = stored.booked[(stored.kind == ChangeKind.NEW) & (stored.role < Effect.GONE) & (stored.on == stored.booked)]
    recent = recent[(recent <= since) & (recent > since - _RECENT_DAYS)]
    usual = np.median(np.unique(recent, return_counts=True)[1]) if len(recent) else 0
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

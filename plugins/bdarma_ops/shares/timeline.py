"""Lay allocations out on an unbroken calendar, where missing days and gaps can be seen."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note, has_fees, select_days
from bdarma_ops.data.silence import UNLIKELY, chance_of_silence, is_plausible
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Cadence, Dates, calendar
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.shares.calendars import find_schedule
from bdarma_ops.shares.policy import DataPolicy

MAX_SPAN_DAYS = 40_000
# A gap between bookings is refused only if its chance is under this.
BEYOND_BELIEF = 1e-9


@dataclass(frozen=True, eq=False)
class Timeline:
    """`allocations` are the days with fees that count. The masks are over `dates`, the whole calendar.

    The books are whole on a day that is `accounted` for, with or without fees, and are so up to `known_to`.
    """

    allocations: Allocations
    as_of: np.datetime64
    cadence: Cadence
    dates: Dates
    present: Mask
    excluded: Mask
    notes: tuple[Note, ...]
    accounted: Mask
    known_to: np.datetime64
    odd_interval: str = ""

    @property
    def gap_days(self) -> Floats:
        """For each calendar day, the length in days of the gap that starts on it."""
        missing = np.concatenate([[False], ~self.accounted & ~self.excluded, [False]])
        starts, stops = np.flatnonzero(np.diff(missing)).reshape(-1, 2).T
        lengths = np.zeros(len(self.dates))
        lengths[starts] = (stops - starts) * (7 if self.cadence == "weekly" else 1)
        return lengths


def until(timeline: Timeline, day: np.datetime64) -> Timeline:
    """As it stood on an earlier day."""
    early, allocations = timeline.dates <= day, select_days(timeline.allocations, timeline.allocations.dates <= day)
    masks = timeline.present[early], timeline.excluded[early]
    known = timeline.accounted[early], min(timeline.known_to, day)
    return Timeline(allocations, day, timeline.cadence, timeline.dates[early], *masks, timeline.notes, *known)


def last_day(allocations: Allocations) -> dt.date:
    """The last day with fees, or that the books know of. It is the as-of date unless one is given."""
    if len(allocations.leads):
        return allocations.dates[-1].item()
    return allocations.dates[has_fees(allocations)].max(initial=allocations.dates[0]).item()


def shares_as_read(allocations: Allocations) -> Floats:
    """`(days, buckets)`. Input that came as shares is left as it is, so that a wrong sum shows."""
    if allocations.unit == "shares":
        return allocations.amounts
    with np.errstate(all="ignore"):
        return allocations.amounts / np.nansum(np.abs(allocations.amounts), axis=1, keepdims=True)


def lay_out(allocations: Allocations, policy: DataPolicy, as_of: dt.date | None = None) -> Timeline:
    """The calendar runs to the last day with fees on or before `as_of`, by default the last of all."""
    last = np.datetime64(as_of or last_day(allocations), "D")
    in_range = (allocations.dates <= last) & (allocations.dates >= np.datetime64(policy.start or dt.date.min))
    notes = [note for note in allocations.notes if not _is_moot(note, policy.start)]
    has_books = bool(len(allocations.leads))
    if not has_books and (empty := allocations.dates[in_range & ~has_fees(allocations)].tolist()):
        notes.append(Note("empty_days", len(empty), f"Days whose total is zero count as missing: {_some(empty)}."))
    is_active = in_range & has_fees(allocations)
    if not is_active.any():
        # Fees that all lie beyond the last edge have no shares, but they are on the books.
        is_active = in_range & np.isin(allocations.dates, allocations.leads.booked_on)
    kept = select_days(allocations, is_active)
    if not len(kept.dates):
        raise InputError(
            f"{allocations.market}: no day has fees from {policy.start or 'the start'} to {last}. The data runs from "
            f"{allocations.dates[0]} to {allocations.dates[-1]}. Check the as-of date and data.start."
        )
    if (kept.dates[-1] - kept.dates[0]).astype(int) > MAX_SPAN_DAYS:
        raise InputError(
            f"{kept.origins[0]}: {kept.dates[0]} is over a century before {kept.dates[-1]} ({kept.origins[-1]}). "
            "Correct the wrong date, or set data.start (--start)."
        )
    schedule = find_schedule(kept, policy.working_days, last)
    cadence, is_placed = schedule.cadence, ~np.isnat(schedule.dates)
    if not is_placed.any():
        raise InputError(f"{allocations.market}: no day with fees is among data.working_days. Correct them.")
    kept = replace(select_days(kept, is_placed), dates=schedule.dates[is_placed])
    notes += schedule.notes
    dates = calendar(kept.dates[0], kept.dates[-1], cadence)
    excluded = np.zeros(len(dates), dtype=bool)
    for period in policy.exclude:
        excluded |= (dates >= np.datetime64(period.start)) & (dates <= np.datetime64(period.end))
    kept = select_days(kept, ~np.isin(kept.dates, dates[excluded]))
    if not len(kept.dates):
        raise InputError(f"{allocations.market}: data.exclude covers every day. Shorten its periods.")
    if cadence != "daily":
        notes.append(Note("cadence", 1, f"The dates are {cadence} only, and so are those of the forecast."))
    present = accounted = np.isin(dates, kept.dates)
    known_to = dates[-1]
    if has_books:
        # The snapshot after a missed one holds all that happened between.
        accounted = present | np.isin(dates, allocations.dates) | allocations.is_snapshots
        known_to = max(known_to, allocations.dates[in_range][-1])
        active = allocations.dates[is_active].astype(int)
        silence = int(last.astype(int) - active[-1])
        may_be_quiet = (
            is_plausible(active, active[-1], active[-1] + silence) or chance_of_silence(active, silence) > UNLIKELY
        )
        if cadence == "daily" and not allocations.is_snapshots and may_be_quiet:
            known_to = last
    timeline = Timeline(kept, last, cadence, dates, present, excluded, tuple(notes), accounted, known_to)
    timeline = _without_sparse_start(replace(timeline, odd_interval=schedule.odd_interval), policy)
    return _with_chance_gaps(timeline, policy) if has_books and policy.gaps == "skip" else timeline


def _with_chance_gaps(timeline: Timeline, policy: DataPolicy) -> Timeline:
    """Among many thin markets, some have a long silence by chance. The books warn of it, and it stops nothing."""
    accounted, active = timeline.accounted.copy(), timeline.dates[timeline.present].astype(int)
    for start in np.flatnonzero(timeline.gap_days > policy.max_gap_days):
        end, first = start + timeline.present[start:].argmax(), timeline.dates[start].astype(int)
        days = timeline.dates[end].astype(int) - first
        accounted[start:end] |= chance_of_silence(active[active < first], days) > BEYOND_BELIEF
    return replace(timeline, accounted=accounted)


def _is_moot(note: Note, start: dt.date | None) -> bool:
    if start is None:
        return False
    return note.kind == "cut_off_start" or (note.moot_from is not None and note.moot_from <= start.isoformat())


def _without_sparse_start(timeline: Timeline, policy: DataPolicy) -> Timeline:
    """Leave out scattered early days, as a bookings export has, up to the last long gap among them."""
    first = 0
    scattered = replace(timeline, accounted=timeline.present) if _is_busy(timeline) else timeline
    for gap in np.flatnonzero(scattered.gap_days > policy.max_gap_days):
        after = int(gap + timeline.present[gap:].argmax())
        before = timeline.present[:after][~timeline.excluded[:after]]
        if before.mean() < 0.5 and before.sum() < timeline.present[after:].sum() / 4:
            first = after
    if not first or policy.gaps == "reject":
        return timeline
    count = int(timeline.present[:first].sum())
    message = (
        f"The history starts on {timeline.dates[first]}: the {count} scattered days with fees before it are "
        "left out. Set data.start (--start) to choose the day."
    )
    return replace(
        timeline,
        allocations=select_days(timeline.allocations, timeline.allocations.dates >= timeline.dates[first]),
        dates=timeline.dates[first:],
        present=timeline.present[first:],
        excluded=timeline.excluded[first:],
        accounted=timeline.accounted[first:],
        notes=(*timeline.notes, Note("sparse_start", count, message, warning=True)),
    )


def _is_busy(timeline: Timeline) -> bool:
    """Whether it has lately had fees on most days, so that a long pause is no part of its ways."""
    return bool(timeline.present[-365:].mean() > 0.6)


def _some(days: list[dt.date]) -> str:
    return ", ".join(map(str, days[:5])) + (f" and {len(days) - 5} more" if len(days) > 5 else "")

"""Tell from a market's dates which calendar it follows: every day, some days of the week, or one day a week."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Cadence, Dates
from bdarma_ops.shares.policy import DAY_NAMES

_LEFT_OUT = np.datetime64("NaT", "D")
_WEEKS_TO_CLOSE, _WEEKS_TO_FORGET = 6, 26
_UNLIKELY = 1e-3


@dataclass(frozen=True, eq=False)
class Schedule:
    """`dates` puts each day of the allocations on the calendar, or has NaT for one that has no place there.

    Bookings that come monthly, say, are on a daily calendar with quiet days. `odd_interval` then says so.
    """

    cadence: Cadence
    dates: Dates
    notes: tuple[Note, ...] = ()
    odd_interval: str = ""


def find_schedule(allocations: Allocations, working_days: tuple[str, ...], as_of: np.datetime64) -> Schedule:
    dates = allocations.dates
    steps = np.diff(dates).astype(int)
    if len(steps) >= 2 and np.mean((steps >= 25) & (steps <= 35)) >= 0.75:
        return _at_another_interval(allocations, ", so the data is monthly")
    # Bookings that come now and then keep to no interval.
    is_sparse = bool(len(allocations.leads) and len(steps) and np.bincount(steps).max() < 0.6 * len(steps))
    if len(steps) >= 5 and np.median(steps) == 7 and not working_days and not is_sparse:
        return _weekly(allocations, as_of)
    is_open = np.isin(DAY_NAMES, working_days) if working_days else _open_days(dates)
    if is_open.all() and not working_days and len(steps) >= 20 and np.mean(steps == 1) < 0.1 and not is_sparse:
        return _at_another_interval(allocations, "")
    if is_open.all():
        is_weekdays = not working_days and len(steps) >= 10 and np.is_busday(dates).all()
        return Schedule("weekdays" if is_weekdays else "daily", dates)
    cadence = " ".join(np.compress(is_open, DAY_NAMES))
    closed = ~np.is_busday(dates, cadence)
    if not closed.any():
        return Schedule("weekdays" if cadence == " ".join(DAY_NAMES[:5]) else cadence, dates)
    names = " and ".join(DAY_NAMES[day] for day in np.unique(_weekdays(dates[closed])))
    message = f"Left out {closed.sum()} days that fall on {names}"
    if working_days:
        message += ", which data.working_days does not list."
    else:
        message = (
            f"The working days have changed: there are no fees on {names} after {dates[closed][-1]}. {message}, and "
            "none is forecast. If they will return, list the days in data.working_days (--working-days all)."
        )
    note = Note("closed_days", int(closed.sum()), message, warning=not working_days)
    return Schedule(cadence, np.where(closed, _LEFT_OUT, dates), (note,))


def _weekdays(dates: Dates) -> np.ndarray:
    """Monday is 0."""
    return (dates.astype(int) + 3) % 7


def _open_days(dates: Dates) -> np.ndarray:
    """A day of the week is closed if it never has fees, or has lacked them for longer than chance explains."""
    weeks, week = np.unique((dates[-1] - dates).astype(int) // 7, return_inverse=True)
    # The newest week comes first, and a week with no fees at all says nothing.
    seen = np.zeros((len(weeks), 7), bool)
    seen[week, _weekdays(dates)] = True
    absent = np.where(seen.any(axis=0), seen.argmax(axis=0), len(weeks))
    rate = seen.sum(axis=0) / (len(weeks) - absent + 1)
    has_stopped = (absent >= _WEEKS_TO_CLOSE) & ((1 - rate) ** absent < _UNLIKELY) | (absent >= _WEEKS_TO_FORGET)
    is_open = seen.any(axis=0) & ~has_stopped
    is_regular = len(dates) > 10 and is_open.sum() > 1 and seen[:_WEEKS_TO_FORGET, is_open].mean() >= 0.6
    return is_open if is_regular and len(weeks) >= 0.6 * (weeks[-1] + 1) else np.ones(7, bool)


def _weekly(allocations: Allocations, as_of: np.datetime64) -> Schedule:
    """A date that a holiday moved goes back to the usual weekday. A part week at either end is left out."""
    dates, weekdays = allocations.dates, _weekdays(allocations.dates)
    usual = int(np.bincount(weekdays).argmax())
    shift = (usual - weekdays + 3) % 7 - 3
    placed = dates + shift
    steps = np.diff(dates).astype(int)
    is_part = np.zeros(len(dates), bool)
    is_part[[0, -1]] = (shift[[0, -1]] != 0) & (steps[[0, -1]] < 6)
    is_part[-1] |= placed[-1] > as_of
    placed[is_part] = _LEFT_OUT
    moved = (shift != 0) & ~is_part
    collides = np.r_[False, placed[1:] == placed[:-1]]
    lasts = np.convolve(moved, np.ones(3), "same") == 3
    if (faulty := moved & (collides | np.roll(collides, -1) | lasts | np.roll(lasts, -1))).any():
        index, steady = int(faulty.argmax()), np.flatnonzero(np.diff(weekdays))[-1] + 1
        raise InputError(
            f"{allocations.origins[index]}: the data is weekly on {DAY_NAMES[usual]}, but {dates[index]} is a "
            f"{DAY_NAMES[weekdays[index]]} that is not one week's date moved by a holiday. Give each week one row, "
            f"on one weekday, or set data.start to where that holds (--start {dates[steady]})."
        )
    notes = []
    if is_part.any():
        message = f"Left out {' and '.join(map(str, dates[is_part]))}, as part of a week: the others are on"
        notes.append(Note("part_weeks", int(is_part.sum()), f"{message} {DAY_NAMES[usual]}."))
    if moved.any():
        moves = ", ".join(f"{old} to {new}" for old, new in zip(dates[moved][:5], placed[moved], strict=False))
        message = f"Moved weekly dates ({moved.sum()}) to {DAY_NAMES[usual]}, the usual day: {moves}."
        notes.append(Note("moved_weeks", int(moved.sum()), message))
    return Schedule("weekly", placed, tuple(notes))


def _at_another_interval(allocations: Allocations, verdict: str) -> Schedule:
    """Totals or snapshots at such an interval lack the days between. Bookings lack nothing."""
    step = np.median(np.diff(allocations.dates).astype(int))
    message = (
        f"{allocations.origins[0]}: the dates are typically {step:g} days apart{verdict}. The data must be daily, on "
        "fixed days of the week, or weekly"
    )
    if len(allocations.leads) and not allocations.is_snapshots:
        return Schedule("daily", allocations.dates, odd_interval=f"{message}, for a model of its shares.")
    raise InputError(f"{message}. Export it at one of those intervals.")

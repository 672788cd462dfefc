"""Warnings of a day on which the source changed its ways, so that the bookings before it mean something else."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bdarma_ops.data.allocations import Note
from bdarma_ops.reading.rows.gathered import Gathered, Rows

# Booking days on each side of a break: those that are compared, and the fewest that will do after it.
_DAYS, _FEWEST_DAYS = 28, 7
_NEARLY_ALL = 0.95
# A price rise is smaller than this, and an exchange rate that matters is mostly larger.
_STEP = 1.8
# How many times the day-to-day scatter a step must be, and more while few days have followed it.
_SHARP = 3.5


def break_notes(gathered: Gathered, rows: Rows) -> list[Note]:
    """`rows` are one market's bookings."""
    counted = (rows.amounts[:, 0] > 0) & ~rows.hidden
    if counted.sum() < 2 * _DAYS:
        return []
    first = rows.day[counted].min()
    day = (rows.day[counted] - first).astype(np.int32)
    bookings = np.bincount(day)
    active = np.flatnonzero(bookings)
    if len(active) < _DAYS + _FEWEST_DAYS:
        return []
    dates, bookings = first + active, bookings[active]
    without_lead = np.bincount(day, rows.key[counted] <= 0)[active]
    log_amounts = np.bincount(day, np.log(rows.amounts[counted, 0]))[active] / bookings
    label = gathered.files[rows.file[0]]
    return _import_day(label, dates, bookings, without_lead) + _step_in_amounts(label, dates, log_amounts)


def _import_day(label: str, dates: np.ndarray, bookings: np.ndarray, without_lead: np.ndarray) -> list[Note]:
    """A move to a new system often dates past bookings on their first day, and coming ones on the day of the move."""
    at = int(np.cumsum(without_lead - 0.75 * bookings).argmax()) + 1
    if at < _DAYS or len(dates) - at <= _FEWEST_DAYS:
        return []
    before, after = (without_lead[side].sum() / bookings[side].sum() for side in (slice(at), slice(at + 1, None)))
    if before < _NEARLY_ALL or after > 0.5:
        return []
    start = dates[at] + 1
    message = (
        f"{label}: before {dates[at]}, {before:.0%} of bookings are dated on the day that they are recognised, and "
        f"after it {after:.0%}. An import on that day may have lost the true booking dates. Last year would then "
        f"seem to have booked late, and the forecast would be too high. Set data.start (--start {start})."
    )
    return [Note("import_day", at, message, warning=True, moot_from=str(start))]


def _step_in_amounts(label: str, dates: np.ndarray, log_amounts: np.ndarray) -> list[Note]:
    """`log_amounts` has each day's mean. A new unit moves them at once, by far more than their scatter, and lasts."""
    padded = np.r_[log_amounts, np.full(_DAYS - _FEWEST_DAYS, np.nan)]
    windows = sliding_window_view(padded, _DAYS)
    means, variances = np.nanmean(windows, axis=1), np.nanvar(windows, axis=1)
    # Element i compares the days from i + _DAYS on with those just before them.
    steps = means[_DAYS:] - means[:-_DAYS]
    scatter = np.sqrt(np.maximum(variances[_DAYS:], variances[:-_DAYS]))
    evidence = np.sqrt(np.isfinite(windows[_DAYS:]).mean(axis=1))
    sharpness = np.where(np.abs(steps) > np.log(_STEP), np.abs(steps) / (scatter + 1e-3) * evidence, 0)
    best = int(sharpness.argmax())
    at, step = best + _DAYS, steps[best]
    lasting = np.median(log_amounts[at : at + 365]) - np.median(log_amounts[:at][-365:])
    if sharpness[best] < _SHARP or lasting / step < 0.75:
        return []
    was, now = np.exp(means[[best, at]])
    message = (
        f"{label}: the typical booking {'rises' if step > 0 else 'falls'} {np.exp(abs(step)):.1f}-fold on "
        f"{dates[at]}, from {was:,.2f} to {now:,.2f}, and stays there. If the currency or the unit changed, the "
        "earlier months and the forecast are wrong: convert the earlier amounts. If the business did, leave them "
        f"out of the forecast with data.start (--start {dates[at]})."
    )
    return [Note("step_in_amounts", at, message, warning=True, moot_from=str(dates[at]))]

"""Find the dates on which the mix departs in the same way every year, such as holidays that nobody named."""

import calendar
import datetime as dt
import functools

import numpy as np
import pandas as pd
from dateutil.easter import easter

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask, Series

PREFIX = "every "
NEIGHBOURING_WEEKS = 7
MAX_RESIDUAL = 6.0
# About 900 dates are tried, and residuals have heavy tails.
MIN_AGREEMENT = 5.0
_MONTHS = ("", "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_ORDINALS = ("1st", "2nd", "3rd", "4th", "5th")


def names_of(dates: Dates) -> np.ndarray:
    """The ways in which each date recurs, `(days, ways)`. A way that does not apply is the empty string."""
    return np.array([_names(day) for day in dates.tolist()])


@functools.cache
def _names(day: dt.date) -> list[str]:
    month, weekday, from_easter = _MONTHS[day.month], _WEEKDAYS[day.weekday()], (day - easter(day.year)).days
    is_last = day.day + 7 > calendar.monthrange(day.year, day.month)[1]
    return [
        f"{PREFIX}{day.day} {month}",
        f"{PREFIX}{_ORDINALS[(day.day - 1) // 7]} {weekday} of {month}",
        f"{PREFIX}last {weekday} of {month}" * is_last,
        f"{PREFIX}Easter {from_easter:+d} d" * (-3 <= from_easter <= 1),
    ]


def recurring_dates(series: Series, named: Mask, most: int) -> tuple[str, ...]:
    """The clearest first. A day counts for one name at most, and for none if the user has `named` it."""
    if series.cadence == "weekly" or series.span_days <= 365 or not most:
        return ()
    residuals = _residuals(series) * ~named[:, None]
    # The sd of the product of two unrelated days.
    chance = np.linalg.norm(residuals.T @ residuals / series.observed.sum())
    names, index = np.unique(names_of(series.dates), return_inverse=True)
    index, found = index.reshape(len(series), -1), list[str]()
    while len(found) < most and chance > 0:
        sums, squares, counts = np.zeros((len(names), residuals.shape[1])), np.zeros(len(names)), np.zeros(len(names))
        for way in index.T:
            np.add.at(sums, way, residuals)
            squares += np.bincount(way, (residuals**2).sum(axis=1), len(names))
            counts += np.bincount(way, residuals.any(axis=1), len(names))
        # The products of every two of a name's days: one wild day alone adds nothing.
        agreement = ((sums**2).sum(axis=1) - squares) / np.sqrt(2 * counts * (counts - 1)).clip(1) / chance
        best = int(np.where(names == "", 0, agreement).argmax())
        if not names[best] or agreement[best] < MIN_AGREEMENT:
            break
        found.append(str(names[best]))
        residuals[(index == best).any(axis=1)] = 0
    return tuple(found)


def _residuals(series: Series) -> Floats:
    """Root shares less their weekday's local median, in units of their usual size. 0 on a missing day."""
    roots = pd.DataFrame(np.sqrt(series.actual))
    usual = roots.groupby(series.dates.astype(int) % 7).rolling(NEIGHBOURING_WEEKS, center=True, min_periods=3).median()
    residuals = np.nan_to_num((roots - usual.droplevel(0).sort_index()).to_numpy())
    size = np.sqrt(np.pi / 2) * np.abs(residuals[series.observed]).mean(axis=0)
    return np.clip(residuals / np.maximum(size, 1e-12), -MAX_RESIDUAL, MAX_RESIDUAL)

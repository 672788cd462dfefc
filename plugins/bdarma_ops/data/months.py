"""Calendar months, each given by its first day."""

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats


def month_of(days: Dates | np.datetime64) -> Dates:
    return np.asarray(days, "datetime64[M]").astype("datetime64[D]")


def month_after(months: Dates) -> Dates:
    return (months.astype("datetime64[M]") + 1).astype("datetime64[D]")


def months_between(first: np.datetime64, last: np.datetime64) -> Dates:
    """Those of both days, and all between."""
    return np.arange(first.astype("datetime64[M]"), last.astype("datetime64[M]") + 1).astype("datetime64[D]")


def a_year_before(day: np.datetime64) -> np.datetime64:
    """The end of a month goes to the end of that month."""
    following = (day + 1).astype("datetime64[M]")
    return (following - 12).astype("datetime64[D]") + (day - following.astype("datetime64[D]"))


def by_month(daily: Floats, as_of: np.datetime64, months: Dates, after: np.datetime64 | None = None) -> Floats:
    """Sum `daily`, which starts on the day after `as_of`, over each month's days that lie beyond `after`."""
    starts = months if after is None else np.maximum(months, after + 1)
    return between(daily, as_of + 1, starts, month_after(months) - 1)


def months_from(day: np.datetime64, count: int) -> Dates:
    """That of the day, and those after it."""
    return month_of(day.astype("datetime64[M]") + np.arange(count))


def fit_to(values: Floats, length: int, fill: float = 0.0) -> Floats:
    """Cut short, or filled at the end."""
    return np.r_[values[:length], np.full(max(length - len(values), 0), fill)]


def between(daily: Floats, first: np.datetime64, starts: Dates, ends: Dates) -> Floats:
    """Sum `daily`, which starts on `first`, from each start to its end inclusive."""
    lows, highs = ((days - first).astype(int).clip(0) for days in (starts, ends + 1))
    return np.array([daily[low:high].sum() for low, high in zip(lows, highs, strict=True)])


def quotient(top: Floats, bottom: Floats | float, otherwise: float = 0.0) -> Floats:
    """`otherwise` where `bottom` is not positive."""
    shape = np.broadcast(top, bottom).shape
    return np.divide(top, bottom, out=np.full(shape, float(otherwise)), where=np.asarray(bottom) > 0)


def shaped(daily: Floats, sums: Floats, as_of: np.datetime64, months: Dates) -> Floats:
    """`daily`, from the day after `as_of`, scaled to each month's sum. A month with none of it is filled evenly."""
    own = month_of(as_of + 1 + np.arange(len(daily)))
    index = np.searchsorted(months, own, "right") - 1
    daily = np.where(by_month(daily, as_of, months)[index] > 0, daily, own == months[index])
    return daily * quotient(sums, by_month(daily, as_of, months))[index]


def days_until_end(as_of: np.datetime64, months: Dates) -> int:
    """From the day after `as_of` to the end of the last of `months`."""
    return int((month_after(months[-1:])[0] - 1 - as_of).astype(int))

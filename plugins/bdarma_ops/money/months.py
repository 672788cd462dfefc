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
    skipped = 0 if after is None else int((after - as_of).astype(int))
    starts, stops = (((days - as_of).astype(int) - 1).clip(skipped) for days in (months, month_after(months)))
    return np.array([daily[start:stop].sum() for start, stop in zip(starts, stops, strict=True)])

"""The triangle as it was seen on one day of every month, summed by the months that lay ahead."""

from functools import cached_property

import numpy as np

from bdarma_ops.data.months import month_after, month_of, months_between, quotient
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.rhythm import Rhythm
from bdarma_ops.monthly.methods.triangle import DAYS_A_MONTH, MONTHS, YEAR_DAYS, YEAR_WEEKS, Triangle

DAYS, FEWEST_WEEKS = 366, 3
# A month's days may weigh this many times last year's before last year stops speaking for them.
MOST_STRETCH = 2.0


class Vantage:
    """`origins` are the last one, `day`, and the same day of each earlier month.

    A method reads it and gives `(origins, MONTHS)`, so one call makes today's forecast and replays all the earlier
    ones. An origin's first month may be the rest of one. `days` is `(origins, DAYS)`: the days after each origin.
    """

    def __init__(self, triangle: Triangle, rhythm: Rhythm, day: np.datetime64) -> None:
        self.triangle, self.rhythm = triangle, rhythm
        months = months_between(triangle.start, day + 1)
        origins = triangle.day(np.minimum(months + (day + 1 - month_of(day + 1)), month_after(months) - 1)) - 1
        self.origins, months = origins[origins >= -1], months[origins >= -1]
        self.days = self.origins[:, None] + 1 + np.arange(DAYS)
        starts = triangle.day(month_of(months.astype("datetime64[M]")[:, None] + np.arange(MONTHS + 1)))
        self.bounds = np.maximum(starts, self.days[:, :1])
        self._paces: dict[tuple[int, int], tuple[Floats, Floats]] = {}

        self.weights = rhythm.weights[self.days]
        self.size = self.by_month(self.weights)
        self.booked = self.by_month(triangle.stood(self.origins[:, None], self.days))
        self._came = self.by_month(triangle.came(self.origins[:, None], self.days))
        self.quarters_rate, self.years_rate = (
            self.by_month(self.at_the_rate(weeks)) for weeks in (constants.QUARTER_WEEKS, YEAR_WEEKS)
        )

    def by_month(self, daily: Floats) -> Floats:
        """From `(origins, DAYS)`, or from its last rows."""
        cuts = (self.bounds - self.days[:, :1])[-len(daily) :]
        return np.diff(np.take_along_axis(np.c_[np.zeros(len(daily)), daily.cumsum(axis=1)], cuts, axis=1))

    def at_the_rate(self, weeks: int) -> Floats:
        """`(origins, DAYS)`: the gain if every booking day is like those last weeks."""
        return self.weights * self.triangle.at_the_rate(self.origins, weeks)[:, :DAYS]

    @cached_property
    def outcome(self) -> Floats:
        """What each month really gained. NaN where it has not ended, or the origin had under four weeks to go by."""
        is_known = (self.bounds[:, 1:] - 1 <= self.triangle.today) & (self.origins >= 28)[:, None]
        return np.where(is_known, self._came, np.nan)

    @cached_property
    def has_a_year(self) -> Mask:
        """`(origins, 1)`."""
        return (np.arange(len(self.origins)) >= MONTHS)[:, None]

    @cached_property
    def was_whole(self) -> Mask:
        """Whether the history has all the bookings of last year's month."""
        return _years_before(self.bounds[:, :-1], 1) >= self.triangle.known_from

    @cached_property
    def ages(self) -> np.ndarray:
        """`(origins, origins, MONTHS)`: how many months before the first origin each month of the second ended."""
        rows = np.arange(len(self.origins))
        return rows[:, None, None] - rows[:, None] - np.arange(MONTHS) - 1

    def came(self, back: int = 1) -> Floats:
        """What the same months still gained `back` years before, on this year's weekdays and holidays.

        NaN without such a year. Days that it cannot speak for, as a Sunday cannot for a Monday, take the year's rate.
        """
        stretch = self._stretch(back)
        unspoken = 1 - quotient(stretch * _years_before(self.size, back), self.size, 1)
        return stretch * _years_before(self._came, back) + unspoken.round(9) * self.years_rate

    def stood(self) -> Floats:
        """What stood for the same months at this point last year, on this year's weekdays and holidays."""
        return self._stretch(1) * _years_before(self.booked, 1)

    def pace(self, back: int, weeks: int) -> tuple[Floats, Floats]:
        """The log of the last weeks' takings over those of `back` years before, and the variance of that.

        The variance is from how ill the single weeks follow the ratio. It is infinite where too few can be compared.
        """
        if (back, weeks) not in self._paces:
            now, then = (self.triangle.weeks(self.origins - YEAR_DAYS * years, weeks) for years in (0, back))
            count = (~np.isnan(then)).sum(axis=1)
            now, then = np.where(np.isnan(then), 0, [now, then])
            new, old = now.sum(axis=1), then.sum(axis=1)
            is_known = (count >= FEWEST_WEEKS) & (new > 0) & (old > 0)
            misfit = quotient(now, new[:, None]) - quotient(then, old[:, None])
            variance = np.where(is_known, weeks / count.clip(1) * (misfit**2).sum(axis=1), np.inf)
            self._paces[back, weeks] = np.log(np.where(is_known, quotient(new, old), 1)), variance
        return self._paces[back, weeks]

    @cached_property
    def trend(self) -> tuple[Floats, Floats]:
        """`(origins, 1)` each: the slope of the log of the last year's takings, for a year, and its variance.

        It is fitted to sums of four weeks. The variance is infinite unless there are several, and all are positive.
        """
        sums = self._weeks.reshape(len(self.origins), -1, 4).sum(axis=2)
        logs = np.log(np.where(sums > 0, sums, np.nan))
        years = np.where(np.isnan(logs), np.nan, -4 * np.arange(sums.shape[1]) / YEAR_WEEKS)
        logs, years, count = logs - _mean(logs), years - _mean(years), (sums > 0).sum(axis=1, keepdims=True)
        slope = quotient(_mean(logs * years), _mean(years**2))
        variance = quotient(_mean((logs - slope * years) ** 2), _mean(years**2) * (count - 2), np.inf)
        return slope, np.where((sums <= 0).any(axis=1, keepdims=True), np.inf, variance)

    @cached_property
    def usual_month(self) -> Floats:
        """`(origins, 1)`: the takings of an average month in the last year."""
        return _mean(np.abs(self._weeks)) * DAYS_A_MONTH / 7

    @cached_property
    def usual_fee(self) -> Floats:
        """`(origins, 1)`: the size of the fee that an average unit of money came in, over the last year."""
        return self.triangle.usual_fee(self.origins)[:, None]

    @cached_property
    def lump(self) -> Floats:
        """`(origins, 1)`: by chance, a sum of takings has this many times its mean as its variance.

        It is read from the weeks booked or the weeks recognised, whichever is less: rushes and postings are no chance.
        """
        recognised = self.recognised(0, YEAR_DAYS).reshape(len(self.origins), -1, 7).sum(axis=2)
        booked, recognised = (
            quotient(_mean(np.diff(weeks) ** 2) / 2, _mean(np.abs(weeks))) for weeks in (self._weeks, recognised)
        )
        return np.where(recognised > 0, np.minimum(booked, recognised), booked)

    def recognised(self, back: int, count: int) -> Floats:
        """`(origins, count)`: the days up to each origin, `back` years before. NaN where they lack some bookings."""
        days = self.origins[:, None] - YEAR_DAYS * back - np.arange(count)
        return np.where(days >= self.triangle.known_from, self.triangle.final[days.clip(0)], np.nan)

    @cached_property
    def _weeks(self) -> Floats:
        return self.triangle.weeks(self.origins, YEAR_WEEKS)[..., -1]

    def _stretch(self, back: int) -> Floats:
        then = _years_before(self.size, back)
        return np.where(np.isnan(then), np.nan, quotient(self.size, then, np.inf).clip(max=MOST_STRETCH))


def _years_before(values: np.ndarray, back: int) -> Floats:
    return np.r_[np.full((MONTHS * back, MONTHS), np.nan), values][: len(values)]


def _mean(rows: Floats) -> Floats:
    """Of each row's known values, as a column. It is 0 without any."""
    return quotient(np.nansum(rows, axis=1), (~np.isnan(rows)).sum(axis=1))[:, None]

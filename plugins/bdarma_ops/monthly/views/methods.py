"""Each view of what the coming months will still gain, net, from what was known at the end of a day.

Pickup and its variants are in Weatherford & Kimes (2003).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import median_abs_deviation

from bdarma_ops.data.months import a_year_before, months_from, quotient
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.views.paces import QUARTER_WEEKS, WEEKS_A_YEAR, drift, growth, paces, ratio, upheaval
from bdarma_ops.monthly.views.rhythm import DAYS_A_MONTH, Rhythm, learn_rhythm
from bdarma_ops.monthly.views.triangle import Triangle

VIEWS = {
    "Pickup by weekday": "What was still to come at this point last year, for this year's count of each weekday",
    "Steady pace": "Earlier years' pickup, times as much of the change in takings as stands out from their noise",
    "Quarter's pace": "Earlier years' pickup, times the whole change in the last quarter's takings",
    "Month's own pace": "Last year's pickup, times how far the month itself is ahead",
    "Last year's month": "What the month came to last year, with half of the growth since",
    "Last quarter's rate": "The last quarter's takings by lead, with no season",
    "Last year's rate": "The last year's takings by lead, with no season",
}
MONTHS, MOST_YEARS, OLDER_YEAR = 12, 4, 0.75
# A year's months show a season once they vary this many times as much as by chance, and count in full at twice that.
SEASON = 2
# An empty month was closed if it would otherwise have had this many fees.
CLOSED = 4


@dataclass(frozen=True, eq=False)
class Views:
    """`gains` is `(views, months)`, NaN where the history is too short for a view. `booked` is `(months,)`.

    `usual` is an average month's takings. A sum of takings has by chance the variance `noise` times its mean.
    `drift`, from 0 to 1, is how far a change of the takings from last year's can be told from their noise.
    """

    booked: Floats
    gains: Floats
    usual: float
    noise: float
    drift: float
    rhythm: Rhythm

    @property
    def weights(self) -> Floats:
        """Where a drift can be seen, the two views that repeat last year give way to the one that follows it."""
        return 1 + self.drift * np.array([-1, 1, 0, 0, -1, 0, 0])

    @property
    def is_seasonal(self) -> bool:
        return not np.isnan(self.gains[0, 0])


class Window:
    """The days of consecutive months."""

    def __init__(self, books: Triangle, bounds: Dates) -> None:
        self.bounds, self.dates = bounds, np.arange(bounds[0], bounds[-1])
        self.days, self._cuts = books.day(self.dates), (bounds - bounds[0]).astype(int)

    def sums(self, daily: Floats) -> Floats:
        return np.diff(np.r_[0, daily.cumsum()][self._cuts])


@dataclass(frozen=True, eq=False)
class _Year:
    """The same months in an earlier year: what `stood` for them, and what still `came`, on this year's weekdays.

    A month `is_whole` if the history has all its bookings.
    """

    stood: Floats
    came: Floats
    is_whole: Mask


def month_bounds(as_of: np.datetime64, count: int = MONTHS) -> Dates:
    """Of the first `count` months after the as-of date, the first of which may be the rest of one."""
    return np.maximum(months_from(as_of + 1, count + 1), as_of + 1)


def views_on(books: Triangle, as_of: np.datetime64) -> Views:
    """Of the next twelve months."""
    today, window = int(books.day(as_of)), Window(books, month_bounds(as_of))
    past = np.arange(max(today + 1 - 7 * WEEKS_A_YEAR, 0), today + 1)
    rhythm = learn_rhythm(books.start + past, books.final[past])
    booked, weights = window.sums(books.stood(today, window.days)), rhythm.on(window.dates)
    rates = [
        window.sums(weights * books.at_the_rate(today, 7 * weeks, window.days))
        for weeks in (QUARTER_WEEKS, WEEKS_A_YEAR)
    ]
    weeks = books.weeks(today, len(past) // 7)
    usual = float(np.abs(weeks).mean()) if len(weeks) else 0.0
    noise = float(np.mean(np.diff(weeks) ** 2)) / 2 / usual if len(weeks) > 1 and usual else 0.0
    views = Views(booked, np.array(rates), usual * DAYS_A_MONTH / 7, noise, drift(books, today), rhythm)
    years = _earlier_years(books, as_of, window, rhythm)
    seasonal = _seasonal(books, today, years, views) if years else np.full((len(VIEWS) - len(rates), MONTHS), np.nan)
    return replace(views, gains=np.r_[seasonal, rates])


def _earlier_years(books: Triangle, as_of: np.datetime64, window: Window, rhythm: Rhythm) -> list[_Year]:
    size, years = window.sums(rhythm.on(window.dates)), list[_Year]()
    while len(years) < MOST_YEARS and (day := int(books.day(as_of := a_year_before(as_of)))) >= -1:
        window = Window(books, np.array([a_year_before(bound - 1) + 1 for bound in window.bounds]))
        calendar = ratio(size, window.sums(rhythm.on(window.dates)))
        stood, came = (calendar * window.sums(each(day, window.days)) for each in (books.stood, books.came))
        years.append(_Year(stood, came, books.day(window.bounds[:-1]) >= books.known_from))
    return years


def _seasonal(books: Triangle, today: int, years: list[_Year], flat: Views) -> Floats:
    """The views that need an earlier year. `flat` has those that do not."""
    (quarters_rate, years_rate), backs, last = flat.gains, range(1, len(years) + 1), years[0]
    chance = _chance(books, today, flat.noise)
    came = np.array([_without_chance(year.came, years_rate, chance) for year in years])
    steady, quarter = np.array([paces(books, today, back) for back in backs]).T[..., None]
    weekly = flat.usual * 7 / DAYS_A_MONTH
    upset, change = np.array([upheaval(books, today, back, weekly, flat.noise) for back in backs]).T[..., None]
    # Across an upheaval, an earlier year says only which months were open and between what bounds they will lie.
    anew = quarters_rate.clip(*np.sort([came, came * change], axis=0))
    weights = OLDER_YEAR ** np.arange(len(years)) * (1.01 - upset[:, 0])
    paced = [np.average((1 - upset) * came * pace + upset * anew, 0, weights) for pace in (steady, quarter)]

    final = last.stood + came[0]
    filled = quotient(last.stood, final).clip(0, 1) * last.is_whole
    own = came[0] * steady[0] ** (1 - filled) * ratio(flat.booked, last.stood) ** filled
    again = np.maximum(final * growth(books, today) ** 0.5 - flat.booked, np.minimum(came[0], 0))
    of_last_year = np.array([last.came, own, np.where(last.is_whole, again, came[0])])
    pickup, own, again = (1 - upset[0]) * of_last_year + upset[0] * paced[0]
    return np.array([pickup, *paced, own, again])


def _chance(books: Triangle, today: int, noise: float) -> float:
    """The takings' `noise`, or that of the recognised weeks if it is less, as it is where lumps cancel out."""
    weeks = books.final[today + 1 - 7 * WEEKS_A_YEAR : today + 1].reshape(-1, 7).sum(axis=1)
    own = float(quotient(median_abs_deviation(np.diff(weeks), scale="normal") ** 2 / 2, weeks.mean()))
    return min(noise, own or noise)


def _without_chance(came: Floats, flat: Floats, noise: float) -> Floats:
    """A year whose months differ no more than by chance has no season, and takes the shape of `flat`."""
    even = flat * quotient(came.sum(), flat.sum())
    variation = np.mean(quotient((came - even) ** 2, noise * np.abs(even)))
    is_closed = (came == 0) & (even > CLOSED * noise)
    season = np.clip(variation / SEASON - 1, 0, 1) if noise and even.any() else 1
    return np.where(is_closed, 0, even + season * (came - even))

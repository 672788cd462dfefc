"""Each view of what the coming months will still gain, net, from what was known at the end of a day.

Pickup and its variants are in Weatherford & Kimes (2003).
"""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.money.months import a_year_before, months_from
from bdarma_ops.money.views.rhythm import DAYS_A_MONTH, Rhythm, learn_rhythm
from bdarma_ops.money.views.triangle import Triangle

VIEWS = {
    "Pickup by weekday": "What was still to come at this point last year, for this year's count of each weekday",
    "Steady pace": "Earlier years' pickup, times as much of the change in takings as stands out from their noise",
    "Quarter's pace": "Earlier years' pickup, times the whole change in the last quarter's takings",
    "Month's own pace": "Last year's pickup, times how far the month itself is ahead",
    "Last year's month": "What the month came to last year, with half of the growth since",
    "Last quarter's rate": "The last quarter's takings by lead, with no season",
    "Last year's rate": "The last year's takings by lead, with no season",
}
WEEKS_A_YEAR, QUARTER_WEEKS, RECENT_WEEKS, FEWEST_WEEKS = 52, 13, 8, 3
MOST_YEARS, OLDER_YEAR = 4, 0.75
# How far the log of the takings is expected to move: between two years, and in the last weeks beyond that.
YEARLY_SD, RECENT_SD = 0.12, 0.08
MOST_PACE = 2.0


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


def month_bounds(as_of: np.datetime64, count: int) -> Dates:
    """Of the first `count` months after the as-of date, the first of which may be the rest of one."""
    return np.maximum(months_from(as_of + 1, count + 1), as_of + 1)


def views_on(books: Triangle, as_of: np.datetime64, count: int) -> Views:
    """For at most twelve months."""
    today, window = int(books.day(as_of)), Window(books, month_bounds(as_of, count))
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
    gains = np.r_[_seasonal(books, as_of, window, booked, rhythm), rates]
    quarters_error = _log_ratio(books, today, 1, WEEKS_A_YEAR)[1] * np.sqrt(WEEKS_A_YEAR / QUARTER_WEEKS)
    return Views(booked, gains, usual * DAYS_A_MONTH / 7, noise, _credible(quarters_error, RECENT_SD), rhythm)


class Window:
    """The days of consecutive months."""

    def __init__(self, books: Triangle, bounds: Dates) -> None:
        self.bounds, self.dates = bounds, np.arange(bounds[0], bounds[-1])
        self.days, self._cuts = books.day(self.dates), (bounds - bounds[0]).astype(int)

    def sums(self, daily: Floats) -> Floats:
        return np.diff(np.r_[0, daily.cumsum()][self._cuts])


def _seasonal(books: Triangle, as_of: np.datetime64, window: Window, booked: Floats, rhythm: Rhythm) -> Floats:
    """The views that need an earlier year."""
    today, size = int(books.day(as_of)), window.sums(rhythm.on(window.dates))
    years: list[tuple[Floats, Floats, Mask]] = []
    while len(years) < MOST_YEARS and (day := int(books.day(as_of := a_year_before(as_of)))) >= -1:
        window = Window(books, np.array([a_year_before(bound - 1) + 1 for bound in window.bounds]))
        calendar = _ratio(size, window.sums(rhythm.on(window.dates)))
        came, stood = (window.sums(each(day, window.days)) for each in (books.came, books.stood))
        years.append((calendar * came, calendar * stood, books.day(window.bounds[:-1]) >= books.known_from))
    if not years:
        return np.full((5, len(booked)), np.nan)
    came, (_, stood, is_whole) = np.array([year[0] for year in years]), years[0]
    steady, quarter = np.array([_paces(books, today, back) for back in range(1, len(years) + 1)]).T
    weights = OLDER_YEAR ** np.arange(len(years))
    paced = [np.average(came * pace[:, None], axis=0, weights=weights) for pace in (steady, quarter)]

    final = stood + came[0]
    filled = np.divide(stood, final, out=np.zeros(len(final)), where=final > 0).clip(0, 1) * is_whole
    own = came[0] * steady[0] ** (1 - filled) * _ratio(booked, stood) ** filled
    again = np.maximum(final * _growth(books, today) ** 0.5 - booked, np.minimum(came[0], 0))
    return np.array([came[0], *paced, own, np.where(is_whole, again, came[0])])


def _paces(books: Triangle, today: int, back: int) -> tuple[float, float]:
    """The takings over those of `back` years before: as far as that is credible, and in the last quarter as it is.

    Lumpy takings have noisy ratios, so their months repeat. Smooth ones are believed, so their months drift.
    """
    last, last_error = _log_ratio(books, today, 1, WEEKS_A_YEAR)
    year, year_error = _log_ratio(books, today, back, WEEKS_A_YEAR)
    recent, recent_error = _log_ratio(books, today, back, RECENT_WEEKS)
    level = (year - last) * _credible(year_error, YEARLY_SD) + last / 2 * _credible(last_error, YEARLY_SD)
    level += (recent - level) * _credible(recent_error, RECENT_SD)
    quarter, _ = _log_ratio(books, today, back, QUARTER_WEEKS)
    compared = min((today + 1) / 7 - back * WEEKS_A_YEAR, QUARTER_WEEKS)
    return np.exp(level), np.exp(quarter * compared / QUARTER_WEEKS)


def _credible(error: float, expected: float) -> float:
    """The part to believe of a change that is measured with `error`, where changes of `expected` are usual."""
    return 1 / (1 + (error / expected) ** 2)


def _log_ratio(books: Triangle, today: int, back: int, weeks: int) -> tuple[float, float]:
    """Of the last weeks' takings to those `back` years before, and its standard error from week-to-week changes.

    Weeks are compared by their square roots, so that a lump in either year counts for less.
    """
    earlier = today - 7 * WEEKS_A_YEAR * back
    if (count := min(weeks, (earlier + 1) // 7)) < FEWEST_WEEKS:
        return 0.0, np.inf
    now, then = (np.sqrt(books.weeks(day, count).clip(0)) for day in (today, earlier))
    if min(now.sum(), then.sum()) <= 0:
        return 0.0, np.inf
    misfit = now / now.sum() - then / then.sum()
    error = 2 * np.sqrt(weeks * np.mean(np.diff(misfit) ** 2) / 2)
    return float(np.log(_ratio(now.sum() ** 2, then.sum() ** 2))), float(error)


def _growth(books: Triangle, today: int) -> float:
    """Of what was recognised in the last year, or as large a part of it as the days that compare."""
    year = 7 * WEEKS_A_YEAR
    days = np.arange(max(today + 1 - year, books.known_from + year), today + 1)
    return float(_ratio(books.final[days].sum(), books.final[days - year].sum()) ** (len(days) / year))


def _ratio(now: Floats | float, then: Floats | float) -> Floats:
    """1 unless both are positive. Beyond a factor of two, the earlier year was a launch or a closure."""
    ratio = np.divide(now, then, out=np.ones(np.shape(now)), where=(np.asarray(now) > 0) & (np.asarray(then) > 0))
    return ratio.clip(1 / MOST_PACE, MOST_PACE)

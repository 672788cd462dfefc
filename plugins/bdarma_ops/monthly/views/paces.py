"""How a market's takings compare with those of an earlier year."""

import numpy as np

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.views.triangle import Triangle

WEEKS_A_YEAR, QUARTER_WEEKS, RECENT_WEEKS, FEWEST_WEEKS = 52, 13, 8, 3
# How far the log of the takings is expected to move: between two years, and in the last weeks beyond that.
YEARLY_SD, RECENT_SD = 0.12, 0.08
MOST_PACE = 2.0


def paces(books: Triangle, today: int, back: int) -> tuple[float, float]:
    """The takings over those of `back` years before: as far as that is credible, and in the last quarter as it is.

    Lumpy takings have noisy ratios, so their months repeat. Smooth ones are believed, so their months drift.
    """
    # The months that followed that earlier day are the year that ended a year later.
    older, older_error = _log_ratio(books, today, back - 1, WEEKS_A_YEAR)
    older *= _credible(older_error, YEARLY_SD)
    recent, recent_error = _log_ratio(books, today, back, RECENT_WEEKS)
    if back > 1 and np.isinf(recent_error):
        # No weeks before that day compare with the last ones, so the way back to it leads through last year.
        steady, quarter = np.exp(older) * np.array(paces(books, today, 1))
        return steady, quarter
    last, last_error = _log_ratio(books, today, 1, WEEKS_A_YEAR)
    level = older + last / 2 * _credible(last_error, YEARLY_SD)
    level += (recent - level) * _credible(recent_error, RECENT_SD)
    quarter, quarter_error = _log_ratio(books, today, back, QUARTER_WEEKS)
    compared = np.clip(((today + 1) / 7 - back * WEEKS_A_YEAR) / QUARTER_WEEKS, 0, 1) * np.isfinite(quarter_error)
    return np.exp(level), np.exp(level + compared * (quarter - level))


def drift(books: Triangle, today: int) -> float:
    """From 0 to 1: how far a quarter's change from a year before can be told from the takings' noise."""
    _, error = _log_ratio(books, today, 1, WEEKS_A_YEAR)
    return _credible(error * np.sqrt(WEEKS_A_YEAR / QUARTER_WEEKS), RECENT_SD)


def upheaval(books: Triangle, today: int, back: int, usual: float, noise: float) -> tuple[float, float]:
    """From 0 to 1, how plainly a launch, a closure or a boom lies between now and `back` years before, and its size.

    `usual` is a week's takings. The change must be large beside that too, which one of the off season is not.
    """
    earlier = today - 7 * WEEKS_A_YEAR * back
    if (count := min(QUARTER_WEEKS, (earlier + 1) // 7)) < FEWEST_WEEKS or not usual:
        return 0.0, 1.0
    now, then = (max(books.weeks(day, count).sum(), count * usual / 1000) for day in (today, earlier))
    low, high = sorted((now, then))
    least = high / (low + count * usual / 10 + 2 * np.sqrt(noise * high))
    return float(np.clip(least - MOST_PACE, 0, 1)), now / then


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
    return float(np.log(ratio(now.sum() ** 2, then.sum() ** 2))), float(error)


def growth(books: Triangle, today: int) -> float:
    """Of what was recognised in the last year, or as large a part of it as the days that compare."""
    year = 7 * WEEKS_A_YEAR
    days = np.arange(max(today + 1 - year, books.known_from + year), today + 1)
    return float(ratio(books.final[days].sum(), books.final[days - year].sum()) ** (len(days) / year))


def ratio(now: Floats | float, then: Floats | float) -> Floats:
    """1 unless both are positive, and at most a factor of two. `upheaval` judges what lies beyond."""
    found = np.divide(now, then, out=np.ones(np.shape(now)), where=(np.asarray(now) > 0) & (np.asarray(then) > 0))
    return found.clip(1 / MOST_PACE, MOST_PACE)

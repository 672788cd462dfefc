"""On which days a market recognises its fees: by weekday, on a month's first or last day, and on special days."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.data.months import month_of, quotient
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.moving.volume import weekdays
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.special_days import Effect, Occasion, learn_effects
from bdarma_ops.monthly.methods.triangle import DAYS_A_MONTH, YEAR_DAYS, Triangle

FEWEST_DAYS, DAYS_AHEAD = 56, 2 * 366


@dataclass(frozen=True, eq=False)
class Rhythm:
    """`weights` has one for each of the triangle's days, and two years on. Those of the last year average 1."""

    weights: Floats
    effects: list[Effect]

    def of_events(self, dates: Dates, beyond_last_year: bool) -> Floats:
        """The factor that the user's events put on each date."""
        factors = np.ones((2, len(dates)))
        for effect in (effect for effect in self.effects if effect.is_event):
            factors[np.isin([dates, dates - YEAR_DAYS], effect.dates)] *= effect.factor
        return quotient(factors[0], factors[1], 1) if beyond_last_year else factors[0]


def learn_rhythm(triangle: Triangle, special: list[Occasion]) -> Rhythm:
    dates, recognised = triangle.start + np.arange(triangle.today + 1 + DAYS_AHEAD), triangle.final.clip(0)
    year = slice(max(triangle.today + 1 - YEAR_DAYS, 0), triangle.today + 1)
    if year.stop < FEWEST_DAYS or not recognised[year].any():
        return Rhythm(np.ones(len(dates)), [])
    weights = _ordinary(dates, recognised, year)
    past = slice(triangle.today + 1)
    effects = learn_effects(special, dates[past], recognised[past], weights[past])
    for effect in effects:
        weights[np.isin(dates, effect.dates)] *= effect.factor
    return Rhythm(weights / weights[year].mean(), effects)


def _ordinary(dates: Dates, recognised: Floats, year: slice) -> Floats:
    """Each weekday's mean in `year`, and what postings add to a month's first and last day."""
    ends, days = np.array([dates == month_of(dates), dates + 1 == month_of(dates + 1)]), weekdays(dates)
    inner, own = ~ends[:, year].any(axis=0), recognised[year]
    by_weekday = np.bincount(days[year][inner], own[inner], 7) / np.bincount(days[year][inner], minlength=7)
    usual = by_weekday.mean()
    least = constants.POSTING * usual
    posted = [own[end].mean() - usual if np.median(own[end]) > least else 0 for end in ends[:, year]]
    mean = usual + sum(posted) / DAYS_A_MONTH
    return (by_weekday[days] + np.array(posted) @ ends) / mean if mean > 0 else np.ones(len(dates))

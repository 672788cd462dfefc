"""Holidays and the user's events, and what each does to the fees that are recognised around it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from dateutil.easter import easter

from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.events import holiday_dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.triangle import YEAR_DAYS

# Ramadan and the feast that ends it, for instance, are two stretches about one holiday.
MOST_STRETCHES = 3
USUAL_DAYS, EASTER_REACH, LEAST_FACTOR = 91, (10, 7), 0.1


@dataclass(frozen=True, eq=False)
class Occasion:
    """`dates` are past and future. An event lasts from `before` days before each until `after` days after it.

    For a holiday, that is where its effect `is_sought`.
    """

    name: str
    dates: Dates
    before: int
    after: int
    is_sought: bool

    @property
    def offsets(self) -> np.ndarray:
        return np.arange(-self.before, self.after + 1)

    def days(self, dates: Dates) -> np.ndarray:
        """`(years, offsets)`: its places among the consecutive `dates`, each time that they hold all of it."""
        days = (self.dates[:, None] + self.offsets - dates[0]).astype(int)
        return days[(days[:, 0] >= 0) & (days[:, -1] < len(dates))]


@dataclass(frozen=True, eq=False)
class Effect:
    """The fees that are recognised on `dates` are `factor` times those of ordinary days."""

    name: str
    dates: Dates
    factor: float
    is_event: bool


def occasions(spec: ModelSpec | None, first: np.datetime64, last: np.datetime64) -> list[Occasion]:
    """The events, the holidays, and Easter, which many markets feel whether or not it is their holiday."""
    spec, years = spec or ModelSpec(), range(pd.Timestamp(first).year - 1, pd.Timestamp(last).year + 2)
    found = [
        Occasion(event.name, np.array(event.dates, "datetime64[D]"), event.days_before, event.days_after, False)
        for event in spec.events
    ]
    found.append(Occasion("Easter", np.array([easter(year) for year in years], "datetime64[D]"), *EASTER_REACH, True))
    named: dict[str, Dates] = {}
    for label, dates in (holiday_dates(spec.holidays, years) if spec.holidays else {}).items():
        # A lunar holiday's later dates are labelled as estimates.
        name = label.removesuffix(" (estimated)")
        named[name] = np.union1d(named.get(name, dates), dates)
    for name, dates in named.items():
        firsts = dates[~np.isin(dates - 1, dates)]
        is_yearly = len(firsts) >= len(years) - 1
        reach = constants.MOVING_REACH if is_yearly and _moves(firsts) else constants.FIXED_REACH
        found.append(Occasion(name, firsts, *reach, True))
    return found


def learn_effects(special: list[Occasion], dates: Dates, recognised: Floats, ordinary: Floats) -> list[Effect]:
    """`recognised` is on the consecutive `dates`, whose weights as `ordinary` days come from their weekdays.

    A day is explained once, by an event or else by the plainest holiday. So those that go together do not count twice.
    """
    effects: list[Effect] = []
    departures, is_open = _departures(recognised, _expected(recognised, ordinary)), np.ones(len(dates), bool)
    seen = [occasion for occasion in special if len(occasion.days(dates))]
    for occasion in sorted(seen, key=lambda each: (each.is_sought, -_plainest(each, dates, departures)[1])):
        for _ in range(MOST_STRETCHES if occasion.is_sought else 1):
            offsets, plainness = _plainest(occasion, dates, departures * is_open)
            if occasion.is_sought and plainness < constants.PLAIN_EFFECT:
                break
            own_dates = np.unique(occasion.dates[:, None] + offsets)
            own_dates = np.setdiff1d(own_dates, np.concatenate([dates[:0], *(each.dates for each in effects)]))
            own = np.isin(dates, own_dates)
            # The usual level is read again without these days, since a long stretch drags it along.
            usual = _expected(recognised, ordinary, own | ~is_open)[own].sum()
            if usual <= 0:
                # Most days about it have no fees, so one that has some says nothing of the holiday.
                break
            factor = 1 + (float(recognised[own].sum() / usual) - 1) * plainness**2 / (1 + plainness**2)
            if occasion.is_sought and _moves(occasion.dates) and _stays_behind(recognised, own, factor):
                break
            effects.append(Effect(occasion.name, own_dates, factor, not occasion.is_sought))
            is_open &= ~own
    return effects


def _moves(dates: Dates) -> bool:
    """By more than a week, from some year to the next."""
    return bool((np.abs(np.diff(dates).astype(int) - 365) > 7).any())


def _stays_behind(recognised: Floats, own: Mask, factor: float) -> bool:
    """Whether what looks like the holiday's effect is the season's, since it did not move when the holiday did."""
    now, then = recognised[YEAR_DAYS:], recognised[:-YEAR_DAYS]
    reached, left = own[YEAR_DAYS:] & ~own[:-YEAR_DAYS], ~own[YEAR_DAYS:] & own[:-YEAR_DAYS]
    if not (reached.any() and left.any()):
        return False
    # Growth from one year to the next is in both of these ratios, and cancels.
    with_it, without = now[reached].sum() * then[left].sum(), then[reached].sum() * now[left].sum()
    moved = float(np.sqrt(quotient(with_it, without, np.inf)))
    return bool(moved < np.sqrt(factor) if factor > 1 else moved > np.sqrt(max(factor, LEAST_FACTOR)))


def _expected(recognised: Floats, weights: Floats, without: Mask | None = None) -> Floats:
    """By the median level of the quarter about each day, which follows a season's ramps and steps."""
    levels = quotient(recognised, weights, np.nan)
    if without is not None:
        levels[without] = np.nan
    return weights * pd.Series(levels).rolling(USUAL_DAYS, 1, center=True).median().fillna(0).to_numpy()


def _departures(recognised: Floats, expected: Floats) -> Floats:
    """From -1 to 1 about their weekday's mean, so that neither a lump nor the high season outweighs the other days."""
    departures = quotient(recognised - expected, recognised + expected)
    weekday = np.arange(len(departures)) % 7
    return departures - (np.bincount(weekday, departures) / np.bincount(weekday))[weekday]


def _plainest(occasion: Occasion, dates: Dates, departures: Floats) -> tuple[np.ndarray, float]:
    """The stretch of its offsets that departs by the most standard errors, and how many.

    A stretch must touch the holiday. Its error is that of all stretches as long, anywhere in the history.
    """
    days, offsets = occasion.days(dates), occasion.offsets
    running, own = np.r_[0, departures.cumsum()], np.r_[0, departures[days].sum(axis=0).cumsum()]
    errors = np.array([np.inf, *(np.std(running[length:] - running[:-length]) for length in range(1, len(own)))])
    first, last = np.triu_indices(len(offsets)) if occasion.is_sought else np.array([[0], [len(offsets) - 1]])
    plainness = quotient(np.abs(own[last + 1] - own[first]), errors[last + 1 - first] * np.sqrt(len(days)))
    best = (plainness * ((offsets[first] <= 1) & (offsets[last] >= -1))).argmax()
    return offsets[first[best] : last[best] + 1], float(plainness[best])

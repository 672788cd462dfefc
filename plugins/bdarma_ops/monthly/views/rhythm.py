"""On which days a market recognises its fees: by weekday, and in postings on a month's first or last day."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.data.months import month_of
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.moving.volume import weekdays

FIRST, LAST = 7, 8
# A day of the month is one of postings if it typically holds this many times an ordinary day.
POSTING = 3
DAYS_A_MONTH, FEWEST_DAYS = 365.25 / 12, 56


@dataclass(frozen=True, eq=False)
class Rhythm:
    """`weights` are those of the weekdays, and then what a month's first and last day add. Days average 1."""

    weights: Floats

    def on(self, dates: Dates) -> Floats:
        return self.weights[weekdays(dates)] + self.weights[FIRST:] @ _month_ends(dates)

    def postings(self, dates: Dates) -> Floats:
        """As if all weekdays were alike."""
        return self.weights[:FIRST].mean() + self.weights[FIRST:] @ _month_ends(dates)


def learn_rhythm(dates: Dates, recognised: Floats) -> Rhythm:
    recognised, ends = recognised.clip(0), _month_ends(dates)
    if len(dates) < FEWEST_DAYS or not recognised.any():
        return Rhythm(np.r_[np.ones(7), 0, 0])
    inner = ~ends.any(axis=0)
    days = weekdays(dates[inner])
    by_weekday = np.bincount(days, recognised[inner], 7) / np.bincount(days, minlength=7)
    usual = by_weekday.mean()
    extra = np.array(
        [recognised[end].mean() - usual if np.median(recognised[end]) > POSTING * usual else 0 for end in ends]
    )
    mean = usual + extra.sum() / DAYS_A_MONTH
    return Rhythm(np.r_[by_weekday, extra] / mean if mean > 0 else np.r_[np.ones(7), 0, 0])


def _month_ends(dates: Dates) -> np.ndarray:
    return np.array([dates == month_of(dates), dates + 1 == month_of(dates + 1)])

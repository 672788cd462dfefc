"""The months' forecast on a day, with those of the same day of each earlier month, whose misses set its intervals."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.breaks import at_a_new_level, on_a_new_curve
from bdarma_ops.monthly.methods.combination import combined, merits
from bdarma_ops.monthly.methods.named import METHODS, NEW_CURVE, NEW_LEVEL, last_years_month
from bdarma_ops.monthly.methods.triangle import MONTHS
from bdarma_ops.monthly.methods.vantage import Vantage

# A miss counts as at most this many times its guess, or one month that was shut without notice would set the width.
WORST_MISS = 10.0


@dataclass(frozen=True, eq=False)
class Replay:
    """The arrays are `(origins, MONTHS)`, as in `seen`, and the last row is the latest forecast.

    `gain` is the combination of `by_method`, and `guess` a first guess at its standard error.
    """

    seen: Vantage
    by_method: dict[str, Floats]
    gain: Floats
    guess: Floats
    is_new_level: Mask
    is_new_curve: Mask

    @property
    def misses(self) -> Floats:
        """In units of their guess. NaN where they are not known."""
        return quotient(self.seen.outcome - self.gain, self.guess, np.nan).clip(-WORST_MISS, WORST_MISS)

    def latest(self) -> tuple[Floats, Floats]:
        """`(MONTHS,)` each: the latest forecast's gains and their standard errors."""
        seen, gain, errors = self.seen, self.gain[-1], self.errors()
        can_fall = constants.MOST_CANCELLED * (1 - seen.triangle.survival.standing[-1]) * seen.booked[-1].clip(0)
        # Only a month that is mostly still to come is raised. After a collapse, the errors are the old level's.
        is_open = (gain > seen.booked[-1].clip(0) / 2) & ~self.is_new_level[-1]
        return np.where(is_open, np.maximum(gain, constants.LEAST_OF_ERROR * errors - can_fall), gain), errors

    def gains(self) -> dict[str, Floats]:
        """The latest forecast by each method that the history allows, and by any rule that overrides them."""
        gains = {name: own[-1] for name, own in self.by_method.items() if not np.isnan(own[-1, 0])}
        if self.is_new_curve[-1].any():
            return gains | {NEW_CURVE: self.gain[-1]}
        return gains | ({NEW_LEVEL: self.gain[-1]} if self.is_new_level[-1, 0] else {})

    def errors(self) -> Floats:
        """`(MONTHS,)`: the latest forecast's standard errors, which are its guesses, corrected by the past misses.

        Misses count by how recent they are and how alike in lead, and only if made with the same methods as today.
        """
        seen, misses, ahead = self.seen, self.misses, np.arange(MONTHS)
        is_counted = ~np.isnan(misses) & (seen.has_a_year == seen.has_a_year[-1])
        weights = is_counted * 0.5 ** (seen.ages[-1].clip(0) / constants.HALF_LIFE_MONTHS)
        near = np.exp(-np.abs(ahead[:, None] - ahead) / constants.NEAR_MONTHS)
        near /= near.sum(axis=0)
        squares, count = (weights * np.nan_to_num(misses) ** 2).sum(axis=0) @ near, weights.sum(axis=0) @ near
        return self.guess[-1] * np.sqrt((squares + constants.GUESS_MISSES) / (count + constants.GUESS_MISSES))


def replay(seen: Vantage) -> Replay:
    by_method = {name: method.gain(seen) for name, method in METHODS.items()}
    gains = np.array(list(by_method.values()))
    agreed, disagreement = combined(gains, merits(seen, gains), np.sqrt(seen.usual_fee * seen.years_rate.clip(0)))

    is_new_level, anew = at_a_new_level(seen)
    is_new_curve = on_a_new_curve(seen)
    is_bent = is_new_curve.any(axis=1, keepdims=True)
    # A new curve bends the takings, and so the pace of every month. Only what the months came to still holds.
    gain = np.where(is_bent, last_years_month(seen), np.where(is_new_level, anew, agreed))
    doubt = np.hypot(constants.OF_DISAGREEMENT * disagreement, (gain - agreed) / 2)
    doubt = np.hypot(doubt, constants.OF_LAST_YEAR * gain * is_bent)
    gain = np.maximum(gain, -seen.booked.clip(0))
    return Replay(seen, by_method, gain, np.hypot(doubt, _chance(seen, gain)), is_new_level, is_new_curve)


def _chance(seen: Vantage, gain: Floats) -> Floats:
    """The error that would remain if all methods agreed."""
    part = np.hypot(constants.OF_GAIN, constants.OF_UNKNOWN_SEASON * ~seen.has_a_year)
    lumps = constants.OF_CHANCE**2 * seen.lump * np.abs(gain)
    return np.sqrt((part * gain) ** 2 + lumps + (constants.OF_USUAL_MONTH * seen.usual_month) ** 2)

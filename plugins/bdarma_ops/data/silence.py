"""How long a market that sells by the booking can go without one, before data must be missing."""

from collections.abc import Callable
from math import exp, lgamma

import numpy as np
from numpy.typing import NDArray

_UNLIKELY = 1e-4
_YEAR, _SEASON_SLACK = 364, 14
Chance = Callable[[NDArray[np.integer], int], float]
"""Of a silence of so many days, given the gaps between the active days before it."""


def is_plausible(active: NDArray[np.integer], after: int, until: int, chance: Chance | None = None) -> bool:
    """Whether the days from `after`, exclusive, to `until` may have had no booking. `active` are those that had one.

    They may if chance explains it, at the rate of the days before, or if that season is quiet in another year.
    """
    if until <= after:
        return True
    recent = active[active <= after][-60:]
    # The longest gap may be a closed season.
    gaps = np.sort(np.diff(recent))[: max(len(recent) - 2, 1)]
    if (chance or _chance_of_silence)(gaps, until - after) > _UNLIKELY:
        return True
    slack = min(_SEASON_SLACK, (until - after - 1) // 2)
    for shift in (-_YEAR, _YEAR):
        first, last = after + 1 + slack + shift, until - slack + shift
        if active[0] < first and last < active[-1] and not ((active >= first) & (active <= last)).any():
            return True
    # Early in a closed season, last year's may not have begun yet.
    then = np.searchsorted(active, after - _YEAR + _SEASON_SLACK, side="right")
    return bool(0 < then < len(active) and active[then] - active[then - 1] > max(until - after, 2 * _SEASON_SLACK))


def _chance_of_silence(gaps: NDArray[np.integer], days: int) -> float:
    """Of so many days in a row with no booking. A few `gaps` between active days say little of the rate.

    A day's chance of a booking is taken as Beta(active days, quiet days), so this is a beta-geometric tail.
    """
    if not (active := len(gaps)):
        return 1.0
    quiet = int(gaps.sum()) - active + 1 / active**2
    return exp(lgamma(quiet + days) - lgamma(quiet) + lgamma(active + quiet) - lgamma(active + quiet + days))

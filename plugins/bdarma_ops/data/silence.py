"""How long a market that sells by the booking can go without one, before data must be missing."""

from math import exp, lgamma

import numpy as np
from numpy.typing import NDArray

UNLIKELY = 1e-4
_YEAR, _SEASON_SLACK = 364, 14


def is_plausible(active: NDArray[np.integer], after: int, until: int) -> bool:
    """Whether the days from `after`, exclusive, to `until` may have had no booking. `active` are those that had one.

    They may if chance explains it, at the rate of the days before, or if that season is quiet in another year.
    The books' stored fingerprints depend on this rule.
    """
    if until <= after:
        return True
    recent = active[active <= after][-60:]
    if len(recent) > 1 and (1 - 1 / _usual_gaps(recent).mean()) ** (until - after) > UNLIKELY:
        return True
    slack = min(_SEASON_SLACK, (until - after - 1) // 2)
    for shift in (-_YEAR, _YEAR):
        first, last = after + 1 + slack + shift, until - slack + shift
        if active[0] < first and last < active[-1] and not ((active >= first) & (active <= last)).any():
            return True
    # Early in a closed season, last year's may not have begun yet.
    then = np.searchsorted(active, after - _YEAR + _SEASON_SLACK, side="right")
    return bool(0 < then < len(active) and active[then] - active[then - 1] > max(until - after, 2 * _SEASON_SLACK))


def chance_of_silence(active: NDArray[np.integer], days: int) -> float:
    """Of so many `days` with no booking after the last `active` one, given that a few of those say little of the rate.

    A day's chance of a booking is taken as Beta(busy days, quiet days), so that of the silence is beta-geometric.
    """
    gaps = _usual_gaps(active[-60:])
    if not (busy := len(gaps)):
        return 1.0
    quiet = int(gaps.sum()) - busy + 1 / busy**2
    return exp(lgamma(quiet + days) - lgamma(quiet) + lgamma(busy + quiet) - lgamma(busy + quiet + days))


def _usual_gaps(active: NDArray[np.integer]) -> NDArray[np.integer]:
    """Without the longest, which may be a closed season."""
    return np.sort(np.diff(active))[: max(len(active) - 2, 1)]

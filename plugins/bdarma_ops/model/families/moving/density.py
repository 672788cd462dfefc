"""The days as the likelihood reads them, and their one-step densities in NumPy."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from bdarma_ops.model.definition.series import Floats, Mask, Series
from bdarma_ops.model.families.moving.problem import MovingProblem, open_shares
from bdarma_ops.model.families.moving.recursion import SERIES_TERMS, Recursion
from bdarma_ops.model.families.moving.volume import weekdays

VOLUME_POINTS = 6


def log_density(shares: Floats, censored: Mask, concentration: Floats, kappa: Floats) -> Floats:
    """The scaled Dirichlet's. `concentration` is `(..., draws, buckets)`. A censored cell lies below its share."""
    scaled = kappa * shares
    scaled /= scaled.sum(axis=-1, keepdims=True)
    total = concentration.sum(axis=-1, keepdims=True)
    cells = concentration * np.log(scaled) - gammaln(concentration) - np.log(shares)
    if censored.any():
        # The beta distribution function over its density, by the series of DLMF 8.17.8.
        own, limit = concentration[..., censored], scaled[..., censored]
        term, series = np.ones_like(own), np.ones_like(own)
        for k in range(SERIES_TERMS):
            term *= limit * (total + k) / (own + k + 1)
            series += term
            if term.max() < 1e-10:
                break
        cells[..., censored] += np.log(series / own * (shares * (1 - shares))[censored])
    return gammaln(total[..., 0]) + cells.sum(axis=-1)


class Days:
    """What the likelihood reads of each day, on the problem's own series or on one that runs on past it.

    There, a closed bucket opens on the first day with fees in it.
    """

    def __init__(self, problem: MovingProblem, longer: Series | None = None) -> None:
        series, known = longer or problem.series, len(problem.series)
        opened = np.logical_or.accumulate(series.actual[known:] > 0) | problem.open
        self.exists = np.vstack([problem.exists, opened & series.observed[known:, None]])
        self.problem, self.series = problem, series
        self.mean, self.precision = (part.values for part in problem.regressors(series.dates, series.observed))
        self.shares, self.actual = open_shares(series, self.exists)
        self.volume, self.weekdays = problem.volume.of(series), weekdays(series.dates)
        self.censored = series.censored & self.exists
        self._volume_points = [
            [part.mean() for part in np.array_split(np.sort(pool), min(VOLUME_POINTS, len(pool)))]
            for pool in problem.volume.recent
        ]

    def follow(self, recursion: Recursion, start: int, stop: int) -> Iterator[tuple[int, Floats, Floats]]:
        """Each observed day with two log densities under each draw: as forecast, and given the day's volume.

        A forecast does not know the volume, so the first is a mixture over recent ones.
        """
        kappa, regressions = recursion.coefficients.kappa, self.mean[start:stop] @ recursion.coefficients.mean
        for day in range(start, stop):
            weekday, exists = self.weekdays[day], self.exists[day]
            if not exists.any():
                recursion.update(weekday)
                continue
            mean = recursion.predict(regressions[:, day - start], weekday, exists)
            volumes = np.array([self.volume[day], *self._volume_points[weekday]])
            scales = recursion.scales(self.precision[day], volumes[:, None])
            concentration = (scales * mean)[..., exists]
            densities = log_density(
                self.shares[day, exists], self.censored[day, exists], concentration, kappa[:, exists]
            )
            recursion.observe(weekday, self.actual[day], mean, scales[0])
            yield day, log_mean(densities[1:]), densities[0]


def log_mean(logs: Floats) -> Floats:
    """Over the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).mean(axis=0))

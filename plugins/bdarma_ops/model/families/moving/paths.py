"""Joint posterior predictive paths of the moving-states model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bdarma_ops.model.definition.cadence import Dates, calendar
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.moving.future_moves import future_moves
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.prior import BUCKET_SD
from bdarma_ops.model.families.moving.recursion import LEVEL, SLOW, Recursion
from bdarma_ops.model.families.moving.volume import weekdays
from bdarma_ops.model.forecasting.paths import Paths

DAYS_AT_ONCE = 32


def simulate(
    posterior: MovingPosterior, as_of: np.datetime64, targets: Dates, paths: int, rng: np.random.Generator, guard: bool
) -> Paths:
    """Simulate on from the last day of the history, through any missing days, to the end of the horizon.

    Its errors are bounded below, so paths do not collapse and the `guard` has nothing to do.
    """
    problem, series = posterior.problem, posterior.problem.series
    dates = calendar(series.dates[0], targets[-1], series.cadence)[len(series) :]
    mean_terms, precision_terms = problem.regressors(dates, np.ones(len(dates), bool))
    chosen = np.arange(paths) * len(posterior.theta) // paths
    coefficients = problem.unpack(posterior.theta[chosen])
    # The coming year may be as unlike the past, in how fast levels move, as one bucket is unlike another.
    logits = coefficients.gain_logits.copy()
    logits[:, [SLOW, LEVEL]] += BUCKET_SD * rng.standard_normal((paths, 1, len(series.buckets)))
    recursion = Recursion(problem, replace(coefficients, gain_logits=logits), posterior.states[chosen])
    # Models with a fixed trend prior are stored, and must forecast as they did.
    limit = series.detection_limits(problem.exists if problem.learns_trend else True)

    shares = np.empty((paths, len(targets), len(series.buckets)))
    regressions = _regressions(mean_terms.values, coefficients.mean)
    if problem.learns_trend and problem.spec.trend == "damped":
        is_other = np.array([term.kind != "trend" for term in mean_terms.terms])
        others = _regressions(mean_terms.values * is_other, coefficients.mean)
        regressions = map(np.add, others, future_moves(problem, mean_terms, coefficients.mean, rng))
    days = zip(weekdays(dates), regressions, precision_terms.values, strict=True)
    for index, (weekday, regression, terms) in enumerate(days, start=len(targets) - len(dates)):
        mean = recursion.predict(regression, weekday, problem.open)
        scales = recursion.scales(terms, rng.choice(problem.volume.recent[weekday], paths))
        # If every variate of a very thin day underflows, that day takes its mean.
        drawn = rng.standard_gamma(mean * scales) / coefficients.kappa + 1e-300 * mean
        drawn /= drawn.sum(axis=1, keepdims=True)
        recursion.observe(weekday, drawn, mean, scales)
        if index >= 0:
            if limit.any():
                drawn[drawn < np.minimum(limit, drawn.max(axis=1, keepdims=True))] = 0
                drawn /= drawn.sum(axis=1, keepdims=True)
            shares[:, index] = drawn
    return Paths(as_of, targets, series.buckets, shares, shares.mean(axis=0))


def _regressions(terms: Floats, beta: Floats) -> Iterator[Floats]:
    """Each day's Xβ, `(draws, buckets)`. Many days a product spare reading all of β for each."""
    flat = beta.swapaxes(0, 1).reshape(terms.shape[1], -1)
    for first in range(0, len(terms), DAYS_AT_ONCE):
        yield from (terms[first : first + DAYS_AT_ONCE] @ flat).reshape(-1, len(beta), beta.shape[2])

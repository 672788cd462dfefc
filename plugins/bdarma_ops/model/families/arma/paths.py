"""Joint posterior predictive paths of the paper's family."""

import numpy as np
from scipy.special import softmax

from bdarma_ops.model.definition.cadence import Dates, calendar
from bdarma_ops.model.definition.design import design
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma import dirichlet
from bdarma_ops.model.families.arma.posterior import ArmaPosterior
from bdarma_ops.model.families.arma.recursion import Recursion
from bdarma_ops.model.forecasting.paths import Paths

TINY = 1e-300


def simulate(
    posterior: ArmaPosterior, as_of: np.datetime64, targets: Dates, paths: int, rng: np.random.Generator, guard: bool
) -> Paths:
    """Simulate on from the last full set of lags, through any missing days, to the end of the horizon.

    A small simulated share drags the next mean down, and the path can stick to the edge of the simplex.
    The `guard` floors a share, only where it enters the lags, at its bucket's smallest in the history.
    """
    problem, series, link = posterior.problem, posterior.problem.series, posterior.problem.link
    dates = calendar(series.dates[0], targets[-1], series.cadence)
    start = int(np.flatnonzero(series.ends_run(max(problem.lags, 1)))[-1]) + 1
    mean_terms, precision_terms = design(
        problem.spec, series, dates[start:], np.ones(len(dates) - start, bool), problem.event_terms
    )
    known = np.pad(series.observed, (0, len(dates) - len(series)))
    floor = series.shares[series.observed].min(axis=0) if guard and problem.lags else np.full(len(series.buckets), TINY)
    limit = series.detection_limits()

    recursion = Recursion(problem, posterior.theta[np.arange(paths) * len(posterior.theta) // paths])
    shares = np.empty((paths, len(targets), len(series.buckets)))
    mean = np.empty(shares.shape[1:])
    guarded = 0
    for _ in recursion.replay(start, start):
        pass
    for step, day in enumerate(range(start, len(dates))):
        predictors = recursion.predict(mean_terms.values[step], precision_terms.values[step])
        expected, drawn = _draw(posterior, predictors, rng)
        unseen = drawn < np.minimum(limit, drawn.max(axis=1, keepdims=True))
        lagged = np.where(unseen, limit, np.maximum(drawn, floor))
        recursion.observe(problem.coordinates[day] if known[day] else link.coordinates(lagged))
        if (index := day - (len(dates) - len(targets))) >= 0:
            guarded += int(((drawn < floor) & ~unseen & (floor > TINY)).sum())
            drawn = np.where(unseen, 0, drawn)
            shares[:, index], mean[index] = (drawn / drawn.sum(axis=1, keepdims=True), expected.mean(axis=0))
    explosive = _is_explosive(recursion.coefficients.ar) | _is_explosive(-recursion.coefficients.ma)
    return Paths(as_of, targets, series.buckets, shares, mean, guarded / shares.size, float(explosive.mean()))


def _draw(posterior: ArmaPosterior, predictors: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The expected shares and one draw of them, each `(paths, buckets)`."""
    link = posterior.problem.link
    if posterior.covariance is not None:
        noise = rng.multivariate_normal(np.zeros(len(posterior.covariance)), posterior.covariance, len(predictors))
        drawn = link.shares(predictors[:, :-1] + noise)
        return drawn, drawn
    # Gamma variates in log space, where a concentration near zero does not underflow.
    concentration = np.maximum(dirichlet.concentrations(link, predictors), TINY)
    log_gamma = np.log(rng.standard_gamma(concentration + 1))
    log_gamma -= rng.standard_exponential(concentration.shape) / concentration
    return concentration / concentration.sum(axis=1, keepdims=True), softmax(log_gamma, axis=1)


def _is_explosive(matrices: Floats) -> np.ndarray:
    """Whether the companion matrix of each draw's `(lags, width, width)` has a root outside the unit circle."""
    draws, lags, width, _ = matrices.shape
    if not lags:
        return np.zeros(draws, dtype=bool)
    companion = np.tile(np.eye(lags * width, k=-width), (draws, 1, 1))
    companion[:, :width] = matrices.swapaxes(1, 2).reshape(draws, width, -1)
    return np.abs(np.linalg.eigvals(companion)).max(axis=1) >= 1

"""Forecast from a posterior of either family."""

import numpy as np

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates, calendar
from bdarma_ops.model.families import Posterior, Problem, family_of
from bdarma_ops.model.forecasting.paths import Paths, target_dates
from bdarma_ops.support.blas import one_blas_thread

MAX_PATH_CELLS = 200_000_000


def check_horizon(problem: Problem, as_of: np.datetime64, horizon: int, paths: int) -> Dates:
    """The target dates, if a forecast of them is possible. This is quick, so it can precede the fit."""
    series = problem.series
    targets = target_dates(series, as_of, horizon)
    if paths * len(targets) * len(series.buckets) > MAX_PATH_CELLS:
        raise InputError(
            f"The forecast would hold over {MAX_PATH_CELLS:,} values. Use a shorter horizon or fewer paths."
        )
    ahead = calendar(series.dates[-1], targets[-1], series.cadence)[1:]
    for name in problem.spec.covariates:
        series.covariates.column(name, ahead, np.ones(len(ahead), bool))
    return targets


def simulate_paths(
    posterior: Posterior, as_of: np.datetime64, horizon: int, paths: int, seed: int, guard: bool = True
) -> Paths:
    targets, rng = check_horizon(posterior.problem, as_of, horizon, paths), np.random.default_rng(seed)
    with one_blas_thread():
        return family_of(posterior.problem.spec).simulate(posterior, as_of, targets, paths, rng, guard)

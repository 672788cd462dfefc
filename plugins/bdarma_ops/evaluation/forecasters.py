"""One interface for every model that a backtest compares, the naive ones included."""

from collections.abc import Callable

import numpy as np

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.fit import fit
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.forecasting.paths import Paths, target_dates

Forecaster = Callable[[Series, int], Paths]
"""From a history and a horizon in days to paths that start after the history's last day."""

YEAR_OF_WEEKS = 364


def model_forecaster(spec: ModelSpec, sampler: Sampler, paths: int, seed: int, guard: bool = True) -> Forecaster:
    def forecast(history: Series, horizon: int) -> Paths:
        posterior = fit(make_problem(spec, history), sampler, seed)
        return simulate_paths(posterior, history.dates[-1], horizon, paths, seed, guard)

    return forecast


def same_weekday_last_year(history: Series, horizon: int) -> Paths:
    """The shares 364 days earlier; where that day is missing, those of the nearest such weekday."""
    if history.span_days < YEAR_OF_WEEKS:
        raise InputError("It needs a year of history.")
    targets = target_dates(history, history.dates[-1], horizon)
    years_back = np.ceil((targets - history.dates[-1]).astype(int) / YEAR_OF_WEEKS).astype(int)
    away = np.abs((targets - years_back * YEAR_OF_WEEKS)[:, None] - history.dates[history.observed]).astype(int)
    nearest = np.where(away % 7 == 0, away, away + history.span_days).argmin(axis=1)
    return point_forecast(history, horizon, history.actual[history.observed][nearest])


def last_year_mean(history: Series, horizon: int) -> Paths:
    recent = history.actual[history.observed & (history.dates > history.dates[history.observed][-1] - 365)]
    return point_forecast(history, horizon, recent.mean(axis=0))


def point_forecast(history: Series, horizon: int, shares: Floats) -> Paths:
    targets = target_dates(history, history.dates[-1], horizon)
    mean = np.broadcast_to(shares, (len(targets), len(history.buckets)))
    return Paths(history.dates[-1], targets, history.buckets, mean[None], mean)


BASELINES: dict[str, Forecaster] = {
    "same weekday last year": same_weekday_last_year,
    "last year's mean": last_year_mean,
}

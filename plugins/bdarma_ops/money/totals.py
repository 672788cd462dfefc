"""Each day's total, forecast by the model of the shares.

The total and a far larger constant make a composition of two parts. In that limit the Dirichlet's small
part is a Gamma, so the total gets the model's states, seasons, events and pooling as they are.
"""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.model.families import Posterior
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.moving.volume import weekdays
from bdarma_ops.model.series import Floats, Series
from bdarma_ops.model.spec import ModelSpec

PARTS = ("total", "constant")
CONSTANT_PER_TOTAL = 1000


@dataclass(frozen=True, eq=False)
class Totals:
    """The model sees only days with fees. `trading` is each weekday's chance of having any, from Monday."""

    posterior: Posterior
    constant: float
    trading: Floats

    def simulate(self, as_of: np.datetime64, horizon: int, paths: int, rng: np.random.Generator) -> Floats:
        """`(paths, days)`, on the target dates."""
        parts = simulate_paths(self.posterior, as_of, horizon, paths, int(rng.integers(2**31)))
        totals = self.constant * parts.shares[..., 0] / parts.shares[..., 1]
        return totals * (rng.random(totals.shape) < self.trading[weekdays(parts.dates)])


def total_series(series: Series, totals: Floats) -> tuple[Series, float]:
    """The composition and its constant. `totals` are on the dates of `series`, NaN where it has no shares."""
    constant = CONSTANT_PER_TOTAL * float(np.nanmean(totals))
    part = totals / (totals + constant)
    actual = np.c_[part, 1 - part]
    shares = np.nan_to_num(actual, nan=0.5)
    return Series(series.dates, PARTS, actual, shares, series.cadence, covariates=series.covariates), constant


def total_spec(spec: ModelSpec) -> ModelSpec:
    """The default model, with the calendar, the covariates and any states of `spec`."""
    return ModelSpec(**spec.model_dump(include={"holidays", "events", "shifts", "mean_covariates", "states"}))

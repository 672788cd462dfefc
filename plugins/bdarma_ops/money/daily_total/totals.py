"""Each day's total, forecast by the model of the shares.

The total and a far larger constant make a composition of two parts. In that limit the Dirichlet's small
part is a Gamma, so the total gets the model's states, seasons, events and pooling as they are.
"""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.definition.spec import ModelSpec, States
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.volume import weekdays
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.money.daily_total.last_year import GROWTH_DAYS, YEAR, pool_last_year

PARTS = ("total", "constant")
CONSTANT_PER_TOTAL = 1000
NAMED_EFFECTS = ("event", "recurring", "shift", "covariate")


@dataclass(frozen=True, eq=False)
class Totals:
    """The model sees only days with fees. `trading` is each weekday's chance of having any, from Monday."""

    posterior: MovingPosterior
    constant: float
    trading: Floats

    def simulate(self, as_of: np.datetime64, horizon: int, paths: int, rng: np.random.Generator) -> Floats:
        """`(paths, days)`, on the target dates."""
        series = self.posterior.problem.series
        parts = simulate_paths(self.posterior, as_of, horizon, paths, int(rng.integers(2**31)))
        dates, effects = series.dates[series.observed], self._named_effects(parts.dates)
        past = self._totals(series.actual[series.observed]) / self._named_effects(dates)
        totals = effects * pool_last_year(dates, past, parts.dates, self._totals(parts.shares) / effects, rng)
        return totals * (rng.random(totals.shape) < self.trading[weekdays(parts.dates)])

    def lift(self, dates: Dates) -> Floats:
        """How far events, shifts and covariates raise those days over a year before, beyond what they do already."""
        seen = self.posterior.problem.series.dates
        past = self._named_effects(seen)

        def over_last_year(days: Dates, effects: Floats) -> Floats:
            years = np.maximum(-((seen[-1] - days).astype(int) // YEAR), 1)
            earlier = (days - YEAR * years).astype(int)
            return effects / np.interp(earlier, seen.astype(int), past, left=past.mean())

        recent = seen > seen[-1] - GROWTH_DAYS
        return over_last_year(dates, self._named_effects(dates)) / over_last_year(seen[recent], past[recent]).mean()

    def _totals(self, parts: Floats) -> Floats:
        return self.constant * parts[..., 0] / parts[..., 1]

    def _named_effects(self, dates: Dates) -> Floats:
        """The factor of events, shifts and covariates, which need not repeat a year later."""
        problem = self.posterior.problem
        terms, _ = problem.regressors(dates, np.ones(len(dates), bool))
        total, constant = problem.logit_coefficients(self.posterior.theta.mean(axis=0)).T
        return np.exp(terms.values @ ((total - constant) * [term.kind in NAMED_EFFECTS for term in terms.terms]))


def total_series(series: Series, totals: Floats) -> tuple[Series, float]:
    """The composition and its constant. `totals` are on the dates of `series`, NaN where it has no shares."""
    constant = CONSTANT_PER_TOTAL * float(np.nanmean(totals))
    part = totals / (totals + constant)
    actual = np.c_[part, 1 - part]
    shares = np.nan_to_num(actual, nan=0.5)
    return Series(series.dates, PARTS, actual, shares, series.cadence, covariates=series.covariates), constant


def total_spec(spec: ModelSpec, trend_sd: float) -> ModelSpec:
    """The default model, with the calendar, the covariates and any states of `spec`.

    No step is looked for: the start of a booking season would pass for one.
    """
    states = (spec.states or States()).model_dump() | {"find_step": False, "trend_sd": trend_sd}
    kept = spec.model_dump(include={"holidays", "events", "shifts", "mean_covariates"})
    return ModelSpec.model_validate(kept | {"states": states})

"""Each day's total, forecast by the model of the shares.

The total and a far larger constant make a composition of two parts. In that limit the Dirichlet's small
part is a Gamma, so the total gets the model's states, seasons, events and pooling as they are.
"""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.design import design
from bdarma_ops.model.definition.resolve import resolve
from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.definition.spec import ModelSpec, States
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.families.moving.volume import weekdays
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.monthly.booking_days.last_year import GROWTH_DAYS, YEAR, pool_last_year
from bdarma_ops.monthly.booking_days.lumps import without_lumps

PARTS = ("total", "constant")
CONSTANT_PER_TOTAL = 1000
MOVE_CHANCE = 0.25  # lasting growth is likelier in a total than in a share
USERS_EFFECTS = ("event", "shift", "covariate")
NAMED_EFFECTS = (*USERS_EFFECTS, "recurring")
# A day on which such a term is this far from its mean may have a total of any size.
UNUSUAL_SDS = 1.5


class TotalProblem(MovingProblem):
    """Both parts share one dispersion.

    With its own, the constant takes the noise of lumpy days. The total is then divided by a Gamma of small shape,
    so its errors have a positive mean, which the states compound until paths run away.
    """

    kappa_sd = 0.01


@dataclass(frozen=True, eq=False)
class Totals:
    """The model sees only days with fees. `trading` is each weekday's chance of having any, from Monday."""

    posterior: MovingPosterior
    constant: float
    trading: Floats

    def simulate(self, as_of: np.datetime64, horizon: int, paths: int, rng: np.random.Generator) -> Floats:
        """`(paths, days)`, on the target dates."""
        problem = self.posterior.problem
        series, usual = problem.series, problem.exists.all(axis=1)
        kinds = NAMED_EFFECTS + (("trend",) if problem.moving_buckets else ())
        parts = simulate_paths(self.posterior, as_of, horizon, paths, int(rng.integers(2**31)))
        dates, effects = series.dates[usual], self._effects(parts.dates, kinds)
        past = self._totals(series.actual[usual]) / self._effects(dates, kinds)
        totals = effects * pool_last_year(dates, past, parts.dates, self._totals(parts.shares) / effects, rng)
        return totals * (rng.random(totals.shape) < self.trading[weekdays(parts.dates)])

    @property
    def has_named_effects(self) -> bool:
        """Whether the user has named events, shifts or covariates, which the books alone cannot show."""
        spec = self.posterior.problem.spec
        return bool(spec.events or spec.shifts or spec.mean_covariates)

    def lift(self, dates: Dates, is_seasonal: bool, kinds: tuple[str, ...] = USERS_EFFECTS) -> Floats:
        """The factor that those kinds of term put on each day, beyond what the past that the months repeat had.

        That past is the same day of an earlier year if the months are seasonal, and otherwise the last quarter.
        """
        recent = self.seen[self.seen > self.seen[-1] - GROWTH_DAYS]
        if not is_seasonal:
            return self._effects(dates, kinds) / self._effects(recent, kinds).mean()
        return self.change_in_a_year(dates, kinds) / self.change_in_a_year(recent, kinds).mean()

    def change_in_a_year(self, dates: Dates, kinds: tuple[str, ...]) -> Floats:
        """The factor of those kinds of term, over theirs on the same weekday of the last year that was seen."""
        past = self._effects(self.seen, kinds)
        earlier = dates - YEAR * np.maximum(-((self.seen[-1] - dates).astype(int) // YEAR), 1)
        return self._effects(dates, kinds) / np.interp(earlier.astype(int), self.seen.astype(int), past, past.mean())

    @property
    def seen(self) -> Dates:
        return self.posterior.problem.series.dates

    def _totals(self, parts: Floats) -> Floats:
        return self.constant * parts[..., 0] / parts[..., 1]

    def _effects(self, dates: Dates, kinds: tuple[str, ...]) -> Floats:
        """The factor of those kinds of term."""
        problem = self.posterior.problem
        terms, _ = problem.regressors(dates, np.ones(len(dates), bool))
        total, constant = problem.logit_coefficients(self.posterior.theta.mean(axis=0)).T
        return np.exp(terms.values @ ((total - constant) * [term.kind in kinds for term in terms.terms]))


def total_problem(spec: ModelSpec, shares: Series, totals: Floats, one_offs: Dates) -> tuple[MovingProblem, float]:
    """Also gives the constant of `Totals`. `totals` are on the dates of `shares`, NaN where those are missing."""
    named = design(resolve(spec, shares), shares, shares.dates, shares.observed)[0]
    named_values = named.values[:, [term.kind in NAMED_EFFECTS for term in named.terms]]
    seen = named_values[shares.observed]
    is_explained = (np.abs(named_values - seen.mean(axis=0)) > seen.std(axis=0) * UNUSUAL_SDS).any(axis=1)
    held, restored = without_lumps(shares.dates, totals, is_explained, one_offs)
    series, constant = _total_series(shares, held)
    return TotalProblem(spec, series, move_chance=MOVE_CHANCE), constant * restored


def _total_series(series: Series, totals: Floats) -> tuple[Series, float]:
    constant = CONSTANT_PER_TOTAL * float(np.nanmean(totals))
    part = totals / (totals + constant)
    actual = np.c_[part, 1 - part]
    shares = np.nan_to_num(actual, nan=0.5)
    return Series(series.dates, PARTS, actual, shares, series.cadence, covariates=series.covariates), constant


def total_spec(spec: ModelSpec, trend_sd: float | None) -> ModelSpec:
    """The default model, with the calendar, the covariates and any states of `spec`.

    No step is looked for: the start of a booking season would pass for one.
    """
    states = (spec.states or States()).model_dump() | {"find_step": False, "trend_sd": trend_sd}
    kept = spec.model_dump(include={"holidays", "events", "shifts", "mean_covariates"})
    return ModelSpec.model_validate(kept | {"states": states})

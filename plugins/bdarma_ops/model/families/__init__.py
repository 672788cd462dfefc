"""The families of dynamics, behind one interface. A new family is a folder here and an entry in `family_of`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol

from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families.arma import dynamics as arma_dynamics
from bdarma_ops.model.families.arma import paths as arma_paths
from bdarma_ops.model.families.arma.posterior import ArmaPosterior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.dynamics import Dynamics
from bdarma_ops.model.families.moving import levels as moving_levels
from bdarma_ops.model.families.moving import paths as moving_paths
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.families.scorer import Scorer
from bdarma_ops.model.forecasting.paths import Paths

Problem = MovingProblem | ArmaProblem
Posterior = MovingPosterior | ArmaPosterior


class Estimation(Protocol):
    """A family's `estimation` package: all of it that needs Stan or the kernel."""

    def fit(self, problem: Problem, sampler: Sampler, seed: int) -> Posterior: ...

    def scorer(self, spec: ModelSpec, series: Series, sampler: Sampler, seed: int) -> Scorer: ...


@dataclass(frozen=True)
class Family:
    """`posterior` is a dataclass of the problem, the diagnostics and arrays, which is all that is stored.

    A family that `sees_amounts` reads the series' totals and edges as well as its shares.
    """

    problem: type[Problem]
    posterior: Callable[..., Posterior]
    simulate: Callable[..., Paths]
    dynamics: Callable[..., Dynamics]
    sees_amounts: bool

    @property
    def estimation(self) -> Estimation:
        """Imported on first use, so that a stored model loads without the engine."""
        return import_module("..estimation", self.problem.__module__)


MOVING = Family(MovingProblem, MovingPosterior, moving_paths.simulate, moving_levels.dynamics, sees_amounts=True)
ARMA = Family(ArmaProblem, ArmaPosterior, arma_paths.simulate, arma_dynamics.dynamics, sees_amounts=False)


def family_of(spec: ModelSpec) -> Family:
    return MOVING if spec.states else ARMA


def make_problem(spec: ModelSpec, series: Series, event_terms: tuple[str, ...] | None = None) -> Problem:
    """Bind a specification to a series. This is quick, and refuses what cannot be fitted."""
    return family_of(spec).problem(spec, series, event_terms)

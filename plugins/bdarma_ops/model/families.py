"""The two families of dynamics: moving states, and the paper's ARMA."""

from bdarma_ops.model.arma.posterior import ArmaPosterior
from bdarma_ops.model.arma.problem import ArmaProblem
from bdarma_ops.model.diagnostics import Diagnostics
from bdarma_ops.model.moving.posterior import MovingPosterior
from bdarma_ops.model.moving.problem import MovingProblem
from bdarma_ops.model.series import Floats, Series
from bdarma_ops.model.spec import ModelSpec

Problem = MovingProblem | ArmaProblem
Posterior = MovingPosterior | ArmaPosterior


def make_problem(spec: ModelSpec, series: Series, event_terms: tuple[str, ...] | None = None) -> Problem:
    """Bind a specification to a series. This is quick, and refuses what cannot be fitted."""
    return (MovingProblem if spec.states else ArmaProblem)(spec, series, event_terms)


def make_posterior(problem: Problem, diagnostics: Diagnostics | None, **fitted: Floats) -> Posterior:
    """From the arrays that the family's posterior holds."""
    if isinstance(problem, MovingProblem):
        return MovingPosterior(problem, diagnostics=diagnostics, **fitted)
    return ArmaPosterior(problem, diagnostics=diagnostics, **fitted)

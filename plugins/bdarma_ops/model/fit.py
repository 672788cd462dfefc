"""Fit a problem of either family."""

from threadpoolctl import threadpool_limits

from bdarma_ops.model.arma import fit as arma
from bdarma_ops.model.families import Posterior, Problem
from bdarma_ops.model.moving import fit as moving
from bdarma_ops.model.moving.problem import MovingProblem
from bdarma_ops.model.spec import Sampler


def fit(problem: Problem, sampler: Sampler, seed: int) -> Posterior:
    # One BLAS thread keeps to the core budget, and makes the draws independent of the core count.
    with threadpool_limits(1):
        if isinstance(problem, MovingProblem):
            return moving.fit(problem, sampler, seed)
        return arma.fit(problem, sampler, seed)

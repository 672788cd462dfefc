"""Fit a problem of either family."""

from threadpoolctl import threadpool_limits

from bdarma_ops.model.families import Posterior, Problem, family_of
from bdarma_ops.model.spec import Sampler


def fit(problem: Problem, sampler: Sampler, seed: int) -> Posterior:
    # One BLAS thread keeps to the core budget, and makes the draws independent of the core count.
    with threadpool_limits(1):
        return family_of(problem.spec).estimation.fit(problem, sampler, seed)

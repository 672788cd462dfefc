"""Fit a problem of either family."""

from bdarma_ops.model.blas import one_blas_thread
from bdarma_ops.model.families import Posterior, Problem, family_of
from bdarma_ops.model.spec import Sampler


def fit(problem: Problem, sampler: Sampler, seed: int) -> Posterior:
    with one_blas_thread():
        return family_of(problem.spec).estimation.fit(problem, sampler, seed)

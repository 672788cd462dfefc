"""Fit a problem of either family."""

from bdarma_ops.model.definition.spec import Sampler
from bdarma_ops.model.families import Posterior, Problem, family_of
from bdarma_ops.support.blas import one_blas_thread


def fit(problem: Problem, sampler: Sampler, seed: int) -> Posterior:
    with one_blas_thread():
        return family_of(problem.spec).estimation.fit(problem, sampler, seed)

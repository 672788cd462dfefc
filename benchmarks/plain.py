"""Inputs of stan/plain.stan, the day-by-day transcription of the paper."""

from typing import Any

import numpy as np

from bdarma_ops.model.priors import make_prior
from bdarma_ops.model.problem import Problem
from bdarma_ops.resources import STAN_DIR

PLAIN_PROGRAM = STAN_DIR / "plain.stan"


def plain_data(problem: Problem) -> dict[str, Any]:
    """Like the paper, it knows no gaps and no censoring."""
    spec, series, prior = problem.spec, problem.series, make_prior(problem)
    reference = series.buckets.index(spec.reference)
    others = [j for j in range(len(series.buckets)) if j != reference]
    band = {"full": len(series.buckets), "nearest_neighbor": 1, "diagonal": 0}[spec.structure]
    return {
        "T": len(series),
        "J": len(series.buckets),
        "P": spec.p,
        "Q": spec.q,
        "R": len(problem.mean.terms),
        "S": len(problem.precision.terms),
        "link": ["alr", "clr", "ilr"].index(spec.link) + 1,
        "centred": int(spec.innovations == "centred"),
        "y": series.shares[:, [reference, *others]],
        "x": problem.mean.values,
        "z": problem.precision.values,
        "free": (np.abs(np.subtract.outer(others, others)) <= band).astype(int),
        "C": problem.size,
        "G": len(prior.group_names),
        "prior_mean": prior.mean,
        "prior_sd": prior.sd,
        "group": prior.group,
    }

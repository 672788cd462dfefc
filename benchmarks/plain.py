"""Inputs of the day-by-day transcriptions: stan/plain.stan of the paper, and stan/plain_moving.stan."""

from typing import Any

import numpy as np

from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.support.resources import STAN_DIR

PLAIN_PROGRAM, PLAIN_MOVING_PROGRAM = STAN_DIR / "plain.stan", STAN_DIR / "plain_moving.stan"


def plain_data(problem: ArmaProblem) -> dict[str, Any]:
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


def plain_moving_data(problem: MovingProblem) -> dict[str, Any]:
    series = problem.series
    shares = np.where(problem.exists, series.shares, 0) + ~problem.exists.any(axis=1, keepdims=True)
    shares /= shares.sum(axis=1, keepdims=True)
    precision = np.c_[problem.precision.values, problem.volume.of(series)]
    return {
        "T": len(series),
        "J": len(series.buckets),
        "R": len(problem.mean.terms),
        "S": precision.shape[1],
        "exists": problem.exists.astype(int),
        "censored": series.censored.astype(int),
        "y": shares,
        "actual": np.nan_to_num(series.actual) if series.censor else shares,
        "weekday": [day.isoweekday() for day in series.dates.tolist()],
        "x": problem.mean.values,
        "z": precision,
        "keep": problem.keeps,
    }

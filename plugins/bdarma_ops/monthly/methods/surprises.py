"""Paths about an expected gain. Each column has the same evenly spaced quantiles, so they have no sampling noise."""

from functools import cache

import numpy as np
from scipy.special import stdtrit

from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.methods import constants


def month_surprises(room: Floats, error: Floats, paths: int, rng: np.random.Generator) -> Floats:
    """`(paths, months)` with mean 0 and the scale `error`, none below `-room`. Near months miss together."""
    apart = np.abs(np.arange(len(room)) - np.arange(len(room))[:, None])
    normals = rng.standard_normal((paths, len(room))) @ np.linalg.cholesky(constants.MONTH_CORRELATION**apart**0.5).T
    shocks = _shocks(paths, constants.TAIL_FREEDOM)[normals.argsort(axis=0).argsort(axis=0)]
    return _about(room, _factors(shocks, quotient(error, room)))


def scattered(surprises: Floats, room: Floats, scatter: Floats) -> Floats:
    """`surprises`, `(paths, periods)`, with each period's own `scatter` beside them. Their mean stays 0.

    All periods take the same shocks, so that none depends on which others are asked for.
    """
    shocks = np.random.default_rng(0).permutation(_shocks(len(surprises), constants.TAIL_FREEDOM))[:, None]
    left = (1 + quotient(surprises, room)).clip(0)
    both = _about(room, left * _factors(shocks, quotient(scatter, room)))
    return np.where(scatter > 0, both, surprises)


def below(surprises: Floats, most: Floats) -> Floats:
    """`surprises`, held to `most`. Those below 0 shrink by as much, so that the mean stays 0."""
    rises, falls = surprises.clip(0, most.clip(0)), surprises.clip(max=0)
    return rises + falls * quotient(rises.sum(axis=0), -falls.sum(axis=0))


@cache
def _shocks(paths: int, freedom: float) -> Floats:
    """Student's t, since the scale is itself a guess."""
    return stdtrit(freedom, (np.arange(paths) + 0.5) / paths)


def _factors(shocks: Floats, spread: Floats) -> Floats:
    """A gain is cut off at nothing. So one that is small beside its error is skewed, and often exactly nothing."""
    return (1 + spread.clip(max=1e6) * shocks).clip(0)


def _about(room: Floats, factors: Floats) -> Floats:
    return room.clip(0) * (quotient(factors, factors.mean(axis=0), 1) - 1)

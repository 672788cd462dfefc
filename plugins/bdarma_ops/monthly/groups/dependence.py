"""How far markets miss together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.series import Floats

MONTHS_AHEAD, FEWEST_ORIGINS = 4, 3
# The average over all pairs counts for this many independent errors of each pair's own.
PRIOR_ERRORS = 3
# That average leans in turn on this correlation, which counts for a year's errors.
USUAL_CORRELATION, USUAL_ERRORS = 0.5, 12


@dataclass(frozen=True, eq=False)
class PastErrors:
    """`relative` is `(origins, months ahead)`: the misses from past month ends, NaN where they are not known.

    The origins' `weeks` count from 1970, so that markets line up.
    """

    weeks: np.ndarray
    relative: Floats


NO_ERRORS = PastErrors(np.zeros(0, int), np.zeros((0, MONTHS_AHEAD)))


def correlations(errors: Sequence[PastErrors]) -> Floats | None:
    """`(months ahead, markets, markets)`, or None if no two markets share enough of a history.

    Each pair leans on the average pair, as far as its own errors are few. Errors far ahead overlap, and so
    are fewer than they look.
    """
    found: list[Floats] = []
    pairs = ~np.eye(len(errors), dtype=bool)
    for month in range(MONTHS_AHEAD):
        table = pd.DataFrame({i: pd.Series(each.relative[:, month], each.weeks) for i, each in enumerate(errors)})
        known, misses = table.notna().to_numpy(float), table.fillna(0).to_numpy(float)
        # These are about 0, and not about each market's mean: markets that all run low miss together.
        squares = (misses**2).T @ known
        sample = quotient(misses.T @ misses, np.sqrt(squares * squares.T) * (known.T @ known >= FEWEST_ORIGINS), np.nan)
        independent = (known.T @ known) / (month + 1) * (pairs & ~np.isnan(sample))
        sample = np.nan_to_num(sample)
        if not found and not independent.any():
            return None
        pooled = (independent * sample).sum() / 2 + USUAL_ERRORS * USUAL_CORRELATION
        prior = max(pooled / (independent.sum() / 2 + USUAL_ERRORS), 0)
        found.append(np.where(pairs, (independent * sample + PRIOR_ERRORS * prior) / (independent + PRIOR_ERRORS), 1))
    return np.array(found)


def joint_normals(matrices: Floats, paths: int, months: int, rng: np.random.Generator) -> np.ndarray:
    """`(markets, paths, months)`, correlated between markets only. Far months take the last matrix."""
    roots = [_root(matrix).astype(np.float32) for matrix in matrices]
    normals = np.empty((len(roots[0]), paths, months), np.float32)
    for month in range(months):
        normals[..., month] = roots[min(month, len(roots) - 1)] @ rng.standard_normal(normals.shape[:2], np.float32)
    return normals


def paired(own: Floats, normals: Floats) -> Floats:
    """A market's paths, `(paths, months)`, drawn again in the order of `normals`: a Gaussian copula.

    Each month keeps its distribution and its mean, and the months keep their correlations.
    """
    varies, drawn = np.ptp(own, axis=0) > 0, np.zeros(normals.shape)
    ordered = own[:, varies].argsort(axis=0)
    scores = np.empty(ordered.shape)
    np.put_along_axis(scores, ordered, ndtri((np.arange(len(own)) + 0.5) / len(own))[:, None], axis=0)
    wanted = (normals[:, varies] @ _root(scores.T @ scores / len(own))).argsort(axis=0)
    rows = (2 * np.arange(len(normals)) + 1) * len(own) // (2 * len(normals))
    values = np.empty(wanted.shape)
    np.put_along_axis(values, wanted, np.take_along_axis(own[:, varies], ordered[rows], axis=0), axis=0)
    drawn[:, varies] = values
    return drawn + own.mean(axis=0) - drawn.mean(axis=0)


def _root(correlation: Floats) -> Floats:
    """Pairs that were measured over different weeks can contradict each other, which shows as negative eigenvalues."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T

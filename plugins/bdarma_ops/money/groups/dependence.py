"""How far markets miss together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.money.past_errors import MONTHS_AHEAD, WEEKS_A_MONTH, PastErrors

FEWEST_WEEKS = 8
# The average over all pairs counts for this many independent errors of each pair's own.
PRIOR_ERRORS = 3


def correlations(errors: Sequence[PastErrors]) -> Floats | None:
    """`(months ahead, markets, markets)`, or None if no two markets share enough of a history.

    Each pair leans on the average pair, as far as its own errors are few. Errors far ahead overlap, and so
    are fewer than they look; they lean on the month before.
    """
    found: list[Floats] = []
    pairs = ~np.eye(len(errors), dtype=bool)
    for month in range(MONTHS_AHEAD):
        table = pd.DataFrame({i: pd.Series(each.relative[:, month], each.weeks) for i, each in enumerate(errors)})
        known = table.notna().to_numpy(float)
        sample = table.corr(min_periods=FEWEST_WEEKS).to_numpy()
        independent = (known.T @ known) / (WEEKS_A_MONTH * (month + 1)) * (pairs & ~np.isnan(sample))
        sample = np.nan_to_num(sample)
        if not found and not independent.any():
            return None
        prior = found[-1] if found else max(np.average(sample, weights=independent), 0)
        found.append(np.where(pairs, (independent * sample + PRIOR_ERRORS * prior) / (independent + PRIOR_ERRORS), 1))
    return np.array(found)


def joint_ranks(correlation: Floats, paths: int, rng: np.random.Generator) -> np.ndarray:
    """For each joint path, the rank that each market's path has among its own, `(paths, markets)`.

    This is a Gaussian copula. Pairs that were measured over different weeks can contradict each other,
    which shows as negative eigenvalues.
    """
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return (rng.standard_normal((paths, len(root))) @ root).argsort(axis=0).argsort(axis=0)

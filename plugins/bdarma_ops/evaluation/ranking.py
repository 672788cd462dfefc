"""Compare candidates by ELPD on the days that all of them scored."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.series import Floats


def pointwise(scores: Mapping[str, pd.Series], steps_ahead: int = 1) -> pd.DataFrame:
    """A column per candidate, from one-step scores indexed by day. Row t is the joint score of days t to t+M-1."""
    common = pd.DataFrame(scores).dropna().sort_index()
    if common.empty:
        return common
    unbroken = common.reindex(range(common.index[0], common.index[-1] + 1))
    return unbroken.rolling(steps_ahead).sum().shift(1 - steps_ahead).dropna()


def difference(table: pd.DataFrame, candidate: str, other: str, steps_ahead: int = 1) -> tuple[float, float]:
    """The summed difference in ELPD, and its standard error."""
    daily = (table[candidate] - table[other]).to_numpy()
    return float(daily.sum()), standard_error_of_sum(daily, steps_ahead)


def standard_error_of_sum(values: Floats, overlap: int = 1) -> float:
    """Newey-West, with Andrews' (1991) bandwidth for an AR(1), and at least the overlap of the windows."""
    n, centred = len(values), values - values.mean()
    if n < 2 or not centred.any():
        return 0.0
    rho = np.clip(centred[1:] @ centred[:-1] / (centred @ centred), -0.97, 0.97)
    bandwidth = max(1.1447 * (4 * rho**2 / (1 - rho**2) ** 2 * n) ** (1 / 3), n ** (1 / 3), 2 * overlap)
    lags = np.arange(1, min(int(bandwidth) + 1, n))
    covariances = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    return float(np.sqrt(max(centred @ centred + 2 * (1 - lags / bandwidth) @ covariances, 0)))

"""Paths as tables."""

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.forecasting.paths import Paths

QUANTILES = {"q025": 0.025, "q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95, "q975": 0.975}
UNREGISTERED = "unregistered"


def quantile_columns(draws: Floats) -> dict[str, Floats]:
    """One flat column per quantile, over the first axis of `draws`."""
    # NumPy sorts with vector instructions, which is several times faster than selecting seven quantiles.
    cells = draws.reshape(len(draws), -1).T.copy()
    cells.sort()
    places = np.array(list(QUANTILES.values())) * (len(draws) - 1)
    low, high = cells[:, np.floor(places).astype(int)], cells[:, np.ceil(places).astype(int)]
    values = np.where(np.isnan(cells[:, -1:]), np.nan, low + (high - low) * (places % 1))
    return dict(zip(QUANTILES, values.T, strict=True))


def forecast_table(paths: Paths, market: str) -> pd.DataFrame:
    """One row per target date and bucket. `stamp` adds the last two columns of the published table."""
    days, buckets = paths.mean.shape
    return pd.DataFrame(
        {
            "market": market,
            "as_of_date": paths.as_of.item(),
            "target_date": np.repeat(paths.dates.astype(object), buckets),
            "horizon": np.repeat((paths.dates - paths.as_of).astype(int), buckets),
            "bucket": paths.buckets * days,
            "bucket_index": np.tile(np.arange(buckets), days),
            "mean": paths.mean.ravel(),
            **quantile_columns(paths.shares),
        }
    )


def stamp(table: pd.DataFrame, model_version: str, run_id: str) -> pd.DataFrame:
    return table.assign(model_version=model_version, run_id=run_id)


def paths_table(paths: Paths, market: str) -> pd.DataFrame:
    """One row per path, target date and bucket."""
    path, day, bucket = np.indices(paths.shares.shape, dtype=np.int32).reshape(3, -1)
    return pd.DataFrame(
        {
            "market": pd.Categorical.from_codes(np.zeros(len(path), np.int8), [market]),
            "path": path,
            "target_date": pd.array(paths.dates.astype(object), dtype="date32[pyarrow]")[day],
            "bucket": pd.Categorical.from_codes(bucket, paths.buckets),
            "share": paths.shares.ravel(),
        }
    )

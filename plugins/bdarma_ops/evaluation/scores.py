"""Forecast errors against the shares as observed."""

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.forecast import Paths
from bdarma_ops.model.forecasting.summary import forecast_table

BAND_EDGES = (0, 7, 30, 90, 180, 365, np.inf)
BANDS = ("1-7", "8-30", "31-90", "91-180", "181-365", "366+")
ALL = "all"
INTERVALS = {"coverage_50": ("q25", "q75"), "coverage_90": ("q05", "q95"), "coverage_95": ("q025", "q975")}


def with_actuals(forecasts: pd.DataFrame, series: Series) -> pd.DataFrame:
    """The rows of a forecast table whose day has been observed, with its `actual` share."""
    days = series.dates[series.observed].astype(object)
    actuals = pd.DataFrame(
        {
            "target_date": np.repeat(days, len(series.buckets)),
            "bucket": series.buckets * len(days),
            "actual": series.actual[series.observed].ravel(),
        }
    )
    return forecasts.merge(actuals, on=["target_date", "bucket"])


def score_cells(paths: Paths, series: Series) -> pd.DataFrame:
    """`with_actuals`, and each cell's CRPS. A point forecast, with one path, has no intervals."""
    cells = with_actuals(forecast_table(paths, market="").reset_index(), series)
    draws = paths.shares.reshape(len(paths.shares), -1)[:, cells["index"]]
    cells["crps"] = crps(draws, cells["actual"].to_numpy())
    if len(draws) == 1:
        cells[[end for interval in INTERVALS.values() for end in interval]] = np.nan
    return cells.drop(columns="index")


def crps(draws: Floats, actual: Floats) -> Floats:
    """E|X - y| - E|X - X'| / 2 over the first axis, with the second term taken from the sorted draws."""
    n = len(draws)
    return np.abs(draws - actual).mean(axis=0) - (2 * np.arange(n) - n + 1) / n**2 @ np.sort(draws, axis=0)


def by_bucket(cells: pd.DataFrame) -> pd.DataFrame:
    """The paper's FRMSE and FMAE, coverage, and CRPS where the cells have it: a row per bucket."""
    error = cells["mean"] - cells["actual"]
    measures = pd.DataFrame({"frmse": error**2, "fmae": error.abs()} | dict(cells.filter(["crps"]).items()))
    for name, (low, high) in INTERVALS.items():
        measures[name] = cells["actual"].between(cells[low], cells[high]).astype(float).where(cells[low].notna())
    means = measures.groupby(cells["bucket"], sort=False).mean()
    return means.assign(frmse=np.sqrt(means["frmse"]))


def by_band(cells: pd.DataFrame) -> pd.DataFrame:
    """A row for all horizons, then one per band. Errors are summed over buckets, and coverage is averaged."""
    bands = pd.cut(cells["horizon"], BAND_EDGES, labels=BANDS)
    rows = {}
    for band, part in [(ALL, cells), *cells.groupby(bands, observed=True)]:
        buckets = by_bucket(part)
        totals = buckets.drop(columns=list(INTERVALS)).sum()
        rows[band] = {**totals, "aitchison": _aitchison(part), **buckets[list(INTERVALS)].mean()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("band")


def _aitchison(cells: pd.DataFrame) -> float:
    """The mean over days of the Aitchison distance, on the parts that are positive on both sides."""
    positive = cells[(cells["actual"] > 0) & (cells["mean"] > 0)]
    log_ratio = np.log(positive["actual"] / positive["mean"])
    days = log_ratio.groupby([positive["as_of_date"], positive["target_date"]])
    return float(np.sqrt(days.var(ddof=0) * days.size()).mean())

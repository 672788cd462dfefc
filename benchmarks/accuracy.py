"""`bdarma forecast` on held-out days of real series, beside the release and Prophet, in accuracy and in time."""

import argparse
import logging
import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import release
from benchmarks.measuring import OUT, measured, show

# Each set's horizon, and how many origins it has. Origins lie a horizon and a third apart, so their seasons differ.
SETS = {
    "auckland_footfall": (365, 3),
    "colombia_covid_lags": (90, 3),
    "hotel_daily_12buckets": (60, 1),
    "hotel_daily_6buckets": (90, 2),
    "kl_rail_lines": (365, 3),
    "nyc_council_case_lags": (365, 3),
    "nyc_taxi_zones": (365, 3),
    "shelter_stay_lags": (365, 3),
    "swiss_electricity_daily": (365, 3),
    "us_births": (365, 3),
}
MAX_HISTORY, MONTH = 1492, 30
ERRORS, COVERAGES = ["frmse", "crps", "monthly_crps"], ["days_held", "months_held"]


def cases(data: Path, most: int) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """A set's name, the amounts to fit, and the shares that followed."""
    for name, (horizon, origins) in SETS.items():
        amounts = pd.read_csv(data / f"{name}.csv", index_col=0, parse_dates=True).asfreq("D")
        for origin in range(min(origins, most)):
            stop = len(amounts) - horizon - origin * (4 * horizon // 3)
            later = amounts[stop : stop + horizon]
            yield name, amounts[:stop].tail(MAX_HISTORY), later.div(later.sum(axis=1), axis="index")


def command(tree: Path, history: pd.DataFrame, horizon: int) -> np.ndarray:
    with tempfile.TemporaryDirectory() as name:
        fees, table, paths = (Path(name, file) for file in ("fees.csv", "forecast.csv", "paths.parquet"))
        history.dropna().rename_axis("date").to_csv(fees)
        options = ["--horizon", horizon, "--max-gap-days", 60, "-o", table, "--paths", paths]
        release.run(tree, release.BDARMA, "forecast", fees, *options)
        return pd.read_parquet(paths, columns=["share"]).to_numpy().reshape(-1, horizon, history.shape[1])


def prophet(history: pd.DataFrame, horizon: int) -> np.ndarray:
    """Its defaults on each share, with its sample paths clipped and renormalised."""
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = logging.getLogger("prophet").disabled = True
    future = pd.DataFrame({"ds": pd.date_range(history.index[-1], periods=horizon + 1)[1:]})
    shares = history.div(history.sum(axis=1), axis="index")
    # Prophet points CMDSTAN at a copy of its own, which cannot compile.
    with patch.dict(os.environ):
        fits = [Prophet().fit(pd.DataFrame({"ds": shares.index, "y": shares[bucket]})) for bucket in shares]
    paths = np.dstack([fit.predictive_samples(future)["yhat"].T for fit in fits]).clip(1e-12)
    return paths / paths.sum(axis=2, keepdims=True)


def score(paths: np.ndarray, actual: pd.DataFrame) -> dict[str, float]:
    """Errors are summed over buckets. A month is the mean share over the observed days of 30."""
    seen = actual.notna().all(axis=1).to_numpy()
    months = (np.arange(len(actual)) // MONTH == np.arange(len(actual) // MONTH)[:, None])[:, seen]
    averages = months[months.any(axis=1)] / months.sum(axis=1, keepdims=True)[months.any(axis=1)]
    paths, shares = paths[:, seen], actual[seen].to_numpy()
    daily, monthly = _crps_and_coverage(paths, shares), _crps_and_coverage(averages @ paths, averages @ shares)
    frmse = np.sqrt(np.square(paths.mean(axis=0) - shares).mean(axis=0)).sum()
    return dict(zip(ERRORS + COVERAGES, (frmse, daily[0], monthly[0], daily[1], monthly[1]), strict=True))


def _crps_and_coverage(paths: np.ndarray, actual: np.ndarray) -> tuple[float, float]:
    """The CRPS is twice the mean pinball loss of the sorted paths."""
    errors = actual - np.sort(paths, axis=0)
    levels = (np.arange(len(paths)) + 0.5)[:, None, None] / len(paths)
    crps = 2 * (errors * (levels - (errors < 0))).mean(axis=0)
    held = (errors[len(paths) // 20] >= -1e-9) & (errors[-1 - len(paths) // 20] <= 0)
    return crps.sum(axis=1).mean(), held.mean()


def summarise(rows: pd.DataFrame) -> None:
    """Ratios are geometric means over a set's origins, and then over the sets."""
    by_method = {method: table.set_index(["set", "as_of"]) for method, table in rows.groupby("method")}
    for method, table in by_method.items():
        ratios = np.log(table[ERRORS] / by_method["release"][ERRORS]).groupby("set").mean()
        plain = table[[*COVERAGES, "seconds", "cpu_seconds"]].groupby("set").mean()
        ratios.loc["all"], plain.loc["all"] = ratios.mean(), plain.mean()
        show(f"{method}: errors over the release's", np.exp(ratios).join(plain), 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder of real data.")
    parser.add_argument("--origins", type=int, default=3, help="The most for a set.")
    arguments = parser.parse_args()
    methods = {name: partial(command, tree) for name, tree in release.trees().items()} | {"Prophet": prophet}
    for tree in release.trees().values():
        release.run(tree, release.BDARMA, "install-stan")
    rows = []
    for name, history, actual in cases(arguments.data, arguments.origins):
        for method, forecast in methods.items():
            with measured() as cost:
                paths = forecast(history, len(actual))
            rows.append({"set": name, "as_of": history.index[-1], "method": method} | vars(cost) | score(paths, actual))
        pd.DataFrame(rows).to_csv(OUT / "accuracy.csv", index=False)
    summarise(pd.DataFrame(rows))


if __name__ == "__main__":
    main()

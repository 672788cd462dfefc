"""`bdarma forecast` on held-out days of real series, beside its presets and its peers, in accuracy and in time."""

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

from benchmarks.measuring import OUT, bdarma, measured, show

# Each set's horizon and as-of dates, whose seasons differ.
SETS = {
    "auckland_footfall": (365, "2022-04-06", "2023-08-19", "2024-12-31"),
    "colombia_covid_lags": (90, "2021-01-09", "2021-12-06", "2022-11-02"),
    "hotel_daily_12buckets": (60, "2016-07-03"),
    "hotel_daily_6buckets": (90, "2016-04-25", "2016-08-15", "2016-12-05"),
    "kl_rail_lines": (365, "2022-10-04", "2024-02-16", "2025-06-30"),
    "nyc_council_case_lags": (365, "2020-01-04", "2021-05-18", "2022-09-30"),
    "nyc_taxi_zones": (365, "2014-04-06", "2015-08-19", "2016-12-31"),
    "python_downloads": (365, "2021-10-29", "2022-11-30", "2024-01-01"),
    "shelter_stay_lags": (365, "2021-03-06", "2022-07-19", "2023-12-01"),
    "swiss_electricity_daily": (365, "2022-04-06", "2023-08-19", "2024-12-31"),
    "us_births": (365, "1985-04-06", "1986-08-19", "1988-01-01"),
}
MAX_HISTORY, MONTH, PATHS = 1492, 30, 1000
ERRORS, COVERAGES = ["frmse", "crps", "monthly_crps"], ["days_held", "months_held"]


def cases(data: Path) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """A set's name, the amounts to fit, and the shares that followed."""
    for name, (horizon, *origins) in SETS.items():
        amounts = pd.read_csv(data / f"{name}.csv", index_col=0, parse_dates=True).asfreq("D")
        for as_of in origins:
            later = amounts.loc[as_of:].iloc[1 : horizon + 1]
            yield name, amounts.loc[:as_of].tail(MAX_HISTORY), later.div(later.sum(axis=1), axis="index")


def command(preset: str, history: pd.DataFrame, horizon: int) -> np.ndarray:
    with tempfile.TemporaryDirectory() as name:
        fees, paths = Path(name, "fees.csv"), Path(name, "paths.parquet")
        history.dropna().rename_axis("date").to_csv(fees)
        bdarma("forecast", fees, "--preset", preset, "--horizon", horizon, "--max-gap-days", 60, "--paths", paths)
        return pd.read_parquet(paths, columns=["share"]).to_numpy().reshape(-1, horizon, history.shape[1])


def recent_weekdays(history: pd.DataFrame, horizon: int) -> np.ndarray:
    """Each day is drawn from the same weekday of the last eight weeks."""
    shares, rng = history.div(history.sum(axis=1), axis="index").dropna().tail(56), np.random.default_rng(0)
    days = pd.date_range(history.index[-1], periods=horizon + 1)[1:]
    return np.stack([rng.choice(shares[shares.index.day_of_week == day.day_of_week], PATHS) for day in days], axis=1)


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


METHODS = {preset: partial(command, preset) for preset in ("default", "shrunk", "normal_full")}
METHODS |= {"prophet": prophet, "recent_weekdays": recent_weekdays}


def run(method: str, data: Path) -> pd.DataFrame:
    """A row for each case. One that the method refuses has no scores."""
    rows = []
    for name, history, actual in cases(data):
        rows.append({"set": name, "as_of": history.index[-1]})
        try:
            with measured() as cost:
                paths = METHODS[method](history, len(actual))
        except RuntimeError as error:
            print(method, rows[-1], error, flush=True)
        else:
            rows[-1] |= vars(cost) | score(paths, actual)
    return pd.DataFrame(rows)


def summarise(table: pd.DataFrame, peer: pd.DataFrame) -> pd.DataFrame:
    """Ratios are geometric means over a set's origins, and then over the sets."""
    by_set = np.log(table[ERRORS] / peer[ERRORS]).join(table[[*COVERAGES, "cpu_seconds"]]).groupby("set").mean()
    by_set.loc["all"] = by_set.mean()
    by_set[ERRORS] = np.exp(by_set[ERRORS])
    return by_set


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder of real data.")
    parser.add_argument("--methods", nargs="*", choices=METHODS, default=METHODS, help="Others keep their last run.")
    arguments, files = parser.parse_args(), {method: OUT / f"accuracy-{method}.csv" for method in METHODS}
    OUT.mkdir(exist_ok=True)
    bdarma("install-stan")
    for method, file in files.items():
        if method in arguments.methods or (method == "prophet" and not file.exists()):
            run(method, arguments.data).to_csv(file, index=False)
    tables = {method: pd.read_csv(file, index_col=["set", "as_of"]) for method, file in files.items() if file.exists()}
    for method, table in tables.items():
        title = f"{method}, with {table['crps'].count()} of {len(table)} cases: errors over Prophet's"
        show(title, summarise(table, tables["prophet"]), 3)


if __name__ == "__main__":
    main()

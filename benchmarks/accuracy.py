"""Backtests of the default model beside the paper's, the comparators, naive forecasts and Prophet."""

import argparse
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from bdarma_ops.evaluation.backtest import backtest
from bdarma_ops.evaluation.forecasters import BASELINES, Forecaster, model_forecaster, point_forecast
from bdarma_ops.model.forecast import Paths, target_dates
from bdarma_ops.model.series import Series
from bdarma_ops.model.spec import ModelSpec, Sampler
from bdarma_ops.synthetic import PAPER_DAYS, simulate_fees
from benchmarks.measuring import as_series, show

PAPER = ModelSpec(preset="normal_full")
MEASURES = ["frmse", "crps", "coverage_90"]


def prophet(history: Series, horizon: int) -> Paths:
    """Its defaults on each share, clipped and renormalised."""
    from prophet import Prophet

    future = pd.DataFrame({"ds": target_dates(history, history.dates[-1], horizon)})
    # Prophet points CMDSTAN at a copy of its own, which cannot compile.
    with patch.dict(os.environ):
        frames = (pd.DataFrame({"ds": history.dates, "y": share}) for share in history.actual.T)
        fits = [Prophet(uncertainty_samples=0).fit(frame) for frame in frames]
    shares = np.column_stack([fit.predict(future)["yhat"] for fit in fits]).clip(0)
    return point_forecast(history, horizon, shares / shares.sum(axis=1, keepdims=True))


def models(cores: int | None) -> dict[str, Forecaster]:
    """The default has all the settings of `bdarma forecast`. The paper's model has half the chains, to save time."""
    fewer = Sampler(chains=2, cores=cores)
    return {
        "default": model_forecaster(ModelSpec(), Sampler(cores=cores), 2000, 0),
        "normal_full": model_forecaster(PAPER, fewer, 2000, 0),
        "DARMA": model_forecaster(PAPER.with_(method="darma"), fewer, 2000, 0),
        "tVARMA": model_forecaster(PAPER.with_(method="tvarma"), fewer, 2000, 0),
    }


def cases(data: Path) -> Iterator[tuple[str, pd.DataFrame, int]]:
    """A data set's name, a window of it, and how many last days are held out. The latest comes first."""
    swiss = pd.read_csv(data / "swiss_electricity_daily.csv")
    for stop in range(len(swiss), len(swiss) - 4 * 500, -500):
        yield "Swiss", swiss[:stop].tail(PAPER_DAYS + 365), 365
    for name, horizon, origins in (("6", 90, 3), ("12", 60, 2)):
        hotel = pd.read_csv(data / f"hotel_daily_{name}buckets.csv")
        for origin in range(origins):
            yield f"Hotel, {name} buckets", hotel[: len(hotel) - 70 * origin], horizon


def score(frame: pd.DataFrame, horizon: int, forecasters: dict[str, Forecaster], **policy: str) -> pd.DataFrame:
    series = as_series(frame, **policy)
    result = backtest(series, forecasters, series.dates[[-1 - horizon]], horizon)
    for name, error in result.failures.items():
        print(f"{name} failed at {result.origins[0]}: {error}")
    return result.overall[MEASURES].astype(float)


def real(data: Path, cores: int | None) -> None:
    logging.getLogger("cmdstanpy").disabled = logging.getLogger("prophet").disabled = True
    results: dict[str, list[pd.DataFrame]] = {}
    for name, frame, horizon in cases(data):
        forecasters = models(cores) | BASELINES | {"Prophet": prophet}
        if name == "Swiss":
            # Its posterior there has a spike at a unit root, on which NUTS mixes too slowly to be of use.
            del forecasters["normal_full"]
        table = score(frame, horizon, forecasters)
        if name != "Swiss":
            replaced = {"default, zeros replaced": models(cores)["default"]}
            table = pd.concat([table, score(frame, horizon, replaced, zeros="replace")])
        results.setdefault(name, []).append(table)
        show(f"{name}, up to {frame['date'].iloc[-1]}", table)
    for name, tables in results.items():
        stacked = pd.concat(tables).groupby(level=0, sort=False)
        show(f"{name}, mean over origins", stacked.mean().assign(origins=stacked.size()))


def synthetic(series: int, cores: int | None) -> None:
    """Normal Full, with its nine yearly pairs and linear trend, is the specification that generates the data."""
    pair = {name: models(cores)[name] for name in ("default", "normal_full")}
    tables = [score(simulate_fees(PAPER_DAYS + 365, seed=seed), 365, pair) for seed in range(1, series + 1)]
    mean = pd.concat(tables).groupby(level=0).mean()
    show(f"Mean over {series} synthetic markets of the paper's size", mean, 5)
    print(f"The default's FRMSE is {mean.frmse['default'] / mean.frmse['normal_full'] - 1:+.1%} on the true model's")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="The folder of real data. Without it, synthetic data.")
    parser.add_argument("--series", type=int, default=3)
    parser.add_argument("--cores", type=int)
    arguments = parser.parse_args()
    if arguments.data:
        real(arguments.data, arguments.cores)
    else:
        synthetic(arguments.series, arguments.cores)


if __name__ == "__main__":
    main()

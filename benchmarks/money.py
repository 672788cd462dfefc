"""Fees by month: the roll-up's intervals on synthetic markets, and what the months and their backtest cost.

python -m benchmarks.money shocks [--worlds 24]
python -m benchmarks.money cost DATA [--markets 1000]
"""

import argparse
import datetime as dt
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import softmax

import bdarma_ops
from bdarma_ops.config import Config, parse
from bdarma_ops.monthly.tables import recognition_table
from bdarma_ops.reading import read_frame
from bdarma_ops.workflow.at_once import AllMarkets, prepare_markets
from benchmarks.measuring import bdarma, measured, show
from benchmarks.real_sets import RealSet, quietly

MONTHS, HORIZON = 6, 186
SHOCK_MARKETS, SHOCK_DAYS, SHOCK_EDGES = 4, 800, (0, 30, 60, 90)
FOUR_YEARS = ("nsw_homes", "turkey_ota", "h2a_starts", "h2a_contracts", "sf_permits")
SMALL_DAYS, SMALL_BOOKINGS = 730, 500


def shocked_markets(seed: int, end: str) -> pd.DataFrame:
    """Synthetic amounts, whose totals and mix take slow shocks and daily noise, partly common to all markets.

    The shocks' persistence and common part differ from one seed to the next.
    """
    rng, days = np.random.default_rng(seed), SHOCK_DAYS + HORIZON
    keep, common = rng.choice([0.95, 0.98, 0.995]), rng.uniform(0.3, 0.8)

    def shocks(sd: float, keep: float, common: float) -> np.ndarray:
        new = rng.standard_normal((SHOCK_MARKETS + 1, days + 1000))
        mixed = np.sqrt(common) * new[0] + np.sqrt(1 - common) * new[1:]
        return lfilter([sd * np.sqrt(1 - keep**2)], [1, -keep], mixed)[:, -days:]

    time, phase = np.arange(days), rng.uniform(0, 2 * np.pi, (SHOCK_MARKETS, 1))
    season = 0.2 * np.sin(2 * np.pi * time / 365.25 + phase) + 0.1 * np.sin(2 * np.pi * time / 7)
    totals = rng.uniform(5e4, 15e4, (SHOCK_MARKETS, 1)) * np.exp(
        season + shocks(0.1, keep, common) + shocks(0.12, 0, 0.2)
    )
    mix = softmax(np.stack([shocks(0.08, keep, common) - 0.4 * j for j in range(3)], axis=-1), axis=-1)
    parts = rng.gamma(200 * mix)
    dates = pd.date_range(end=pd.Timestamp(end) + pd.Timedelta(days=HORIZON), periods=days, name="date")
    amounts = totals[..., None] * parts / parts.sum(axis=-1, keepdims=True)
    tables = {f"m{i}": pd.DataFrame(each, dates, ["0-29", "30-59", "60-89"]) for i, each in enumerate(amounts)}
    return pd.concat(tables, names=["market"]).reset_index()


def recognised(fees: pd.DataFrame, months: pd.Series) -> np.ndarray:
    """Each bucket falls evenly on its thirty lead days."""
    daily = fees.drop(columns="market").groupby("date").sum()
    due = sum(daily.iloc[:, j].rolling(30).mean().shift(low) for j, low in enumerate(SHOCK_EDGES[:-1]))
    return due.resample("MS").sum().loc[pd.to_datetime(months)].to_numpy()


def shocks(options: argparse.Namespace) -> None:
    day, held = dt.date(2024, 6, 30), []
    for seed in range(options.worlds):
        fees = shocked_markets(seed, str(day))
        config = parse(Config, {"source": {}, "money": {}, "forecast": {"horizon": HORIZON}}, "The benchmark")
        made = AllMarkets.run(
            config, prepare_markets(config, read_frame(fees, config.source, day), day, with_shares=False)
        )
        joint, own = made.rolled.table.head(MONTHS), [member.projection for member in made.members]
        actual, rng = recognised(fees, joint["month"]), np.random.default_rng(seed)
        apart = {each.market: recognition_table(each).head(MONTHS) for each in own}
        shuffled = joint["booked"].to_numpy() + sum(
            rng.permutation(each.by_month().to_book[:, :MONTHS]) for each in own
        )
        intervals = {
            "rolled up": (joint["q05"], joint["q95"]),
            "independent paths": np.quantile(shuffled, [0.05, 0.95], axis=0),
            "summed quantiles": [sum(table[name] for table in apart.values()) for name in ("q05", "q95")],
        }
        row = {name: np.mean((low <= actual) & (actual <= high)) for name, (low, high) in intervals.items()}
        alone = [
            pd.Series(recognised(fees[fees["market"] == market], joint["month"])).between(table["q05"], table["q95"])
            for market, table in apart.items()
        ]
        held.append(row | {"each market": np.mean(alone)})
    title = f"90% intervals of months 1 to {MONTHS}, in {options.worlds} synthetic worlds of {SHOCK_MARKETS} markets"
    show(title, pd.DataFrame(held).agg(["mean", "sem"]), 3)


def cost(options: argparse.Namespace) -> None:
    """A first call pays for the imports, so each set is timed at its best of three."""
    times = {}
    for name in FOUR_YEARS:
        own = RealSet.read(options.data, name)
        day, config = pd.Timestamp(own.span.start) + pd.DateOffset(years=4), own.config()
        rows, spent = own.rows[own.rows["booked_on"] <= day], []
        for _ in range(3):
            began = time.process_time()
            bdarma_ops.months(rows, as_of=day, source=config.source, data=config.data)
            spent.append(time.process_time() - began)
        began = time.process_time()
        bdarma_ops.backtest(rows, as_of=day, source=config.source, data=config.data)
        times[own.span.title] = {"rows": len(rows), "months": min(spent), "backtest": time.process_time() - began}
    show("CPU seconds of bdarma_ops.months and bdarma_ops.backtest, on four years", pd.DataFrame(times).T, 2)

    with tempfile.TemporaryDirectory() as folder:
        small_markets(options.markets).to_parquet(f"{folder}/fees.parquet")
        with measured() as whole:
            bdarma("months", f"{folder}/fees.parquet", "-o", f"{folder}/months.csv")
    title = f"bdarma months, on {options.markets:,} synthetic markets of {SMALL_BOOKINGS} bookings in {SMALL_DAYS} days"
    show(title, pd.DataFrame([vars(whole)]), 0)


def small_markets(count: int) -> pd.DataFrame:
    rng, rows = np.random.default_rng(0), count * SMALL_BOOKINGS
    booked_on = np.datetime64("2024-06-30") - rng.integers(SMALL_DAYS, size=rows)
    dates = {"booked_on": booked_on, "recognized_on": booked_on + rng.geometric(1 / 30, rows).clip(max=300)}
    markets = np.char.add("m", np.arange(count).astype(str)).repeat(SMALL_BOOKINGS)
    return pd.DataFrame({"market": markets, **dates, "amount": rng.gamma(2, 50, rows).round(2)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    studies = parser.add_subparsers(required=True)
    parsers = {study: studies.add_parser(study.__name__) for study in (shocks, cost)}
    for study, own in parsers.items():
        own.set_defaults(study=study)
    parsers[cost].add_argument("data", type=Path, help="The folder that holds each set as NAME.csv.gz.")
    parsers[cost].add_argument("--markets", type=int, default=1000)
    parsers[shocks].add_argument("--worlds", type=int, default=24)
    given = parser.parse_args()
    quietly()
    given.study(given)

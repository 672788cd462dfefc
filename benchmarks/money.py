"""Fees by month: the roll-up's intervals on synthetic markets, and what money adds to a run.

python -m benchmarks.money shocks [--worlds 24]
python -m benchmarks.money cost DATA
"""

import argparse
import datetime as dt
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import softmax

from bdarma_ops.cli.actions.forecast_file import forecast_file, roll_up_file
from bdarma_ops.config import Config, Mlflow, parse
from bdarma_ops.data.synthetic import PAPER_DAYS, simulate_fees
from bdarma_ops.monthly.outlook import Outlook
from bdarma_ops.tracking.client import Client
from benchmarks.measuring import bdarma, measured, show

EDGES, START, MONTHS, HORIZON = (0, 30, 60, 90, 120, 150, 180), "2015-07-01", 6, 186
HOTEL, HOTEL_AS_OF = "hotel_city.csv.gz", "2017-02-28"
SHOCK_MARKETS, SHOCK_DAYS, SHOCK_EDGES = 4, 800, (0, 30, 60, 90)
QUICK = {
    "sampler": {"chains": 2, "draws": 150, "min_ess": 20, "max_rhat": 1.2},
    "forecast": {"horizon": HORIZON, "paths": 1000},
}


def forecast(fees: pd.DataFrame, as_of: str, **settings: object) -> tuple[Config, dict[str, Outlook]]:
    with tempfile.TemporaryDirectory() as folder:
        fees.to_parquet(path := f"{folder}/fees.parquet")
        given = {"source": {"path": path, "edges": EDGES}, "money": {}, "forecast": {"horizon": HORIZON}}
        config = parse(Config, given | settings, "The benchmark")
        outlooks = [made.outlook for _, made in forecast_file(config, dt.date.fromisoformat(as_of))]
    return config, {outlook.market: outlook for outlook in outlooks}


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
    as_of, held = "2024-06-30", []
    for seed in range(options.worlds):
        fees = shocked_markets(seed, as_of)
        config, outlooks = forecast(fees, as_of, **QUICK)
        joint = roll_up_file(config, list(outlooks.values())).table.head(MONTHS)
        actual, rng = recognised(fees, joint["month"]), np.random.default_rng(seed)
        apart = {market: outlook.table().head(MONTHS) for market, outlook in outlooks.items()}
        shuffled = joint["booked"].to_numpy() + sum(
            rng.permutation(each.to_book[:, :MONTHS]) for each in outlooks.values()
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
    with tempfile.TemporaryDirectory() as folder:
        simulate_fees().to_csv(f"{folder}/fees.csv", index=False)
        hotel = [options.data.absolute() / HOTEL, "--start", START]
        cases = {
            f"synthetic, {PAPER_DAYS} days, 12 buckets": [f"{folder}/fees.csv"],
            "city hotel, 6 buckets": [*hotel, "--as-of", HOTEL_AS_OF, "--edges", ",".join(map(str, EDGES))],
        }
        money, times = ["--recognition", f"{folder}/months.csv", "--amounts", f"{folder}/amounts.csv"], {}
        for name, arguments in cases.items():
            for kind, extra in (("shares", []), ("with money", money)):
                with measured() as spent:
                    bdarma("forecast", *arguments, "-o", f"{folder}/shares.csv", *extra)
                times[name, kind] = {"seconds": spent.seconds, "CPU seconds": spent.cpu_seconds}
        show("bdarma forecast", pd.DataFrame.from_dict(times, "index"), 1)
        show("bdarma run, city hotel", daily_runs(Path(folder), options.data.absolute()), 1)


def daily_runs(folder: Path, data: Path) -> pd.DataFrame:
    """MLflow's database is made first, since only a project's first run pays for it."""
    Client(mlflow := Mlflow(tracking_uri=f"sqlite:///{folder}/mlflow.db"))
    source, times = {"path": str(data / HOTEL), "edges": EDGES}, {}
    for name, money in (("shares", None), ("with_money", {})):
        settings = {"name": name, "lake": name, "source": source, "data": {"start": START}}
        settings |= {"mlflow": {"tracking_uri": mlflow.tracking_uri}, "database": {"url": "sqlite:///run.db"}}
        (folder / "bdarma.yaml").write_text(json.dumps(settings | {"money": money}))
        with measured() as spent:
            bdarma("run", "-c", folder, "--as-of", HOTEL_AS_OF)
        times[name] = {"seconds": spent.seconds, "CPU seconds": spent.cpu_seconds}
    return pd.DataFrame.from_dict(times, "index")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    studies = parser.add_subparsers(required=True)
    parsers = {study: studies.add_parser(study.__name__) for study in (shocks, cost)}
    for study, own in parsers.items():
        own.set_defaults(study=study)
    parsers[cost].add_argument("data", type=Path, help=f"The folder that holds {HOTEL}.")
    parsers[shocks].add_argument("--worlds", type=int, default=24)
    given = parser.parse_args()
    given.study(given)

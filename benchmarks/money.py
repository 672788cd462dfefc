"""Fees by month: accuracy on the hotel bookings, the roll-up's intervals on synthetic markets, and costs.

python -m benchmarks.money hotels ../shared/data [--more-dates] [--picture docs/money.png]
python -m benchmarks.money shocks [--worlds 24]
python -m benchmarks.money cost ../shared/data
"""

import argparse
import datetime as dt
import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import softmax

from bdarma_ops.cli.actions.forecast_file import forecast_file, roll_up_file
from bdarma_ops.config import Config, Mlflow, parse
from bdarma_ops.data.synthetic import PAPER_DAYS, simulate_fees
from bdarma_ops.money.outlook import Outlook
from bdarma_ops.report.canvas import BLUE, INK, ORANGE, PALE_BLUE, panels, png
from bdarma_ops.steps.daily.rollup import rollup
from bdarma_ops.store.files import Files
from bdarma_ops.store.money_files import PublishedOutlooks, outlook_bytes
from bdarma_ops.store.tables import FORECASTS, PublishedTable
from bdarma_ops.tracking.client import Client
from benchmarks.measuring import OUT, bdarma, measured, show

EDGES, START, MONTHS, HORIZON = (0, 30, 60, 90, 120, 150, 180), "2015-07-01", 6, 186
MAIN_DATES = ("2016-08-31", "2016-10-31", "2016-12-31", "2017-02-28")
MORE_DATES = ("2016-07-31", "2016-09-30", "2016-11-30", "2017-01-31")
AS_ONE, ROLLED_UP = "both, as one market", "both, rolled up"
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


def hotel_bookings(data: Path) -> pd.DataFrame:
    """Those within the edges. The export ends before later booking days have shown their longer leads."""
    rows = pd.read_csv(data / "hotel_bookings.csv.gz", parse_dates=["booked_on", "recognized_on"])
    return rows[(rows["recognized_on"] - rows["booked_on"]).dt.days < EDGES[-1]]


def beside_actuals(table: pd.DataFrame, rows: pd.DataFrame, as_of: str) -> pd.DataFrame:
    """The actual months and pickup are worked out here, from the bookings themselves."""
    day = pd.Timestamp(as_of)
    months = pd.period_range(day + pd.offsets.MonthBegin(), periods=MONTHS, freq="M")

    def sums(some: pd.DataFrame, wanted: pd.PeriodIndex) -> np.ndarray:
        return some.groupby(some["recognized_on"].dt.to_period("M"))["amount"].sum().reindex(wanted).fillna(0).values

    booked = sums(rows[rows["booked_on"] <= day], months)
    pickup = booked + sums(rows[rows["booked_on"] > day - pd.DateOffset(years=1)], months - 12)
    table = table.set_index("month").loc[months.to_timestamp().date].reset_index()
    return table.assign(actual=sums(rows, months), pickup=pickup, booked_error=(table["booked"] - booked).abs())


def scores(rows: pd.DataFrame) -> pd.Series:
    error, pickup = (rows[name] / rows["actual"] - 1 for name in ("mean", "pickup"))
    return pd.Series(
        {
            "error": error.abs().mean(),
            "pickup": pickup.abs().mean(),
            "ratio": error.abs().mean() / pickup.abs().mean(),
            "ratio in money": (error * rows["actual"]).abs().sum() / (pickup * rows["actual"]).abs().sum(),
            "bias": error.mean(),
            "90% holds": rows["actual"].between(rows["q05"], rows["q95"]).mean(),
            "half width": ((rows["q95"] - rows["q05"]) / rows["actual"] / 2).mean(),
            "booked off by": rows["booked_error"].max(),
        }
    )


def hotels(options: argparse.Namespace) -> None:
    rows, results = hotel_bookings(options.data), []
    rows = pd.concat([rows, rows.assign(market=AS_ONE)])
    for as_of in MAIN_DATES + MORE_DATES * options.more_dates:
        config, outlooks = forecast(rows, as_of, data={"start": START})
        tables = {market: outlook.table() for market, outlook in outlooks.items()}
        tables[ROLLED_UP] = roll_up_file(config, [outlooks["city"], outlooks["resort"]]).table
        for market, table in tables.items():
            own = rows[rows["market"] == (AS_ONE if market == ROLLED_UP else market)]
            dates = "main" if as_of in MAIN_DATES else "more"
            results.append(beside_actuals(table, own, as_of).assign(market=market, dates=dates))
    table = pd.concat(results)
    OUT.mkdir(exist_ok=True)
    table.to_csv(OUT / "money_hotels.csv", index=False)
    show("Months 1 to 6 ahead", table.groupby(["dates", "market"]).apply(scores), 3)
    if options.picture:
        options.picture.write_bytes(picture(table[(table["market"] == ROLLED_UP) & (table["dates"] == "main")]))


def picture(table: pd.DataFrame) -> bytes:
    by_date = list(table.groupby("as_of_date"))
    figure, axes = panels({i: f"As of {day:%d %b %Y}" for i, (day, _) in enumerate(by_date)}, len(by_date), 3, top=0.4)
    for panel, (_, rows) in zip(axes, by_date, strict=True):
        x = np.arange(len(rows))
        entries = {
            "Already booked": panel.bar(x, rows["booked"], 0.72, color=BLUE),
            "Forecast to book": panel.bar(x, rows["to_book"], 0.72, bottom=rows["booked"], color=PALE_BLUE),
            "90% interval": panel.vlines(x, rows["q05"], rows["q95"], color=BLUE, linewidth=1.3),
            "Pickup": panel.plot(x, rows["pickup"], "_", color=ORANGE, markersize=15, markeredgewidth=2)[0],
            "Actual": panel.plot(x, rows["actual"], "o", color=INK, markersize=4.5)[0],
        }
        panel.set_xticks(x, [f"{month:%b}" for month in rows["month"]])
        panel.set_ylim(0, 1.05 * table[["q95", "actual"]].max(axis=None))
        panel.yaxis.set_major_formatter(lambda amount, _: f"{amount / 1e6:g}m" if amount else "0")
    figure.legend(entries.values(), entries, loc="upper right", ncols=len(entries), frameon=False, fontsize=9)
    return png(figure)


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
        hotel = [options.data.absolute() / "hotel_bookings.csv.gz", "--market", "city", "--start", START]
        cases = {
            f"synthetic, {PAPER_DAYS} days, 12 buckets": [f"{folder}/fees.csv"],
            "city hotel, 6 buckets": [*hotel, "--as-of", MAIN_DATES[-1], "--edges", ",".join(map(str, EDGES))],
        }
        money, times = ["--recognition", f"{folder}/months.csv", "--amounts", f"{folder}/amounts.csv"], {}
        for name, arguments in cases.items():
            for kind, extra in (("shares", []), ("with money", money)):
                with measured() as spent:
                    bdarma("forecast", *arguments, "-o", f"{folder}/shares.csv", *extra)
                times[name, kind] = {"seconds": spent.seconds, "CPU seconds": spent.cpu_seconds}
        show("bdarma forecast", pd.DataFrame.from_dict(times, "index"), 1)
        show("bdarma run, city hotel", daily_runs(Path(folder), options.data.absolute()), 1)
        many_markets(Path(folder), 200)


def daily_runs(folder: Path, data: Path) -> pd.DataFrame:
    """MLflow's database is made first, since only a project's first run pays for it."""
    Client(mlflow := Mlflow(tracking_uri=f"sqlite:///{folder}/mlflow.db"))
    source, times = {"path": str(data / "hotel_bookings.csv.gz"), "edges": EDGES}, {}
    for name, money in (("shares", None), ("with_money", {})):
        settings = {"name": name, "lake": name, "source": source, "markets": ["city"], "data": {"start": START}}
        settings |= {"mlflow": {"tracking_uri": mlflow.tracking_uri}, "database": {"url": "sqlite:///run.db"}}
        (folder / "bdarma.yaml").write_text(json.dumps(settings | {"money": money}))
        with measured() as spent:
            bdarma("run", "-c", folder, "--as-of", MAIN_DATES[-1])
        times[name] = {"seconds": spent.seconds, "CPU seconds": spent.cpu_seconds}
    return pd.DataFrame.from_dict(times, "index")


def many_markets(folder: Path, count: int) -> None:
    """The whole step, from the lake to Parquet, SQL and the overview, on copies of a market of the paper's size."""
    as_of, week = dt.date(2019, 1, 31), dt.timedelta(7)
    _, outlooks = forecast(simulate_fees(end=as_of), str(as_of), forecast={}, money={"planned_fees": 1e6})
    files, rng, outlook = Files(str(folder / "lake")), np.random.default_rng(0), outlooks["default"]
    names = [f"market_{index}" for index in range(count)]
    for name in names:
        own = outlook.errors.relative + np.nanstd(outlook.errors.relative) * rng.normal(
            size=outlook.errors.relative.shape
        )
        for day in (as_of - week, as_of):
            copy = replace(outlook, market=name, as_of=np.datetime64(day), errors=replace(outlook.errors, relative=own))
            PublishedOutlooks(files, name).publish(day, outlook_bytes(copy))
            PublishedTable(files, FORECASTS, name).publish(day, pd.DataFrame({"market": [name]}))
    settings = {"source": {}, "markets": names, "money": {}, "lake": str(folder / "lake")}
    settings |= {"database": {"url": f"sqlite:///{folder}/tables.db"}}
    settings |= {"rollup": {"groups": {f"group_{index}": names[index::10] for index in range(10)}}}
    with measured() as spent:
        rollup(parse(Config, settings, "The benchmark"), [])
    print(f"\nRolling up {count} markets and 10 groups: {spent.seconds:.1f} s, at most {spent.peak_mb:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    studies = parser.add_subparsers(required=True)
    parsers = {study: studies.add_parser(study.__name__) for study in (hotels, shocks, cost)}
    for study, own in parsers.items():
        own.set_defaults(study=study)
    for study in (hotels, cost):
        parsers[study].add_argument("data", type=Path, help="The folder that holds hotel_bookings.csv.gz.")
    parsers[hotels].add_argument("--more-dates", action="store_true", help="Also the month ends in between.")
    parsers[hotels].add_argument("--picture", type=Path, help="Draw the rolled-up months in this PNG file.")
    parsers[shocks].add_argument("--worlds", type=int, default=24)
    given = parser.parse_args()
    given.study(given)

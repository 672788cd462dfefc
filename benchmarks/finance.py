"""Whole periods: how often quarters land inside their intervals, and what the roll-up and its page cost.

python -m benchmarks.finance quarters DATA [--sets hotel_city hotel_resort]
python -m benchmarks.finance scale [--markets 200] [--keep DIR]
"""

import argparse
import datetime as dt
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bdarma_ops.books.postings import Postings, post
from bdarma_ops.books.reconciliation import BALANCES
from bdarma_ops.config import Config, parse
from bdarma_ops.data.synthetic_bookings import simulate_bookings
from bdarma_ops.monthly.groups.rollup import Member
from bdarma_ops.monthly.projection import AHEAD, Projection
from bdarma_ops.reading import read_frame
from bdarma_ops.steps.daily.rollup import rollup
from bdarma_ops.store.files import Files
from bdarma_ops.store.money_files import PublishedProjections, projection_bytes
from bdarma_ops.store.pages import OVERVIEW, WORKBOOK
from bdarma_ops.store.postings import PublishedPostings, postings_bytes
from bdarma_ops.store.tables import FORECASTS, PERIODS, RECONCILIATION, PublishedTable, rollup_table
from bdarma_ops.workflow.at_once import AllMarkets, prepare_markets
from bdarma_ops.workflow.periods import WEEK, review_of
from bdarma_ops.workspace.past_weeks import WEEKS_SHOWN
from benchmarks.measuring import measured, show
from benchmarks.real_sets import SETS, RealSet

MONTHS_AHEAD, AS_OF = 6, dt.date(2025, 11, 18)


def forecast(rows: pd.DataFrame, as_of: dt.date, **settings: object) -> AllMarkets:
    config = parse(Config, {"source": {}, "money": {}} | settings, "The benchmark")
    return AllMarkets.run(
        config, prepare_markets(config, read_frame(rows, config.source, as_of), as_of, with_shares=False)
    )


def open_quarters(projection: Projection, actual: pd.Series) -> pd.DataFrame:
    """Those that end within six months, in each of the three ways that a fiscal year can cut them."""
    day, tables = projection.as_of.item(), []
    last = (pd.Timestamp(day) + pd.offsets.MonthEnd(MONTHS_AHEAD)).date()
    for month in (1, 2, 3):
        config = Config(source={}, periods={"fiscal_year_start": month})
        table = review_of(config, [Member(projection.market, projection)], None, day).periods
        tables.append(table[(table["kind"] == "quarter") & (table["ends_on"] > day) & (table["ends_on"] <= last)])
    table = pd.concat(tables, keys=[True, False, False], names=["is_calendar"]).reset_index(0)
    return table.assign(actual=[actual[str(row.starts_on) : str(row.ends_on)].sum() for row in table.itertuples()])


def scores(rows: pd.DataFrame) -> pd.Series:
    held, total = rows["actual"].between(rows["q05"], rows["q95"]), rows["actual"].sum()
    return pd.Series(
        {
            "quarters": len(rows),
            "held": held.mean(),
            "held, calendar quarters": held[rows["is_calendar"]].mean(),
            "error": (rows["mean"] - rows["actual"]).abs().sum() / total,
            "half width": (rows["q95"] - rows["q05"]).sum() / 2 / total,
        }
    )


def quarters(given: argparse.Namespace) -> None:
    found = []
    for name in given.sets:
        own = RealSet.read(given.data, name)
        days = own.month_ends()[own.month_ends() + pd.offsets.MonthEnd(MONTHS_AHEAD) <= own.final_day]
        found += [open_quarters(made, own.final).assign(set=name) for _, made in own.projections(days)]
    table = pd.concat(found, ignore_index=True)
    by_set = table.groupby("set").apply(scores)
    by_set.loc["mean of the sets"] = by_set.mean()
    show("Quarters inside their 90% intervals", by_set, 3)
    show("By months to the quarter's end", table.groupby(_months_left(table)).apply(scores)[["quarters", "held"]], 3)


def _months_left(table: pd.DataFrame) -> pd.Series:
    return ((pd.to_datetime(table["ends_on"]) - pd.to_datetime(table["as_of_date"])).dt.days / 30.4).round()


def varied(
    projection: Projection, postings: Postings, name: str, rng: np.random.Generator
) -> tuple[Projection, Postings]:
    """A copy whose figures are its own, so that the page cannot compress one market against another."""
    size = rng.lognormal(0, 0.8)

    def noisy(values: np.ndarray) -> np.ndarray:
        return size * values * rng.lognormal(0, 0.05, values.shape)

    curves, sides = projection.curves, {"added": postings.added, "released": postings.released}
    copy = replace(
        projection,
        market=name,
        currency="EUR",
        curves=replace(curves, this_year=noisy(curves.this_year), last_year=noisy(curves.last_year)),
        surprises=size * projection.surprises,
        **{key: noisy(getattr(projection, key)) for key in ("recognised", *AHEAD)},
    )
    return copy, replace(postings, **{key: rows.assign(amount=noisy(rows["amount"])) for key, rows in sides.items()})


def fill_lake(folder: Path, count: int) -> Config:
    """With a budget, ten groups, a week of daily reconciliations and a quarter's weekly roll-ups."""
    rows, rng = simulate_bookings(3, 1200, AS_OF, seed=0), np.random.default_rng(0)
    made = forecast(rows, AS_OF, source={"edges": (0, 14, 60, 330)})
    originals = [(member.projection, post(job.books)) for member, job in zip(made.members, made.jobs, strict=True)]
    files, names, budget = Files(str(folder / "lake")), [f"market_{index + 1}" for index in range(count)], []
    months = pd.date_range(AS_OF.replace(day=1), periods=12, freq="MS").date
    for index, name in enumerate(names):
        projection, postings = varied(*originals[index % len(originals)], name, rng)
        PublishedPostings(files, name).replace(AS_OF, postings_bytes(postings))
        PublishedProjections(files, name).publish(AS_OF, projection_bytes(projection))
        PublishedTable(files, FORECASTS, name).publish(AS_OF, pd.DataFrame({"market": [name]}))
        for day in pd.date_range(end=AS_OF, periods=7).date:
            moves = pd.DataFrame(rng.gamma(2, 500, (len(months), len(BALANCES))).round(2), columns=BALANCES)
            about = {"market": name, "as_of_date": day, "previous_as_of_date": day - dt.timedelta(1), "month": months}
            PublishedTable(files, RECONCILIATION, name).publish(day, moves.assign(**about))
        usual = projection.recognised[-365:].sum() / 12
        budget += [
            (name, month, round(usual * rng.normal(1.05, 0.1)))
            for month in pd.period_range("2025-01", "2026-12", freq="M")
        ]
    pd.DataFrame(budget, columns=["market", "period", "amount"]).to_csv(folder / "budget.csv", index=False)
    settings = {"source": {}, "money": {}, "lake": str(folder / "lake"), "periods": {"budget": f"{folder}/budget.csv"}}
    groups = {f"group_{index + 1}": names[index::10] for index in range(10 if count >= 20 else 0)}
    config = parse(Config, settings | {"rollup": {"groups": groups}}, "The benchmark")
    rollup(config, [])
    table = (stored := rollup_table(files, PERIODS)).read(AS_OF)
    for day in (AS_OF - WEEK * weeks for weeks in range(1, WEEKS_SHOWN + 1)):
        drift = np.where(table["ends_on"] > AS_OF, rng.lognormal(0, 0.01, len(table)), 1)
        table = table.assign(as_of_date=day, **{name: table[name] * drift for name in ("mean", "q05", "q95")})
        stored.publish(day, table, superseded=True)
    return parse(Config, config.model_dump() | {"database": {"url": f"sqlite:///{folder}/tables.db"}}, "The benchmark")


def page_seconds(page: Path) -> dict[str, float]:
    """The median of five loads in a new tab, from the start of navigation."""
    from playwright.sync_api import sync_playwright

    loads = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for _ in range(5):
            tab, times = browser.new_page(), {}
            clock = tab.context.new_cdp_session(tab)
            clock.send("Performance.enable")
            tab.goto(page.as_uri(), wait_until="commit")
            for name, selector in (("figures shown", ".card"), ("charts drawn", "[data-ready=drawn]")):
                found = f"document.querySelector('{selector}') && performance.now() / 1000"
                times[f"{name}, s"] = tab.wait_for_function(f"() => {found}").json_value()
            metrics = {each["name"]: each["value"] for each in clock.send("Performance.getMetrics")["metrics"]}
            loads.append(times | {"the page's thread, CPU s": metrics["ThreadTime"]})
            tab.close()
    return pd.DataFrame(loads).median().to_dict()


def scale(given: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(given.keep or scratch).absolute()).mkdir(exist_ok=True)
        config = fill_lake(folder, given.markets)
        with measured() as spent:
            rollup(config, [])
        figures = {"roll-up, s": spent.seconds, "roll-up, CPU s": spent.cpu_seconds, "roll-up, MB": spent.peak_mb}
        figures |= {f"{name}, MB": (folder / "lake" / name).stat().st_size / 1e6 for name in (OVERVIEW, WORKBOOK)}
        show(f"{given.markets} markets", pd.Series(figures | page_seconds(folder / "lake" / OVERVIEW)).to_frame(""), 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    studies = parser.add_subparsers(required=True)
    parsers = {study: studies.add_parser(study.__name__) for study in (quarters, scale)}
    for study, own in parsers.items():
        own.set_defaults(study=study)
    parsers[quarters].add_argument("data", type=Path, help="The folder that holds each set as NAME.csv.gz.")
    parsers[quarters].add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parsers[scale].add_argument("--markets", type=int, default=200)
    parsers[scale].add_argument("--keep", type=Path, help="Leave the lake and its page in this new folder.")
    given = parser.parse_args()
    given.study(given)

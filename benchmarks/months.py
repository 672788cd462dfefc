"""The forecast of fees on twelve real sets, from every month's end, against what was recognised and beside pickup.

python -m benchmarks.months DATA [--studies months landings borrowing groups] [--picture docs/money.png]

`months` also scores the next 28 days, four weeks and two quarters. `landings` are from the 10th and the 20th.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bdarma_ops.errors import InputError
from bdarma_ops.monthly.groups.borrowing import borrowed, can_lend
from bdarma_ops.monthly.groups.rollup import Member, roll_up
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.settings import ALL_MARKETS, Rollup
from bdarma_ops.reading import read_frame
from bdarma_ops.workflow.preparing import Job, open_market
from benchmarks.measuring import OUT, show
from benchmarks.months_picture import picture
from benchmarks.real_sets import DAY, SETS, RealSet, figures, overall, projection, quietly, scores

WITH_MARKETS = ("turkey_ota", "h2a_starts", "h2a_contracts", "sf_permits", "usaid_orders")
# These studies forecast every market, so they take only some month ends, at steps that visit all seasons.
BORROWING_EVERY, GROUPS_EVERY, YOUNG_DAYS = 5, 11, 91
MONTHS = "Months 1 to 6 ahead"
Rows = Iterator[tuple[str, pd.DataFrame]]


def beside(
    own: RealSet,
    day: pd.Timestamp,
    made: Projection,
    starts: pd.DatetimeIndex,
    ends: pd.DatetimeIndex,
    by_weekday: bool = False,
) -> pd.DataFrame:
    return pd.DataFrame({"as_of": day} | figures(made, starts, ends) | own.outcomes(day, starts, ends, by_weekday))


def bounds(months: pd.PeriodIndex) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    return months.start_time, months.end_time.normalize()


def months(data: Path, name: str, every: int) -> Rows:
    own = RealSet.read(data, name)
    for day, made in own.projections(own.month_ends(every)):
        (starts, ends), days = bounds(own.months_after(day)), pd.date_range(day + DAY, periods=28)
        yield MONTHS, beside(own, day, made, starts, ends)
        yield "Three months together", beside(own, day, made, starts[: len(ends) // 3 * 3 : 3], ends[2::3])
        yield "The next 28 days, beside pickup by weekday", beside(own, day, made, days, days, True)
        yield "The next four weeks, beside pickup by weekday", beside(own, day, made, days[::7], days[6::7], True)


def landings(data: Path, name: str, every: int) -> Rows:
    """The days that are over add the same to the forecast, to pickup and to the month, so they are left out."""
    own = RealSet.read(data, name)
    for of_month in (10, 20):
        for day, made in own.projections(own.month_ends(every) + of_month * DAY):
            ends = bounds(own.months_after(day))[1][:1]
            yield f"The rest of the month, from the {of_month}th", beside(own, day, made, pd.Index([day + DAY]), ends)


def borrowing(data: Path, name: str, every: int) -> Rows:
    """Each market in turn is as if it had opened three months ago. Here `pickup` stands for its forecast alone."""
    whole = RealSet.read(data, name, apart=True)
    for day in whole.month_ends(every * BORROWING_EVERY):
        old = {job.market: job.money.expectation for job in markets_on(whole, day)}
        starts, ends = bounds(whole.months_after(day))
        for market, rows in whole.rows[whole.rows["booked_on"] > day - YOUNG_DAYS * DAY].groupby("market"):
            young = RealSet(rows, replace(whole.span, start=f"{day - (YOUNG_DAYS - 1) * DAY:%F}"))
            for job in markets_on(young, day):
                own = job.money.expectation
                lenders = {other: each for other, each in old.items() if other != market and can_lend(each, own)}
                expectation = borrowed(own, ALL_MARKETS, lenders)[0] if lenders else own
                lent = replace(job, money=replace(job.money, expectation=expectation))
                alone = figures(projection(job), starts, ends)["mean"]
                table = beside(young, day, projection(lent), starts, ends).assign(pickup=alone)
                yield "Three months of history: borrowing, beside the market alone", table


def groups(data: Path, name: str, every: int) -> Rows:
    whole = RealSet.read(data, name, apart=True)
    for day in whole.month_ends(every * GROUPS_EVERY):
        members = [Member(job.market, projection(job)) for job in markets_on(whole, day)]
        summed = RealSet(whole.rows[whole.rows["market"].isin([each.market for each in members])], whole.span)
        rolled = roll_up(members, Rollup(), np.datetime64(day.date()), 1).projections[ALL_MARKETS]
        yield "The markets, rolled up", beside(summed, day, rolled, *bounds(whole.months_after(day)))


def markets_on(own: RealSet, day: pd.Timestamp) -> Iterator[Job]:
    """Those that have booked anything by then, however long their quiet spells."""
    config = own.config(data={"start": own.span.start, "max_gap_days": 3650, "max_staleness_days": 3650})
    if (rows := own.rows[own.rows["booked_on"] <= day]).empty:
        return
    for allocations in read_frame(rows, config.source, day.date()).markets.values():
        try:
            yield open_market(config, allocations, day.date())
        except InputError as error:
            print(f"Left out as of {day:%F}: {error}")


STUDIES = {study.__name__: study for study in (months, landings, borrowing, groups)}


def main(given: argparse.Namespace) -> None:
    quietly()
    OUT.mkdir(exist_ok=True)
    for study in given.studies:
        found = defaultdict(lambda: defaultdict(list))
        for name in (name for name in given.sets if study in ("months", "landings") or name in WITH_MARKETS):
            for title, rows in STUDIES[study](given.data, name, given.every):
                found[title][SETS[name].title].append(rows)
        tables = {title: {name: pd.concat(rows) for name, rows in own.items()} for title, own in found.items()}
        for title, own in tables.items():
            by_set = pd.DataFrame({name: scores(rows) for name, rows in own.items()}).T
            show(title, pd.concat([overall(by_set).to_frame("All").T, by_set]), 3)
        rows = pd.concat({title: pd.concat(own) for title, own in tables.items()}, names=["study", "set", None])
        rows.droplevel(2).to_csv(OUT / f"{study}.csv")
        if given.picture and MONTHS in tables:
            given.picture.write_bytes(picture(tables[MONTHS]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="The folder that holds each set as NAME.csv.gz.")
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--every", type=int, default=1, help="Take only each so many month ends, for a quick look.")
    parser.add_argument("--picture", type=Path, help="Draw the forecasts of months in this PNG file.")
    main(parser.parse_args())

"""The twelve real sets of money: their books as they stood, and what they came to, worked out without the product."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from bdarma_ops.config import Config, parse
from bdarma_ops.data.allocations import Reading
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.reading import read_frame
from bdarma_ops.workflow.at_once import prepare_markets
from bdarma_ops.workflow.preparing import Job

HORIZON, PATHS, MONTHS_AHEAD = 190, 1000, 6
DAY = pd.Timedelta(days=1)
Days = TypeVar("Days", pd.Timestamp, pd.DatetimeIndex)


@dataclass(frozen=True)
class Span:
    """The books are whole from `start`. Forecasts are from the ends of `first` to `last`, of months up to `final`."""

    title: str
    start: str
    first: str
    last: str
    final: str


SETS = {
    "hotel_city": Span("City hotel", "2015-07-01", "2016-08", "2017-02", "2017-08"),
    "hotel_resort": Span("Resort hotel", "2015-07-01", "2016-08", "2017-02", "2017-08"),
    "awara_inns": Span("Awara inns", "2023-09-07", "2024-11", "2026-01", "2026-07"),
    "echizen_inns": Span("Echizen inns", "2024-12-20", "2026-01", "2026-04", "2026-07"),
    "fukui_museum": Span("Fukui museum", "2023-09-10", "2024-11", "2026-01", "2026-07"),
    "nsw_homes": Span("NSW homes", "2017-01-01", "2018-06", "2022-03", "2022-09"),
    "south_coast_homes": Span("South coast homes", "2017-01-01", "2018-08", "2021-12", "2022-06"),
    "turkey_ota": Span("Turkish agency", "2016-01-02", "2017-09", "2022-10", "2022-11"),
    "h2a_starts": Span("Farm workers' starts", "2008-10-01", "2010-03", "2017-05", "2017-07"),
    "h2a_contracts": Span("Farm workers' contracts", "2008-10-01", "2011-02", "2017-05", "2017-07"),
    "sf_permits": Span("Building permits", "2013-01-02", "2014-12", "2017-01", "2018-01"),
    "usaid_orders": Span("Supply orders", "2009-07-01", "2011-07", "2014-06", "2015-06"),
}


class RealSet:
    """`rows` are snapshots, bookings or contracts. Any markets are added together, unless they are kept apart."""

    def __init__(self, rows: pd.DataFrame, span: Span) -> None:
        self.rows, self.span = rows, span
        self.final_day = pd.Period(span.final).end_time.normalize()

    @classmethod
    def read(cls, data: Path, name: str, apart: bool = False) -> "RealSet":
        rows = pd.read_csv(data / f"{name}.csv.gz")
        rows = rows.astype({column: "datetime64[ns]" for column in rows if column.endswith("_on")})
        return cls(rows if apart else rows.drop(columns="market", errors="ignore"), SETS[name])

    def month_ends(self, every: int = 1) -> pd.DatetimeIndex:
        return pd.period_range(self.span.first, self.span.last, freq="M")[::every].end_time.normalize()

    def months_after(self, day: pd.Timestamp) -> pd.PeriodIndex:
        """The next `MONTHS_AHEAD` that are final, the first of which may be under way."""
        months = pd.period_range(day + DAY, periods=MONTHS_AHEAD, freq="M")
        return months[months <= self.span.final]

    def stood(self, day: pd.Timestamp | None) -> pd.Series:
        """By day of recognition, at the end of `day`, or with None in the end."""
        rows = self.rows if day is None else self.rows[self.rows.iloc[:, 0] <= day]
        if "snapshot_on" in rows:
            rows = rows.dropna().sort_values("snapshot_on").drop_duplicates("recognized_on", keep="last")
        if "cancelled_on" in rows:
            rows = rows[~(rows["cancelled_on"] <= (day or pd.Timestamp.max))]
        if "ends_on" not in rows:
            return rows.groupby("recognized_on")["amount"].sum()
        daily = rows["amount"] / ((rows["ends_on"] - rows["recognized_on"]).dt.days + 1)
        steps = daily.groupby(rows["recognized_on"]).sum().sub(daily.groupby(rows["ends_on"] + DAY).sum(), fill_value=0)
        return steps.asfreq("D", fill_value=0).cumsum()

    @cached_property
    def final(self) -> pd.Series:
        return self.stood(None)

    def outcomes(
        self, day: pd.Timestamp, starts: pd.DatetimeIndex, ends: pd.DatetimeIndex, by_weekday: bool = False
    ) -> dict[str, np.ndarray]:
        """For periods after `day`: the `actual` fees, and `pickup` by the same dates or weekdays of last year."""

        def back(dates: Days) -> Days:
            return dates - 364 * DAY if by_weekday else dates + DAY - pd.DateOffset(years=1) - DAY

        now, then = self.stood(day), self.stood(back(day))
        came = sums(now, back(starts - DAY) + DAY, back(ends)) - sums(then, back(starts - DAY) + DAY, back(ends))
        return {"actual": sums(self.final, starts, ends), "pickup": sums(now, starts, ends) + came}

    def config(self, **sections: object) -> Config:
        given = {
            "source": {"spread": "days"} if "ends_on" in self.rows else {},
            "data": {"start": self.span.start, "max_gap_days": 90, "max_staleness_days": 60},
            "forecast": {"horizon": HORIZON},
            "money": {},
        }
        return parse(Config, given | sections, "The benchmark")

    def jobs(self, day: pd.Timestamp) -> list[Job]:
        """Each market as it stood. Snapshots are read again, since later ones mend the earlier ones' faults."""
        config = self.config()
        if "snapshot_on" in self.rows:
            reading = read_frame(self.rows[self.rows["snapshot_on"] <= day], config.source, day.date())
        else:
            reading = self._reading
        return prepare_markets(config, reading, day.date(), with_shares=False)

    def projections(self, days: pd.DatetimeIndex) -> Iterator[tuple[pd.Timestamp, Projection]]:
        return ((day, projection(self.jobs(day)[0])) for day in days)

    @cached_property
    def _reading(self) -> Reading:
        return read_frame(self.rows, self.config().source)


def projection(job: Job) -> Projection:
    return job.money.forecast(HORIZON, PATHS, 1).projection


def sums(daily: pd.Series, starts: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> np.ndarray:
    running = np.r_[0, daily.to_numpy().cumsum()]
    return running[daily.index.searchsorted(ends, "right")] - running[daily.index.searchsorted(starts)]


def figures(made: Projection, starts: pd.DatetimeIndex, ends: pd.DatetimeIndex) -> dict[str, np.ndarray]:
    own = made.between(*(each.to_numpy("datetime64[D]") for each in (starts, ends)))
    low, high = own.booked + np.quantile(own.to_book, [0.05, 0.95], axis=0)
    return {"starts_on": starts, "mean": own.booked + own.to_book.mean(axis=0), "q05": low, "q95": high}


def scores(rows: pd.DataFrame) -> pd.Series:
    """An error is the summed absolute misses over the summed actuals. The half width is in pickup's errors."""
    total, slack = rows["actual"].sum(), 1e-9 * rows["actual"].abs().max()
    error, pickup = ((rows[name] - rows["actual"]).abs().sum() / total for name in ("mean", "pickup"))
    held = rows["actual"].between(rows["q05"] - slack, rows["q95"] + slack).mean()
    width = (rows["q95"] - rows["q05"]).sum() / 2 / total
    found = {"count": len(rows), "error": error, "pickup": pickup, "ratio": error / pickup}
    return pd.Series(found | {"bias": rows["mean"].sum() / total - 1, "held": held, "half width": width / pickup})


def overall(by_set: pd.DataFrame) -> pd.Series:
    """Geometric means of the errors, ratios and widths, and plain means of the bias and of the part held."""
    plain = by_set[["bias", "held"]].mean()
    geometric = np.exp(np.log(by_set.drop(columns=["count", *plain.index])).mean())
    return pd.Series({"count": by_set["count"].sum(), **geometric, **plain})[by_set.columns]


def quietly() -> None:
    logging.disable(logging.WARNING)

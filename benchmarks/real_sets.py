"""The seven real sets of money, and their forecasts from the books as they stood."""

import datetime as dt
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bdarma_ops.cli.actions.forecast_file import forecast_file
from bdarma_ops.config import Config, parse
from bdarma_ops.monthly.outlook import Outlook


@dataclass(frozen=True)
class Set:
    """Forecasts are made at `count` month ends, `step` months apart. The books are whole from `start`."""

    title: str
    start: str
    first: str
    step: int
    count: int

    @property
    def origins(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first, periods=self.count, freq=f"{self.step}ME")


SETS = {
    "hotel_city": Set("City hotel", "2015-07-01", "2016-08-31", 2, 4),
    "hotel_resort": Set("Resort hotel", "2015-07-01", "2016-08-31", 2, 4),
    "awara_inns": Set("Awara inns", "2023-09-07", "2024-11-30", 2, 8),
    "echizen_inns": Set("Echizen inns", "2024-12-20", "2026-01-31", 1, 4),
    "fukui_museum": Set("Fukui museum", "2023-09-10", "2024-11-30", 2, 8),
    "nsw_homes": Set("NSW homes", "2017-01-01", "2018-06-30", 5, 10),
    "south_coast_homes": Set("South coast homes", "2017-01-01", "2018-08-31", 5, 9),
}


def read_set(data: Path, name: str) -> pd.DataFrame:
    rows = pd.read_csv(data / f"{name}.csv.gz")
    return rows.astype(dict.fromkeys(rows.filter(like="_on"), "datetime64[ns]"))


def forecast(rows: pd.DataFrame, as_of: dt.date, source: dict[str, object], **settings: object) -> list[Outlook]:
    with tempfile.TemporaryDirectory() as folder:
        rows.to_parquet(path := f"{folder}/fees.parquet", index=False)
        config = parse(Config, {"source": {"path": path} | source, "money": {}} | settings, "The benchmark")
        return [made.outlook for _, made in forecast_file(config, as_of)]


def as_it_stood(rows: pd.DataFrame, day: pd.Timestamp) -> pd.DataFrame:
    rows = rows[rows.iloc[:, 0] <= day]
    return rows.assign(**{name: rows[name].where(rows[name] <= day) for name in rows.filter(["cancelled_on"])})


def recognised(rows: pd.DataFrame) -> pd.Series:
    """By day, in the end."""
    if "snapshot_on" in rows:
        rows = rows.sort_values("snapshot_on").drop_duplicates("recognized_on", keep="last")
    elif "cancelled_on" in rows:
        rows = rows[rows["cancelled_on"].isna()]
    return rows.groupby("recognized_on")["amount"].sum()


def outlooks_of(name: str, rows: pd.DataFrame, **source: object) -> list[Outlook]:
    settings = {"data": {"start": SETS[name].start, "max_gap_days": 60}, "forecast": {"horizon": 190}, "seed": 1}
    return [forecast(as_it_stood(rows, day), day.date(), source, **settings)[0] for day in SETS[name].origins]

"""The published Parquet tables: a file per market and as-of date, and a latest file per market."""

import datetime as dt
from collections.abc import Iterable

import pandas as pd
import pyarrow as pa

from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import parse_table, table_bytes
from bdarma_ops.support.naming import safe_name

FORECASTS, AMOUNTS, RECOGNITION, ROLLUP = "forecasts", "amounts", "recognition", "rollup"
RECONCILIATION, PERIODS, DAYS = "reconciliation", "periods", "days"
WATERFALL, SCENARIOS, VERDICTS = "waterfall", "scenarios", "verdicts"
MARKET_TABLES = (FORECASTS, AMOUNTS, RECOGNITION, RECONCILIATION, DAYS, WATERFALL)
ROLLUP_TABLES = (ROLLUP, PERIODS, SCENARIOS, VERDICTS)
TABLES_FOLDER = "tables"


class PublishedTable:
    """One market's part of a table. Writers hold the market's publishing lock."""

    def __init__(self, files: Files, table: str, market: str) -> None:
        self._files = files
        self._history = f"{TABLES_FOLDER}/{table}/history/{safe_name(market)}"
        self.latest = f"{TABLES_FOLDER}/{table}/latest/{safe_name(market)}.parquet"

    def name(self, as_of: dt.date) -> str:
        return f"{self._history}/{as_of}.parquet"

    def dates(self) -> list[dt.date]:
        names = [name for name in self._files.names(self._history) if name.endswith(".parquet")]
        return [dt.date.fromisoformat(name.removesuffix(".parquet")) for name in names]

    def read(self, as_of: dt.date) -> pd.DataFrame:
        return parse_table(self._files.read(self.name(as_of)) or b"", self._files.uri(self.name(as_of)))[0]

    def publish(self, as_of: dt.date, table: pd.DataFrame, superseded: bool = False) -> None:
        """History comes first, so that the latest file never shows a forecast that the history lacks.

        A table is `superseded` by a later forecast, even one that came without it.
        """
        # A column of nothing but nulls would be stored without a type, and its folder would not read as one table.
        dates = {name: pd.ArrowDtype(pa.date32()) for name in table.columns.intersection(["previous_as_of_date"])}
        content = table_bytes(table.astype(dates))
        self._files.write(self.name(as_of), content)
        if not superseded:
            self._files.write(self.latest, content)

    def replace(self, as_of: dt.date, table: pd.DataFrame | None, superseded: bool) -> None:
        """Publish the table, or see that the date has none."""
        if table is not None:
            self.publish(as_of, table, superseded)
            return
        if not superseded:
            self.withdraw_latest()
        self.remove(as_of)

    def record_none(self, as_of: dt.date, empty: pd.DataFrame, superseded: bool) -> None:
        """Give the date a file with no rows. The latest file stays that of the last date that had some."""
        if (
            not superseded
            and as_of in self.dates()
            and self._files.read(self.latest) == self._files.read(self.name(as_of))
        ):
            self.withdraw_latest()
        self.publish(as_of, empty, superseded=True)

    def remove(self, as_of: dt.date) -> None:
        self._files.remove(self.name(as_of))

    def withdraw_latest(self) -> None:
        self._files.remove(self.latest)


def rollup_table(files: Files, table: str = ROLLUP) -> PublishedTable:
    """All groups share a file, so that they change together."""
    return PublishedTable(files, table, "groups")


def published_markets(files: Files, known: Iterable[str]) -> list[str]:
    """The markets with a latest forecast, besides the `known` ones."""
    folder, skipped = f"{TABLES_FOLDER}/{FORECASTS}/latest", {f"{safe_name(market)}.parquet" for market in known}
    paths = [f"{folder}/{name}" for name in files.names(folder) if name.endswith(".parquet") and name not in skipped]
    return [parse_table(files.read(path) or b"", files.uri(path))[0]["market"].iloc[0] for path in paths]


def has_latest(files: Files, table: str) -> bool:
    """Whether any market has a latest file of the table."""
    return bool(files.names(f"{TABLES_FOLDER}/{table}/latest"))

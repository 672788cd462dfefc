"""The published Parquet tables: a file per market and as-of date, and a latest file per market."""

import datetime as dt

import pandas as pd

from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import parse_table, table_bytes
from bdarma_ops.support.naming import safe_name

FORECASTS, AMOUNTS, RECOGNITION, ROLLUP = "forecasts", "amounts", "recognition", "rollup"
RECONCILIATION = "reconciliation"
MARKET_TABLES = (FORECASTS, AMOUNTS, RECOGNITION)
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
        content = table_bytes(table)
        self._files.write(self.name(as_of), content)
        if as_of == max(self.dates()) and not superseded:
            self._files.write(self.latest, content)

    def remove(self, as_of: dt.date) -> None:
        self._files.remove(self.name(as_of))

    def withdraw_latest(self) -> None:
        self._files.remove(self.latest)


def rollup_table(files: Files) -> PublishedTable:
    """All groups share a file, so that they change together."""
    return PublishedTable(files, ROLLUP, "groups")


def has_latest(files: Files, table: str) -> bool:
    """Whether any market has a latest file of the table."""
    return bool(files.names(f"{TABLES_FOLDER}/{table}/latest"))

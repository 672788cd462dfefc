"""The working files through which a run's steps hand on their results."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from bdarma_ops.errors import BdarmaError, DamagedFileError
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import parse_record, parse_table, record_bytes, table_bytes
from bdarma_ops.support.naming import safe_name


class Folder:
    def __init__(self, files: Files, path: str) -> None:
        self._files, self._path = files, path

    def __truediv__(self, name: object) -> "Folder":
        return Folder(self._files, f"{self._path}/{name}")

    def uri(self, name: str) -> str:
        return self._files.uri(f"{self._path}/{name}")

    def names(self) -> list[str]:
        return self._files.names(self._path)

    def remove(self) -> None:
        self._files.remove(self._path)

    def write(self, name: str, content: bytes) -> None:
        self._files.write(f"{self._path}/{name}", content)

    def read(self, name: str) -> bytes:
        if (content := self._files.read(f"{self._path}/{name}")) is None:
            raise BdarmaError(f"{self.uri(name)} is missing. Run the earlier steps again.")
        return content

    def write_record(self, name: str, record: dict[str, Any]) -> None:
        self.write(name, record_bytes(record))

    def read_record(self, name: str) -> dict[str, Any]:
        return parse_record(self.read(name), self.uri(name))

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        self.write(name, table_bytes(table))

    def read_table(self, name: str) -> pd.DataFrame:
        return parse_table(self.read(name), self.uri(name))[0]


def market_runs(files: Files, market: str) -> Folder:
    """Holds a folder per as-of date, and in each a folder per data fingerprint."""
    return Folder(files, f"runs/{safe_name(market)}")


def run_folder(files: Files, market: str, as_of: dt.date, data: str) -> Folder:
    return market_runs(files, market) / as_of / data


class ToldNotes:
    """The kinds of note that a market's last published run had, so that the console need not repeat them each day."""

    def __init__(self, files: Files, market: str) -> None:
        self._files, self._name = files, f"notes/{safe_name(market)}.json"

    def kinds(self) -> set[str]:
        with suppress(DamagedFileError):
            if content := self._files.read(self._name):
                return set(parse_record(content, self._name)["kinds"])
        return set()

    def record(self, kinds: Iterable[str]) -> None:
        self._files.write(self._name, record_bytes({"kinds": sorted(set(kinds))}))

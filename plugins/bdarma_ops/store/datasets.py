"""A market's allocations in the lake: immutable datasets named by their content, and a pointer.

A dataset of wide or long input is a table. One of the books is a short record of how to view them.
"""

import datetime as dt
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bdarma_ops.books.days import lay_over
from bdarma_ops.books.log import Log
from bdarma_ops.books.view import Edges, view
from bdarma_ops.data.allocations import Allocations, has_fees, select_days
from bdarma_ops.data.changes import NO_CHANGES
from bdarma_ops.errors import DamagedFileError
from bdarma_ops.store.book_files import BookFiles, Extent
from bdarma_ops.store.files import Files
from bdarma_ops.store.formats import fingerprint, parse_record, parse_table, record_bytes, table_bytes
from bdarma_ops.store.legacy.books import leads_bytes, leads_name, parse_leads
from bdarma_ops.support.naming import safe_name

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Current:
    """`fingerprint` names the whole history. The `currency` labels the amounts, and so is no part of it.

    `base` is a table of the days that were stored without their bookings. `edges` are those that auto keeps to.
    `revision` rises with each change, which tells the newer of two runs.
    """

    fingerprint: str | None = None
    currency: str | None = None
    books: Extent | None = None
    base: str | None = None
    edges: tuple[int, ...] | None = None
    revision: int = 0


class Datasets:
    def __init__(self, files: Files, market: str) -> None:
        self._files, self.market = files, market
        self._folder = f"allocations/{safe_name(market)}"
        self._pointer = f"{self._folder}/current.json"
        self.books = BookFiles(files, market)

    def name(self, key: str) -> str:
        return self._view_name(key) if self._view(key) else self._table_name(key)

    def _table_name(self, key: str) -> str:
        return f"{self._folder}/{key}.parquet"

    def _view_name(self, key: str) -> str:
        return f"{self._folder}/{key}.json"

    def _record(self, name: str) -> dict[str, Any]:
        content = self._files.read(name)
        return {} if content is None else parse_record(content, self._files.uri(name))

    def _view(self, key: str) -> dict[str, Any]:
        record = self._record(self._view_name(key))
        if record and record.pop("check", None) != fingerprint(record):
            raise DamagedFileError(f"{self._files.uri(self._view_name(key))} is damaged (its content has changed).")
        return record

    def current(self) -> Current:
        record = self._record(self._pointer)
        books, edges = record.get("books"), record.get("edges")
        known = {name: record.get(name) for name in ("fingerprint", "currency", "base")}
        revision = record.get("revision", 0)
        return Current(**known, books=books and Extent(*books), edges=edges and tuple(edges), revision=revision)

    def point_to(self, current: Current) -> int:
        """This is what makes an ingest count. The caller holds the market's lock. Returns the revision."""
        before = Current()
        with suppress(DamagedFileError):
            before = self.current()
        if replace(current, revision=before.revision) == before:
            return before.revision
        # The clock keeps it rising past a pointer that was damaged.
        current = replace(current, revision=max(before.revision + 1, time.time_ns() // 1000))
        self._files.write(self._pointer, record_bytes({"market": self.market} | asdict(current)))
        return current.revision

    def current_key(self) -> str | None:
        return self.current().fingerprint

    def currency(self) -> str | None:
        return self.current().currency

    def _table(self, name: str) -> tuple[pd.DataFrame, dict[str, Any]]:
        if (content := self._files.read(name)) is None:
            raise DamagedFileError(f"{self._files.uri(name)} is missing.")
        return parse_table(content, self._files.uri(name))

    def read(self, key: str) -> Allocations:
        if record := self._view(key):
            as_of = record["as_of"] and dt.date.fromisoformat(record["as_of"])
            viewed = self.viewed(self.books.read(Extent(*record["books"])), record["base"], record["edges"], as_of)
            viewed = replace(select_days(viewed, viewed.dates <= np.datetime64(record["until"])), notes=())
            # Format 3 told quiet days from missed ones by other rules, so its fingerprints cannot be made again.
            if record.get("is_checked") and _view_key(viewed) != key:
                where = self._files.uri(self._view_name(key))
                raise DamagedFileError(f"{where} no longer gives the books that it was saved with.")
            return viewed
        where = self._files.uri(self._table_name(key))
        table, about = self._table(self._table_name(key))
        days = table.iloc[:: len(about["buckets"])]
        allocations = Allocations(
            self.market,
            days["date"].to_numpy().astype("datetime64[D]"),
            tuple(about["buckets"]),
            table["amount"].to_numpy().reshape(len(days), -1),
            tuple(days["origin"]),
            about["unit"],
            about["edges"] and tuple(about["edges"]),
            leads=parse_leads(self._table(leads_name(self.market, key))[0]) if about.get("has_leads") else NO_CHANGES,
        )
        if _key(allocations) != key:
            raise DamagedFileError(f"{where} is damaged (its content does not match its name).")
        return replace(allocations, changes=allocations.leads)

    def past(self, key: str) -> Callable[[dt.date], Allocations] | None:
        """Gives a dataset of the books as it stood on an earlier day. One of wide or long input has no such past."""
        if not (record := self._view(key)):
            return None
        return partial(self.viewed, self.books.read(Extent(*record["books"])), record["base"], record["edges"])

    @staticmethod
    def key(allocations: Allocations) -> str:
        return _key(allocations)

    def viewed(self, books: Log, base: str | None, edges: Edges, as_of: dt.date | None) -> Allocations:
        """The books as of a day, laid over the days of `base`."""
        if base is None:
            return view(books, self.market, edges, as_of)
        days, last = self.read(base), np.datetime64(as_of or dt.date.max)
        days = select_days(days, days.dates <= last)
        if len(days.dates) and min(books.origins, default=last.astype(int) + 1) > last.astype(int):
            return days
        fresh = view(books, self.market, edges, as_of)
        merged = lay_over(days, select_days(fresh, has_fees(fresh) | ~np.isin(fresh.dates, days.dates)))
        return replace(merged, changes=fresh.changes, notes=fresh.notes)

    def save_view(self, allocations: Allocations, current: Current, as_of: dt.date | None) -> str:
        """Store how to get `allocations` from the books again, and return their fingerprint."""
        assert current.books, "a view is of books"
        key = _view_key(allocations)
        with suppress(DamagedFileError):
            if (stored := self._view(key)).get("is_checked") and stored["books"][0] == current.books.log:
                return key
        record = {"books": current.books, "base": current.base, "edges": allocations.edges, "is_checked": True}
        dated = record | {"as_of": as_of and str(as_of), "until": str(allocations.dates[-1])}
        self._files.write(self._view_name(key), record_bytes(dated | {"check": fingerprint(dated)}))
        return key

    def save(self, allocations: Allocations) -> str:
        """Store a dataset, unless it is there already, and return its fingerprint."""
        key = _key(allocations)
        if self._files.read(self._table_name(key)) is not None:
            try:
                self.read(key)
                return key
            except DamagedFileError as error:
                log.warning("%s The source still holds the same data, so it is written again.", error)
        days, buckets = allocations.amounts.shape
        table = pd.DataFrame(
            {
                "market": self.market,
                "date": np.repeat(allocations.dates.astype(object), buckets),
                "bucket": allocations.buckets * days,
                "amount": allocations.amounts.ravel(),
                "origin": np.repeat(allocations.origins, buckets),
            }
        )
        # The leads go first, since the dataset's own file is what says that it is there.
        if leads := allocations.leads:
            self._files.write(leads_name(self.market, key), leads_bytes(leads))
        about = {"buckets": allocations.buckets, "unit": allocations.unit, "edges": allocations.edges}
        self._files.write(self._table_name(key), table_bytes(table, **about, has_leads=bool(leads)))
        return key

    def remove(self, key: str) -> None:
        """Also the books from before a reset, with the last dataset of them. The caller holds the market's lock."""
        current = self.current()
        if key in (current.fingerprint, current.base):
            return
        for name in (self._table_name(key), leads_name(self.market, key), self._view_name(key)):
            self._files.remove(name)
        if unused := set(self.books.logs()) - {current.books and current.books.log}:
            views = [name for name in self._files.names(self._folder) if name.endswith(".json")]
            with suppress(DamagedFileError):
                used = {(self._record(f"{self._folder}/{name}").get("books") or [None])[0] for name in views}
                for name in unused - used:
                    self.books.remove(name)


def stored_markets(files: Files, with_empty: bool = False) -> list[str]:
    """Those with a history to run. One whose pointer is damaged is passed over here, and says so when it is run."""
    markets = []
    for name in (f"allocations/{folder}/current.json" for folder in files.names("allocations")):
        try:
            record = parse_record(content, files.uri(name)) if (content := files.read(name)) else {}
            markets += [record["market"]] if record.get("fingerprint") or (record and with_empty) else []
        except DamagedFileError as error:
            log.warning("%s", error)
    return markets


def _key(allocations: Allocations) -> str:
    description = [allocations.buckets, allocations.unit, allocations.edges]
    arrays = [allocations.dates.astype("<i8"), _canonical(allocations.amounts)]
    if leads := allocations.leads:
        arrays += [leads.booked_on.astype("<i8"), leads.days.astype("<i4"), _canonical(leads.amounts)]
    return fingerprint(description, *arrays)


def _view_key(allocations: Allocations) -> str:
    changes = allocations.changes
    days = (each.astype("<i8") for each in (changes.on, changes.booked_on, changes.recognised_on))
    about = [_key(allocations), changes.reach, str(changes.watched_from)]
    return fingerprint(about, *days, changes.kinds, _canonical(changes.amounts))


def _canonical(amounts: np.ndarray) -> np.ndarray:
    """NaN and zero each have more than one bit pattern."""
    return np.where(np.isnan(amounts), np.inf, amounts + 0.0).astype("<f8")

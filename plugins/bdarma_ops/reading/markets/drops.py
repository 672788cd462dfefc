"""Which rows of bookings were exported together, and when."""

import datetime as dt
import posixpath
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bdarma_ops.books.export import NEVER, UNDATED, as_day
from bdarma_ops.books.keys import distinct, mix
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.reading.rows.gathered import NO_FAULT, Gathered, Rows

_RECENT_DAYS = 7


class Drops:
    """A drop is an export, unless drops are parts of one, or one holds the same bookings as of several days.

    An export's last day is that of the whole source, since a quiet market's own rows would make it look old.
    """

    def __init__(self, gathered: Gathered, source: Source) -> None:
        rows, today = gathered.rows, as_day(dt.date.today()) + 1
        self._drops = np.zeros_like(gathered.drops) if _are_one_export(gathered, source) else gathered.drops
        self._is_stacked = _stacks_exports(rows)
        booked = rows.day.astype(np.int32)
        last = np.where((booked <= today) & ~rows.hidden, booked, UNDATED)
        for days in (rows.cancelled, rows.edited):
            np.maximum(last, days, out=last, where=days <= today)
        if self._is_stacked:
            last = np.minimum(np.maximum(last, rows.exported - (not (booked == rows.exported).any())), rows.exported)
        keys = self._keys(rows)
        self._newest = (
            {keys[0]: last.max()} if keys.min() == keys.max() else pd.Series(last).groupby(keys).max().to_dict()
        )
        self._sizes = (
            dict(zip(*np.unique(keys, return_counts=True), strict=True))
            if len(self._newest) > 1
            else {keys[0]: len(keys)}
        )
        self._is_dated = self._is_stacked or bool((rows.edited != UNDATED).any())

    def split(self, rows: Rows) -> Iterator[tuple[Rows, int, bool, int]]:
        """In order, each export's rows, its last day, whether it was taken then, and its size in all markets."""
        keys = self._keys(rows)
        groups = {keys[0]: slice(None)} if keys.min() == keys.max() else pd.Series(keys).groupby(keys).indices
        for key in sorted(groups):
            own, newest = rows.take(groups[key]), int(self._newest[key])
            yield (
                own,
                newest if newest != UNDATED else int(own.day.max().astype(int)),
                self._is_dated,
                int(self._sizes[key]),
            )

    def without_corrected_faults(self, rows: Rows) -> Rows:
        """A later drop that has a booking day again corrects a faulty one."""
        faulty = rows.fault != NO_FAULT
        if not faulty.any():
            return rows
        keys, days = self._keys(rows), rows.day.astype(np.int64)
        is_repeated = keys < pd.Series(keys).groupby(days).transform("max").to_numpy()
        return rows.take(~(is_repeated & pd.Series(faulty).groupby([keys, days]).transform("any").to_numpy()))

    def _keys(self, rows: Rows) -> np.ndarray:
        drops = self._drops[rows.file]
        return (rows.exported.astype(np.int64) << 16) + drops if self._is_stacked else drops


def _are_one_export(gathered: Gathered, source: Source) -> bool:
    """Files that share no id, such as pages or one for each channel, cannot correct each other."""
    rows = gathered.rows
    if not gathered.drops.any() or source.covers in ("changes", "additions") or source.overlaps == "replace":
        return False
    if not rows.id.all():
        return source.overlaps == "add"
    bookings = mix(rows.id, rows.market)
    return distinct(bookings) == distinct(mix(bookings, gathered.drops[rows.file]))


def _stacks_exports(rows: Rows) -> bool:
    """A day of export that differs from row to row could also be the one on which each was loaded."""
    if rows.exported.min() in (UNDATED, NEVER, rows.exported.max()):
        return False
    bookings = pd.DataFrame(
        {"key": mix(rows.id, rows.day.astype(np.int64), rows.key, rows.amounts[:, 0]), "day": rows.exported}
    )
    return bool(bookings.drop_duplicates()["key"].duplicated().mean() > 0.2)


def written_twice(gathered: Gathered, rows: Rows) -> list[Note]:
    """The jobs in one folder add up, as do a workbook's sheets. That is wrong if one is a rerun of another."""
    if len(gathered.files) == 1:
        return []
    rows = rows.take((rows.day >= rows.day.max() - _RECENT_DAYS) & ~rows.hidden)
    folders = pd.factorize(pd.Series([posixpath.dirname(label) for label in gathered.files]))[0]
    fee = {"folder": folders[rows.file], "drop": gathered.drops[rows.file], "day": rows.day, "lead": rows.key}
    fee |= {"amount": rows.amounts[:, 0]}
    distinct = pd.DataFrame(fee | {"job": gathered.jobs[rows.file]}).drop_duplicates()
    again = distinct.index[distinct.duplicated(list(fee))]
    if 4 * len(again) < max(len(distinct), 1):
        return []
    message = (
        f"{gathered.where(rows, again[0])}: many recent bookings are also in another job or sheet, and were counted "
        "twice. Remove the older one or, if they are further bookings, set overlaps to add (--overlaps add)."
    )
    return [Note("written_twice", len(again), message, warning=True)]

"""Measure the merge into the books, on synthetic bookings with ids.

    python -m benchmarks.books [--stored 10000000] [--changed 100000] [--days 365] [--markets 1000]

First, changed rows are merged into many stored bookings, and that is timed beside reading those bookings from CSV.
Each runs in a process of its own. Then a whole export is ingested daily, and the lake is measured beside its first
day. Last, a day's changed rows are ingested for many small markets, and for a tenth as many. Exits with 1 if the merge
is slower than the reading or takes over 2 GB, if ten times the markets cost over 12 times as much, or if the books are
wrong.
"""

import argparse
import math
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from bdarma_ops.config import Config
from bdarma_ops.data.source import Source
from bdarma_ops.reading import read_source
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.workspace.market import Workspace
from benchmarks.ingest import DAYS, TARGET_BYTES, in_child

EXPORT = "export.csv"


class Bookings:
    """In order of booking. Days count from `first`, and a tenth are cancelled before they fall due."""

    def __init__(self, rows: int, days: int, first: object = "2019-01-01") -> None:
        random, self.first = np.random.default_rng(0), np.datetime64(first)
        self.market: np.ndarray | None = None
        self.booked = np.sort(random.integers(days, size=rows))
        self.due = self.booked + np.minimum(random.geometric(1 / 60, rows), 363)
        self.amount = np.round(random.lognormal(5, 1, rows), 2)
        self.cancelled = np.where(random.random(rows) < 0.1, random.integers(self.booked, self.due), 10 * days)

    def export(self, folder: Path, rows: np.ndarray, day: int) -> None:
        at = np.flatnonzero(rows)
        columns = {
            "booking_id": pc.binary_join_element_wise("B", pa.array(at).cast(pa.string()), ""),
            "booked_on": self.first + self.booked[at],
            "recognized_on": self.first + self.due[at],
            "amount": self.amount[at],
            "cancelled_on": pa.array(self.first + self.cancelled[at], mask=self.cancelled[at] > day),
        }
        columns |= {} if self.market is None else {"market": np.char.add("m", self.market[at].astype(str))}
        pyarrow.csv.write_csv(pa.table(columns), folder / EXPORT)

    def standing(self, day: int, due_after: int = -1) -> float:
        return float(self.amount[(self.booked <= day) & (self.cancelled > day) & (self.due > due_after)].sum())


def config(folder: Path) -> Config:
    return Config(source=Source(path=str(folder / EXPORT)), lake=str(folder / "lake"))


def write(folder: Path, stored: int, changed: int) -> float:
    """The whole export or, with `changed`, the next day's new, cancelled and re-priced bookings."""
    bookings, today = Bookings(stored + stored // DAYS, DAYS + 1), DAYS
    if not changed:
        bookings.export(folder, bookings.booked < today, today - 1)
        return bookings.standing(today - 1)
    rows = (bookings.booked == today) | (bookings.cancelled == today)
    others = np.flatnonzero(~rows & (bookings.due > today) & (bookings.cancelled > today))
    repriced = np.random.default_rng(1).choice(others, max(changed - rows.sum(), 0), replace=False)
    rows[repriced] = True
    bookings.amount[repriced] = np.round(1.05 * bookings.amount[repriced], 2)
    bookings.export(folder, rows, today)
    return bookings.standing(today)


def measured(folder: Path, into_lake: bool) -> tuple[float, int, float]:
    """Seconds of CPU, peak resident bytes, and what stands on the books."""
    start = time.process_time()
    found = ingest(config(folder))[0] if into_lake else read_source(config(folder).source).markets["default"]
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    allocations = Workspace(config(folder), found).allocations if into_lake else found
    return seconds, peak, float(allocations.changes.amounts.sum())


def merge(folder: Path, stored: int, changed: int) -> bool:
    results, is_right = {}, True
    for step, rows in (("read", 0), ("first ingest", 0), ("merge", changed)):
        if step != "first ingest":
            written = in_child(write, folder, stored, rows)
        seconds, peak, total = results[step] = in_child(measured, folder, step != "read")
        is_right &= math.isclose(total, written, rel_tol=1e-10)
        ratio = seconds / results["read"][0]
        print(
            f"{step:>12} {rows or stored:>12,} rows {seconds:>6.1f} s {ratio:>5.2f} of the read {peak / 1e9:>5.2f} GB"
        )
    print("The books are exact." if is_right else "The books are wrong.")
    return is_right and seconds <= results["read"][0] and peak < TARGET_BYTES


def growth(folder: Path, days: int) -> bool:
    history, sizes = 3 * 365, []
    bookings = Bookings(100 * (history + days), history + days)
    for day in range(history - 1, history + days):
        bookings.export(folder, (bookings.booked <= day) & (bookings.cancelled > day), day)
        (ref,) = ingest(config(folder))
        sizes.append(sum(path.stat().st_size for path in (folder / "lake").rglob("*.*")))
    total = Workspace(config(folder), ref).allocations.changes.amounts.sum()
    print(
        f"Three years of 100 bookings a day take {sizes[0] / 1e6:.1f} MB. After {days} daily whole "
        "exports the lake has "
        f"{sizes[-1] / 1e6:.1f} MB, which is {sizes[-1] / sizes[0]:.1f} copies."
    )
    return math.isclose(total, bookings.standing(day), rel_tol=1e-10)


def day_of_markets(folder: Path, markets: int) -> float:
    """Seconds of CPU for a day's changed rows. A market has a booking every other day, so about half have no row."""
    days, settings = 60, config(folder)
    settings = settings.model_copy(update={"source": settings.source.model_copy(update={"covers": "changes"})})
    bookings = Bookings(markets * (days + 1) // 2, days + 1)
    bookings.market = np.random.default_rng(1).integers(markets, size=len(bookings.booked))
    bookings.export(folder, bookings.booked < days, days - 1)
    ingest(settings)
    bookings.export(folder, (bookings.booked == days) | (bookings.cancelled == days), days)
    start = time.process_time()
    refs = ingest(settings)
    assert [ref.failure for ref in refs] == [None] * markets
    return time.process_time() - start


def many_markets(markets: int) -> bool:
    seconds = {}
    for count in (markets // 10, markets):
        with tempfile.TemporaryDirectory() as folder:
            seconds[count] = in_child(day_of_markets, Path(folder), count)
        print(f"A day's changed rows for {count:,} markets take {seconds[count]:.1f} s.")
    print(f"Ten times the markets cost {(ratio := seconds[markets] / seconds[markets // 10]):.1f} times as much.")
    return ratio <= 12


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure the merge into the books.")
    parser.add_argument("--stored", type=int, default=10_000_000)
    parser.add_argument("--changed", type=int, default=100_000)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--markets", type=int, default=1000)
    options = parser.parse_args()
    is_linear = not options.markets or many_markets(options.markets)
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        is_quick = not options.stored or merge(Path(one), options.stored, options.changed)
        return int(not ((not options.days or growth(Path(other), options.days)) and is_quick and is_linear))


if __name__ == "__main__":
    sys.exit(main())

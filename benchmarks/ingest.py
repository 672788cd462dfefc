"""Time booking-level ingest on synthetic exports of 1 and 10 million rows.

    python benchmarks/ingest.py [--rows 1000000 10000000] [--style plain|finance|timestamps|parquet]

Each file is written and then read in a process of its own, so that the peak memory is the reader's.
Exits with 1 if the largest file misses the targets, or if the fees read differ from those written.
"""

import argparse
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from bdarma_ops.data.source import Source
from bdarma_ops.reading import read_source

TARGET_SECONDS = 30
TARGET_BYTES = 2e9
MARKETS = pa.array([f"market_{number:02d}" for number in range(20)])
DAYS = 1_492
STYLES = {
    "plain": "CSV with ISO dates",
    "finance": "CSV with semicolons, day-first dates and amounts like 1234,5 €",
    "timestamps": "CSV with booking times in UTC, read into another zone",
    "parquet": "typed Parquet",
}


def synthetic_bookings(rows: int, style: str) -> tuple[pa.Table, float]:
    """Bookings in no order, and the sum of their fees."""
    random = np.random.default_rng(0)
    booked = np.datetime64("2019-01-01") + random.integers(DAYS, size=rows)
    # From 1 to 363 days, so that a change of zone leaves every fee in a bucket.
    recognized = booked + np.minimum(random.geometric(1 / 60, rows), 363)
    fees = np.round(random.lognormal(5, 1, rows), 2)
    columns = {
        "market": MARKETS.take(random.integers(len(MARKETS), size=rows)),
        "booked_on": pa.array(booked),
        "recognized_on": pa.array(recognized),
        "amount": pa.array(fees),
    }
    if style == "finance":
        for name in ("booked_on", "recognized_on"):
            days = columns[name].dictionary_encode()
            columns[name] = pc.strftime(days.dictionary, "%d.%m.%Y").take(days.indices)
        amounts = pc.replace_substring(columns["amount"].cast(pa.string()), ".", ",")
        columns["amount"] = pc.binary_join_element_wise(amounts, "€", " ")
    if style == "timestamps":
        instants = booked.astype("datetime64[s]") + random.integers(86_400, size=rows)
        columns["booked_on"] = pa.array(instants, pa.timestamp("s", "UTC"))
    return pa.table(columns), float(fees.sum())


def write(path: Path, rows: int, style: str) -> float:
    table, total = synthetic_bookings(rows, style)
    if style == "parquet":
        pyarrow.parquet.write_table(table, path)
    else:
        options = pyarrow.csv.WriteOptions(delimiter=";" if style == "finance" else ",", quoting_style="none")
        pyarrow.csv.write_csv(table, path, options)
    return total


def read(path: Path) -> tuple[float, int, float]:
    """Seconds, peak resident bytes, and the sum of the fees read."""
    start = time.perf_counter()
    reading = read_source(Source(path=str(path), timezone="America/New_York"))
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak, sum(float(market.amounts.sum()) for market in reading.markets.values())


def in_child(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> int:
    parser = argparse.ArgumentParser(description="Time booking-level ingest on synthetic exports.")
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--style", choices=STYLES, default="plain")
    options = parser.parse_args()

    print(f"Synthetic bookings, {len(MARKETS)} markets, {DAYS:,} days: {STYLES[options.style]}")
    print(f"{'rows':>12} {'file MB':>8} {'seconds':>8} {'peak GB':>8} {'time ratio':>11}")
    times = []
    for rows in sorted(options.rows):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "bookings"
            written = in_child(write, path, rows, options.style)
            seconds, peak, total = in_child(read, path)
            megabytes = path.stat().st_size / 1e6
        times.append(seconds)
        print(f"{rows:>12,} {megabytes:>8.0f} {seconds:>8.1f} {peak / 1e9:>8.2f} {seconds / times[0]:>11.1f}")
        if not math.isclose(total, written, rel_tol=1e-9):
            print(f"Read fees of {total:,.2f}, but wrote {written:,.2f}.")
            return 1
    return int(seconds > TARGET_SECONDS or peak > TARGET_BYTES)


if __name__ == "__main__":
    sys.exit(main())

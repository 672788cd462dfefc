"""Measure the books of synthetic three-year contracts, of which over a quarter end early.

    python -m benchmarks.contracts [--contracts 110000] [--ends 30000] [--spread days]

A whole export is merged into an empty lake, and then the next day's into that. Each runs in a process of its own.
Exits with 1 if either takes over 20 s of CPU or 1.5 GB, or if a month is a cent off a plain sum of the contracts.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.data.source import Source
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.workspace.market import Workspace
from benchmarks.ingest import in_child

FIRST, TERM = np.datetime64("2022-01-01"), 1095
MOST_SECONDS, MOST_BYTES = 20, 1.5e9


def exported(count: int, ends: int, today: int) -> pd.DataFrame:
    """Contracts are booked over three years, and each that ends early does so on any day since."""
    random = np.random.default_rng(0)
    booked = np.sort(random.integers(TERM + 2, size=count))
    start, ended = booked + random.integers(30, size=count), random.integers(booked, TERM + 2)
    is_ended = (random.permutation(count) < ends) & (ended <= today)
    table = pd.DataFrame(
        {"contract_id": np.arange(count) + 10**6, "amount": random.integers(10**5, 10**6, count) / 100}
    )
    table = table.assign(booked_on=FIRST + booked, service_start=FIRST + start, service_end=FIRST + start + TERM - 1)
    return table.assign(cancelled_on=pd.Series(FIRST + ended).where(is_ended))[booked <= today]


def plain_months(table: pd.DataFrame, spread: str) -> pd.Series:
    """Month by month, from the number of days that each contract has in it."""
    start, end, cancelled = table["service_start"], table["service_end"], table["cancelled_on"]
    last_served = cancelled.where(cancelled > start, start - pd.Timedelta(days=1)).where(cancelled.notna(), end)
    months = pd.period_range(start.min(), end.max(), freq="M")

    def weight(month: pd.Period, last: pd.Series) -> pd.Series:
        days = (last.clip(upper=month.end_time.normalize()) - start.clip(lower=month.start_time)).dt.days + 1
        return days.clip(lower=0) / (month.days_in_month if spread == "months" else 1)

    rate = table["amount"] / sum(weight(month, end) for month in months)
    return pd.Series({str(month): (rate * weight(month, last_served)).sum() for month in months})


def merged(config: Config, today: int) -> tuple[float, int, pd.Series]:
    """Seconds of CPU, peak resident bytes, and what stands for each month."""
    start = time.process_time()
    (ref,) = ingest(config, (FIRST + today).item())
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    changes = Workspace(config, ref).allocations.changes
    months, rows = np.unique(changes.recognised_on.astype("datetime64[M]"), return_inverse=True)
    return seconds, peak, pd.Series(np.bincount(rows, changes.amounts), months.astype(str))


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure the books of long contracts.")
    parser.add_argument("--contracts", type=int, default=110_000)
    parser.add_argument("--ends", type=int, default=30_000)
    parser.add_argument("--spread", choices=["days", "months"], default="days")
    options, is_met = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as folder:
        path, lake = Path(folder, "export.csv"), Path(folder, "lake")
        source = Source(path=str(path), spread=options.spread, covers="all", edges=(0, 90, 365, 730, 1130))
        for step, today in (("first export", TERM), ("next day's", TERM + 1)):
            table = exported(options.contracts, options.ends, today)
            table.to_csv(path, index=False)
            seconds, peak, months = in_child(merged, Config(source=source, lake=str(lake)), today)
            gap = months.sub(plain_months(table, options.spread), fill_value=0).abs().max()
            size = sum(file.stat().st_size for file in lake.rglob("*.*"))
            print(
                f"{step:>12}: {len(table):,} contracts, {table['cancelled_on'].count():,} ended, {seconds:.1f} s, "
                f"{peak / 1e9:.2f} GB, a lake of {size / 1e6:.1f} MB. The worst month is off by {gap:.4f}."
            )
            is_met &= seconds < MOST_SECONDS and peak < MOST_BYTES and gap < 0.01
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())

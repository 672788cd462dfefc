"""What whole commands cost on synthetic markets, from start to exit and with all their processes."""

import argparse
import datetime as dt
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import yaml

from bdarma_ops.data.synthetic import PAPER_DAYS, simulate_fees
from benchmarks.measuring import bdarma, measured, show

END = dt.date(2024, 6, 30)
Case = tuple[str, list[object]]


def project(folder: Path, days: int, buckets: int) -> Path:
    (folder := folder / f"{days}x{buckets}").mkdir()
    simulate_fees(days, buckets, END).to_csv(folder / "fees.csv", index=False)
    (folder / "bdarma.yaml").write_text(yaml.safe_dump({"source": {"path": "fees.csv"}}))
    return folder


def forecast(folder: Path) -> Iterator[Case]:
    fees = project(folder, PAPER_DAYS, 12) / "fees.csv"
    for preset in ("default", "shrunk", "normal_full"):
        yield preset, ["forecast", fees, "--preset", preset]


def run(folder: Path) -> Iterator[Case]:
    """A first day is not measured, so that there is a champion to refit and an earlier forecast to score."""
    for days, buckets in ((200, 4), (PAPER_DAYS, 12)):
        arguments = ["run", "-c", project(folder, days, buckets), "--as-of"]
        bdarma(*arguments, END - dt.timedelta(1))
        yield f"{days} days, {buckets} buckets", [*arguments, END]


def select(folder: Path) -> Iterator[Case]:
    yield f"{PAPER_DAYS} days, 4 buckets", ["select", "-c", project(folder, PAPER_DAYS, 4), "--as-of", END]


def main() -> None:
    suites = {suite.__name__: suite for suite in (forecast, run, select)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=suites)
    command, costs = parser.parse_args().command, {}
    # An installed package has its bytecode, so the checkout may write its own.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    bdarma("install-stan")
    with tempfile.TemporaryDirectory() as folder:
        for title, arguments in suites[command](Path(folder)):
            with measured() as cost:
                bdarma(*arguments)
            costs[title] = vars(cost)
    show(f"bdarma {command}", pd.DataFrame(costs).T, 1)


if __name__ == "__main__":
    main()

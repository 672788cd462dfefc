"""What `bdarma run` costs outside the fit, at the release and now, on synthetic markets.

Each tree gets a project of its own, and a first run that is not measured. The trees then take turns, a day
later each time, so that a measured run has a champion to refit and an earlier forecast to score. The cost
outside the fit is the whole command's, from start to exit and with all its processes, less that of the call
of `model.fit.fit`. On a busy machine, only the CPU seconds are comparable.
"""

import argparse
import datetime as dt
import json
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from bdarma_ops.data.synthetic import PAPER_DAYS, simulate_fees
from benchmarks import release
from benchmarks.measuring import measured, show

END = dt.date(2024, 6, 30)
MARKETS = {"small": (200, 4), "paper": (PAPER_DAYS, 12)}
# The command, with a clock around the fit. The clock is put on as the command itself imports the fit, since
# importing it any sooner would change what is measured.
CLOCKED = """
import json, os, sys, time
from importlib.machinery import PathFinder

record = sys.argv.pop(1)

def clocks():
    return time.perf_counter(), sum(os.times()[:4])

def clocked(fit):
    def call(*arguments, **options):
        before = clocks()
        posterior = fit(*arguments, **options)
        with open(record, "w") as file:
            json.dump([end - start for start, end in zip(before, clocks())], file)
        return posterior
    return call

class Finder:
    def find_spec(self, name, path, target=None):
        if name == "bdarma_ops.model.fit":
            spec = PathFinder.find_spec(name, path)
            execute = spec.loader.exec_module
            def exec_module(module):
                execute(module)
                module.fit = clocked(module.fit)
            spec.loader.exec_module = exec_module
            return spec

sys.meta_path.insert(0, Finder())
from bdarma_ops.cli.app import main
main()
"""


def run_day(tree: Path, project: Path, as_of: dt.date) -> dict[str, float]:
    record = project / f"fit-{as_of}.json"
    with measured() as cost:
        release.run(tree, [sys.executable, "-c", CLOCKED], record, "run", "-c", project, "--as-of", as_of)
    seconds, cpu_seconds = json.loads(record.read_text())
    return {
        "outside_seconds": cost.seconds - seconds,
        "outside_cpu_seconds": cost.cpu_seconds - cpu_seconds,
        "fit_seconds": seconds,
        "fit_cpu_seconds": cpu_seconds,
    }


def compare(days: int, buckets: int, repeats: int, folder: Path) -> pd.DataFrame:
    """The median of each cost, by tree."""
    trees = release.trees()
    for name in trees:
        (folder / name).mkdir()
        simulate_fees(days, buckets, END).to_csv(folder / name / "fees.csv", index=False)
        (folder / name / "bdarma.yaml").write_text(yaml.safe_dump({"source": {"path": "fees.csv"}}))
    costs = {
        (name, turn): run_day(tree, folder / name, END - dt.timedelta(repeats - turn))
        for turn in range(repeats + 1)
        for name, tree in trees.items()
    }
    table = pd.DataFrame(costs).T.drop(0, level=1).groupby(level=0).median().loc[list(trees)]
    table.loc["ratio"] = table.loc["now"] / table.loc["release"]
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", nargs="+", choices=MARKETS, default=list(MARKETS))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    # An installed package has its bytecode, so each tree's first run may write it.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for name in options.markets:
        days, buckets = MARKETS[name]
        with tempfile.TemporaryDirectory(prefix="bdarma-daily-") as folder:
            table = compare(days, buckets, options.repeats, Path(folder))
        show(f"bdarma run on {days} days and {buckets} buckets, median of {options.repeats}", table, 2)


if __name__ == "__main__":
    main()

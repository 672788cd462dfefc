"""What commands cost, as ratios to the release, on synthetic data. Each case runs on both in turn."""

import argparse
import io
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd
import yaml

from bdarma_ops.data.synthetic import simulate_fees
from benchmarks import release
from benchmarks.measuring import measured, show

Case = tuple[str, Callable[[Path], dict[str, float] | None]]

# Scripts on the public API run on both. The command line has no option for the orders.
FORECAST = """
import sys, pandas, bdarma_ops
spec = bdarma_ops.ModelSpec(preset="normal_full", q=1, innovations=sys.argv[2])
bdarma_ops.fit(pandas.read_csv(sys.argv[1]), spec).forecast(365).to_csv(sys.argv[3])
"""
EFFICIENCY = """
import sys, pandas, bdarma_ops
sampler = bdarma_ops.Sampler(draws=1000, warmup=100, target_acceptance=0.8)
model = bdarma_ops.fit(pandas.read_csv(sys.argv[1]), bdarma_ops.ModelSpec(preset="normal_full"), sampler=sampler)
print(model.diagnostics.min_ess_bulk)
"""
CANDIDATES = """
import sys, pandas, bdarma_ops
fees = pandas.read_csv(sys.argv[1])
for p, q, pairs in [*((1, 0, pairs) for pairs in (9, 3, 6, 8, 10)), (1, 1, 9), (2, 0, 9)]:
    scores = bdarma_ops.lfo(fees, bdarma_ops.ModelSpec(p=p, q=q, yearly_pairs=pairs), bdarma_ops.Lfo(min_days=365))
    print(f"({p};{q}) {pairs} pairs,{scores.elpd.sum()}")
"""


def script(tree: Path, code: str, *arguments: object) -> str:
    return release.run(tree, [sys.executable, "-c", code], *arguments)


def forecasts(folder: Path) -> Iterator[Case]:
    fees, out = folder / "paper.csv", folder / "out.csv"

    def command(preset: str, tree: Path) -> None:
        release.run(tree, release.BDARMA, "forecast", fees, "-o", out, "--preset", preset)

    def with_moving_average(innovations: str, tree: Path) -> None:
        script(tree, FORECAST, fees, innovations, out)

    for preset in ("default", "normal_full"):
        yield preset, partial(command, preset)
    for innovations in ("raw", "centred"):
        yield f"DARMA(1,1), {innovations}", partial(with_moving_average, innovations)


def efficiency(folder: Path) -> Iterator[Case]:
    yield "Normal Full, 4 x 1,000", lambda tree: {"min_ess_bulk": float(script(tree, EFFICIENCY, folder / "paper.csv"))}


def candidates(folder: Path) -> Iterator[Case]:
    def scores(tree: Path) -> dict[str, float]:
        lines = io.StringIO(script(tree, CANDIDATES, folder / "paper.csv"))
        return pd.read_csv(lines, header=None, index_col=0)[1].to_dict()

    yield "seven candidates", scores


def selection(folder: Path) -> Iterator[Case]:
    def select(tree: Path) -> dict[str, float]:
        shutil.rmtree(project := folder / "project", ignore_errors=True)
        project.mkdir()
        (project / "bdarma.yaml").write_text(yaml.safe_dump({"source": {"path": str(folder / "four.csv")}}))
        ranking = pd.read_csv(io.StringIO(release.run(tree, release.BDARMA, "select", "-c", project)))
        return {"candidates": len(ranking), "failed": (ranking["status"] == "failed").sum()}

    yield "bdarma select", select


SUITES = {suite.__name__: suite for suite in (forecasts, efficiency, candidates, selection)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    suite, trees = SUITES[parser.parse_args().suite], release.trees()
    for tree in trees.values():
        release.run(tree, release.BDARMA, "install-stan")
    with tempfile.TemporaryDirectory() as name:
        simulate_fees().to_csv(Path(name, "paper.csv"), index=False)
        simulate_fees(buckets=4).to_csv(Path(name, "four.csv"), index=False)
        for title, case in suite(Path(name)):
            table = pd.DataFrame()
            for version, tree in reversed(trees.items()):
                with measured() as cost:
                    found = case(tree) or {}
                table[version] = pd.Series(vars(cost) | found)
                print(title, version, cost, file=sys.stderr)
            show(title, table.assign(ratio=table["now"] / table["release"]), 3)


if __name__ == "__main__":
    main()

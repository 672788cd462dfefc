"""Time and memory of a fit, its diagnostics and a 365-day forecast, on synthetic data."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from bdarma_ops.engine.programs import provide_executable
from bdarma_ops.model.arma.problem import ArmaProblem
from bdarma_ops.model.fit import fit
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.spec import ModelSpec, Sampler
from bdarma_ops.model.summary import forecast_table
from bdarma_ops.synthetic import PAPER_DAYS, simulate_fees
from benchmarks.measuring import as_series, measured, show

FULL = ModelSpec(preset="normal_full")
LONG, SHORT = Sampler(chains=4, draws=1000), Sampler(chains=2, draws=300)
# The first case of each suite is what the others are divided by.
SUITES = {
    "models": {
        "Normal Full": (FULL, LONG, PAPER_DAYS, 12),
        "Horseshoe Full": (ModelSpec(preset="horseshoe_full"), LONG, PAPER_DAYS, 12),
        "Normal Full DARMA(1,1)": (FULL.with_(q=1), LONG, PAPER_DAYS, 12),
    },
    "sizes": {
        "paper's size": (FULL, SHORT, PAPER_DAYS, 12),
        "ten times the days": (FULL, SHORT, 10 * PAPER_DAYS, 12),
        "24 buckets": (FULL, SHORT, PAPER_DAYS, 24),
    },
}


def run_case(spec: ModelSpec, sampler: Sampler, days: int, buckets: int) -> dict[str, float]:
    series = as_series(simulate_fees(days, buckets))
    with measured() as cost:
        posterior = fit(ArmaProblem(spec, series), sampler, seed=1)
        forecast_table(simulate_paths(posterior, series.dates[-1], 365, len(posterior.theta), seed=1), "synthetic")
    return {"coefficients": posterior.problem.size} | vars(cost) | vars(posterior.diagnostics)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    cases = SUITES[parser.parse_args().suite]
    provide_executable()
    # A process per case, so that none inherits another's memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        table = pd.DataFrame({name: pool.submit(run_case, *case).result() for name, case in cases.items()})
    for measure in ("seconds", "peak_mb"):
        table.loc[f"{measure}_ratio"] = table.loc[measure] / table.loc[measure].iloc[0]
    show("Fit, diagnostics and forecast", table, 3)


if __name__ == "__main__":
    main()

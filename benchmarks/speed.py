"""Time and memory of a fit, its diagnostics and a 365-day forecast, on synthetic data."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from bdarma_ops.data.synthetic import PAPER_DAYS, simulate_fees
from bdarma_ops.engine.programs import provide_all
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.fit import fit
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.forecasting.summary import forecast_table
from benchmarks.measuring import as_series, measured, show

# The first case is what the others are divided by.
CASES = {
    "paper's size": (PAPER_DAYS, 12),
    "ten times the days": (10 * PAPER_DAYS, 12),
    "50 buckets": (PAPER_DAYS, 50),
}


def run_case(spec: ModelSpec, days: int, buckets: int, seed: int = 1) -> dict[str, float]:
    series = as_series(simulate_fees(days, buckets))
    with measured() as cost:
        posterior = fit(make_problem(spec, series), Sampler(), seed=seed)
        forecast_table(simulate_paths(posterior, series.dates[-1], 365, len(posterior.theta), seed=seed), "synthetic")
    return {"coefficients": posterior.problem.size} | vars(cost) | vars(posterior.diagnostics)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", default="default")
    spec = ModelSpec(preset=parser.parse_args().preset)
    provide_all()
    # A process per case, so that none inherits another's memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        table = pd.DataFrame({name: pool.submit(run_case, spec, *case).result() for name, case in CASES.items()})
    for measure in ("seconds", "cpu_seconds", "peak_mb"):
        table.loc[f"{measure}_ratio"] = table.loc[measure] / table.loc[measure].iloc[0]
    show("Fit, diagnostics and forecast", table, 3)


if __name__ == "__main__":
    main()

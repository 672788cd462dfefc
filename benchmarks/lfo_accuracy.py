"""The fast method against exact LFO on sampled origins.

At each origin a NUTS fit gives the exact score of the next day. The error is fast less exact. One
day's score is noisy, so the error is also taken over all the days that the same fit lasts under PSIS. Their
number, and what the fit took, give an estimate of what PSIS would cost in all.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from bdarma_ops.data.synthetic import PAPER_DAYS, simulate_fees
from bdarma_ops.evaluation.lfo import Validator
from bdarma_ops.evaluation.settings import Lfo
from bdarma_ops.model.definition.resolve import resolve_for_validation
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.support.blas import one_blas_thread
from benchmarks.measuring import as_series, measured, show

FIRST = 365
CANDIDATES = (ModelSpec(yearly_pairs=9), ModelSpec(p=1, yearly_pairs=9))


def compare(spec: ModelSpec, series: Series, origins: int, cores: int | None) -> dict[str, float]:
    spec = resolve_for_validation(spec, series, FIRST)
    validator = Validator(spec, series, Lfo(min_days=FIRST), Sampler(cores=cores), seed=0)
    with measured() as fast_cost:
        fast = validator.run().table(series).set_index("day")
    days = fast.index[((np.arange(origins) + 0.5) * len(fast) / origins).astype(int)]
    exact, carried, psis_cost_a_day = [], {}, []
    with one_blas_thread():
        for day in days:
            with measured() as cost:
                until_refit = list(validator.importance_scores(day, len(series), "psis"))
            exact.append(until_refit[0].elpd)
            carried |= {score.day: score.elpd for score in until_refit}
            psis_cost_a_day.append(cost.cpu_seconds / len(until_refit))
    errors = fast.loc[days, "elpd"] - exact
    carried_errors = (fast["elpd"] - pd.Series(carried)).dropna()
    return {
        "fast": fast.loc[days, "elpd"].sum(),
        "exact": sum(exact),
        "mean_error": errors.mean(),
        "its_se": errors.sem(),
        "carried_days": len(carried_errors),
        "carried_error": carried_errors.mean(),
        "carried_se": carried_errors.sem(),
        "largest_check_error": max(abs(anchor.error) for anchor in validator.ledger.anchors),
        "fallback_days": (fast["method"] == "psis").sum(),
        "fast_cpu_seconds": fast_cost.cpu_seconds,
        "psis_over_fast": np.mean(psis_cost_a_day) * len(fast) / fast_cost.cpu_seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder that holds the Swiss and hotel files.")
    parser.add_argument("--origins", type=int, default=5)
    parser.add_argument("--cores", type=int)
    parser.add_argument("--only", choices=["hotel", "swiss", "synthetic"])
    arguments = parser.parse_args()
    frames = {
        "hotel": pd.read_csv(arguments.data / "hotel_daily_6buckets.csv"),
        "swiss": pd.read_csv(arguments.data / "swiss_electricity_daily.csv").tail(PAPER_DAYS),
        "synthetic": simulate_fees(),
    }
    for name in [arguments.only] if arguments.only else frames:
        rows = {
            spec.label: compare(spec, as_series(frames[name]), arguments.origins, arguments.cores)
            for spec in CANDIDATES
        }
        show(f"{name}: ELPD summed over {arguments.origins} origins", pd.DataFrame(rows).T, 3)


if __name__ == "__main__":
    main()

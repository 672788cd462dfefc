"""The fast method against exact LFO on sampled origins.

At each origin a NUTS fit gives the exact score of the next day. The error is fast less exact.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

from bdarma_ops.evaluation.lfo import Validator
from bdarma_ops.evaluation.settings import Lfo
from bdarma_ops.model.problem import Problem
from bdarma_ops.model.recursion import log_densities
from bdarma_ops.model.resolve import resolve_for_validation
from bdarma_ops.model.series import Series
from bdarma_ops.model.spec import ModelSpec, Sampler
from bdarma_ops.synthetic import PAPER_DAYS, simulate_fees
from benchmarks.measuring import as_series, show

FIRST = 365
CANDIDATES = (ModelSpec(preset="normal_full", yearly_pairs=3), ModelSpec())


def compare(spec: ModelSpec, series: Series, origins: int) -> dict[str, float]:
    spec = resolve_for_validation(spec, series, FIRST)
    validator = Validator(spec, series, Lfo(min_days=FIRST), Sampler(), seed=0)
    fast = validator.run().table(series).set_index("day")
    days = fast.index[((np.arange(origins) + 0.5) * len(fast) / origins).astype(int)]
    exact = []
    with threadpool_limits(1):
        for day in days:
            ((_, densities),) = log_densities(Problem(spec, series.head(day + 1)), validator.fit(day)[1], day)
            exact.append(logsumexp(densities) - np.log(len(densities)))
    errors = fast.loc[days, "elpd"] - exact
    return {
        "fast": fast.loc[days, "elpd"].sum(),
        "exact": sum(exact),
        "mean_error": errors.mean(),
        "its_se": errors.sem(),
        "fallback_days": (fast["method"] == "psis").sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder that holds the Swiss and hotel files.")
    parser.add_argument("--origins", type=int, default=12)
    parser.add_argument("--only", choices=["hotel", "swiss", "synthetic"])
    arguments = parser.parse_args()
    frames = {
        "hotel": pd.read_csv(arguments.data / "hotel_daily_6buckets.csv"),
        "swiss": pd.read_csv(arguments.data / "swiss_electricity_daily.csv").tail(PAPER_DAYS),
        "synthetic": simulate_fees(),
    }
    for name in [arguments.only] if arguments.only else frames:
        rows = {spec.label: compare(spec, as_series(frames[name]), arguments.origins) for spec in CANDIDATES}
        show(f"{name}: ELPD summed over {arguments.origins} origins", pd.DataFrame(rows).T, 3)


if __name__ == "__main__":
    main()

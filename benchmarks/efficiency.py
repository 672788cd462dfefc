"""Minimum bulk ESS per CPU second at the paper's size: the whitened program against the plain one.

The plain program runs one chain with Stan's default settings, which takes most of an hour. Both
costs include warm-up; the whitened one also includes the search for the mode, and the diagnostics.
"""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from bdarma_ops.data.synthetic import simulate_fees
from bdarma_ops.engine.nuts import run_nuts
from bdarma_ops.engine.programs import provide_executable
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.fit import fit
from benchmarks.measuring import as_series, measured, show
from benchmarks.plain import PLAIN_PROGRAM, plain_data


def main() -> None:
    provide_executable()
    provide_executable(PLAIN_PROGRAM)
    problem = ArmaProblem(ModelSpec(preset="normal_full"), as_series(simulate_fees()))
    with measured() as fast_cost:
        fast = fit(problem, Sampler(draws=1000, warmup=100, target_acceptance=0.8), seed=1)
    with measured() as plain_cost:
        chains = run_nuts(plain_data(problem), [{}], PLAIN_PROGRAM, seed=1)
    plain_ess = array_stats.ess(np.moveaxis(chains.values, -1, 0))
    table = pd.DataFrame(
        {
            "cpu_seconds": [fast_cost.cpu_seconds, plain_cost.cpu_seconds],
            "min_ess_bulk": [fast.diagnostics.min_ess_bulk, plain_ess.min()],
            "leapfrog_steps": [fast.diagnostics.mean_leapfrog_steps, chains.leapfrog_steps.mean()],
        },
        index=["whitened", "plain"],
    )
    table["ess_per_cpu_second"] = table.min_ess_bulk / table.cpu_seconds
    show("Normal Full on synthetic data", table, 3)
    print(f"Ratio: {table.ess_per_cpu_second.whitened / table.ess_per_cpu_second.plain:.0f}")
    gap = np.abs(chains.values[0].mean(axis=0) - fast.theta.mean(axis=0)) / fast.theta.std(axis=0)
    in_errors = gap / np.sqrt(1 / plain_ess + 1 / fast.diagnostics.min_ess_bulk)
    print(f"Posterior means differ by at most {gap.max():.2f} sd, or {in_errors.max():.1f} Monte Carlo errors")


if __name__ == "__main__":
    main()

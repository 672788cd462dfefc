"""Synthetic series and posteriors for tests of the model."""

from dataclasses import replace

import numpy as np

from bdarma_ops.engine.nuts import run_nuts
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families.arma.estimation.mode import find_mode
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.posterior import ArmaPosterior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from benchmarks.measuring import as_series
from tests.projects import small_fees

# A few months of data leave the paper's wide prior on B pressing against non-invertibility.
SHORT_MA = {"ma": {"sd": 0.1}}
QUICK = Sampler(chains=2, draws=400, warmup=60, min_ess=30)
# CmdStan 2.27 cannot be asked for a log density, but a step of no length reports one.
STAND_STILL = {"iter_warmup": 0, "iter_sampling": 1, "adapt_engaged": False, "step_size": 1e-14, "max_treedepth": 1}


def log_density(data, values, **program):
    return run_nuts(data, [values], seed=1, sig_figs=17, **program, **STAND_STILL).log_density.item()


def small_series(days=80, buckets=4, seed=0, gaps=(), zeros=(), **policy):
    fees = small_fees(days, buckets, seed)
    fees.iloc[list(zeros), -1] = 0.0
    return as_series(fees.drop(index=list(gaps)), **policy)


def paper_spec(**changes):
    return ModelSpec(
        **(
            {"preset": "normal_full", "weekly_pairs": 1, "yearly_pairs": 0, "trend": "none", "priors": SHORT_MA}
            | changes
        )
    )


def fixed_posterior(spec, series, **values):
    """One draw at the mode, with whole parts (mean, precision, ar, ma) set to the given values."""
    problem = ArmaProblem(spec, series)
    theta = find_mode(problem, make_prior(problem)).theta.copy()
    for part, value in values.items():
        theta[getattr(problem, f"{part}_part")] = np.ravel(value)
    return ArmaPosterior(problem, theta[None])


def changed_from(series, day):
    """The series with its buckets in reverse from `day` on."""
    shares, actual = (np.vstack([each[:day], each[day:, ::-1]]) for each in (series.shares, series.actual))
    return replace(series, shares=shares, actual=actual)

"""Fit any specification: B-DARMA by NUTS, the comparators by maximum likelihood."""

import logging
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bdarma_ops.engine.nuts import run_nuts
from bdarma_ops.engine.processes import available_cores
from bdarma_ops.errors import FitError
from bdarma_ops.model.comparators import maximise_likelihood
from bdarma_ops.model.diagnostics import diagnose
from bdarma_ops.model.likelihood import Likelihood
from bdarma_ops.model.mode import find_mode
from bdarma_ops.model.posterior import Posterior
from bdarma_ops.model.priors import make_prior
from bdarma_ops.model.problem import Problem
from bdarma_ops.model.series import Floats
from bdarma_ops.model.spec import Sampler
from bdarma_ops.model.whitening import Whitening

log = logging.getLogger(__name__)

MIN_SHORT_SIZE = 100
# The surplus is measured at fixed scales, so it misses the curvature that learnt ones add.
MAX_SURPLUS_SD = {"none": 0.33, "adaptive": 0.22, "horseshoe": 0.0}


def fit(problem: Problem, sampler: Sampler, seed: int) -> Posterior:
    # One BLAS thread keeps to the core budget, and makes the draws independent of the core count.
    with threadpool_limits(1):
        if problem.spec.method != "bdarma":
            return maximise_likelihood(problem)
        prior = make_prior(problem)
        return sample(Whitening(problem, prior, find_mode(problem, prior)), sampler, seed)


def sample(whitening: Whitening, sampler: Sampler, seed: int) -> Posterior:
    """Run NUTS and gate on its health. A failed gate earns one retry with more effort."""
    problem, data = whitening.problem, whitening.stan_data()
    rng = np.random.default_rng(seed)
    has_spare_draws = sampler.chains * sampler.draws >= 20 * sampler.min_ess
    short = sampler.target_acceptance is None and has_spare_draws and _suits_short_trajectories(whitening)
    acceptance = sampler.target_acceptance or (0.7 if short else 0.8)
    efforts: tuple[dict[str, Any], ...] = (
        {
            "metric": "unit_e",
            "iter_warmup": sampler.warmup,
            "iter_sampling": sampler.draws,
            "adapt_delta": acceptance,
            "max_treedepth": 3 if short else 6,
        },
        {
            "metric": "diag_e",
            "iter_warmup": max(4 * sampler.warmup, 400),
            "iter_sampling": 2 * sampler.draws,
            "adapt_delta": max(acceptance, 0.95),
            "max_treedepth": 7,
        },
    )
    for attempt, effort in enumerate(efforts, start=1):
        starts = [np.split(_start(whitening, rng), [problem.size]) for _ in range(sampler.chains)]
        chains = run_nuts(
            data,
            [{"z": z, "z_scale": z_scale} for z, z_scale in starts],
            cores=sampler.cores or available_cores(),
            seed=int(rng.integers(1, 2**31)),
            step_size=0.3,
            **effort,
        )
        theta, scales = whitening.restore(chains.values)
        values = np.concatenate([theta, scales], axis=-1)
        steps = float(chains.leapfrog_steps.mean())
        diagnostics = diagnose(values, int(chains.divergent.sum()), steps, sampler, attempt)
        if not (failures := "; ".join(diagnostics.failures(sampler))):
            return Posterior(problem, theta.reshape(-1, problem.size), diagnostics)
        if attempt == 1:
            log.warning("%s: %s. Sampling again with more effort.", problem.spec.label, failures)
    raise FitError(
        f"{problem.spec.label} did not converge, even on a retry with more effort: {failures}. "
        "Use fewer terms or lags, merge sparse buckets, or raise sampler.draws."
    )


def _suits_short_trajectories(whitening: Whitening) -> bool:
    """Whether the posterior is large, and its log density stays near that of the Gaussian at the mode.

    There NUTS takes 15 steps to turn around, though 7 already decorrelate the draws' tails about as well.
    """
    problem, prior, mode = whitening.problem, whitening.prior, whitening.mode
    if problem.size < MIN_SHORT_SIZE:
        return False
    z = np.random.default_rng(0).standard_normal((24, problem.size))
    theta = mode.theta + z @ mode.root.T
    surplus = np.array([Likelihood(problem, each).value for each in theta])
    surplus += ((z**2).sum(axis=1) - (theta - prior.mean) ** 2 @ prior.precision(mode.scales)) / 2
    limit = MAX_SURPLUS_SD[problem.spec.priors.shrinkage] * np.sqrt(problem.size)
    return bool(np.isfinite(surplus).all() and surplus.std() < limit)


def _start(whitening: Whitening, rng: np.random.Generator) -> Floats:
    """A standard normal draw, drawn in towards the mode if it lands where an MA recursion explodes."""
    problem = whitening.problem
    z = rng.standard_normal(problem.size + len(whitening.mode.scales))
    lowest = Likelihood(problem, whitening.mode.theta).value - 2 * problem.size - 20
    while Likelihood(problem, whitening.restore(z)[0]).value < lowest:
        z /= 2
    return z

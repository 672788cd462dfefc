"""Fit the paper's family: B-DARMA by NUTS, the comparators by maximum likelihood."""

import numpy as np

from bdarma_ops.model.definition.spec import Sampler
from bdarma_ops.model.families.arma.estimation.comparators import maximise_likelihood
from bdarma_ops.model.families.arma.estimation.mode import find_mode
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.estimation.whitening import Whitening
from bdarma_ops.model.families.arma.posterior import ArmaPosterior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.fitting import sampling

MIN_SHORT_SIZE = 100
# The surplus is measured at fixed scales, so it misses the curvature that learnt ones add.
MAX_SURPLUS_SD = {"none": 0.33, "adaptive": 0.22, "horseshoe": 0.0}


def fit(problem: ArmaProblem, sampler: Sampler, seed: int) -> ArmaPosterior:
    if problem.spec.method != "bdarma":
        return maximise_likelihood(problem)
    prior = make_prior(problem)
    return sample(Whitening(problem, prior, find_mode(problem, prior)), sampler, seed)


def sample(whitening: Whitening, sampler: Sampler, seed: int) -> ArmaPosterior:
    problem = whitening.problem
    has_spare_draws = sampler.chains * sampler.draws >= 20 * sampler.min_ess
    short = sampler.target_acceptance is None and has_spare_draws and _suits_short_trajectories(whitening)
    efforts = sampling.first_effort(sampler, *((0.7, 3) if short else (0.8, 6))), sampling.last_effort(sampler)
    attempts = [sampling.Attempt([whitening], effort) for effort in efforts]
    (draws,), diagnostics = sampling.sample(attempts, problem.spec.label, sampler, seed)
    return ArmaPosterior(problem, draws[:, : problem.size], diagnostics)


def _suits_short_trajectories(whitening: Whitening) -> bool:
    """Whether the posterior is large, and its log density stays near that of the Gaussian at the mode.

    There NUTS takes 15 steps to turn around, though 7 already decorrelate the draws' tails about as well.
    """
    problem, prior, mode = whitening.problem, whitening.prior, whitening.mode
    if problem.size < MIN_SHORT_SIZE:
        return False
    z = np.random.default_rng(0).standard_normal((24, problem.size))
    theta = mode.theta + z @ mode.root.T
    surplus = np.array([whitening.data.arma(each)[0] for each in theta])
    surplus += ((z**2).sum(axis=1) - (theta - prior.mean) ** 2 @ prior.precision(mode.scales)) / 2
    limit = MAX_SURPLUS_SD[problem.spec.priors.shrinkage] * np.sqrt(problem.size)
    return bool(np.isfinite(surplus).all() and surplus.std() < limit)

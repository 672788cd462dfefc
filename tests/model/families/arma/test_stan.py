"""The Stan program against SciPy, against the plain transcription, and against NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import special, stats

from bdarma_ops.engine.nuts import run_nuts
from bdarma_ops.model.definition.spec import Sampler
from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.estimation.mode import find_mode
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.estimation.whitening import Whitening
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.fit import fit
from benchmarks.plain import PLAIN_PROGRAM, plain_data
from tests.series import log_density, paper_spec, small_series


def at_random_point(problem):
    """The coefficients and scales, and Stan's log density there, less the log Jacobian that varies."""
    prior = make_prior(problem)
    whitening = Whitening(problem, prior, find_mode(problem, prior))
    point = 0.5 * np.random.default_rng(0).standard_normal(problem.size + len(prior.group_names))

    def restored(z):
        theta, scales = np.split(whitening.restore(z), [problem.size], axis=-1)
        return np.concatenate([theta, np.log(scales)], axis=-1)

    def log_jacobian(z):
        steps = 1e-5 * np.eye(len(z))
        return np.linalg.slogdet(restored(z + steps) - restored(z - steps))[1]

    z, z_scale = np.split(point, [problem.size])
    value = log_density(whitening.stan_data(), {"z": z, "z_scale": z_scale})
    return *np.split(whitening.restore(point), [problem.size]), value - (log_jacobian(point) - log_jacobian(0 * point))


@pytest.mark.parametrize("innovations", ["raw", "centred"])
def test_log_density_matches_scipy(innovations):
    series = small_series(buckets=3)
    spec = paper_spec(q=1, trend="linear", innovations=innovations, reference=series.buckets[2])
    theta, _, stan = at_random_point(ArmaProblem(spec, series))

    beta, gamma, a, b = (theta[:8].reshape(2, 4), theta[8:12], theta[12:16].reshape(2, 2), theta[16:].reshape(2, 2))
    t = np.arange(len(series))
    x = np.column_stack([t**0, t / 365.25, np.sin(2 * np.pi * t / 7), np.cos(2 * np.pi * t / 7)])
    alr = np.log(series.shares[:, :2] / series.shares[:, 2:])
    expected = stats.norm.logpdf(theta[:12], 0, np.tile([2, 0.1 * 365.25, 1, 1], 3)).sum()
    expected += stats.norm.logpdf(a, [[0.4, 0.1], [0.1, 0.4]], 0.5).sum() + stats.norm.logpdf(b, 0, 0.1).sum()
    innovation = np.zeros(2)
    for day in t[1:]:
        eta = beta @ x[day] + a @ (alr[day - 1] - beta @ x[day - 1]) + b @ innovation
        alpha = np.exp(gamma @ x[day]) * special.softmax([*eta, 0])
        expected += stats.dirichlet.logpdf(series.shares[day], alpha)
        centre = special.digamma(alpha[:2]) - special.digamma(alpha[2])
        innovation = alr[day] - (eta if innovations == "raw" else centre)
    assert stan == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"p": 0},
        {"p": 1, "trend": "linear", "yearly_pairs": 1},
        {"p": 3, "link": "clr", "preset": "normal_nearest_neighbor"},
        {"p": 0, "q": 1, "link": "ilr"},
        {"p": 1, "q": 3, "preset": "normal_diagonal", "reference": "lead_030_059"},
        {"p": 2, "q": 2, "innovations": "centred", "link": "ilr", "reference": "lead_090_119"},
        {"p": 1, "q": 1, "innovations": "centred", "link": "clr", "preset": "horseshoe_full"},
        {"preset": "horseshoe_full", "trend": "linear"},
        {"preset": "shrunk", "yearly_pairs": 2, "holidays": {"country": "PT"}},
    ],
    ids=str,
)
def test_log_density_matches_the_plain_program(changes):
    problem = ArmaProblem(paper_spec(**changes), small_series())
    theta, scales, fast = at_random_point(problem)
    plain = log_density(plain_data(problem), {"theta": theta, "lambda": scales}, program=PLAIN_PROGRAM)
    assert fast == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize("changes", [{}, {"q": 2}, {"q": 2, "innovations": "centred"}, {"ar_on": "levels"}], ids=str)
def test_gaps_and_censored_cells_match_numpy(changes):
    problem = ArmaProblem(paper_spec(**changes), small_series(gaps=(9, 30, 31, 35, 64), zeros=(5, 20, 21, 50)))
    theta, _, stan = at_random_point(problem)
    prior = make_prior(problem)
    expected = Likelihood(problem, theta).value + stats.norm.logpdf(theta, prior.mean, prior.sd).sum()
    assert stan == pytest.approx(expected, abs=1e-5)


def test_rescaling_the_slow_terms_of_a_persistent_series_keeps_the_log_density():
    series = small_series(days=300)
    walk = np.exp(np.random.default_rng(0).normal(0, 0.05, series.shares.shape).cumsum(axis=0))
    walk /= walk.sum(axis=1, keepdims=True)
    spec = paper_spec(preset="shrunk", p=2, yearly_pairs=1, trend="linear")
    problem = ArmaProblem(spec, replace(series, actual=walk, shares=walk))
    prior = make_prior(problem)
    assert Whitening(problem, prior, find_mode(problem, prior)).stan_data()["slow"] == 4
    theta, scales, fast = at_random_point(problem)
    plain = log_density(plain_data(problem), {"theta": theta, "lambda": scales}, program=PLAIN_PROGRAM)
    assert fast == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize("changes", [{"q": 1}, {"preset": "horseshoe_full"}], ids=str)
def test_posterior_matches_the_plain_program_within_monte_carlo_error(changes):
    problem = ArmaProblem(paper_spec(**changes), small_series(days=200, buckets=3))
    fast = fit(problem, Sampler(chains=2, draws=1500, target_acceptance=0.9), seed=1).theta.reshape(2, 1500, -1)
    start = {"theta": fast[0, -1], "lambda": np.ones(len(make_prior(problem).group_names))}
    options = {"cores": 2, "seed": 1, "iter_warmup": 400, "iter_sampling": 1000, "metric": "dense_e"}
    plain = run_nuts(plain_data(problem), [start] * 2, PLAIN_PROGRAM, **options).values[..., : problem.size]
    for power in (1, 2):
        ours, theirs = (np.moveaxis((draws - fast.mean(axis=(0, 1))) ** power, -1, 0) for draws in (fast, plain))
        error = np.hypot(array_stats.mcse(ours), array_stats.mcse(theirs))
        assert np.abs((ours.mean(axis=(1, 2)) - theirs.mean(axis=(1, 2))) / error).max() < 4

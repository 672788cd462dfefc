import numpy as np
import pytest
from scipy import stats

from bdarma_ops.model.families.arma import dirichlet
from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.estimation.mode import least_squares_start
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.links import make_link
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.arma.recursion import log_densities
from tests.series import paper_spec, small_series

MODELS = [{}, {"p": 2, "q": 2, "link": "ilr"}, {"q": 2, "innovations": "centred"}, {"q": 1, "ar_on": "levels"}]


def near_the_fit(changes):
    problem = ArmaProblem(paper_spec(**changes), small_series(gaps=(20, 21, 40), zeros=(10, 11, 60)))
    start = least_squares_start(problem, make_prior(problem))
    return problem, start + np.random.default_rng(0).normal(0, 0.03, problem.size)


@pytest.mark.parametrize("changes", [*MODELS, {"q": 1, "method": "tvarma"}], ids=str)
def test_gradient_matches_finite_differences(changes):
    problem, theta = near_the_fit(changes)
    steps = 1e-6 * np.eye(problem.size)
    numeric = [(Likelihood(problem, theta + h).value - Likelihood(problem, theta - h).value) / 2e-6 for h in steps]
    np.testing.assert_allclose(Likelihood(problem, theta).gradient(), numeric, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("changes", MODELS, ids=str)
def test_stepping_many_draws_gives_the_same_likelihood(changes):
    problem, theta = near_the_fit(changes)
    stepped = sum(densities for _, densities in log_densities(problem, np.stack([theta, 0.9 * theta]), first=0))
    np.testing.assert_allclose(stepped, [Likelihood(problem, theta).value, Likelihood(problem, 0.9 * theta).value])


def test_information_is_the_variance_of_the_score():
    link, predictors = make_link("ilr", 3, 0), np.tile([0.3, -0.8, 3.0], (40_000, 1))
    shares = np.random.default_rng(0).dirichlet(dirichlet.concentrations(link, predictors[0]), len(predictors))
    score, information = dirichlet.score_and_information(link, shares, shares < 0, predictors)
    root = dirichlet.information_root(information)
    np.testing.assert_allclose(np.cov(score.T), root[0].T @ root[0], rtol=0.04, atol=0.05)


@pytest.mark.parametrize(("own", "other", "limit"), [(0.05, 8, 0.01), (2, 300, 0.005), (30, 40, 0.02)])
def test_a_censored_cell_has_the_beta_probability_of_lying_below_its_limit(own, other, limit):
    value = dirichlet.log_density(np.array([limit, 1 - limit]), np.array([True, False]), np.array([own, other], float))
    assert value == pytest.approx(stats.beta.logcdf(limit, own, other), abs=1e-8)


def test_the_likelihood_conditions_on_the_days_after_each_gap():
    problem = ArmaProblem(paper_spec(p=1, q=2), small_series(gaps=(20,)))
    assert np.flatnonzero(~problem.scored).tolist() == [0, 1, 20, 21, 22]

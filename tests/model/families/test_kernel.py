"""The C++ likelihoods on every vector path, against plain Stan, NumPy and their own differences."""

import functools
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bdarma_ops.engine import kernel
from bdarma_ops.engine.programs import MOVING_PROGRAM
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.arma.estimation.kernel_data import kernel_data
from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.estimation.mode import least_squares_start
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.moving.density import Days
from bdarma_ops.model.families.moving.estimation.fitting import find_windows
from bdarma_ops.model.families.moving.estimation.likelihood import last_states, window_data
from bdarma_ops.model.families.moving.prior import Prior
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.families.moving.recursion import Recursion
from benchmarks.measuring import as_series
from benchmarks.plain import PLAIN_MOVING_PROGRAM, plain_moving_data
from tests.projects import bdarma, small_fees
from tests.series import log_density, paper_spec, small_series

BUCKETS = (2, 3, 4, 5, 8, 9, 17, 50)


@pytest.fixture(params=kernel.PATHS)
def path(request, monkeypatch, tmp_path):
    """A library chooses its path once, so each test loads a copy of its own."""
    copy = shutil.copy(kernel.build_library(), tmp_path)
    monkeypatch.setenv("BDARMA_KERNEL", request.param)
    monkeypatch.setattr(kernel, "build_library", lambda: copy)
    monkeypatch.setattr(kernel, "_library", functools.cache(kernel._library.__wrapped__))
    try:
        assert kernel.vector_path() == request.param
    except InputError:
        pytest.skip(f"this CPU has no {request.param}")


@functools.cache
def rough_case(buckets):
    """Zeros, gaps, a wild day and a late bucket, with a random point and plain Stan's density there."""
    rng, fees = np.random.default_rng(buckets), small_fees(75, buckets)
    amounts = fees.iloc[:, 1:].to_numpy() * rng.gamma(3, size=(75, buckets))
    amounts[:, 1:] *= rng.random((75, buckets - 1)) > 0.1
    amounts[40, 0] *= 50
    amounts[:25, -1] *= buckets == 2
    fees.iloc[:, 1:] = amounts
    problem = MovingProblem(ModelSpec(weekly_pairs=1), as_series(fees.drop(index=[9, 30, 31, 60])))
    assert problem.series.censored[problem.exists].any() and problem.exists[0, -1] == (buckets == 2)
    theta = Prior(problem, 0).mean + 0.3 * rng.standard_normal(problem.size)
    theta[problem.precision_part.start] = 2
    return problem, theta, log_density(plain_moving_data(problem), {"theta": theta}, program=PLAIN_MOVING_PROGRAM)


@pytest.mark.parametrize("buckets", BUCKETS)
def test_moving_states_match_plain_stan_and_the_gradient_its_differences(path, buckets):
    problem, theta, plain = rough_case(buckets)
    data = window_data(Days(problem), 0)
    value, gradient = data.moving(theta)
    assert value == pytest.approx(plain, abs=1e-6)
    differences = [(data.moving(theta + h)[0] - data.moving(theta - h)[0]) / 2e-5 for h in 1e-5 * np.eye(len(theta))]
    np.testing.assert_allclose(gradient, differences, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("buckets", [2, 9])
def test_numpy_gives_the_same_density_and_states(buckets):
    problem, theta, plain = rough_case(buckets)
    days, recursion = Days(problem), Recursion(problem, problem.unpack(theta[None]), np.zeros((1, 10, buckets)))
    assert sum(each.item() for _, _, each in days.follow(recursion, 0, 75)) == pytest.approx(plain, abs=1e-6)
    np.testing.assert_allclose(recursion.states[:, 0], last_states(window_data(days, 0), theta[None])[0], atol=1e-10)


def test_the_whitened_program_has_the_plain_likelihood_times_the_prior(path):
    series = replace(rough_case(5)[0].series, edges=(0, 30, 60, 90, 120, 150))
    problem = MovingProblem(ModelSpec(weekly_pairs=1, yearly_pairs=2), series)
    (window,) = find_windows(problem)
    prior, gaps = window.prior.held_at(window.mode.theta), []
    root = prior.sds(window.mode.scales)[:, None] * prior.correlate(np.eye(problem.size))
    for z in np.random.default_rng(0).standard_normal((2, problem.size)):
        theta = window.restore(z)
        expected = log_density(plain_moving_data(problem), {"theta": theta}, program=PLAIN_MOVING_PROGRAM)
        expected += stats.multivariate_normal(prior.mean, root @ root.T).logpdf(theta)
        gaps.append(log_density(window.stan_data(), {"z": z}, program=MOVING_PROGRAM) - expected)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-5)


@pytest.mark.parametrize("buckets", [2, 4, 9, 50])
@pytest.mark.parametrize(
    "changes",
    [{"p": 2, "link": "ilr"}, {"q": 2, "ar_on": "levels"}, {"q": 2, "innovations": "centred", "link": "clr"}],
    ids=str,
)
@pytest.mark.slow
def test_arma_matches_numpy_with_gaps_and_zeros(path, buckets, changes):
    series = small_series(60, buckets, gaps=(9, 30, 31, 35), zeros=(5, 20, 21, 50))
    problem = ArmaProblem(paper_spec(structure="nearest_neighbor", **changes), series)
    theta = least_squares_start(problem, make_prior(problem))
    theta += 0.02 * np.random.default_rng(0).standard_normal(problem.size)
    (value, gradient), expected = kernel_data(problem).arma(theta), Likelihood(problem, theta)
    assert value == pytest.approx(expected.value, rel=1e-10)
    np.testing.assert_allclose(gradient, expected.gradient(), rtol=1e-7, atol=1e-6)


def test_an_absurd_precision_has_no_density():
    problem, theta, _ = rough_case(3)
    absurd = np.where(np.arange(problem.size) == problem.precision_part.start, 40, theta)
    assert window_data(Days(problem), 0).moving(absurd)[0] == -np.inf


@pytest.mark.slow
def test_the_kernel_builds_without_warnings(tmp_path):
    kernel.compile_into(tmp_path, "-Werror", "-O1")
    assert (tmp_path / kernel.LIBRARY).is_file()


@pytest.mark.slow
def test_doctor_names_the_path_and_refuses_an_unknown_one(monkeypatch):
    monkeypatch.setenv("BDARMA_KERNEL", "portable")
    assert "kernel: the portable path" in bdarma("doctor").stdout
    monkeypatch.setenv("BDARMA_KERNEL", "neon")
    result = bdarma("doctor")
    assert (result.returncode, "BDARMA_KERNEL is 'neon'" in result.stdout) == (2, True)

import numpy as np
import pytest
from scipy import optimize

from bdarma_ops.data.synthetic import simulate_fees
from bdarma_ops.errors import FitError
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families.arma.estimation.likelihood import Likelihood
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.fit import fit
from bdarma_ops.model.fitting.diagnostics import diagnose
from benchmarks.measuring import as_series
from benchmarks.simulation import STUDY_MODEL, TRUTH, generate
from tests.series import QUICK, paper_spec, small_series


@pytest.mark.parametrize(("study", "method"), [("darma", "bdarma"), ("darma", "darma"), ("tvarma", "tvarma")])
def test_the_papers_simulated_coefficients_are_recovered(study, method):
    problem = ArmaProblem(STUDY_MODEL.with_(method=method), as_series(generate(study, seed=0)[0]))
    table = fit(problem, QUICK, seed=1).coefficients().drop("precision intercept", errors="ignore")
    assert np.abs((table["mean"] - TRUTH.to_numpy()) / table["sd"]).max() < 3.5
    assert table["sd"].max() < 0.06


def test_the_seed_alone_decides_the_draws():
    problem = ArmaProblem(paper_spec(), small_series())
    first = fit(problem, QUICK, seed=1).theta
    np.testing.assert_array_equal(first, fit(problem, QUICK.model_copy(update={"cores": 1}), seed=1).theta)
    assert not np.array_equal(first, fit(problem, QUICK, seed=2).theta)


def test_a_failed_gate_earns_one_retry_and_then_fails(caplog):
    problem = ArmaProblem(paper_spec(), small_series(buckets=3))
    retried = fit(problem, Sampler(chains=2, draws=400, min_ess=560), seed=1).diagnostics
    assert (retried.attempts, retried.draws) == (2, 1600)
    assert "Sampling again" in caplog.text
    with pytest.raises(FitError, match=r"did not converge.*bulk ESS"):
        fit(problem, Sampler(chains=2, draws=50, min_ess=10_000), seed=1)


def test_the_gate_passes_many_healthy_parameters_and_catches_one_stuck_chain():
    draws, sampler = np.random.default_rng(0).standard_normal((2, 500, 433)), Sampler()
    assert diagnose(draws[None], 0, 15, sampler, 1).failures(sampler) == []
    assert diagnose(draws[None], 6, 15, sampler, 1).failures(sampler) == ["6 of 1000 transitions diverged"]
    draws[0, :, 7] += 1
    assert "R-hat" in diagnose(draws[None], 0, 15, sampler, 1).failures(sampler)[0]


def test_tvar_is_least_squares():
    series = small_series(days=200, buckets=3)
    problem = ArmaProblem(paper_spec(method="tvarma", ar_on="levels", weekly_pairs=0), series)
    posterior = fit(problem, QUICK, seed=0)
    x, y = np.column_stack([np.ones(199), problem.coordinates[:-1]]), problem.coordinates[1:]
    weights = np.linalg.lstsq(x, y)[0]
    errors = np.sqrt(np.outer(np.diag(np.linalg.inv(x.T @ x)), ((y - x @ weights) ** 2).mean(axis=0)))
    np.testing.assert_allclose(posterior.theta[0], [*weights[0], *weights[1:].T.ravel()], atol=1e-3)
    np.testing.assert_allclose(posterior.standard_errors, [*errors[0], *errors[1:].T.ravel()], rtol=0.01)


def test_darma_reaches_the_maximum_that_scipy_finds():
    problem = ArmaProblem(paper_spec(method="darma", weekly_pairs=0), small_series(buckets=3))
    ours = fit(problem, QUICK, seed=0).theta[0]
    start = [*problem.coordinates.mean(axis=0), 6, 0, 0, 0, 0]
    theirs = optimize.minimize(lambda theta: -Likelihood(problem, theta).value, start)
    assert Likelihood(problem, ours).value == pytest.approx(-theirs.fun, abs=1e-3)


def test_a_darma_fit_that_fails_says_so():
    never = {"name": "never", "dates": ["1990-01-01"]}
    with pytest.raises(FitError, match="do not identify"):
        fit(ArmaProblem(paper_spec(method="darma", events=[never]), small_series()), QUICK, seed=0)


@pytest.mark.parametrize(("preset", "short"), [("normal_full", True), ("horseshoe_full", False)])
def test_a_large_posterior_gets_short_trajectories_unless_it_is_a_horseshoe(preset, short):
    problem = ArmaProblem(ModelSpec(preset=preset, weekly_pairs=3, yearly_pairs=5), as_series(simulate_fees(400, 6)))
    diagnostics = fit(problem, Sampler(chains=2, draws=300, min_ess=30), seed=1).diagnostics
    assert (diagnostics.mean_leapfrog_steps <= 7) == short

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from bdarma_ops.model.definition.spec import Sampler
from bdarma_ops.model.fitting.convergence import convergence
from bdarma_ops.model.fitting.diagnostics import diagnose


def chains(persistence, draws=400, seed=0):
    return lfilter([1], [1, -persistence], np.random.default_rng(seed).standard_normal((4, draws, 30)), axis=1)


@pytest.mark.parametrize("persistence", [-0.5, 0, 0.9])
@pytest.mark.parametrize("draws", [166, 500])
def test_it_agrees_with_arviz(persistence, draws):
    values = np.exp(chains(persistence, draws))
    values[0, :, :3] *= 2
    rhat, bulk, tail = convergence(values)
    by_parameter = np.moveaxis(values, -1, 0)
    np.testing.assert_allclose(rhat, array_stats.rhat(by_parameter), rtol=1e-3)
    np.testing.assert_allclose(bulk, array_stats.ess(by_parameter, method="bulk"), rtol=0.02)
    np.testing.assert_allclose(tail, array_stats.ess(by_parameter, method="tail", prob=(0.05, 0.95)), rtol=0.02)


@pytest.mark.parametrize("spoilt", [np.nan, 1.0])
def test_a_stuck_or_missing_parameter_fails_the_gate(spoilt):
    values = chains(0)
    assert not diagnose(values[None], 0, 7, Sampler(), 1).failures(Sampler())
    values[..., 4] = spoilt
    assert diagnose(values[None], 0, 7, Sampler(), 1).failures(Sampler())


def test_one_bad_window_fails_the_pool_and_different_windows_do_not():
    good = chains(0), chains(0, seed=1) + 5
    assert not diagnose(np.array(good), 0, 7, Sampler(), 1).failures(Sampler())
    assert diagnose(np.array([*good, chains(0.99)]), 0, 7, Sampler(), 1).min_ess_bulk < 100


def test_fewer_draws_than_the_samplers_earn_no_laxer_limit():
    few, usual = (diagnose(chains(0, draws)[None], 0, 7, Sampler(), 1) for draws in (300, 500))
    assert few.rhat_limit == usual.rhat_limit < diagnose(chains(0, 300)[None], 0, 7, Sampler(draws=300), 1).rhat_limit

"""Lasting moves and new buckets, on synthetic markets whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import bdarma_ops as bd
from bdarma_ops.model.families.moving.levels import dynamics
from bdarma_ops.model.families.moving.problem import MovingProblem
from benchmarks.measuring import as_series
from tests.model.families.moving.markets import MIX, market, means
from tests.series import QUICK

DAYS = 1095
YEARS = (np.arange(DAYS + 365) - DAYS) / 365.25
MIGRATION = np.outer(YEARS + 1.5, [-0.5, -0.3, 0.4, 0.5])


@pytest.fixture(scope="module")
def migrating():
    return bd.fit(market(DAYS, MIGRATION[:DAYS]), sampler=QUICK)


def part_kept(model):
    """Of each bucket's true move over the coming year."""
    truth = softmax(MIX + MIGRATION, axis=1)
    return (means(model, 365).to_numpy()[-14:].mean(axis=0) - truth[DAYS]) / (truth[-7] - truth[DAYS])


def test_a_steady_move_goes_on_damped_and_is_named(migrating):
    assert part_kept(migrating) == pytest.approx(0.7, abs=0.3)
    assert {"a", "d"} <= set(dynamics(migrating._posterior).levels.moving)


def test_a_trend_prior_that_the_user_sets_is_kept():
    model = bd.fit(market(DAYS, MIGRATION[:DAYS]), bd.ModelSpec(states={"trend_sd": 0.01}), sampler=QUICK)
    assert model.coefficients().filter(like="] trend", axis=0)["mean"].abs().max() < 0.1
    assert part_kept(model).max() < 0


def test_a_stored_model_carries_the_same_move_on(migrating, tmp_path):
    migrating.save(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(means(bd.FittedModel.load(tmp_path / "model.npz"), 90), means(migrating, 90))


@pytest.mark.parametrize("days", [400, DAYS])
def test_a_season_is_no_trend(days):
    season = 0.3 * np.outer(np.sin(2 * np.pi * YEARS[:days]), [1, -1, 0, 1])
    problem = MovingProblem(bd.ModelSpec(), as_series(market(days, season)))
    assert not problem.moving_buckets
    assert problem.trends.slope_sd.max() < 0.07


def test_only_the_bucket_that_moves_gets_a_wide_prior():
    problem = MovingProblem(bd.ModelSpec(), as_series(market(DAYS, np.outer(YEARS[:DAYS] - 1, [0, 0, 0, 0.5]))))
    assert problem.moving_buckets == ["d"]
    assert problem.trends.slope_sd[:3].max() < 0.07 < 0.4 < problem.trends.slope_sd[3]


@pytest.mark.parametrize(("power", "least", "most"), [(1, 1.4, 3), (0, 0.85, 1.15)], ids=["growing", "steady"])
def test_a_new_bucket_goes_on_as_it_began(power, least, most):
    fees = market(400, precision=1000)
    fees["d"] *= 0.3 * (np.arange(-279, 121).clip(0) / 120) ** power * (fees.index >= 280)
    latest = (fees["d"] / fees[list("abcd")].sum(axis=1))[-14:].mean()
    assert least < means(bd.fit(fees, sampler=QUICK), 180)["d"][-14:].mean() / latest < most

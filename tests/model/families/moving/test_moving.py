"""The default model on synthetic markets whose truth is known."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import bdarma_ops as bd
from bdarma_ops.evaluation.gate import implausibilities
from bdarma_ops.evaluation.settings import Gate
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.moving.estimation.fitting import find_windows
from bdarma_ops.model.families.moving.levels import dynamics
from bdarma_ops.model.families.moving.posterior import MovingPosterior
from bdarma_ops.model.families.moving.prior import Prior
from bdarma_ops.model.families.moving.problem import MovingProblem
from bdarma_ops.model.fit import fit
from bdarma_ops.model.forecast import simulate_paths
from benchmarks.measuring import as_series
from tests.model.families.moving.markets import MIX, market, means
from tests.projects import END
from tests.series import QUICK


def step(days, age, size):
    return np.outer(np.arange(days) >= days - age, [0, size, 0, 0])


def test_it_recovers_the_parameters_of_its_own_simulation(monkeypatch):
    monkeypatch.setattr("bdarma_ops.model.families.moving.paths.BUCKET_SD", 0)
    spec = ModelSpec(weekly_pairs=1, yearly_pairs=0, trend="none", states={"windows": [], "find_step": False})
    seed, rng = MovingProblem(spec, as_series(market(60))), np.random.default_rng(1)
    truth = Prior(seed, 0).mean
    truth[4 : seed.mean_part.stop] = rng.normal(0, 0.2, 8)
    truth[seed.kappa_part.start :] += rng.normal(0, 0.6, 24)
    start = MovingPosterior(seed, truth[None], np.zeros((1, 10, 4)))
    # 2,100 days are whole weeks, but the 60 before them are not: the waves keep their phase by starting with those.
    paths = simulate_paths(start, seed.series.dates[-1], 2100, 1, seed=2)
    fees = pd.DataFrame(1e4 * paths.shares[0], columns=list("abcd")).assign(date=paths.dates)[["date", *"abcd"]]
    posterior = fit(MovingProblem(spec, as_series(fees[3:])), QUICK, seed=0)
    errors = (posterior.theta.mean(axis=0) - truth) / posterior.theta.std(axis=0)
    assert np.abs(errors).max() < 3.5
    assert 0.4 < errors.std() < 1.4
    fast = slice(seed.gain_part.start, seed.gain_part.start + 4)
    assert posterior.theta[:, fast].std(axis=0).max() < 0.3 < np.ptp(truth[fast])


@pytest.fixture(scope="module")
def stepped():
    season = 0.15 * np.outer(np.sin(np.arange(900) * 2 * np.pi / 365.25), [1, -1, 0, 1])
    return market(900, season), market(900, season + step(900, 120, 0.4))


@pytest.mark.parametrize(("states", "least"), [({}, 0.85), ({"find_step": False}, 0.45)], ids=str)
def test_a_step_120_days_old_is_still_there_half_a_year_on(stepped, states, least):
    without, with_it = (bd.fit(fees, ModelSpec(states=states), sampler=QUICK) for fees in stepped)
    kept = (means(with_it, 190) - means(without, 190))["b"][-14:].mean() / (0.3 * 0.7 * np.expm1(0.4) / 1.15)
    assert least < kept < 1.15
    (shift,) = dynamics(with_it._posterior).levels.shifts
    assert (shift.bucket, abs(shift.date.item() - (END - dt.timedelta(119))).days < 7) == ("b", True)
    assert not dynamics(without._posterior).levels.shifts


def test_a_named_shift_is_followed_at_once_and_the_gate_lets_it_through():
    fees, day = market(200, step(200, 6, 1.5)), END - dt.timedelta(5)
    earlier = bd.fit(fees[:-6], sampler=QUICK).forecast(90, paths=200)
    model = bd.fit(fees, ModelSpec(shifts=[day]), sampler=QUICK)
    assert means(model, 90)["b"].iloc[-1] == pytest.approx(softmax(MIX + np.array([0, 1.5, 0, 0]))[1], abs=0.04)
    table, series = model.forecast(90, paths=200), model._posterior.problem.series
    assert not implausibilities(table, series, 0, 0, earlier, Gate())
    assert "max_shift" in implausibilities(table, as_series(market(200, step(200, 200, 1.5))), 0, 0, earlier, Gate())[0]


def test_a_wandering_bucket_adapts_faster_and_has_wider_months():
    walk = np.outer(np.random.default_rng(0).normal(0, 0.04, 330).cumsum(), [0, 0, 1, 0])
    steady, wandering = (fit(MovingProblem(ModelSpec(), as_series(market(330, w))), QUICK, 0) for w in (0, walk))
    assert dynamics(wandering).levels.uptake[2, 1] > 2 * dynamics(steady).levels.uptake[2, 1]
    narrow, wide = (
        simulate_paths(each, np.datetime64(END), 120, 400, 0).shares[:, 90:, 2].mean(axis=1)
        for each in (steady, wandering)
    )
    assert wide.std() / wide.mean() > 2 * narrow.std() / narrow.mean()
    assert np.nanstd([*dynamics(steady).residuals.values()], axis=1) == pytest.approx(1, abs=0.15)


def test_empty_new_and_stopped_buckets_are_named_and_forecast(tmp_path):
    fees = market(400).assign(e=0.0)
    fees.loc[:378, "c"] = fees.loc[340:, "d"] = 0
    model = bd.fit(fees, sampler=QUICK)
    notes = " ".join(note.message for note in model.notes)
    for expected in ("e (since 2023-05-28)", "c (first on 2024-06-10)", "d (last on 2024-05-01)"):
        assert expected in notes
    table = model.forecast(60, paths=400)
    assert (table[table.bucket.isin(["d", "e"])][["mean", "q975"]] == 0).all(axis=None)
    assert table[table.bucket == "c"]["mean"].to_numpy() == pytest.approx(0.15 / 0.9, abs=0.03)
    assert model.diagnostics.attempts == 1
    model.save(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(bd.FittedModel.load(tmp_path / "model.npz").forecast(60, paths=400), table)


def test_precision_follows_the_volume_where_there_is_one():
    totals = np.exp(np.random.default_rng(1).normal(5, 0.8, 300))
    fees = market(300, precision=totals, totals=totals)
    volume = bd.fit(fees, sampler=QUICK).coefficients().loc["precision volume"]
    assert volume["q025"] < 1 < volume["q975"] < 1.3
    fees[list("abcd")] /= totals[:, None]
    assert bd.fit(fees, sampler=QUICK).coefficients().loc["precision volume", "sd"] == pytest.approx(0.5, abs=0.08)


def test_events_covariates_and_unnamed_holidays_reach_the_forecast():
    dates = pd.date_range(end=END + dt.timedelta(200), periods=1000)
    price = pd.DataFrame({"date": dates, "price": 100 + 20 * np.random.default_rng(0).standard_normal(1000)})
    sales = dates[5::40]
    effects = np.c_[(price.price - 100) / 100, dates.isin(sales) * 0.6, (dates.strftime("%m%d") == "1225") * 1.0]
    logits = np.c_[effects, np.zeros(1000)]
    spec = ModelSpec(mean_covariates=["price"], events=[{"name": "sale", "dates": list(sales.date)}], yearly_pairs=2)
    policy = bd.DataPolicy(exclude=[{"start": "2023-03-01", "end": "2023-04-15"}])
    model = bd.fit(market(800, logits[:800]), spec, covariates=price, data=policy, sampler=QUICK)
    assert "mean[c] every 25 Dec" in model.coefficients().index
    truth = softmax(MIX + logits[800:], axis=1)
    errors = means(model, 200).to_numpy() - truth
    assert np.abs(errors).mean() < 0.01
    assert np.abs(errors[effects[800:, 1:].any(axis=1)]).max() < 0.1


@pytest.mark.parametrize(("freq", "periods", "targets"), [("B", 300, 20), ("W", 150, 4)])
def test_other_cadences_keep_a_level_for_as_many_days(freq, periods, targets):
    forecast = means(bd.fit(market(periods, step(periods, periods // 3, 0.5), freq=freq), sampler=QUICK), 28)
    assert len(forecast) in (targets, targets - 1, targets + 1)
    assert forecast["b"].mean() == pytest.approx(softmax(MIX + np.array([0, 0.5, 0, 0]))[1], abs=0.02)


def test_windows_need_enough_history_beyond_them():
    def lengths(days, **states):
        return [days - start for start in MovingProblem(ModelSpec(states=states), as_series(market(days))).windows]

    assert [lengths(days) for days in (450, 600, 1000)] == [[450], [600, 400], [1000, 760, 400]]
    assert lengths(1000, windows=[]) == [1000]


def test_with_known_edges_each_bucket_sees_the_recognition_dates_season_at_its_lead():
    series = as_series(market(400))
    problem = MovingProblem(ModelSpec(yearly_pairs=1), replace(series, edges=(0, 30, 60, 90, 120)))
    root = Prior(problem, 0).correlate(np.eye(problem.size))
    first = 4 * [term.name for term in problem.mean.terms].index("yearly sin 1")
    covariance = (root @ root.T)[first : first + 8, first : first + 8]

    def between(bucket, day, other, other_day):
        angles = 2 * np.pi * np.array([day, other_day]) / 365.25
        waves = np.c_[np.sin(angles), np.cos(angles)]
        return waves[0] @ covariance[np.ix_([bucket, 4 + bucket], [other, 4 + other])] @ waves[1]

    # Booked 90 days earlier in the fourth bucket, a fee is recognised on the same date.
    assert max(range(365), key=lambda day: between(0, 200, 3, day)) == 110


def test_the_last_resort_holds_the_gains_and_says_so(caplog):
    with pytest.raises(bd.FitError, match="ESS"):
        bd.fit(market(60), sampler=bd.Sampler(chains=2, draws=50, min_ess=1000))
    assert "with the gains held" in caplog.text
    (window,) = find_windows(MovingProblem(ModelSpec(), as_series(market(60))))
    free, held = (np.linalg.norm(each.gaussian.root[-20:], axis=1) for each in (window, window.with_gains_held()))
    assert held.max() <= 0.1 < free.min()


def test_it_tries_fewer_draws_first_unless_they_are_set():
    unset = bd.Sampler.model_validate(bd.Sampler().model_dump())
    quick, asked = (bd.fit(market(60), sampler=each).diagnostics for each in (unset, bd.Sampler(draws=500)))
    assert (quick.draws, asked.draws, quick.rhat_limit) == (1200, 2000, asked.rhat_limit)

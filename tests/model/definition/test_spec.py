"""Presets, priors, terms and limits."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.design import design
from bdarma_ops.model.definition.series import Covariates
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.forecast import check_horizon
from tests.series import paper_spec, small_series


@pytest.fixture(scope="module")
def paper_size():
    return small_series(days=1492, buckets=12)


def columns(spec, series, dates):
    mean, _ = design(ArmaProblem(spec, series).spec, series, dates, np.ones(len(dates), bool))
    return {term.name: column for term, column in zip(mean.terms, mean.values.T, strict=True)}


@pytest.mark.parametrize(
    ("preset", "size"),
    [("normal_full", 433), ("horseshoe_full", 433), ("normal_nearest_neighbor", 343), ("normal_diagonal", 323)],
)
def test_a_fixed_zero_is_no_parameter(paper_size, preset, size):
    assert ArmaProblem(ModelSpec(preset=preset), paper_size).size == size


def test_normal_full_has_the_papers_priors_with_the_trend_per_day(paper_size):
    problem = ArmaProblem(ModelSpec(preset="normal_full", reference="lead_000_029"), paper_size)
    prior = make_prior(problem)
    by_name = dict(zip(problem.names, zip(prior.mean, prior.sd, strict=True), strict=True))
    assert by_name["A1[lead_060_089, lead_060_089]"] == (0.4, 0.5)
    assert by_name["A1[lead_060_089, lead_030_059]"] == (0.1, 0.5)
    assert by_name["A1[lead_030_059, lead_090_119]"] == (0, 0.5)
    assert by_name["precision intercept"] == (0, 2)
    assert by_name["mean[lead_030_059] yearly cos 9"] == (0, 1)
    assert by_name["precision trend per year"] == (0, pytest.approx(0.1 * 365.25))


def test_the_horseshoe_has_a_scale_per_coordinate_and_one_for_the_precision(paper_size):
    prior = make_prior(ArmaProblem(ModelSpec(preset="horseshoe_full"), paper_size))
    assert np.bincount(prior.group).tolist() == [121, *[26] * 12]
    assert not prior.mean.any()


def test_shrinkage_grows_with_distance_and_harmonic():
    priors = {"ar": {"sd": 0.4, "distance_decay": 2}, "mean": {"fourier_decay": 1}}
    problem = ArmaProblem(paper_spec(yearly_pairs=4, priors=priors, reference="lead_000_029"), small_series())
    sd = dict(zip(problem.names, make_prior(problem).sd, strict=True))
    assert sd["A1[lead_030_059, lead_060_089]"] == 0.1
    assert sd["mean[lead_030_059] yearly sin 4"] == 0.25
    assert sd["precision yearly sin 4"] == 1


def test_a_new_preset_replaces_the_old_ones_priors_and_keeps_the_orders():
    spec = ModelSpec(preset="horseshoe_full", p=2, yearly_pairs=6).with_(preset="normal_diagonal")
    assert spec == ModelSpec(preset="normal_diagonal", p=2, yearly_pairs=6)
    assert spec.key == ModelSpec(preset="normal_full", p=2, yearly_pairs=6, structure="diagonal").key
    assert spec.key != spec.with_(priors={"ar": {"sd": 0.3}}).key


def test_a_short_history_gets_fewer_terms():
    spec = ArmaProblem(ModelSpec(preset="normal_full"), small_series(days=200)).spec
    assert (spec.yearly_pairs, spec.weekly_pairs, spec.trend) == (0, 3, "none")
    with pytest.raises(InputError, match="27 usable days"):
        ArmaProblem(ModelSpec(), small_series(days=27))


def test_a_damped_trend_levels_off_at_its_half_life():
    series = small_series()
    dates = series.dates[-1] + np.array([-10, 0, 100, 100_000])
    days = 365.25 * columns(paper_spec(trend="damped", trend_half_life_days=100), series, dates)["trend per year"]
    np.testing.assert_allclose(days - 79, [-10, 0, 50 / np.log(2), 100 / np.log(2)], atol=1e-9)


def test_holidays_and_events_mark_their_days_and_windows():
    sale = {"name": "sale", "dates": [dt.date(2024, 12, 28)], "days_after": 1}
    spec = paper_spec(holidays={"country": "DE", "subdivision": "BY", "days_before": 1}, events=[sale])
    dates = np.arange("2024-12-23", "2025-01-08", dtype="datetime64[D]")
    marked = {
        name: [day.day for day in dates[on > 0].tolist()] for name, on in columns(spec, small_series(), dates).items()
    }
    assert marked["any holiday"] == [25, 26, 1, 6]
    assert marked["any holiday -1 d"] == [24, 25, 31, 5]
    assert marked["holiday Epiphany"] == [6]
    assert marked["event sale"] == [28, 29]
    with pytest.raises(InputError, match="XX"):
        ArmaProblem(paper_spec(holidays={"country": "XX"}), small_series())


def test_covariates_must_cover_the_history_and_the_horizon():
    series, spec = small_series(), paper_spec(mean_covariates=["price"])

    def covering(dates):
        return replace(series, covariates=Covariates(dates, ("price",), np.ones((len(dates), 1))))

    with pytest.raises(InputError, match="None were given"):
        ArmaProblem(spec, series)
    with pytest.raises(InputError, match=f"2 days, from {series.dates[0]}"):
        ArmaProblem(spec, covering(series.dates[2:]))
    with pytest.raises(InputError, match="30 days, from 2024-07-01"):
        check_horizon(ArmaProblem(spec, covering(series.dates)), series.dates[-1], 30, paths=100)


def test_shares_that_never_change_are_refused():
    series = small_series()
    with pytest.raises(InputError, match="same on every day"):
        ArmaProblem(ModelSpec(), replace(series, actual=np.full_like(series.actual, 0.25)))


def test_an_oversized_model_is_refused():
    with pytest.raises(InputError, match="limit is 4,000"):
        ArmaProblem(paper_spec(p=2), small_series(buckets=50))


def test_a_set_intercept_prior_replaces_the_defaults_from_the_history():
    series, priors = small_series(), {"mean": {"intercept": {"mean": 3, "sd": 5}}}
    default = ArmaProblem(ModelSpec(preset="shrunk"), series)
    assert make_prior(default).mean[0] == pytest.approx(default.coordinates[:, 0].mean())
    for spec in (ModelSpec(priors=priors), ModelSpec().with_(priors=priors)):
        prior = make_prior(ArmaProblem(spec, series))
        assert (prior.mean[0], prior.sd[0]) == (3, 5)


@pytest.mark.parametrize("keys", [{"p": 1}, {"q": 0}, {"link": "alr"}, {"method": "bdarma"}, {"priors": {}}], ids=str)
def test_any_arma_key_turns_the_default_into_the_shrunk_preset(keys):
    assert ModelSpec().states and ModelSpec(holidays={"country": "PT"}, trend="none").states
    assert ModelSpec(**keys).key == ModelSpec().with_(**keys).key == ModelSpec(preset="shrunk").key != ModelSpec().key
    with pytest.raises(ValueError, match="states needs the default preset"):
        ModelSpec(states={"windows": []}, **keys)


@pytest.mark.parametrize("keys", [{}, {"p": 1}, {"states": {"windows": [200]}}, {"preset": "normal_full"}], ids=str)
def test_a_dump_reads_back_as_the_same_model(keys):
    assert ModelSpec(**ModelSpec(**keys).model_dump(mode="json")) == ModelSpec(**keys)


def test_a_champion_with_a_fixed_trend_prior_is_told_from_the_default():
    default, fixed = ModelSpec(), ModelSpec(states={"trend_sd": 0.05})
    assert (default.label, fixed.label) == ("Moving states", "Moving states, trend sd 0.05")
    assert default.key != fixed.key != fixed.with_(states={"skip_outages": False}).key

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

from bdarma_ops.evaluation import lfo
from bdarma_ops.evaluation.ranking import pointwise, standard_error_of_sum
from bdarma_ops.evaluation.settings import Lfo
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.families.arma.estimation import scoring as arma_scorer
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.arma.recursion import log_densities
from bdarma_ops.store.files import Files
from bdarma_ops.store.ledgers import LedgerFile
from tests.series import QUICK, changed_from, paper_spec, small_series

SERIES = small_series(days=150, buckets=3, gaps=(110,))
SPEC = ArmaProblem(paper_spec(), SERIES).spec


def validator(series=SERIES, spec=SPEC, ledger=None, save=lambda ledger: None, **settings):
    return lfo.Validator(spec, series, Lfo(**({"min_days": 70} | settings)), QUICK, 0, ledger, save)


def scores(series=SERIES, spec=SPEC, **settings):
    return validator(series, spec, **settings).run().table(series).set_index("day")


@pytest.fixture(scope="module")
def exact():
    return scores(method="exact", min_days=120)


@pytest.fixture(scope="module")
def fast():
    return scores()


@pytest.fixture
def nuts_fits(monkeypatch):
    """The number of days in each real NUTS fit."""
    days, sample = [], arma_scorer.sample
    monkeypatch.setattr(arma_scorer, "sample", lambda w, *rest: days.append(len(w.problem.series)) or sample(w, *rest))
    return days


def test_exact_refits_at_every_origin(exact):
    assert exact["fitted_to"].tolist() == exact.index.tolist() == list(range(120, 150))


def test_the_fast_method_matches_exact(exact, fast):
    errors = (fast["elpd"] - exact["elpd"]).dropna()
    assert set(fast["method"]) == {"fast"}
    assert abs(errors.mean()) < 0.02
    assert errors.std() < 0.06


def test_psis_matches_exact_and_refits_when_k_is_high(exact):
    psis = scores(method="psis")
    assert abs((psis["elpd"] - exact["elpd"]).mean()) < 0.02
    assert psis["pareto_k"].max() <= 0.7
    assert 1 < psis["fitted_to"].nunique() < 20


@pytest.mark.parametrize("changes", [{"q": 1}, {"preset": "shrunk"}], ids=str)
def test_the_fast_method_matches_psis_with_moving_averages_shrinkage_and_zeros(changes):
    series = small_series(days=190, buckets=3, zeros=range(3, 190, 9))
    spec = ArmaProblem(paper_spec(**changes), series).spec
    errors = scores(series, spec, min_days=150)["elpd"] - scores(series, spec, min_days=150, method="psis")["elpd"]
    assert abs(errors.mean()) < 0.03


def test_several_steps_ahead_match_the_papers_joint_density(exact):
    _, draws = validator().scorer.fit(120)
    joint = sum(densities for _, densities in log_densities(ArmaProblem(SPEC, SERIES.head(124)), draws, 120))
    table = pointwise({"model": exact["elpd"]}, steps_ahead=4)
    assert table.index.tolist() == list(range(120, 147))
    assert table.loc[120, "model"] == pytest.approx(logsumexp(joint) - np.log(len(joint)), abs=0.15)


@pytest.mark.parametrize("method", ["fast", "psis"])
def test_changing_later_data_leaves_earlier_scores_unchanged(method):
    before, after = (scores(series.head(126), method=method) for series in (SERIES, changed_from(SERIES, 124)))
    pd.testing.assert_frame_equal(before.loc[:123], after.loc[:123], check_exact=True)
    assert after.loc[124, "elpd"] < before.loc[124, "elpd"] - 10


def test_the_fast_method_falls_back_visibly_when_it_is_off(monkeypatch, caplog):
    measure = arma_scorer.measure_tilt
    monkeypatch.setattr(arma_scorer, "measure_tilt", lambda *arguments: measure(*arguments) + 60)
    table = scores()
    assert "Using PSIS" in caplog.text
    assert set(table.loc[:109, "method"]) == {"fast"}
    assert set(table.loc[110:, "method"]) == {"psis"}


def test_stored_scores_are_reused_up_to_a_corrected_day(tmp_path, fast, nuts_fits):
    def stored(series):
        file = LedgerFile(Files(str(tmp_path)), "market", "key", series)
        return scores(series, ledger=file.load(), save=file.save)

    stored(SERIES.head(143))
    assert nuts_fits == [70, 90]
    pd.testing.assert_frame_equal(stored(SERIES), fast)
    stored(SERIES.head(100))
    assert nuts_fits == [70, 90]
    assert len(LedgerFile(Files(str(tmp_path)), "market", "key", SERIES).load().scores) == len(fast)
    kept = LedgerFile(Files(str(tmp_path)), "market", "key", changed_from(SERIES, 100)).load()
    assert (kept.scores[-1].day, [anchor.start for anchor in kept.anchors]) == (99, [70])


@pytest.mark.parametrize("method", ["fast", "psis"])
def test_a_killed_run_resumes_to_the_same_scores(method):
    whole = validator(method=method).run()
    resumed = validator(method=method, ledger=whole.before(95)).run()
    pd.testing.assert_frame_equal(resumed.table(SERIES), whole.table(SERIES))


def test_candidates_are_compared_on_the_same_days(fast):
    longer_lags = fast["elpd"].drop(112)
    assert pointwise({"a": fast["elpd"], "b": longer_lags}).index.tolist() == longer_lags.index.tolist()


def test_the_standard_error_allows_for_autocorrelation():
    noise = np.random.default_rng(0).standard_normal((300, 1004))
    sums_of_five = np.lib.stride_tricks.sliding_window_view(noise, 5, axis=1).sum(axis=-1)
    for rows in (noise, sums_of_five):
        estimate = np.mean([standard_error_of_sum(row) for row in rows[:40]])
        assert estimate == pytest.approx(rows.sum(axis=1).std(), rel=0.15)


def test_moving_states_score_alike_by_every_method_and_see_no_future():
    series = small_series(days=190, buckets=3, gaps=(170,), zeros=range(3, 190, 9))
    spec = make_problem(ModelSpec(), series).spec
    fast, psis = (scores(series, spec, min_days=120, method=method)["elpd"] for method in ("fast", "psis"))
    exact = scores(series, spec, min_days=178, method="exact")["elpd"]
    assert fast.index.tolist() == [day for day in range(120, 190) if day != 170]
    assert abs((fast - psis).mean()) < 0.05
    assert abs((fast - exact).mean()) < 0.08
    changed = scores(changed_from(series, 150).head(155), spec, min_days=120)["elpd"]
    np.testing.assert_allclose(changed.loc[:149], fast.loc[:149], rtol=1e-9)


def test_the_two_families_densities_are_comparable(fast):
    moving = scores(spec=make_problem(ModelSpec(weekly_pairs=1), SERIES).spec)["elpd"]
    assert abs((moving - fast["elpd"]).mean()) < 0.2

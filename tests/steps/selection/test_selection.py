import pandas as pd
import pytest

from bdarma_ops.cli.actions import promotion
from bdarma_ops.errors import InputError, UnfinishedSearchError
from bdarma_ops.evaluation.search import stage_candidates
from bdarma_ops.evaluation.settings import Search
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.fitting import sampling
from bdarma_ops.steps.selection import lfo, plan, rank
from bdarma_ops.workspace.search import Selection
from tests.projects import days_before_end, small_fees

QUICK = {"lfo": {"min_days": 115, "draws": 300}, "backtest": {"origins": 1, "comparators": []}}


def ranking(project, ref):
    return Selection(project.config, ref).ranking()


def test_the_stages_are_the_papers():
    best = ModelSpec(preset="normal_full", yearly_pairs=8, p=2)
    pairs, orders, presets = (stage_candidates(s, best, Search(), 1492) for s in ("yearly_pairs", "orders", "presets"))
    assert [spec.yearly_pairs for spec in pairs] == [3, 6, 8, 9, 10]
    assert [(spec.p, spec.q, spec.yearly_pairs) for spec in orders] == [(1, 0, 8), (1, 1, 8), (2, 0, 8)]
    assert len({spec.key for spec in presets}) == 4
    assert {(spec.p, spec.yearly_pairs) for spec in presets} == {(2, 8)}


def test_a_listed_default_is_the_default_whatever_the_configured_model():
    settled = ModelSpec(preset="shrunk", reference="a", yearly_pairs=8)
    (listed,) = stage_candidates("yearly_pairs", settled, Search(candidates=[{"preset": "default"}]), 1492)
    assert listed.key == ModelSpec(yearly_pairs=8).key


def test_a_search_finds_the_true_order_and_a_reviewer_promotes_and_rolls_back(project, monkeypatch):
    project.write_fees(small_fees(days=250))
    search = {"orders": [[0, 0], [1, 0], [2, 0]], "presets": ["normal_diagonal"]}
    project.configure(model={"p": 0}, selection=QUICK | {"search": search})
    project.run(days_before_end(7))
    ref = project.select(days_before_end(3))
    result = ranking(project, ref)
    true_order = next(c for c in result.candidates if (c.spec.p, c.stage) == (1, "orders"))
    assert result.winner.spec.p > 0
    assert -true_order.difference <= max(4, 2 * true_order.difference_se)
    assert result.gain > 2 * result.gain_se
    assert {run.data.tags["mlflow.parentRunId"] for run in project.runs("candidate")} == {ref.run_id}
    assert len(project.runs("candidate")) == len(result.candidates) == 4

    assert project.aliases() == {"champion": "1", "challenger": "2"}
    card = project.versions()[1].description
    for expected in (
        "Should I promote this?",
        f"{result.gain:+.1f} ±",
        "R-hat",
        "2024-06-27",
        "report.html",
        "Backtest",
    ):
        assert expected in card
    assert project.select(days_before_end(3)).model_version == "2"
    assert (len(project.versions()), len(project.runs("selection")), len(project.runs("candidate"))) == (2, 1, 4)

    project.mlflow.set_registered_model_alias("bdarma-default", "champion", "2")
    daily = project.run()
    assert set(project.latest()["model_version"]) == {"2"}
    assert project.mlflow.get_run(daily.run_id).data.params["model.p"] == str(result.winner.spec.p)

    with monkeypatch.context() as patch:
        patch.setattr(sampling, "run_nuts", lambda *_, **__: pytest.fail("the new days need no NUTS fit"))
        later = project.select()
    assert (later.model_version, ranking(project, later).days) == (None, result.days + 3)

    assert promotion.promote(project.config, "default", None, rollback=True, reason="too jumpy") == "1"
    assert project.run().model_version == "1"
    history = pd.DataFrame(promotion.history(project.config, "default"))
    assert history["version"].tolist() == ["1", "2", "1"]
    assert history["reason"].tolist()[1:] == ["the alias was moved in MLflow", "too jumpy"]
    with pytest.raises(InputError, match="no earlier champion"):
        promotion.promote(project.config, "default", None, rollback=True, reason="")


def test_a_later_stage_varies_the_champion_once_an_earlier_one_has_reached_it(project):
    project.run()
    search = {"orders": [[0, 0], [1, 0]], "presets": ["normal_diagonal"]}
    project.configure(model={"p": 0}, selection=QUICK | {"search": search})
    tried = {(c.spec.preset, c.spec.p) for c in ranking(project, project.select()).candidates}
    assert tried == {("default", 0), ("default", 1), ("normal_diagonal", 1)}


def test_a_failed_candidate_is_shown_and_a_clear_gain_is_promoted_automatically(project):
    candidates = [{"reference": "no such bucket"}, {"priors": {"mean": {"intercept": {"sd": 5}}}}]
    stuck_intercept = {"priors": {"mean": {"intercept": {"sd": 0.01}}}, "p": 0, "trend": "none"}
    project.configure(
        model=stuck_intercept, selection=QUICK | {"search": {"candidates": candidates}, "promotion": "automatic"}
    )
    project.run(override_gate="a poor first champion")
    result = ranking(project, project.select())
    assert [candidate.status for candidate in result.candidates] == ["scored", "scored", "failed"]
    assert "no such bucket" in result.candidates[-1].error
    assert sorted(run.info.status for run in project.runs("candidate")) == ["FAILED", "FINISHED", "FINISHED"]
    assert project.aliases() == {"champion": "2"}
    assert promotion.history(project.config, "default")[-1].reason.startswith("automatic policy")


def test_a_champion_for_other_buckets_is_refused_and_can_be_replaced(project):
    project.configure(selection=QUICK | {"search": {"candidates": [{}]}})
    good = project.run(days_before_end(1))
    project.write_fees(small_fees(buckets=4))
    with pytest.raises(InputError, match=r"version 1, has the buckets .* but the data has .*lead_090_119"):
        project.run()
    assert set(project.latest()["run_id"]) == {good.run_id}
    project.select()
    assert promotion.promote(project.config, "default", None, rollback=False, reason="new buckets") == "2"
    assert project.run().model_version == "2"
    with pytest.raises(InputError, match="other buckets"):
        promotion.promote(project.config, "default", "1", rollback=False, reason="")


def test_a_search_that_did_not_finish_ranks_nothing(project):
    project.configure(selection={"lfo": {"min_days": 140, "draws": 300}, "search": {"candidates": [{}, {"p": 0}]}})
    ref = plan.open_search(project.config, project.ingest())
    first, second = plan.plan(project.config, ref, "yearly_pairs")
    lfo.score_candidate(project.config, first)
    with pytest.raises(UnfinishedSearchError, match=r"lacks B-DARMA\(0,0\)"):
        rank.rank(project.config, ref)
    lfo.score_candidate(project.config, second)
    with pytest.raises(UnfinishedSearchError, match="lacks the stage orders"):
        rank.rank(project.config, ref, ["yearly_pairs", "orders"])
    assert len(Selection(project.config, rank.rank(project.config, ref)).ranking().candidates) == 2


def test_a_deleted_experiment_says_how_to_restore_it(project):
    project.mlflow.delete_experiment(project.mlflow.create_experiment(project.config.name))
    with pytest.raises(InputError, match="mlflow experiments restore"):
        project.run()

"""Rank a search's candidates, and compare the winner with the champion."""

from collections.abc import Sequence

from bdarma_ops.config import Config
from bdarma_ops.errors import FitError, UnfinishedSearchError
from bdarma_ops.evaluation.comparison import UNFINISHED, Ranking
from bdarma_ops.evaluation.ranking import difference
from bdarma_ops.support.csv_text import write_csv
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.search import RANKING, Selection


def rank(config: Config, ref: Ref, stages: Sequence[str] = ()) -> Ref:
    """All of `stages` must have been planned, and every candidate must have been scored or found unfit."""
    search = Selection(config, ref)
    candidates, table = search.compare()
    planned = (search.folder / search.key / "stages").names()
    missing = [f"the stage {stage}" for stage in stages if stage not in planned]
    if missing := missing + [each.spec.label for each in candidates if each.error == UNFINISHED]:
        search.run.end("FAILED")
        raise UnfinishedSearchError(
            f"The search did not finish, so nothing is ranked or promoted. It lacks {'; '.join(missing)}. "
            "Run it again, and it resumes."
        )
    if table.empty:
        search.run.end("FAILED")
        raise FitError(f"No candidate could be scored. The first error: {candidates[0].error}")
    ranking = Ranking(
        candidates=candidates,
        days=len(table),
        **search.config.selection.model_dump(include={"min_gain", "min_standard_errors"}),
    )
    if champion := search.champion:
        ranking.champion_version, ranking.champion_key = champion.number, champion.spec.key
        if champion.spec.key in table:
            steps = search.config.selection.lfo.steps_ahead
            ranking.gain, ranking.gain_se = difference(table, ranking.winner.spec.key, champion.spec.key, steps)
    (search.folder / search.key).write_record(RANKING, ranking.model_dump(mode="json"))
    for place, candidate in enumerate(candidates, start=1):
        if candidate.run_id and candidate.status == "scored":
            metrics = {
                "elpd": candidate.elpd,
                "elpd_diff": candidate.difference,
                "elpd_diff_se": candidate.difference_se,
            }
            search.runs.get(candidate.run_id).log(metrics=metrics | {"rank": place})
    with search.run.artifacts() as artifacts, (artifacts / "ranking.csv").open("w", encoding="utf-8") as file:
        write_csv(ranking.table(), file)
    search.run.log(
        metrics={"elpd": ranking.winner.elpd, "elpd_gain": ranking.gain, "elpd_gain_se": ranking.gain_se},
        tags={"winner": ranking.winner.spec.label},
    )
    return ref

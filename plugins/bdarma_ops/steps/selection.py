"""The search: plan a stage's candidates, score each by LFO, and rank them."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from multiprocessing.pool import ThreadPool

import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.data.csv_text import write_csv
from bdarma_ops.engine.processes import available_cores, stop_chains
from bdarma_ops.errors import BdarmaError, FitError, InputError
from bdarma_ops.evaluation.comparison import Candidate, Ranking
from bdarma_ops.evaluation.lfo import Validator, first_origin
from bdarma_ops.evaluation.promotion import CHAMPION
from bdarma_ops.evaluation.ranking import difference, pointwise
from bdarma_ops.evaluation.search import STAGES, stage_base, stage_candidates
from bdarma_ops.model.blas import one_blas_thread
from bdarma_ops.model.families import family_of
from bdarma_ops.model.resolve import resolve_for_validation
from bdarma_ops.model.spec import ModelSpec
from bdarma_ops.naming import digest
from bdarma_ops.progress import working
from bdarma_ops.steps.reference import Ref
from bdarma_ops.steps.workspace import Workspace
from bdarma_ops.store.ledgers import LedgerFile
from bdarma_ops.tracking.registry import Version
from bdarma_ops.tracking.runs import Run

log = logging.getLogger(__name__)

RANKING = "ranking.json"


class Selection(Workspace):
    """One search's records. `open_search` fixes the key in `ref.fit`, which later steps pass on."""

    @cached_property
    def champion(self) -> Version | None:
        """None also where the champion was made for other buckets."""
        champion = self.registry.champion()
        return champion if champion and champion.buckets == self.allocations.buckets else None

    @cached_property
    def key(self) -> str:
        if self.ref.fit:
            return self.ref.fit
        decisive = self.config.model_dump_json(include={"data", "model", "sampler", "seed", "selection", "forecast"})
        searched = stage_candidates(STAGES[0], self.config.model, self.config.selection.search, 0)
        covariates = [self.series(spec).prefix_keys()[-1] for spec in (self.config.model, *searched) if spec.covariates]
        return digest(self.ref.data, decisive, covariates, self.champion and self.champion.number)

    @cached_property
    def run(self) -> Run:
        with self.lock("mlflow"):
            return self.runs.open("selection", self.ref.as_of, self.key, f"{self.name} {self.ref.as_of} selection")

    def candidates(self) -> dict[str, Candidate]:
        folder = self.folder / self.key / "candidates"
        return {name.removesuffix(".json"): Candidate(**folder.read_record(name)) for name in folder.names()}

    def record(self, candidate: Candidate) -> None:
        folder = self.folder / self.key / "candidates"
        folder.write_record(f"{candidate.spec.key}.json", candidate.model_dump(mode="json"))

    def ranking(self) -> Ranking:
        return Ranking(**(self.folder / self.key).read_record(RANKING))

    def compare(self) -> tuple[list[Candidate], pd.DataFrame]:
        """The candidates so far, best first, and the pointwise scores of those that have them."""
        candidates, folder = self.candidates(), self.folder / self.key / "scores"
        steps = self.config.selection.lfo.steps_ahead
        scored = [key for key, candidate in candidates.items() if candidate.status == "scored"]
        table = pointwise({key: folder.read_table(f"{key}.parquet").set_index("day")["elpd"] for key in scored}, steps)
        best = table.sum().idxmax() if scored else ""
        for key in scored:
            candidates[key].elpd = float(table[key].sum())
            candidates[key].difference, candidates[key].difference_se = difference(table, key, best, steps)
        return sorted(candidates.values(), key=lambda c: (c.elpd is None, -(c.elpd or 0))), table


def open_search(config: Config, ref: Ref) -> Ref:
    """A history too short to search is refused here, for this market alone."""
    search = Selection(config, ref)
    settings = search.config.selection
    origin = first_origin(search.series(), settings.lfo)
    about = {"market": ref.market, "as_of_date": ref.as_of, "data_fingerprint": ref.data, "first_origin": origin}
    search.run.log(params=about | {"selection": settings.model_dump(mode="json")})
    return ref.with_(fit=search.key, run_id=search.run.id, run_url=search.run.url())


def plan(config: Config, ref: Ref, stage: str) -> list[Ref]:
    """A reference for each candidate of the stage that has yet to be scored."""
    search = Selection(config, ref)
    settings, base = search.config.selection, _settled(search, search.config.model)
    # Each stage varies the best of the earlier ones. The champion only stands beside them.
    earlier = STAGES[: STAGES.index(stage)]
    base = stage_base(stage, [c.spec for c in search.compare()[0] if c.status == "scored" and c.stage in earlier], base)
    variations = stage_candidates(stage, base, settings.search, search.series().span_days)
    wanted = [Candidate(spec=_settled(search, spec), stage=stage) for spec in variations]
    if not earlier:
        wanted += [Candidate(spec=base, stage=stage)] * (not settings.search.candidates)
        wanted += [Candidate(spec=search.champion.spec, stage=CHAMPION)] if search.champion else []
    known, planned = search.candidates(), {}
    for candidate in wanted:
        key = candidate.spec.key
        if key in known and known[key].stage == CHAMPION:
            # Once a stage reaches the champion's specification, later stages can vary it.
            search.record(known[key].model_copy(update={"stage": candidate.stage}))
        is_due = key not in known or (known[key].status == "failed" and known[key].stage == candidate.stage)
        if is_due and key not in planned:
            search.record(candidate)
            planned[key] = ref.with_(candidate=key)
    return list(planned.values())


def _settled(search: Selection, spec: ModelSpec) -> ModelSpec:
    """A specification that cannot be settled stays as it is, to fail as a candidate."""
    series = search.series()
    origin = first_origin(series, search.config.selection.lfo)
    if spec.reference is None and not spec.states and search.champion:
        spec = spec.with_(reference=search.champion.spec.reference)
    with suppress(InputError):
        spec = resolve_for_validation(spec, series, origin)
    return spec


def score_stage(config: Config, refs: list[Ref]) -> None:
    """Score a stage's candidates side by side, each on its part of the cores. One that fails stops no other.

    Only the calling thread records anything, so an interrupt is never taken for a candidate's failure.
    """
    if not refs:
        return
    search = Selection(config, refs[0])
    cores, specs = search.config.sampler.cores or available_cores(), search.candidates()
    at_once = min(cores, len(refs))
    with one_blas_thread(), ThreadPool(at_once) as pool:
        jobs = [pool.apply_async(_lfo, (search, specs[ref.candidate].spec, cores // at_once)) for ref in refs]
        try:
            for ref, job in zip(refs, jobs, strict=True):
                try:
                    score_candidate(config, ref, job.get)
                except (FitError, InputError) as error:
                    log.warning("%s: a candidate failed, and the others go on. %s", ref.market, error)
        finally:
            stop_chains()


def score_candidate(config: Config, ref: Ref, begun: Callable[[], tuple[pd.DataFrame, int]] | None = None) -> Ref:
    """A candidate that cannot be fitted is recorded as failed before the error is raised.

    `begun` waits for scores that are being worked out already.
    """
    search = Selection(config, ref)
    candidate = search.candidates()[ref.candidate]
    with search.lock("mlflow"):
        key = digest(search.key, ref.candidate)
        run = search.runs.open("candidate", ref.as_of, key, candidate.spec.label, parent=ref.run_id)
    run.log(params={"model": candidate.spec.model_dump(mode="json")}, tags={"stage": candidate.stage})
    candidate.run_id = run.id
    try:
        with working(f"{ref.market}: LFO of {candidate.spec.label}"):
            scores, candidate.refits = begun() if begun else _lfo(search, candidate.spec, search.config.sampler.cores)
    except (FitError, InputError) as error:
        search.record(candidate.model_copy(update={"error": str(error)}))
        run.log(tags={"error": error})
        run.end("FAILED")
        raise
    is_fast = search.config.selection.lfo.method == "fast"
    candidate.status, candidate.error = "scored", ""
    candidate.fallback_days = int((scores["method"] == "psis").sum()) if is_fast else 0
    (search.folder / search.key / "scores").write_table(f"{ref.candidate}.parquet", scores)
    with run.artifacts() as artifacts, (artifacts / "pointwise.csv").open("w", encoding="utf-8") as file:
        write_csv(scores, file)
    run.log(metrics={"refits": candidate.refits, "fallback_days": candidate.fallback_days})
    run.end()
    search.record(candidate)
    return ref.with_(run_url=run.url())


def _lfo(search: Selection, spec: ModelSpec, cores: int | None) -> tuple[pd.DataFrame, int]:
    config, series = search.config, search.series(spec)
    settings = config.selection.lfo
    key = digest(
        spec.key,
        first_origin(series, settings),
        settings.model_dump(exclude={"min_days", "steps_ahead"}),
        config.sampler.model_dump(exclude={"cores", "chains", "draws"}),
        config.seed,
    )
    # A change in totals or edges must not spoil the scores of a model that does not read them.
    seen = series if family_of(spec).sees_amounts else replace(series, totals=None, edges=None)
    stored = LedgerFile(search.files, search.name, key, seen)
    sampler = config.sampler.model_copy(update={"cores": cores})
    ledger = Validator(spec, series, settings, sampler, config.seed, stored.load(), stored.save).run()
    return ledger.table(series), ledger.refits


def rank(config: Config, ref: Ref) -> Ref:
    search = Selection(config, ref)
    candidates, table = search.compare()
    if table.empty:
        search.run.end("FAILED")
        raise BdarmaError(f"No candidate could be scored. The first error: {candidates[0].error}")
    ranking = Ranking(candidates=candidates, days=len(table))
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

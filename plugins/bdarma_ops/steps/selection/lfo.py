"""Score candidates by leave-future-out validation."""

import logging
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.pool import ThreadPool

import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.engine.processes import available_cores, stop_chains
from bdarma_ops.errors import FitError, InputError
from bdarma_ops.evaluation.lfo import Validator, first_origin
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import family_of
from bdarma_ops.store.ledgers import LedgerFile
from bdarma_ops.support.blas import one_blas_thread
from bdarma_ops.support.csv_text import write_csv
from bdarma_ops.support.naming import digest
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.search import Selection

log = logging.getLogger(__name__)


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
        # The specification's key leaves defaults out, and those of the states have changed between versions.
        *([spec.states.model_dump()] if spec.states else []),
    )
    # A change in totals or edges must not spoil the scores of a model that does not read them.
    seen = series if family_of(spec).sees_amounts else replace(series, totals=None, edges=None)
    stored = LedgerFile(search.files, search.name, key, seen)
    sampler = config.sampler.model_copy(update={"cores": cores})
    ledger = Validator(spec, series, settings, sampler, config.seed, stored.load(), stored.save).run()
    return ledger.table(series), ledger.refits

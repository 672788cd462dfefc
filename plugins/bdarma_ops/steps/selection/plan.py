"""Open a search, and list each stage's candidates."""

from contextlib import suppress

from bdarma_ops.config import Config
from bdarma_ops.errors import InputError, NoModelError
from bdarma_ops.evaluation.comparison import Candidate
from bdarma_ops.evaluation.lfo import first_origin
from bdarma_ops.evaluation.promotion import CHAMPION
from bdarma_ops.evaluation.search import STAGES, stage_base, stage_candidates
from bdarma_ops.model.definition.resolve import resolve_for_validation
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.workflow.preparing import require_shares
from bdarma_ops.workspace.reference import Ref
from bdarma_ops.workspace.search import Selection


def open_search(config: Config, ref: Ref) -> Ref:
    """A history too short to search is refused here, for this market alone, with `NoModelError`."""
    search = Selection(config, ref)
    require_shares(search.config, search.timeline)
    settings = search.config.selection
    try:
        origin = first_origin(search.series(), settings.lfo)
    except InputError as error:
        raise NoModelError(str(error)) from None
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
    (search.folder / search.key / "stages").write_record(stage, {})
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

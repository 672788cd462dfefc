"""Which specifications each stage of the search tries."""

from typing import Any

from bdarma_ops.evaluation.settings import Search
from bdarma_ops.model.definition.spec import ARMA_KEYS, ModelSpec

STAGES = ("yearly_pairs", "orders", "presets")


def stage_base(stage: str, ranked: list[ModelSpec], configured: ModelSpec) -> ModelSpec:
    """What a stage varies: the best so far. The paper's presets take the orders of the best that has any."""
    with_orders = [spec for spec in ranked if not spec.states and stage == "presets"]
    return next(iter(with_orders + ranked), configured)


def stage_candidates(stage: str, best: ModelSpec, search: Search, span_days: int) -> list[ModelSpec]:
    """Variations on `best`. An explicit list of candidates is all tried in the first stage."""
    if search.candidates:
        return [_varied(best, **changes) for changes in search.candidates] if stage == STAGES[0] else []
    if stage == "yearly_pairs":
        # Less than a year of history cannot tell a yearly season from anything else.
        return [best.with_(yearly_pairs=pairs) for pairs in search.yearly_pairs if span_days >= 365 or not pairs]
    if stage == "orders":
        return [best.with_(p=p, q=q) for p, q in search.orders]
    return [_varied(best, preset=preset) for preset in search.presets]


def _varied(spec: ModelSpec, **changes: Any) -> ModelSpec:
    """The default preset takes none of the ARMA keys along, since any of them would make it "shrunk"."""
    if changes.get("preset") == "default":
        spec = ModelSpec(**spec.model_dump(exclude={"preset", "trend", *ARMA_KEYS}))
        del changes["preset"]
    return spec.with_(**changes)

"""Which specifications each stage of the search tries."""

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
        return [best.with_(**changes) for changes in search.candidates] if stage == STAGES[0] else []
    if stage == "yearly_pairs":
        # Less than a year of history cannot tell a yearly season from anything else.
        return [best.with_(yearly_pairs=pairs) for pairs in search.yearly_pairs if span_days >= 365 or not pairs]
    if stage == "orders":
        return [best.with_(p=p, q=q) for p, q in search.orders]
    moving = ModelSpec(**best.model_dump(exclude={"preset", "trend", *ARMA_KEYS}))
    return [moving if preset == "default" else best.with_(preset=preset) for preset in search.presets]

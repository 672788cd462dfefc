"""From a market's allocations to the series that a model sees: lay out, check, repair, and add the covariates."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.source import Source
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.reading import Given
from bdarma_ops.reading.side_tables import read_side_table
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import repair_notes, to_series
from bdarma_ops.shares.rules import check
from bdarma_ops.shares.timeline import Timeline, lay_out
from bdarma_ops.shares.unseen import unseen_notes


@dataclass(frozen=True, eq=False)
class Prepared:
    allocations: Allocations
    timeline: Timeline
    series: Series
    _policy: DataPolicy
    _spec: ModelSpec

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """All that was dropped, repaired or suspected."""
        return repair_notes(self.timeline, self._policy) + unseen_notes(self._spec, self.series)


def prepare(
    allocations: Allocations,
    as_of: dt.date | None,
    policy: DataPolicy,
    spec: ModelSpec,
    covariates: Given | None,
    source: Source,
    is_validated: bool = False,
) -> Prepared:
    """The pipeline's data `is_validated`: it has met the same rules in a step of its own, as expectations."""
    timeline = lay_out(allocations, policy, as_of)
    if not is_validated:
        check(timeline, policy)
    series = to_series(timeline, policy, read_side_table(covariates, spec.covariates, allocations.market, source))
    return Prepared(allocations, timeline, series, policy, spec)

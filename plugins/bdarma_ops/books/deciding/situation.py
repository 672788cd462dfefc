"""What a decision goes by, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bdarma_ops.books.decision import Cover, Decision, latest
from bdarma_ops.books.difference import Difference
from bdarma_ops.books.export import Delivery
from bdarma_ops.books.log import Entries
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source


@dataclass(frozen=True, eq=False)
class Situation:
    """The books that an export meets: the `past` decisions, and the `entries`, which are loaded on demand.

    Only the export that `is_last` in its delivery has the run's `as_of` day. It `follows` if the file before it was
    the newest so far, and `is_apart` if it has only later booking days and other ids than the books.
    """

    source: Source
    delivery: Delivery
    past: Sequence[Decision]
    entries: Callable[[], Entries]
    as_of: int | None
    is_last: bool
    follows: bool
    is_apart: bool

    @property
    def newest(self) -> Decision | None:
        return latest(self.past)

    @property
    def usual_cover(self) -> Cover:
        """The last that an export showed."""
        return next((each.cover for each in reversed(self.past) if each.cover != "untold"), "untold")

    @property
    def is_confirmed(self) -> bool:
        return bool(self.source.confirm_export)


@dataclass(frozen=True)
class Timing:
    """An export was `taken` on one day, and what it does not date itself goes on `day`. The last one's was `since`.

    It `is_sure` if it cannot have been taken much later. `newer` are the exports that have overtaken it.
    """

    taken: int
    day: int
    since: int
    is_sure: bool = False
    newer: tuple[Decision, ...] = ()
    is_correction: bool = False


@dataclass(frozen=True, eq=False)
class Plan:
    """A decision, and the rows that it is about. An export that was merged before has its old decision and no rows.

    It `repeats` so many stored rows unchanged, and `reaches_end` if it lacks at most a few of the newest.
    """

    decision: Decision
    difference: Difference | None
    notes: tuple[Note, ...] = ()
    repeats: int = 0
    reaches_end: bool = False

    @property
    def altered(self) -> int:
        return self.difference.altered if self.difference else 0

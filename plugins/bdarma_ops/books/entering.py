"""When an export was taken, and how a booking that is new to the books enters them."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.coverage import Coverage
from bdarma_ops.books.export import NEVER, Days, Lines
from bdarma_ops.books.keys import among
from bdarma_ops.books.log import SUMMED, Effect, Entries, Merged, enter
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.model.definition.series import Mask


@dataclass(frozen=True)
class Timing:
    """An export was `taken` on one day, and what it does not date itself goes on `day`. The last one's was `since`.

    It `is_sure` if it cannot have been taken much later. `newer` are the exports that have overtaken it, and
    the last had `last_size` rows.
    """

    taken: int
    day: int
    since: int
    is_sure: bool = False
    newer: tuple[Merged, ...] = ()
    is_correction: bool = False
    last_size: int = 0


@dataclass(frozen=True, eq=False)
class Difference:
    """`written` are the export's lines that entered. It `repeats` stored rows, and `alters` others."""

    entries: list[Entries]
    coverage: Coverage
    written: Lines
    repeats: int = 0
    alters: int = 0
    notes: tuple[Note, ...] = ()


def first_sight(lines: Lines, seen: int, on: Days | None = None, is_edit: Mask | None = None) -> list[Entries]:
    """Bookings that the books have never had, each with its own past: its versions and its cancellation.

    `on` is the day on which each is known to stand, where that is after it was booked.
    """
    since = np.maximum(lines.booked if on is None else on, np.where(lines.is_later, lines.edited, lines.booked))
    is_edit = lines.is_later if is_edit is None else lines.is_later | is_edit
    kinds = np.select(
        [lines.amount < 0, is_edit],
        [np.int8(ChangeKind.CANCELLED), np.int8(ChangeKind.CHANGED)],
        np.int8(ChangeKind.NEW),
    )
    is_old, is_gone = lines.replaced != NEVER, (lines.cancelled != NEVER) & (lines.replaced == NEVER)
    stands, stood = ~lines.hidden & ~is_old & ~is_gone, ~lines.hidden & (is_old | is_gone)
    is_old, is_gone = is_old & stood, is_gone & stood
    parts = [
        enter(lines, since, kinds, role, seen).take(own)
        for role, own in ((Effect.STANDS, stands), (Effect.STOOD, stood))
    ]
    old, gone = lines.take(is_old), lines.take(is_gone)
    parts.append(enter(old, np.maximum(old.replaced, since[is_old]), edit_of(old), Effect.VOID, seen))
    return [*parts, enter(gone, np.maximum(gone.cancelled, since[is_gone]), ChangeKind.CANCELLED, Effect.GONE, seen)]


def known_from(stored: Entries, live: Mask, lines: Lines, timing: Timing) -> Days:
    """A row that comes late was not on the books until now. One that fills in the history keeps its own day."""
    is_late = (lines.booked <= timing.since) & (lines.due > timing.since) & (not timing.is_correction)
    days = stored.booked[live & (stored.seen != SUMMED) & among(stored.booked, np.unique(lines.booked[is_late]))]
    return np.where(is_late & among(lines.booked, np.unique(days)), np.int32(timing.day), lines.booked)


def edit_of(fees: Lines | Entries) -> np.ndarray:
    """A credit is no part of the shares, and neither is a change to it."""
    return np.where(fees.amount < 0, ChangeKind.CANCELLED, ChangeKind.CHANGED)

"""Find each of an export's rows among the stored entries: by its id where both have one, or else by what it says."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.export import CELL, CONTENT, NEVER, Lines
from bdarma_ops.books.keys import Positions, among, distinct, find, mix, pair
from bdarma_ops.books.log import SUMMED, Effect, Entries, enter
from bdarma_ops.books.summing import sum_entries
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.model.definition.series import Floats, Mask

FEW = 3
BOOKING = ("id", "booked")


@dataclass(eq=False)
class Match:
    """`lines` against the `stored` entries that are `live` or `gone`.

    Each line has a `partner`'s position, or -1, and `is_same` if only their ids and stamps differ. Of the
    entries, `held` have a line and `unchanged` an equal one. `named` are those of a booking that the export names.
    Format 2's sums have no partners: `offered` is what the export has for each of them that is `held`.
    """

    stored: Entries
    lines: Lines
    live: Mask
    gone: Mask
    partner: Positions
    is_same: Mask
    held: Mask
    unchanged: Mask
    named: Mask
    offered: Floats
    trusts_ids: bool = True

    @property
    def absent(self) -> Mask:
        return self.live & ~self.held

    def link(self, lines: Mask, entries: Positions, *fields: str) -> None:
        """Pair those of them that are still free and agree in `fields`, first like with like."""
        stands = self.lines.cancelled == NEVER
        for own, state in ((stands, self.live), (~stands, self.gone), (~stands, self.live), (stands, self.gone)):
            left, right = np.flatnonzero(lines & own & (self.partner < 0)), entries[(state & ~self.held)[entries]]
            if len(left) and len(right):
                found = pair(self.lines.keys(left, *fields), self.stored.keys(right, *fields))
                left, right = left[found >= 0], right[found[found >= 0]]
                self.partner[left], self.held[right] = right, True
                self.is_same[left] = self.unchanged[right] = set(fields) >= set(CONTENT)

    def free_on_days_of(self, lines: Mask) -> Positions:
        days = np.unique(self.lines.booked[lines & (self.partner < 0)])
        free = (self.live | self.gone) & ~self.held & ~self.named & (self.stored.seen != SUMMED)
        return np.flatnonzero(free & among(self.stored.booked, days))

    def rebooked(self) -> tuple[Mask, Mask]:
        """The lines that give a stored id another booking day, and that id's entries which the export lacks.

        An id that comes with a negative row is a ledger's, whose rows add up.
        """
        lines, stored = self.lines, self.stored
        new = (self.partner < 0) & (lines.id != 0) & ~among(lines.id, lines.id[lines.amount < 0]) & self.trusts_ids
        old = among(stored.id, lines.id[new]) & self.live & ~self.named & ~(stored.amount < 0)
        new &= among(lines.id, stored.id[old]) & ~self.is_named()
        return new, old & among(stored.id, lines.id[new])

    def is_named(self) -> Mask:
        """The lines of bookings that are stored."""
        return among(self.lines.keys(slice(None), *BOOKING), self.stored.keys(np.flatnonzero(self.named), *BOOKING))


def match(stored: Entries, live: Mask, gone: Mask, lines: Lines, trusts_ids: bool = True) -> Match:
    held, unchanged, named = np.zeros((3, len(stored)), bool)
    partner, is_same = np.full(len(lines), -1), np.zeros(len(lines), bool)
    found = Match(stored, lines, live, gone, partner, is_same, held, unchanged, named, np.zeros(0), trusts_ids)
    has_id = (lines.id != 0) & trusts_ids
    if has_id.any():
        _by_id(found, has_id)
    unknown = ~found.is_named() if (found.partner < 0).any() else found.partner < 0
    free = found.free_on_days_of(unknown)
    for fields in (CONTENT, CELL):
        found.link(unknown & ~has_id, free, *fields)
        found.link(unknown & has_id, free[stored.id[free] == 0], *fields)
    _find_sums(found)
    return found


def ids_identify(found: Match) -> bool:
    """They do not where they number each file's rows, or where the source has renumbered its bookings."""
    lines, stored = found.lines, found.stored
    known = distinct(lines.id[(found.partner >= 0) & found.is_same])
    new, old = found.rebooked()
    # A booking that keeps its date under a new booking day is still the same one.
    kept = among(mix(lines.id[new], lines.due[new]), mix(stored.id[old], stored.booked[old] + stored.lead[old]))
    reused = distinct(lines.id[new][~kept]) if not lines.stamp.any() else 0
    if reused >= FEW and reused > known:
        return False
    unknown = (found.partner < 0) & (lines.id != 0)
    free = found.free_on_days_of(unknown)
    free = free[found.live[free]]
    if len(free) <= FEW or unknown.sum() < 0.8 * len(free):
        return True
    twins = free[pair(stored.keys(free, "time", *CONTENT), lines.keys(np.flatnonzero(unknown), "time", *CONTENT)) >= 0]
    return len(twins) < max(0.8 * len(free), known) or distinct(stored.booked[twins]) < 2


def _by_id(found: Match, has_id: Mask) -> None:
    lines, stored = found.lines, found.stored
    near = np.flatnonzero((found.live | found.gone) & among(stored.id, lines.id[has_id]))
    found.link(has_id, near, "id", *CONTENT)
    found.link(has_id, near, "id", *CELL)
    bookings = lines.keys(slice(None), *BOOKING)
    rest = near[~found.held[near]]
    rest = rest[among(stored.keys(rest, *BOOKING), bookings[has_id])]
    # A stay that keeps some of its nights has not moved, so its other nights are not each other's versions.
    found.link(has_id & ~among(bookings, bookings[found.partner >= 0]), rest, *BOOKING)
    found.named[rest] = True
    found.named |= found.held


def _find_sums(found: Match) -> None:
    """Format 2 summed every row that it read, cancelled or not."""
    stored, lines = found.stored, found.lines.take(~found.lines.hidden)
    old = np.flatnonzero(found.live & (stored.seen == SUMMED))
    if not len(old) or not len(lines):
        return
    cells = sum_entries([enter(lines, lines.booked, ChangeKind.NEW, Effect.STANDS, 0)], "The export")
    at = find(mix(stored.booked[old], stored.lead[old]), mix(cells.booked, cells.lead))
    old, found.offered = old[at >= 0], cells.amount[at[at >= 0]]
    found.held[old], found.unchanged[old] = True, np.isclose(stored.amount[old], found.offered)

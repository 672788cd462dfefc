"""How an export's rows differ from the stored ones. Nothing here guesses: `deciding` says what the export covers.

`match` finds each row among the stored entries, by its id where both have one, or else by what it says. `differ` then
sorts the rows into new, edited, cancelled and revived ones, and the entries that are left into kept and gone.
"""

from dataclasses import dataclass, field

import numpy as np

from bdarma_ops.books.contracts import ending_otherwise
from bdarma_ops.books.export import BOOKING, CELL, CONTENT, NEVER, Lines
from bdarma_ops.books.keys import Positions, among, pair
from bdarma_ops.books.log import Entries
from bdarma_ops.data.parallel import constant
from bdarma_ops.model.definition.series import Mask


@dataclass(eq=False)
class Match:
    """`lines` against the `stored` entries that are `live` or `gone`.

    Each line has a `partner`'s position, or -1, and `is_same` if only their ids and stamps differ. Of the
    entries, `held` have a line and `unchanged` an equal one. `named` are those of a booking that the export names.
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
        """The entries that no line has claimed, on the booking days of those `lines` that have no partner."""
        days = np.unique(self.lines.booked[lines & (self.partner < 0)])
        free = (self.live | self.gone) & ~self.held & ~self.named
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


def _nowhere() -> Positions:
    return np.zeros(0, np.intp)


@dataclass(frozen=True, eq=False)
class Difference:
    """A line is new if it has no `partner` among the `stored` entries. It `is_known` if its booking is stored.

    `edited`, `cancelled`, `revived` and `renewed` are positions of lines. A renewed one says what is stored already,
    under a new id or stamp. `dropped` and `vanished` are positions of entries that the export lacks: those of a booking
    that goes on without them, and those of one that has gone. `versions` are the lines that later ones replace.
    A line is `ended_anew` if it is cancelled, and has earned something else than its entry would.
    """

    stored: Entries
    live: Mask
    lines: Lines
    partner: Positions
    is_known: Mask
    versions: Lines
    edited: Positions = field(default_factory=_nowhere)
    cancelled: Positions = field(default_factory=_nowhere)
    revived: Positions = field(default_factory=_nowhere)
    ended_anew: Positions = field(default_factory=_nowhere)
    renewed: Positions = field(default_factory=_nowhere)
    dropped: Positions = field(default_factory=_nowhere)
    vanished: Positions = field(default_factory=_nowhere)

    @property
    def is_new(self) -> Mask:
        return self.partner < 0

    @property
    def written(self) -> Lines:
        """The lines that put an amount on the books."""
        is_written = self.is_new
        is_written[self.edited] = is_written[self.revived] = True
        return self.lines.take(is_written)

    @property
    def altered(self) -> int:
        """How many stored rows it touches."""
        return sum(map(len, (self.edited, self.cancelled, self.revived, self.ended_anew, self.dropped, self.vanished)))


def match(stored: Entries, live: Mask, gone: Mask, lines: Lines, trusts_ids: bool = True) -> Match:
    held, unchanged, named = np.zeros((3, len(stored)), bool)
    partner, is_same = np.full(len(lines), -1), np.zeros(len(lines), bool)
    found = Match(stored, lines, live, gone, partner, is_same, held, unchanged, named, trusts_ids)
    has_id = (lines.id != 0) & trusts_ids
    if has_id.any():
        _match_ids(found, has_id)
    unknown = ~found.is_named() if (found.partner < 0).any() else found.partner < 0
    free = found.free_on_days_of(unknown)
    for fields in (CONTENT, CELL):
        found.link(unknown & ~has_id, free, *fields)
        found.link(unknown & has_id, free[stored.id[free] == 0], *fields)
    return found


def differ(found: Match, covered: Mask, due_from: int, rebooked: Mask, renews: Mask, versions: Lines) -> Difference:
    """A stored row that the export lacks has gone if it is `covered`, or if the export has its booking.

    An export has no need to repeat a stay's nights before `due_from`. `rebooked` lines replace a booking of another
    day, and those that it `renews` enter again even if they are unchanged.
    """
    stored, lines = found.stored, found.lines
    # Without an id, a booking that moves to another date still has its booking day and its amount.
    found.link(~found.is_named(), np.flatnonzero(found.absent & covered & (stored.id == 0)), "booked", "amount")
    stands, has_partner = lines.cancelled == NEVER, found.partner >= 0
    was_live = has_partner & found.live[found.partner]
    has_new_id = (lines.id != stored.id[found.partner]) & (lines.id != 0)

    lacked = np.flatnonzero(found.absent & (found.named | covered))
    is_past_night = ~covered[lacked] & (stored.due[lacked] < due_from)
    if is_past_night.any():
        is_past_night &= among(stored.keys(lacked, *BOOKING), lines.keys(slice(None), *BOOKING))
    lacked = lacked[~is_past_night]
    goes_on = found.named[lacked] & among(stored.id[lacked], lines.id[stands & ~(lines.amount < 0)])
    ended_anew = ending_otherwise(stored, lines, found.partner, found.is_same)
    return Difference(
        stored,
        found.live,
        lines,
        found.partner,
        found.is_named() | rebooked,
        versions,
        edited=np.flatnonzero(was_live & stands & ~found.is_same),
        cancelled=np.setdiff1d(np.flatnonzero(was_live & ~stands), ended_anew),
        ended_anew=ended_anew,
        revived=np.flatnonzero(has_partner & ~was_live & stands),
        renewed=np.flatnonzero(was_live & stands & found.is_same & (renews | has_new_id)),
        dropped=lacked[goes_on],
        vanished=lacked[~goes_on],
    )


def all_new(stored: Entries, live: Mask, lines: Lines) -> Difference:
    """Of an export that only adds."""
    partner, is_known = constant(-1, np.intp, len(lines)), constant(False, bool, len(lines))
    return Difference(stored, live, lines, partner, is_known, lines.take(slice(0)))


def _match_ids(found: Match, has_id: Mask) -> None:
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

"""Entries that end a service under way, move that end, or take it back. They leave the days that were earned."""

import numpy as np

from bdarma_ops.books.export import NEVER, Days, EndsBy, Fees, Lines
from bdarma_ops.books.keys import Positions
from bdarma_ops.books.log import Effect, Entries, enter
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.model.definition.series import Mask


def ended(entries: Entries, lines: Lines) -> Entries:
    """`entries` cancel the bookings of `lines`. Each now takes off only the days that its line says were not served."""
    return entries.with_(cut=lines.cut, is_stop=lines.ends_by == EndsBy.STOP)


def cut_when_undated(fees: Fees, last_seen: int, if_over: bool) -> Days:
    """A service was earned up to the last export that showed it standing. One that was over by then, only `if_over`."""
    had_begun = (fees.length > 1) & (fees.due < last_seen) & (fees.amount > 0)
    is_earned = had_begun & (if_over | (last_seen < fees.due + fees.length))
    return np.where(is_earned, np.int32(last_seen + 1), np.int32(0))


def ending_otherwise(stored: Entries, lines: Lines, partner: Positions, is_same: Mask) -> Positions:
    """The cancelled lines that leave other days or amounts earned than their `partner`, once cancelled, does.

    A line's own date counts, but not that of its last edit, which moves. Nor does an amount that cancelling cleared.
    """
    at = np.flatnonzero((partner >= 0) & (lines.cancelled != NEVER) & ~lines.hidden)
    old, new = stored.take(partner[at]), lines.take(at)
    is_dated = new.ends_by >= EndsBy.DATE
    has_moved = is_dated & ((new.cut != old.cut) | ((new.ends_by == EndsBy.STOP) != old.is_stop))
    is_voided = (new.ends_by == EndsBy.VOID) & (old.cut != 0)
    is_corrected = is_dated & ~is_same[at] & (new.cut != 0) & (new.amount > 0)
    return at[((old.role == Effect.GONE) & (has_moved | is_voided)) | is_corrected]


def end_anew(stored: Entries, at: Positions, lines: Lines, on: Days, seen: int) -> list[Entries]:
    """Take off all that is left of the `stored` entries `at` these positions, and enter `lines` as far as they ran."""
    old = stored.take(at)
    is_standing = old.role == Effect.STANDS
    # Where the row is as it was, only its reading has changed, and that is corrected on the row's own day.
    is_reread = (old.cut == 0) & (lines.cancelled <= old.on) & (lines.amount == old.amount) & (lines.stamp == old.stamp)
    on = np.where(~is_standing & is_reread, old.on, np.maximum(on, old.on))
    kind = ChangeKind.CANCELLED
    return [
        enter(old, on, kind, Effect.VOID, seen, at).take(is_standing),
        *without_earned(old.take(~is_standing), on[~is_standing], seen, at[~is_standing]),
        enter(lines, on, kind, Effect.STOOD, seen),
        ended(enter(lines, on, kind, Effect.GONE, seen), lines),
    ]


def without_earned(gone: Entries, on: Days, seen: int, undoes: Positions | int = -1) -> list[Entries]:
    """Take off the days that ended services had kept: what their end took off returns, and then the whole goes."""
    returned = enter(gone, on, ChangeKind.CANCELLED, Effect.STOOD, seen, undoes)
    return [
        returned.with_(cut=gone.cut, is_stop=gone.is_stop),
        enter(gone, on, ChangeKind.CANCELLED, Effect.VOID, seen),
    ]

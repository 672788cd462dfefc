"""Which booking a row is, where its id cannot simply be believed, and which rows are out of date."""

import numpy as np

from bdarma_ops.books.deciding.situation import Situation, Timing
from bdarma_ops.books.difference import Match
from bdarma_ops.books.export import CONTENT, FEW, NEVER, Export, Lines, as_date
from bdarma_ops.books.keys import among, distinct, find, mix, pair
from bdarma_ops.books.log import Entries
from bdarma_ops.books.versions import MOST_VERSIONS
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Mask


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


def rebookings(export: Export, found: Match, covered: Mask, source: Source) -> tuple[Mask, Mask]:
    """The lines that replace a booking of another day, and its entries. They do if the user or a stamp says so."""
    new, old = found.rebooked()
    if source.id_rows != "parts":
        if source.covers == "changes" or source.id_rows == "versions" or found.lines.stamp.any():
            return new, old
        if (old := old & ~covered).any() and source.covers == "auto":
            line = int((new & among(found.lines.id, found.stored.id[old])).argmax())
            was = found.stored.booked[old & (found.stored.id == found.lines.id[line])][0]
            raise InputError(
                f"{export.where(found.lines.row[line])}: this id is stored as booked on {as_date(was)}, and now "
                f"comes with {as_date(found.lines.booked[line])} ({distinct(found.stored.id[old]):,} such ids). "
                "If such a row replaces the stored one, set covers to changes (--covers). If it is a further fee, "
                "set id_rows to parts (--id-rows). If the column only numbers the rows, add it to ignore_columns."
            )
    return np.zeros_like(new), np.zeros_like(old)


def overtaken(stored: Entries, is_open: Mask, lines: Lines, timing: Timing, situation: Situation) -> tuple[Mask, Mask]:
    """The lines and the entries that a newer export, or a newer version, has spoken for."""
    outdated, spared = np.zeros(len(lines), bool), np.zeros(len(stored), bool)
    if situation.source.covers == "additions":
        return outdated, spared
    # A confirmed export is right whatever its stamps say.
    if lines.stamp.any() and not situation.is_confirmed:
        near = np.flatnonzero(is_open & among(stored.id, lines.id[lines.id != 0]) & ~(stored.amount < 0))
        newest = np.zeros(len(lines), np.int64)
        np.maximum.at(newest, find(lines.id, lines.id), np.where(lines.amount < 0, 2**62, lines.stamp))
        was, now = stored.stamp[near], newest[find(stored.id[near], lines.id)]
        # A version's number cannot be compared with a time.
        ids = stored.id[near[(was > now) & ~((was > MOST_VERSIONS) & (now > 0) & (now <= MOST_VERSIONS))]]
        outdated, spared = among(lines.id, ids), among(stored.id, ids)
    if timing.newer:
        later = stored.seen > timing.taken
        ids, days = stored.id[later & (stored.id != 0)], np.unique(stored.booked[later & (stored.id == 0)])
        spans = {(each.first, each.last, each.due_from) for each in timing.newer if each.due_from != NEVER}
        for fees, mask in ((lines, outdated), (stored, spared)):
            mask |= among(fees.id, ids) | among(fees.booked, days)
            due = fees.due
            for first, last, due_from in spans:
                mask |= (fees.booked >= first) & (fees.booked <= last) & (due >= due_from)
        spared |= among(stored.id, lines.id[outdated & (lines.id != 0)])
        outdated |= among(lines.id, stored.id[spared & (stored.id != 0)])
    return outdated, spared


def added_before(stored: Entries, is_open: Mask, lines: Lines) -> Mask:
    """A file that is written again repeats its rows. Without ids, a few equal rows are more likely further fees."""
    near = np.flatnonzero(is_open & among(stored.booked, np.unique(lines.booked)))
    equal = pair(lines.keys(slice(None), "id", *CONTENT), stored.keys(near, "id", *CONTENT)) >= 0
    alike = equal & (lines.id == 0)
    on_stored_days = among(lines.booked, np.unique(stored.booked[near])).sum()
    is_rewritten = alike.sum() > FEW and alike.sum() >= 0.9 * min(on_stored_days, len(near))
    return (equal & (lines.id != 0)) | (alike & is_rewritten)

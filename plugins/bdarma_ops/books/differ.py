"""Turn a match into entries: what was edited, cancelled, reinstated or is no longer there."""

import numpy as np

from bdarma_ops.books import guards
from bdarma_ops.books.coverage import RANGES, Coverage
from bdarma_ops.books.entering import Difference, Timing, edit_of, first_sight, known_from
from bdarma_ops.books.export import NEVER, Days, Export, Lines, as_date
from bdarma_ops.books.keys import Positions, among, distinct
from bdarma_ops.books.log import NO_ENTRIES, SUMMED, Effect, Entries, enter
from bdarma_ops.books.matching import BOOKING, Match
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Mask


class Differ:
    """A change is dated on the day that it became known. A correction is put back on the day of what it corrects."""

    def __init__(self, export: Export, found: Match, coverage: Coverage, source: Source, timing: Timing) -> None:
        self._export, self._found, self._coverage, self._timing = export, found, coverage, timing
        stored, lines = found.stored, found.lines
        self._rebooked = self._rebookings(source)
        found.link(
            ~found.is_named(),
            np.flatnonzero(found.absent & coverage.covered & (stored.id == 0) & (stored.seen != SUMMED)),
            "booked",
            "amount",
        )
        self._is_known = found.is_named() | self._rebooked
        self._stands, has_partner = lines.cancelled == NEVER, found.partner >= 0
        self._was_live = has_partner & found.live[found.partner]
        self._cancels = np.flatnonzero(self._was_live & ~self._stands)
        self._edits = np.flatnonzero(self._was_live & self._stands & ~found.is_same)

        lacked = found.absent & (found.named | coverage.covered)
        if coverage.cover == "future":
            lacked &= coverage.covered | (stored.due >= coverage.due_from) | ~self._has_other_nights(lacked)
        lacked_at = np.flatnonzero(lacked)
        goes_on = found.named[lacked_at] & among(stored.id[lacked_at], lines.id[self._stands & ~(lines.amount < 0)])
        self._dropped, self._vanished = lacked_at[goes_on], lacked_at[~goes_on]

        removed = np.r_[self._vanished, found.partner[self._cancels]]
        new = lines.amount[~has_partner & (lines.booked > stored.booked[found.live].max(initial=-NEVER) - 1)]
        self._corrects = guards.alters_much(found, coverage.cover, timing.since)
        doubt = (
            self._corrects
            or guards.removes_much(found, removed, timing.since, timing.day)
            or guards.stops_short(found, self._vanished, timing.since, export.size, timing.last_size)
            or guards.has_other_unit(new, stored.amount[found.live & (stored.seen != SUMMED)])
            or (coverage.cover not in RANGES and guards.cuts_stays(found, self._dropped))
        )
        if doubt and not source.confirm_export:
            raise guards.refusal(export.label, doubt)
        self._is_doubted = bool(doubt)

    def result(self, versions: Lines, notes: list[Note]) -> Difference:
        found, timing = self._found, self._timing
        stored, lines = found.stored, found.lines
        same = self._was_live & self._stands & found.is_same
        # Entering a row again keeps its new id, or that it was still so when a changed row showed it.
        renewed = same & (
            (self._coverage.cover == "changes") | ((lines.id != stored.id[found.partner]) & (lines.id != 0))
        )
        returns = np.flatnonzero((found.partner >= 0) & ~self._was_live & self._stands)
        sums = np.flatnonzero(found.held & (stored.seen == SUMMED))
        is_new = found.partner < 0
        new, is_known = lines.take(is_new), self._is_known[is_new]
        on = np.where(is_known, self._when(new.edited), known_from(stored, found.live, new, timing))
        versions = versions.take(among(versions.id, new.id[~is_known]))
        entries = [
            *self._replace(self._edits, self._restates(found.partner[self._edits])),
            *self._replace(np.flatnonzero(renewed), np.ones(renewed.sum(), bool)),
            self._undo(sums, timing.day, ChangeKind.CHANGED, np.ones(len(sums), bool)),
            self._undo(self._dropped, timing.day, edit_of(stored.take(self._dropped)), self._restates(self._dropped)),
            self._cancel(self._vanished, np.full(len(self._vanished), timing.day), is_dated=False),
            self._cancel(found.partner[self._cancels], self._when(lines.cancelled[self._cancels]), is_dated=True),
            enter(
                lines.take(returns),
                np.maximum(self._when(lines.edited[returns]), stored.on[found.partner[returns]]),
                ChangeKind.CANCELLED,
                Effect.STANDS,
                timing.taken,
                found.partner[returns],
            ),
            *first_sight(versions, timing.taken),
            *first_sight(new.with_(cancelled=np.maximum(new.cancelled, on)), timing.taken, on, is_known),
        ]
        alters = len(self._edits) + len(self._dropped) + len(self._vanished) + len(self._cancels) + len(returns)
        written = lines.take(~same & (self._stands | is_new))
        notes += [*self._coverage.notes, *self._summary(int((is_new & ~lines.hidden).sum()))]
        return Difference(
            [NO_ENTRIES, *entries], self._coverage, written, int(found.unchanged.sum()), alters, tuple(notes)
        )

    def _rebookings(self, source: Source) -> Mask:
        """A known id on another booking day is a new version if the user or its stamp says so."""
        found = self._found
        new, old = found.rebooked()
        if source.id_rows != "parts" and (
            source.covers == "changes" or source.id_rows == "versions" or found.lines.stamp.any()
        ):
            found.named |= old
            return new
        if (old := old & ~self._coverage.covered).any() and source.covers == "auto" and source.id_rows != "parts":
            line = int((new & among(found.lines.id, found.stored.id[old])).argmax())
            was = found.stored.booked[old & (found.stored.id == found.lines.id[line])][0]
            raise InputError(
                f"{self._export.where(found.lines.row[line])}: this id is stored as booked on {as_date(was)}, and now "
                f"comes with {as_date(found.lines.booked[line])} ({distinct(found.stored.id[old]):,} such ids). "
                "If such a row replaces the stored one, set covers to changes (--covers). If it is a further fee, "
                "set id_rows to parts (--id-rows). If the column only numbers the rows, add it to ignore_columns."
            )
        return np.zeros_like(new)

    def _has_other_nights(self, entries: Mask) -> Mask:
        found, at = self._found, np.flatnonzero(entries)
        result = np.zeros_like(entries)
        result[at] = among(found.stored.keys(at, *BOOKING), found.lines.keys(slice(None), *BOOKING))
        return result

    def _when(self, own: Days) -> Days:
        """A row's own day counts, unless the last export should have shown it."""
        is_news = own > (-NEVER if self._is_doubted or self._timing.newer else self._timing.since)
        return np.where(is_news, own, np.int32(self._timing.day))

    def _restates(self, at: Positions) -> Mask:
        stored = self._found.stored
        return (
            np.isnan(stored.amount[at])
            | (stored.seen[at] == SUMMED)
            | bool(self._corrects)
            | self._timing.is_correction
        )

    def _undo(self, at: Positions, on: Days | int, kind: object, restates: Mask, role: Effect = Effect.VOID) -> Entries:
        old = self._found.stored.take(at)
        on, kind = np.where(restates, old.on, np.maximum(on, old.on)), np.where(restates, old.kind, np.asarray(kind))
        undone = enter(old, on, kind, role, self._timing.taken, at)
        return undone.with_(role=np.where(restates, np.int8(Effect.VOID), undone.role))

    def _replace(self, edits: Positions, restates: Mask) -> list[Entries]:
        new, at = self._found.lines.take(edits), self._found.partner[edits]
        undone = self._undo(at, self._when(new.edited), edit_of(new), restates)
        return [undone, enter(new, undone.on, undone.kind, Effect.STANDS, self._timing.taken)]

    def _cancel(self, at: Positions, on: Days, is_dated: bool) -> Entries:
        """Many bookings that are still to come can really go at once. Many that are over were never there."""
        stored = self._found.stored.take(at)
        is_mistake = (not is_dated) & (
            self._timing.is_correction | (self._is_doubted & (stored.due <= self._timing.since))
        )
        gone = self._undo(at, on, ChangeKind.CANCELLED, np.isnan(stored.amount) | is_mistake, Effect.GONE)
        return gone.with_(stamp=np.maximum(gone.stamp, self._found.lines.stamp[self._cancels])) if is_dated else gone

    def _summary(self, new: int) -> list[Note]:
        covers = {
            "all": "everything",
            "window": "a window of booking days",
            "future": "the dates still to come",
            "days": "the booking days that it has",
            "changes": "only its own bookings",
        }
        read_as = f" covers {covers[cover]}. It" if (cover := self._coverage.cover) in covers else ""
        message = (
            f"{self._export.label}{read_as} has {new:,} new rows, changes {len(self._edits) + len(self._dropped):,}, "
            f"cancels {len(self._cancels):,} and no longer holds {len(self._vanished):,}."
        )
        found, notes = self._found, [Note("merged_export", 1, message)]
        unknown = found.absent & (found.stored.seen == SUMMED) & (found.stored.due > self._timing.day)
        unknown[self._vanished] = False
        if unknown.any() and not self._stands.all():
            message = (
                f"{np.nansum(found.stored.amount[unknown]):,.2f} of what is booked was stored by an earlier release, "
                "which counted cancelled rows too. Run once on a whole export."
            )
            notes.append(Note("earlier_release", int(unknown.sum()), message, warning=True))
        return notes

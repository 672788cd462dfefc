"""The entries that take the stored books to what one export says, within what it covers."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.books import guards
from bdarma_ops.data.books.coverage import RANGES, Coverage, Evidence
from bdarma_ops.data.books.export import CELL, CONTENT, NEVER, Days, Export, Lines, as_date
from bdarma_ops.data.books.keys import Positions, among, distinct, find, pair
from bdarma_ops.data.books.log import NO_ENTRIES, SUMMED, Cover, Entries, Merged, Role, enter
from bdarma_ops.data.books.matching import BOOKING, FEW, Match, ids_identify, match
from bdarma_ops.data.changes import Kind
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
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
    kinds = np.select([lines.amount < 0, is_edit], [np.int8(Kind.CANCELLED), np.int8(Kind.CHANGED)], np.int8(Kind.NEW))
    is_old, is_gone = lines.replaced != NEVER, (lines.cancelled != NEVER) & (lines.replaced == NEVER)
    stands, stood = ~lines.hidden & ~is_old & ~is_gone, ~lines.hidden & (is_old | is_gone)
    is_old, is_gone = is_old & stood, is_gone & stood
    parts = [
        enter(lines, since, kinds, role, seen).take(own) for role, own in ((Role.STANDS, stands), (Role.STOOD, stood))
    ]
    old, gone = lines.take(is_old), lines.take(is_gone)
    parts.append(enter(old, np.maximum(old.replaced, since[is_old]), _edit_of(old), Role.VOID, seen))
    return [*parts, enter(gone, np.maximum(gone.cancelled, since[is_gone]), Kind.CANCELLED, Role.GONE, seen)]


def difference(stored: Entries, export: Export, source: Source, timing: Timing, usual: Cover) -> Difference:
    live, gone = stored.open_as(Role.STANDS), stored.open_as(Role.GONE)
    outdated, spared = _overtaken(stored, export.lines, timing, source)
    given, notes = export.lines.take(~outdated), []
    lines, live, gone = given.take(given.replaced == NEVER), live & ~spared, gone & ~spared
    if outdated.any() and not timing.newer:
        message = (
            f"Passed over {outdated.sum():,} rows that are older than the stored ones, from "
            f"{export.place(outdated.argmax())}."
        )
        notes.append(Note("older_versions", int(outdated.sum()), message, warning=True))
    if source.covers == "additions" or not len(lines):
        return _additions(stored, live, given, timing, "additions" if len(lines) else "untold", notes)
    found = match(stored, live, gone, lines)
    if source.covers != "changes" and lines.id.any() and not ids_identify(found):
        found = match(stored, live, gone, lines, trusts_ids=False)
        message = (
            f"{export.label}: its ids do not name the same bookings as before, so rows were compared by "
            "their dates and "
            "amounts. If that column only numbers the rows, add it to ignore_columns (--ignore-columns)."
        )
        notes.append(Note("unstable_ids", 1, message, warning=True))
    coverage = Evidence(export, found, source, usual, max(timing.taken, timing.day), timing.is_sure).coverage()
    if coverage.cover == "additions":
        return _additions(stored, live, given, timing, "additions", notes)
    return _Differ(export, found, coverage, source, timing).result(given.take(given.replaced != NEVER), notes)


def _overtaken(stored: Entries, lines: Lines, timing: Timing, source: Source) -> tuple[Mask, Mask]:
    """The lines and the entries that a newer export, or a newer version, has spoken for."""
    outdated, spared = np.zeros(len(lines), bool), np.zeros(len(stored), bool)
    if source.covers == "additions":
        return outdated, spared
    if lines.stamp.any():
        near = np.flatnonzero(among(stored.id, lines.id[lines.id != 0]) & ~(stored.amount < 0))
        newest = np.zeros(len(lines), np.int64)
        np.maximum.at(newest, find(lines.id, lines.id), np.where(lines.amount < 0, 2**62, lines.stamp))
        ids = stored.id[near[stored.stamp[near] > newest[find(stored.id[near], lines.id)]]]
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


def _additions(
    stored: Entries, live: Mask, lines: Lines, timing: Timing, cover: Cover, notes: list[Note]
) -> Difference:
    if (again := _added_before(stored, live, lines)).any():
        message = f"Passed over {again.sum():,} rows that are on the books already, and added {(~again).sum():,}."
        lines, notes = lines.take(~again), [*notes, Note("added_before", int(again.sum()), message)]
    entries = first_sight(lines, timing.taken, _known_from(stored, live, lines, timing))
    return Difference(entries, Coverage(cover, np.zeros(0, bool)), lines, notes=tuple(notes))


def _added_before(stored: Entries, live: Mask, lines: Lines) -> Mask:
    """A file that is written again repeats its rows. Without ids, a few equal rows are more likely further fees."""
    near = np.flatnonzero((live | stored.open_as(Role.GONE)) & among(stored.booked, np.unique(lines.booked)))
    everything, sums = slice(None), near[stored.seen[near] == SUMMED]
    equal = pair(lines.keys(everything, "id", *CONTENT), stored.keys(near, "id", *CONTENT)) >= 0
    alike = (equal & (lines.id == 0)) | among(lines.keys(everything, *CELL), stored.keys(sums, *CELL))
    on_stored_days = among(lines.booked, np.unique(stored.booked[near])).sum()
    is_rewritten = alike.sum() > FEW and alike.sum() >= 0.9 * min(on_stored_days, len(near))
    return (equal & (lines.id != 0)) | (alike & is_rewritten)


def _known_from(stored: Entries, live: Mask, lines: Lines, timing: Timing) -> Days:
    """A row that comes late was not on the books until now. One that fills in the history keeps its own day."""
    is_late = (lines.booked <= timing.since) & (lines.due > timing.since) & (not timing.is_correction)
    days = stored.booked[live & (stored.seen != SUMMED) & among(stored.booked, np.unique(lines.booked[is_late]))]
    return np.where(is_late & among(lines.booked, np.unique(days)), np.int32(timing.day), lines.booked)


def _edit_of(fees: Lines | Entries) -> np.ndarray:
    """A credit is no part of the shares, and neither is a change to it."""
    return np.where(fees.amount < 0, Kind.CANCELLED, Kind.CHANGED)


class _Differ:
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
        on = np.where(is_known, self._when(new.edited), _known_from(stored, found.live, new, timing))
        versions = versions.take(among(versions.id, new.id[~is_known]))
        entries = [
            *self._replace(self._edits, self._restates(found.partner[self._edits])),
            *self._replace(np.flatnonzero(renewed), np.ones(renewed.sum(), bool)),
            self._undo(sums, timing.day, Kind.CHANGED, np.ones(len(sums), bool)),
            self._undo(self._dropped, timing.day, _edit_of(stored.take(self._dropped)), self._restates(self._dropped)),
            self._cancel(self._vanished, np.full(len(self._vanished), timing.day), is_dated=False),
            self._cancel(found.partner[self._cancels], self._when(lines.cancelled[self._cancels]), is_dated=True),
            enter(
                lines.take(returns),
                np.maximum(self._when(lines.edited[returns]), stored.on[found.partner[returns]]),
                Kind.CANCELLED,
                Role.STANDS,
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
                f"comes with {as_date(found.lines.booked[line])} ({distinct(found.stored.id[old]):,} such "
                "ids). If such a "
                "row replaces the stored one, set covers to changes (--covers). If it is a further fee, set id_rows to "
                "parts (--id-rows). If the column only numbers the rows, add it to ignore_columns."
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

    def _undo(self, at: Positions, on: Days | int, kind: object, restates: Mask, role: Role = Role.VOID) -> Entries:
        old = self._found.stored.take(at)
        on, kind = np.where(restates, old.on, np.maximum(on, old.on)), np.where(restates, old.kind, np.asarray(kind))
        undone = enter(old, on, kind, role, self._timing.taken, at)
        return undone.with_(role=np.where(restates, np.int8(Role.VOID), undone.role))

    def _replace(self, edits: Positions, restates: Mask) -> list[Entries]:
        new, at = self._found.lines.take(edits), self._found.partner[edits]
        undone = self._undo(at, self._when(new.edited), _edit_of(new), restates)
        return [undone, enter(new, undone.on, undone.kind, Role.STANDS, self._timing.taken)]

    def _cancel(self, at: Positions, on: Days, is_dated: bool) -> Entries:
        """Many bookings that are still to come can really go at once. Many that are over were never there."""
        stored = self._found.stored.take(at)
        is_mistake = (not is_dated) & (
            self._timing.is_correction | (self._is_doubted & (stored.due <= self._timing.since))
        )
        gone = self._undo(at, on, Kind.CANCELLED, np.isnan(stored.amount) | is_mistake, Role.GONE)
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

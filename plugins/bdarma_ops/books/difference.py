"""The entries that take the stored books to what one export says, within what it covers."""

import numpy as np

from bdarma_ops.books.coverage import Coverage, Evidence
from bdarma_ops.books.differ import Differ
from bdarma_ops.books.entering import Difference, Timing, first_sight, known_from
from bdarma_ops.books.export import CELL, CONTENT, NEVER, Export, Lines
from bdarma_ops.books.keys import among, find, pair
from bdarma_ops.books.log import SUMMED, Cover, Effect, Entries
from bdarma_ops.books.matching import FEW, ids_identify, match
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.model.definition.series import Mask


def difference(stored: Entries, export: Export, source: Source, timing: Timing, usual: Cover) -> Difference:
    live, gone = stored.open_as(Effect.STANDS), stored.open_as(Effect.GONE)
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
    return Differ(export, found, coverage, source, timing).result(given.take(given.replaced != NEVER), notes)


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
    entries = first_sight(lines, timing.taken, known_from(stored, live, lines, timing))
    return Difference(entries, Coverage(cover, np.zeros(0, bool)), lines, notes=tuple(notes))


def _added_before(stored: Entries, live: Mask, lines: Lines) -> Mask:
    """A file that is written again repeats its rows. Without ids, a few equal rows are more likely further fees."""
    near = np.flatnonzero((live | stored.open_as(Effect.GONE)) & among(stored.booked, np.unique(lines.booked)))
    everything, sums = slice(None), near[stored.seen[near] == SUMMED]
    equal = pair(lines.keys(everything, "id", *CONTENT), stored.keys(near, "id", *CONTENT)) >= 0
    alike = (equal & (lines.id == 0)) | among(lines.keys(everything, *CELL), stored.keys(sums, *CELL))
    on_stored_days = among(lines.booked, np.unique(stored.booked[near])).sum()
    is_rewritten = alike.sum() > FEW and alike.sum() >= 0.9 * min(on_stored_days, len(near))
    return (equal & (lines.id != 0)) | (alike & is_rewritten)

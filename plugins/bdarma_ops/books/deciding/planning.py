"""Compare an export with the books, once it is known when it was taken."""

from dataclasses import replace

import numpy as np

from bdarma_ops.books.deciding import habits
from bdarma_ops.books.deciding.coverage import Coverage, coverage_of
from bdarma_ops.books.deciding.gaps import first_day_brought, missed_days
from bdarma_ops.books.deciding.ids import added_before, ids_identify, overtaken, rebookings
from bdarma_ops.books.deciding.situation import Plan, Situation, Timing
from bdarma_ops.books.decision import COVERS_IN_WORDS, RANGES, Cover, Decision, refusal
from bdarma_ops.books.difference import Difference, all_new, differ, match
from bdarma_ops.books.export import FEW, NEVER, UNDATED, Export, Lines
from bdarma_ops.books.keys import count_bookings
from bdarma_ops.books.log import NO_ENTRIES, Effect, Entries
from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Mask

# Sums of larger amounts lose their cents, for good.
MAX_AMOUNT = 1e13


def plan_additions(export: Export, situation: Situation, timing: Timing) -> Plan:
    """For a first export, or one that is apart from the books: there is nothing to compare."""
    cover: Cover = "additions" if situation.source.covers == "additions" else "untold"
    coverage = Coverage(cover, np.zeros(0, bool), int(export.lines.due.min()))
    return _judged(export, situation, timing, coverage, all_new(NO_ENTRIES, np.zeros(0, bool), export.lines), [])


def plan_merge(export: Export, situation: Situation, timing: Timing) -> Plan:
    stored, source, notes = situation.entries(), situation.source, []
    live, gone = stored.open_as(Effect.STANDS), stored.open_as(Effect.GONE)
    outdated, spared = overtaken(stored, live | gone, export.lines, timing, situation)
    given = export.lines.take(~outdated)
    lines, live, gone = given.take(given.replaced == NEVER), live & ~spared, gone & ~spared
    if outdated.any() and not timing.newer:
        message = (
            f"Passed over {outdated.sum():,} rows that are older than the stored ones, from "
            f"{export.place(outdated.argmax())}. If the stored ones are wrong, take them back with `bdarma undo`."
        )
        notes.append(Note("older_versions", int(outdated.sum()), message, warning=True))
    if source.covers == "additions" or not len(lines):
        coverage = Coverage("additions" if len(lines) else "untold", np.zeros(0, bool))
        return _judged(export, situation, timing, coverage, _further(stored, live, gone, given, notes), notes)

    found = match(stored, live, gone, lines)
    if source.covers != "changes" and lines.id.any() and not ids_identify(found):
        found = match(stored, live, gone, lines, trusts_ids=False)
        message = (
            f"{export.label}: its ids do not name the same bookings as before, so rows were compared by their dates "
            "and amounts. If that column only numbers the rows, add it to ignore_columns (--ignore-columns)."
        )
        notes.append(Note("unstable_ids", 1, message, warning=True))
    coverage = coverage_of(export, found, situation, timing)
    if coverage.cover == "additions":
        return _judged(export, situation, timing, coverage, _further(stored, live, gone, given, notes), notes)

    rebooked, replaced = rebookings(export, found, coverage.covered, source)
    found.named |= replaced
    # Entering a row again records that it still stood when a changed row showed it, or takes back a wrong stamp.
    renews = (situation.is_confirmed & (lines.stamp < stored.stamp[found.partner])) | (coverage.cover == "changes")
    due_from = coverage.due_from if coverage.cover == "future" else UNDATED
    difference = differ(found, coverage.covered, due_from, rebooked, renews, given.take(given.replaced != NEVER))
    plan = _judged(export, situation, timing, coverage, difference, [*notes, *coverage.notes])
    decision = replace(plan.decision, trusts_ids=found.trusts_ids)
    return Plan(
        decision, difference, (*plan.notes, _summary(decision)), int(found.unchanged.sum()), coverage.reaches_end
    )


def _further(stored: Entries, live: Mask, gone: Mask, lines: Lines, notes: list[Note]) -> Difference:
    if (again := added_before(stored, live | gone, lines)).any():
        message = f"Passed over {again.sum():,} rows that are on the books already, and added {(~again).sum():,}."
        notes.append(Note("added_before", int(again.sum()), message))
    return all_new(stored, live, lines.take(~again))


def _judged(
    export: Export, situation: Situation, timing: Timing, coverage: Coverage, difference: Difference, notes: list[Note]
) -> Plan:
    """Hold the difference against the feed's past, and write down all that was decided."""
    lines, cover = export.lines, coverage.cover
    if (is_huge := (np.abs(lines.amount) >= MAX_AMOUNT) & ~lines.hidden).any():
        raise InputError(
            f"{export.place(is_huge.argmax())}: the amount {lines.amount[is_huge][0]:,.0f} is over the limit of "
            f"{MAX_AMOUNT:,.0f}, past which the books would lose their cents. Correct it, or export a larger unit."
        )
    measures = habits.measures(export, difference, coverage, situation, timing)
    broken = habits.first_break(measures, situation.past)
    if broken and not situation.is_confirmed:
        raise refusal(export.label, f"{broken.finding} {broken.remedy}")
    brought_from = first_day_brought(export, cover, situation, timing)
    last = int(lines.booked.max())
    # The booking days of changed rows are scattered, so it speaks only for the days since the export before.
    first = int(lines.booked.min()) if cover in (*RANGES, "untold") or not situation.past else brought_from
    falls = lines.cancelled[(lines.cancelled > lines.booked) & (lines.cancelled != NEVER) & ~lines.hidden]
    shows_old_falls = cover == "all" and np.count_nonzero(falls < situation.past[0].day) > FEW
    decision = Decision(
        export.digest,
        timing.taken,
        timing.day,
        cover,
        first,
        last,
        NEVER if cover == "additions" else coverage.due_from,
        is_newest=not timing.newer,
        has_falls=bool(len(falls) or (lines.amount < 0).mean() > 0.01),
        falls_from=UNDATED if shows_old_falls or not situation.newest else situation.newest.day,
        confirmed=situation.source.confirm_export,
        size=export.size,
        label=export.label,
        columns=situation.delivery.columns if situation.is_last else {},
        since=timing.since,
        seen=timing.taken,
        missed=missed_days(brought_from, situation, timing),
        spread=situation.source.spread,
        early_ends=situation.source.early_ends,
        is_correction=timing.is_correction,
        restates_edits=bool(broken) and any(each.is_restated and each.is_much for each in measures),
        doubt=broken.finding if broken else None,
        counts=_counts(difference) | {each.name: each.count for each in measures if each.count},
        typical_amount=habits.typical_amount(difference),
    )
    return Plan(decision, difference, tuple(notes))


def _counts(difference: Difference) -> dict[str, int]:
    lines = np.r_[difference.edited, difference.cancelled, difference.revived, difference.ended_anew]
    altered = np.r_[difference.partner[lines], difference.dropped, difference.vanished]
    return {
        "new": int(np.count_nonzero(difference.is_new & ~difference.lines.hidden)),
        "changed": len(difference.edited) + len(difference.dropped) + len(difference.ended_anew),
        "cancelled": len(difference.cancelled),
        "vanished": len(difference.vanished),
        "revived": len(difference.revived),
        "bookings_altered": count_bookings(difference.stored.id[altered]),
    }


def _summary(decision: Decision) -> Note:
    counts = decision.counts
    read_as = f" covers {COVERS_IN_WORDS[decision.cover]}. It" if decision.cover in COVERS_IN_WORDS else ""
    revived = f", revives {counts['revived']:,}" if counts["revived"] else ""
    message = (
        f"{decision.label}{read_as} has {counts['new']:,} new rows, changes {counts['changed']:,}{revived}, "
        f"cancels {counts['cancelled']:,} and no longer holds {counts['vanished']:,}."
    )
    return Note("merged_export", 1, message)

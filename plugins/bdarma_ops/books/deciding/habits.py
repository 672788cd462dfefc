"""Hold an export against its feed's own past.

There is one rule. Each measure counts something that an ordinary day has little of. An export breaks with its past if
a count is large beside the books, and also several times the most that the feed's recent exports had. New bookings
of the days since the last export are not counted, so a busy day and a quiet one pass alike.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.deciding.coverage import Coverage
from bdarma_ops.books.deciding.situation import Situation, Timing
from bdarma_ops.books.decision import RANGES, Decision
from bdarma_ops.books.difference import Difference
from bdarma_ops.books.export import BOOKING, CONTENT, FEW, NEVER, UNDATED, Export, as_date
from bdarma_ops.books.keys import among, count_bookings, distinct, mix
from bdarma_ops.books.log import Effect
from bdarma_ops.model.definition.series import Mask

# Up to this many bookings may always change. Beyond that, so many times the most of the last so many exports.
_ANY_DAY, _TIMES_USUAL, _REMEMBERED = 5, 3, 60
# The parts of the books that are large: of what should hardly change, of a range, and of what is still to come.
_OF_SETTLED, _OF_RANGE, _OF_OUTSTANDING, _EACH_DAY, _HALF = 0.02, 0.05, 0.2, 0.01, 0.5
# The factors by which an amount is repriced, is far from what it was, is in another unit, and is absurd.
_REPRICED, _FAR, OTHER_UNIT, _ABSURD = 1.1, 5, 30, 1000
_WEEK, _MONTH, _RECENT_ROWS = 7, 31, 5000
# Without these columns, the other rows would still be read, but wrongly.
_VITAL_ROLES = ("cancelled_on", "status", "currency", "ends_on", "nights", "at_period_end", "stopped_on")

UNITS = "If its unit has changed, set amounts_in (--amounts-in), and leave no drop in the old unit in the source."
_AGAIN = "Export it again, whole."
_WHOLE_BOOKINGS = "Export all rows of a booking that changes, or name an id that is each row's own (--column id=NAME)."


@dataclass(frozen=True)
class Measure:
    """`count` is stored under `name`. Up to `free` of it always passes, and so does any that is not `is_much`.

    A feed can make a habit of it, unless it `is_fault` however often it comes. If a person confirms one that
    `is_restated`, the export's edits are taken for corrections of the past.
    """

    name: str
    count: int
    is_much: bool | np.bool_
    finding: str
    remedy: str
    free: int = _ANY_DAY
    is_fault: bool = False
    is_restated: bool = False


def first_break(measures: Sequence[Measure], past: Sequence[Decision]) -> Measure | None:
    suspects = (each for each in measures if each.is_much and each.count > each.free)
    return next(
        (each for each in suspects if each.is_fault or each.count > _TIMES_USUAL * _usual(each.name, past)), None
    )


def _usual(name: str, past: Sequence[Decision]) -> int:
    """What a person had to confirm becomes a habit only once it has come twice."""
    recent = past[-_REMEMBERED:]
    doubted = sorted(each.counts.get(name, 0) for each in recent if each.doubt)
    return max([*doubted[:-1], *(each.counts.get(name, 0) for each in recent if not each.doubt)], default=0)


def measures(
    export: Export, difference: Difference, coverage: Coverage, situation: Situation, timing: Timing
) -> list[Measure]:
    """In the order in which they best explain a fault."""
    if not situation.past:
        return []
    comparison = _Comparison(export, difference, coverage, situation, timing)
    return [
        *comparison.columns(),
        *comparison.ids(),
        *comparison.edits(),
        *comparison.ends(),
        *comparison.losses(),
        *comparison.gains(),
        *comparison.amounts(),
        *comparison.parts(),
    ]


def typical_amount(difference: Difference) -> float | None:
    lines = difference.lines
    amounts = lines.amount[difference.is_new & (lines.amount > 0) & ~lines.hidden][-_RECENT_ROWS:]
    return float(np.median(amounts)) if len(amounts) else None


class _Comparison:
    def __init__(
        self, export: Export, difference: Difference, coverage: Coverage, situation: Situation, timing: Timing
    ) -> None:
        self._export, self._difference, self._coverage = export, difference, coverage
        self._situation, self._timing = situation, timing
        self._stored, self._lines, self._live = difference.stored, difference.lines, difference.live
        self._is_added = difference.is_new & ~self._lines.hidden
        self._is_over = self._stored.due <= timing.since

    def columns(self) -> Iterator[Measure]:
        """A range shows a lost column through its rows. Changed rows would lose their cancellations in silence.

        Not so the flag of a notice, without which a row only looks like an ordinary cancellation.
        """
        delivery, past = self._situation.delivery, self._situation.past
        if not delivery.columns or not self._situation.is_last:
            return
        alike = [each for each in past[-_REMEMBERED:] if each.columns and each.cover == self._coverage.cover]
        before = (alike or past)[-1].columns
        vital = ("at_period_end",) if self._coverage.cover in RANGES else _VITAL_ROLES
        lost = [before[role] for role in vital if role in before and role not in delivery.columns]
        if lost := [name for name in lost if name not in delivery.header]:
            finding = f"lacks the column {lost[0]!r}, which the export before it had."
            yield Measure("lost_columns", len(lost), True, finding, "Export it again with that column.", 0, True)

    def ids(self) -> Iterator[Measure]:
        stored, lines, difference = self._stored, self._lines, self._difference
        if self._coverage.cover != "changes":
            return
        strangers = np.flatnonzero(self._is_added & ~difference.is_known & (lines.booked <= self._timing.since))
        near = np.flatnonzero(self._live & among(stored.booked, np.unique(lines.booked[strangers])))
        contents = stored.keys(near, *CONTENT)
        twins = count_bookings(lines.id[strangers[among(lines.keys(strangers, *CONTENT), contents)]])
        # With a short price list, two bookings of one day are often alike by chance.
        free = 0 if distinct(stored.amount[near]) > max(0.9 * len(near), FEW) else FEW - 1
        finding = f"has {twins:,} stored bookings under other ids, and would count them twice."
        remedy = "Export the ids as they were written before, or else run once on a whole export with covers: all."
        yield Measure("renamed_ids", twins, difference.is_new.all(), finding, remedy, free, True)

        replaced = np.r_[difference.dropped, difference.vanished]
        replaced = replaced[stored.due[replaced] <= self._timing.since - _MONTH]
        is_fresh = self._is_added & (lines.booked > self._timing.since)
        reused = count_bookings(lines.id[is_fresh & among(lines.id, stored.id[replaced])])
        finding = f"gives {reused:,} new bookings the ids of ones that are long over, and would remove those."
        remedy = "If the numbering has started again, set id_rows to parts (--id-rows), which keeps both."
        yield Measure("reused_ids", reused, reused > _HALF * count_bookings(lines.id[is_fresh]), finding, remedy, 0)

    def edits(self) -> Iterator[Measure]:
        """Changed rows differ by their nature, so they are judged against all the books, or by how far they differ."""
        stored, lines, partner = self._stored, self._lines, self._difference.partner
        if not len(self._difference.edited):
            return
        paired = np.flatnonzero((partner >= 0) & (lines.cancelled == NEVER))
        paired = paired[self._live[partner[paired]]]
        old = partner[paired]
        was, now = np.abs(stored.amount[old]), np.abs(lines.amount[paired])
        is_repriced = (now > _REPRICED * was) | (was > _REPRICED * now)
        # What is recognised seldom changes, so there even a small change to most rows is one of tax or rates.
        is_over, differs = self._is_over[old], np.abs(now - was) > _OF_SETTLED * was
        if is_over.sum() > 4 * _ANY_DAY and differs[is_over].mean() > _HALF:
            is_repriced = differs
        is_far = ((now > _FAR * was) | (was > _FAR * now)) & (now > 0) & (was > 0)
        is_moved = (stored.lead[old] != lines.lead[paired]) | (stored.length[old] != lines.length[paired])
        most = _OF_OUTSTANDING * self._live.sum() + 2 * _ANY_DAY
        if self._coverage.cover not in ("changes", "untold"):
            most = min(most, _HALF * len(old))

        repeated = f"of the {len(old):,} stored rows that it repeats"
        finding = (
            f"would change the amounts of {is_repriced.sum():,} {repeated}, from {was[is_repriced].sum():,.2f} to "
            f"{now[is_repriced].sum():,.2f}."
        )
        repriced, far, moved = (count_bookings(lines.id[paired[each]]) for each in (is_repriced, is_far, is_moved))
        yield Measure("rescaled", far, is_far.sum() > _HALF * len(old), finding, UNITS, FEW - 1, True, True)
        yield Measure("repriced", repriced, is_repriced.sum() > most, finding, UNITS, is_restated=True)
        finding = f"would move the dates of {is_moved.sum():,} {repeated}."
        remedy = "Check timezone, date_order and spread."
        yield Measure("moved", moved, is_moved.sum() > most, finding, remedy, is_restated=True)

    def ends(self) -> Iterator[Measure]:
        """A file that is cut short lacks all that lies past its last row, by booking day or by date."""
        stored, lines, vanished = self._stored, self._export.lines, self._difference.vanished
        cover, size = self._coverage.cover, self._export.size
        if cover not in RANGES and not len(vanished):
            return
        last_booked, last_due = lines.booked.max(), lines.due[~lines.hidden | lines.hidden.all()].max()
        is_lost = np.zeros(len(stored), bool)
        is_lost[vanished] = True
        situation = self._situation
        is_daily_window = cover == "window" and cover in (situation.source.covers, situation.usual_cover)
        if cover in ("all", "future") or (is_daily_window and not situation.follows and not self._timing.is_correction):
            is_due = stored.due >= (self._coverage.due_from if cover == "future" else UNDATED)
            is_lost |= self._live & (stored.booked > last_booked) & is_due & (not self._timing.newer)
        newest = count_bookings(stored.id[is_lost & (stored.booked >= last_booked)])
        finding = f"has no booking after {as_date(last_booked)}, and lacks {newest:,} of the newest stored ones."
        remedy = "It may be an older export, or have been read while it was written. Export it again."
        is_short = last_booked <= stored.booked[self._live].max(initial=-NEVER)
        # Of the bookings of one day, a few may be cancelled together.
        free = 1 if newest == count_bookings(stored.id[is_lost]) and self._keeps_cancelled_rows() else FEW
        yield Measure("newest_lost", newest * bool(is_short), True, finding, remedy, free, True)

        beyond = vanished[stored.due[vanished] > last_due]
        finding = f"has nothing that is recognised after {as_date(last_due)}, and so lacks {len(beyond):,} stored rows."
        remedy = f"It may have stopped at a row limit. {_AGAIN} If it holds only the coming days, set covers to future."
        yield Measure("furthest_lost", distinct(stored.booked[beyond]), True, finding, remedy, FEW, True)

        is_round = size >= 100 and any(n % 100 == 0 or (n > 1000 and n.bit_count() == 1) for n in (size, size + 1))
        is_capped = size == self._situation.past[-1].size or np.count_nonzero(self._is_over[vanished]) > 1
        finding = f"has exactly {size:,} rows, and lacks {len(vanished):,} stored ones."
        remedy = f"It may have stopped at a row limit. {_AGAIN}"
        capped = count_bookings(stored.id[vanished]) if is_round and is_capped else 0
        yield Measure("lost_to_a_limit", capped, True, finding, remedy, 1, True)

    def losses(self) -> Iterator[Measure]:
        stored, difference, timing = self._stored, self._difference, self._timing
        removed = np.r_[difference.vanished, difference.partner[difference.cancelled]]
        if not len(removed):
            return
        remedy = "If it is incomplete, export it again; if it covers less, set covers (--covers)."
        most = min(_OF_OUTSTANDING + _EACH_DAY * max(timing.day - timing.since - 1, 0), _HALF)
        # A service under way is partly still to come, and one that ends early loses only that part.
        is_outstanding, is_recognised = stored.due + stored.length > timing.since + 1, self._is_over.copy()
        is_recognised[difference.partner[difference.cancelled[self._lines.cut[difference.cancelled] != 0]]] = False
        for name, part, limit, what in (
            ("outstanding_removed", is_outstanding, most, "still to come"),
            ("recognised_removed", is_recognised, _OF_SETTLED, "recognised"),
        ):
            gone, rows = removed[part[removed]], int((part & self._live).sum())
            worth, whole = (np.nansum(np.abs(stored.amount[each])) for each in (gone, part & self._live))
            finding = (
                f"would remove {len(gone):,} of the {rows:,} stored rows that are {what}, worth {worth:,.2f} of "
                f"{whole:,.2f}."
            )
            is_much = len(gone) > limit * rows or worth > _HALF * whole
            yield Measure(name, count_bookings(stored.id[gone]), is_much, finding, remedy)

        # A group that cancels was booked on a few days. A fault takes rows from many.
        vanished, covered = difference.vanished, np.count_nonzero(self._live & self._coverage.covered)
        has_habit = sum(each.cover in RANGES and bool(each.counts) for each in self._situation.past) >= _WEEK
        is_known = self._situation.source.covers != "changes" and (has_habit or self._keeps_cancelled_rows())
        days = distinct(stored.booked[vanished]) // max(timing.day - timing.since, 1)
        finding = f"lacks {len(vanished):,} of the {covered:,} stored rows that it covers, which is unlike this feed."
        yield Measure("days_with_losses", days, is_known and len(vanished) > _OF_RANGE * covered, finding, remedy)

    def gains(self) -> Iterator[Measure]:
        stored, lines, difference, timing = self._stored, self._lines, self._difference, self._timing
        # What the export before took off may come back, so that a good export mends a bad one.
        revived = difference.partner[difference.revived]
        revived = revived[(stored.on[revived] < timing.since) | (len(self._situation.past) == 1)]
        if len(revived):
            cancelled = np.count_nonzero(stored.open_as(Effect.GONE) & (stored.booked >= lines.booked.min()))
            finding = f"would bring back {len(revived):,} of the {cancelled:,} rows that were cancelled."
            remedy = "Export it again with the column, or the filter, that tells them."
            is_much = len(revived) > _OF_OUTSTANDING * cancelled
            yield Measure("brought_back", count_bookings(stored.id[revived]), is_much, finding, remedy)

        added = np.flatnonzero(self._is_added & (lines.cancelled == NEVER) & (lines.replaced == NEVER))
        copies = np.unique(lines.keys(added, "id", "time", *CONTENT), return_counts=True)[1]
        doubled = len(copies) if (copies % 2 == 0).all() else 0
        finding = f"has each of its {doubled:,} new rows twice."
        yield Measure("doubled", doubled, True, finding, "Export each row once.", 2 * _ANY_DAY)

        if self._coverage.cover in ("additions", "days") or timing.newer or timing.is_correction or not len(stored):
            return
        late = added[self._is_spoken_for(lines.booked[added]) & (lines.due[added] >= stored.due.min())]
        rows = np.count_nonzero(self._live & (stored.booked >= lines.booked.min()))
        # Rows may reach a source some days after they were booked.
        is_old = (lines.booked[late] <= timing.since - _WEEK) & ~difference.is_known[late]
        finding = (
            f"would add {len(late):,} rows, worth {np.nansum(lines.amount[late]):,.2f}, to booking days that the books "
            f"hold already, with {rows:,}."
        )
        remedy = "Export it again without the rows that are repeated, or that are not this business's."
        is_much = is_old.sum() > _OF_RANGE * rows or len(late) > _HALF * rows
        yield Measure("backdated", count_bookings(lines.id[late]), is_much, finding, remedy)

    def amounts(self) -> Iterator[Measure]:
        """The new bookings beside the earlier ones, or beside the earlier drops' where the books are not loaded."""
        stored, lines = self._stored, self._lines
        earlier = stored.amount[self._live & (stored.seen != UNDATED)]
        if self._situation.is_apart and not len(stored):
            earlier = np.array([each.typical_amount or 0 for each in self._situation.past[-_REMEMBERED:]])
        earlier, written = earlier[earlier > 0], self._difference.written
        if len(earlier) <= _ANY_DAY:
            return
        last_booked = stored.booked[self._live].max(initial=-NEVER)
        new, recent = (
            lines.amount[self._is_added & (lines.booked >= last_booked) & (lines.amount > 0)],
            earlier[-_RECENT_ROWS:],
        )
        if len(new):
            now, was = np.median(new), np.median(recent)
            is_apart = now > recent.max() / 2 or now < 2 * recent.min() or len(new) > 4 * _ANY_DAY
            count = 0 if 1 / OTHER_UNIT < now / was < OTHER_UNIT else len(new)
            finding = f"has new bookings of typically {now:,.2f}, where the earlier ones are of {was:,.2f}."
            yield Measure("in_another_unit", count, is_apart, finding, UNITS, FEW - 1, True)
        is_absurd = (np.abs(written.amount) > _ABSURD * earlier.max()) & ~written.hidden & bool(len(stored))
        if is_absurd.any():
            amount, place = written.amount[is_absurd][0], self._export.where(written.row[is_absurd][0])
            finding = f"has an amount of {amount:,.2f} ({place}), where the largest so far is {earlier.max():,.2f}."
            yield Measure("absurd", int(is_absurd.sum()), len(earlier) > 4 * _ANY_DAY, finding, "Correct it.", 0, True)

    def parts(self) -> Iterator[Measure]:
        """Changed rows must come with the rest of their booking."""
        stored, lines, difference = self._stored, self._lines, self._difference
        if self._coverage.cover in RANGES or not len(dropped := difference.dropped):
            return
        rows = np.flatnonzero(self._live & among(stored.id, stored.id[dropped]))
        by_row = distinct(mix(stored.id[rows], stored.stamp[rows])) - distinct(stored.id[rows])
        finding = "has only some rows of a booking whose rows change one by one, and would remove the others."
        yield Measure("stamped_by_row", by_row, True, finding, _WHOLE_BOOKINGS, 0, True)

        lacked, given = stored.keys(dropped, *BOOKING), lines.keys(slice(None), *BOOKING)
        # A stay is cut short at its end. One that lacks the night before its first is more likely only part.
        next_nights = lacked + (stored.lead[dropped] + 1).astype(np.uint64)
        partial = distinct(lacked[among(next_nights, given + lines.lead.astype(np.uint64))])
        partial -= distinct(lacked[among(lacked, given[difference.is_new])])
        finding = f"has only the later rows of {partial:,} bookings, and would remove their others."
        is_much = partial >= distinct(given[~difference.is_new]) / 3
        yield Measure("partial_stays", max(partial, 0), is_much, finding, _WHOLE_BOOKINGS, FEW - 1, True)

    def _keeps_cancelled_rows(self) -> bool:
        lines = self._export.lines
        return bool(((lines.cancelled != NEVER) & ~lines.hidden).any())

    def _is_spoken_for(self, days: np.ndarray) -> Mask:
        """Whether an earlier export held all the bookings of each day. Its own last day may not have been over."""
        spans = {(each.first, min(each.last, self._timing.since - 1)) for each in self._situation.past}
        return among(
            days, np.array([day for day in np.unique(days) if any(a <= day <= b for a, b in spans)], days.dtype)
        )

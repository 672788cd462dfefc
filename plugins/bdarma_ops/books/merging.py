"""The one merge: a delivery's exports enter the books in turn, whether those are a lake's or empty."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bdarma_ops.books import guards
from bdarma_ops.books.coverage import RANGES, Coverage
from bdarma_ops.books.difference import difference
from bdarma_ops.books.entering import Difference, Timing, first_sight
from bdarma_ops.books.export import NEVER, Delivery, Export, Fees, Lines, as_date, as_day
from bdarma_ops.books.keys import among
from bdarma_ops.books.log import NO_ENTRIES, SUMMED, Cover, Effect, Entries, Log, Merged, Segment, enter, latest
from bdarma_ops.books.matching import FEW
from bdarma_ops.books.snapshots import merge_snapshots
from bdarma_ops.books.summing import sum_entries
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.changes import ChangeKind, Changes
from bdarma_ops.data.parallel import constant
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

RESET = "`bdarma run --reset-history` (the DAG's reset_history parameter) starts the history again from the source"
# An as-of date that is further than this from an export's last event does not say when it was taken.
_QUIET_DAYS = 31


@dataclass(frozen=True, eq=False)
class Merge:
    """`books` ends with a new segment, made of `entries`, if `is_new`. `day` is the last that the delivery knows of."""

    books: Log
    is_new: bool
    entries: list[Entries]
    day: int
    notes: tuple[Note, ...] = ()


def merge(books: Log, delivery: Delivery, source: Source, as_of: dt.date | None) -> Merge:
    """Raises `InputError` where an export could mean two things, or would undo much. `books` is never changed."""
    if books.segments and delivery.is_snapshots != bool(books.horizons):
        was, now = ("bookings", "snapshots") if delivery.is_snapshots else ("snapshots", "bookings")
        raise InputError(
            f"{delivery.exports[0].label} holds {now}, but the lake holds {was}. Correct the source, or {RESET}."
        )
    if delivery.is_snapshots:
        segment, notes = merge_snapshots(books, delivery.exports[0], source)
        after = replace(books, segments=(*books.segments, segment)) if segment else books
        return Merge(after, bool(segment), [], delivery.exports[0].newest, notes)
    merger = _Merger(books, delivery.exports, source, None if as_of is None else as_day(as_of))
    for index in range(len(delivery.exports)):
        merger.take(index)
    return merger.result()


def from_sums(leads: Changes, origins: dict[int, str]) -> Merge:
    """The books of a lake in format 2, which kept sums by booking day and lead."""
    booked, rows = leads.booked_on.astype(np.int32), len(leads)
    zero, one = (constant(value, kind, rows) for value, kind in ((0, "i4"), (1, "i2")))
    fees = Fees(zero.astype("u8"), zero.astype("i8"), booked, zero, leads.days, one, leads.amounts)
    entries = enter(
        fees, booked, np.where(leads.amounts < 0, ChangeKind.CANCELLED, ChangeKind.NEW), Effect.STANDS, SUMMED
    )
    first, last = min(origins), max(origins)
    record = Merged("format 2", last, last, "untold", first, last, NEVER)
    segment = Segment(sum_entries([entries], "The lake"), [record], origins, (rows,))
    return Merge(Log((segment,), lambda: entries), True, [entries], last)


class _Merger:
    def __init__(self, books: Log, exports: list[Export], source: Source, as_of: int | None) -> None:
        self._books, self._exports, self._source, self._as_of = books, exports, source, as_of
        self._records = books.exports
        self._stored = len(self._records)
        self._seen = {record.digest: record for record in self._records}
        self._added: list[Entries] = []
        self._joined, self._is_joined = NO_ENTRIES, -1
        self._origins: dict[int, str] = {}
        self._notes: dict[str, Note] = {}
        self._previous: Merged | None = None
        self._last_booked = max((record.last for record in self._records), default=-NEVER)

    def result(self) -> Merge:
        assert self._previous, "a delivery has an export"
        # An earlier run's as-of date may lie past the export's last event, and says nothing of this run's.
        day = self._previous.taken if self._as_of is None else max(self._previous.taken, self._previous.day)
        notes = tuple(self._notes.values())
        if not (records := self._records[self._stored :]):
            return Merge(self._books, False, [], day, notes)
        # Many small drops are summed together.
        parts = [Entries.join([NO_ENTRIES, *self._added])] if len(records) > FEW else self._added
        segment = Segment(sum_entries(parts, self._exports[-1].label), records, self._origins, (sum(map(len, parts)),))
        return Merge(Log((*self._books.segments, segment), self._entries), True, parts, day, notes)

    def take(self, index: int) -> None:
        export, newest = self._exports[index], latest(self._records)
        is_last, seen = index == len(self._exports) - 1, self._seen.get(export.digest)
        as_of = self._as_of if is_last else None
        if seen and (seen is newest or not is_last or self._previous is newest or self._is_replay(export, seen, as_of)):
            self._previous = newest if self._previous is newest else seen
            return
        if newest is None or self._only_adds(index):
            timing = self._timing(export, newest, as_of)
            found = self._appended(export, timing)
        elif export.newest >= newest.taken or self._source.confirm_export:
            found = self._difference(export, timing := self._timing(export, newest, as_of))
        else:
            found, timing = self._out_of_order(export, newest, as_of, is_last)
        self._record(export, found, timing)

    def _timing(self, export: Export, newest: Merged | None, as_of: int | None) -> Timing:
        """For the newest export. A run's as-of date says when its undated changes happened, if it can be believed."""
        since, taken = (newest.day, max(newest.taken, export.newest)) if newest else (-NEVER, export.newest)
        earliest = max(since, newest.taken - 1) if newest else taken - 1
        if as_of is not None and earliest <= as_of <= min(taken + _QUIET_DAYS, as_day(dt.date.today())):
            return Timing(taken, as_of, since, is_sure=True)
        return Timing(taken, max(taken, since), since)

    def _is_replay(self, export: Export, seen: Merged, as_of: int | None) -> bool:
        """An export that was merged before is passed over, unless it may show that its successors were undone."""
        newest = latest(self._records)
        assert newest, "it was seen"
        if self._source.confirm_export and seen.cover != "additions":
            return False
        if as_of is not None and as_of > newest.day and seen.cover != "additions":
            try:
                trial = self._difference(export, self._timing(export, newest, as_of))
                differs = bool(trial.alters or len(trial.written))
            except InputError:
                differs = True
            if differs or (seen.cover != "changes" and seen.taken < newest.taken):
                raise self._too_old(export, newest)
        self._note_older(export, newest, "was merged before")
        return True

    def _out_of_order(
        self, export: Export, newest: Merged, as_of: int | None, is_last: bool
    ) -> tuple[Difference, Timing]:
        """Its last event is before the books'. That is an older export, a correction, or one of a quiet day."""
        follows, is_later = self._previous is newest, as_of is not None and as_of > newest.day
        timing = self._timing(export, newest, as_of)
        try:
            trial = self._difference(export, timing)
        except InputError:
            if (follows or is_later) and not export.is_dated:
                raise
        else:
            cover = trial.coverage.cover
            is_copy = trial.repeats > FEW and cover not in ("changes", "additions", "days")
            if (follows or is_later) and is_copy and trial.coverage.reaches_end:
                return trial, replace(timing, taken=export.newest)
            if follows and not export.is_dated and cover in ("window", "days", "untold") and not trial.written.id.any():
                return self._difference(export, timing := replace(timing, is_correction=True)), timing
            if (follows and cover == "window") or ((follows or is_later) and not is_copy and not export.is_dated):
                return trial, timing
            if is_later and is_copy:
                raise self._too_old(export, newest)
            if is_last and as_of == newest.day and not is_copy and not export.is_dated:
                return trial, timing
            if is_last and as_of is None and trial.alters and not is_copy and not export.is_dated:
                raise guards.refusal(
                    export.label,
                    f"changes {trial.alters:,} stored rows, and nothing in it tells whether it is older or newer than "
                    f"the books of {as_date(newest.day)}. Give the day that it was taken (--as-of), or "
                    "export updated_at.",
                )
        taken = max(export.newest, as_of) if as_of is not None and as_of < newest.day else export.newest
        timing = Timing(taken, taken, -NEVER, newer=tuple(each for each in self._records if each.taken > taken))
        self._note_older(export, newest, f"ends on {as_date(export.newest)}")
        return self._difference(export, timing), timing

    def _too_old(self, export: Export, newest: Merged) -> InputError:
        return guards.refusal(
            export.label,
            f"looks like an older export than the books, which are of {as_date(newest.day)}, yet the run is as of "
            f"{as_date(self._as_of)}. Supply the newest export.",
        )

    def _note_older(self, export: Export, newest: Merged, cause: str) -> None:
        message = (
            f"{export.label} {cause}, and the books are of {as_date(newest.day)}, so it changes nothing that a newer "
            "export has shown. If it corrects them, run once with --confirm-export REASON."
        )
        self._notes["older_export"] = Note("older_export", 1, message, warning=True)

    def _difference(self, export: Export, timing: Timing) -> Difference:
        usual: Cover = next((each.cover for each in reversed(self._records) if each.cover != "untold"), "untold")
        return difference(
            self._entries(), export, self._source, replace(timing, last_size=self._records[-1].size), usual
        )

    def _entries(self) -> Entries:
        if self._is_joined < 0:
            self._joined, self._is_joined = self._books.load(), 0
        self._joined, self._is_joined = Entries.join([self._joined, *self._added[self._is_joined :]]), len(self._added)
        return self._joined

    def _only_adds(self, index: int) -> bool:
        """Whether it has only later days and other ids, so that a thousand daily drops need no comparing."""
        is_later = self._exports[index].lines.booked.min() > self._last_booked
        return bool(
            index
            and self._added
            and is_later
            and self._source.covers not in ("all", "future")
            and not self._repeats_ids[index]
        )

    @cached_property
    def _repeats_ids(self) -> np.ndarray:
        ids = np.concatenate([each.lines.id for each in self._exports])
        export = np.repeat(np.arange(len(self._exports)), [len(each.lines) for each in self._exports])[ids != 0]
        ids = ids[ids != 0]
        first = pd.Series(export).groupby(ids).transform("min").to_numpy()
        again = (first < export) | among(
            ids, self._entries().id[: sum(sum(each.sizes) for each in self._books.segments)]
        )
        return np.bincount(export[again], minlength=len(self._exports)) > 0

    def _appended(self, export: Export, timing: Timing) -> Difference:
        earlier = np.concatenate([NO_ENTRIES.amount, *(each.amount[-1000:] for each in self._added[-50:])])
        if (doubt := guards.has_other_unit(export.lines.amount, earlier)) and not self._source.confirm_export:
            raise guards.refusal(export.label, doubt)
        cover: Cover = "additions" if self._source.covers == "additions" else "untold"
        coverage = Coverage(cover, np.zeros(0, bool), int(export.lines.due.min()))
        return Difference(first_sight(export.lines, timing.taken), coverage, export.lines)

    def _record(self, export: Export, found: Difference, timing: Timing) -> None:
        lines, coverage = export.lines, found.coverage
        last = int(lines.booked.max())
        is_dated = (lines.cancelled > lines.booked) & (lines.cancelled != NEVER) & ~lines.hidden
        # The days of changed rows are scattered, so it vouches for none between them.
        first = int(lines.booked.min()) if coverage.cover in (*RANGES, "untold") or not self._records else last
        self._previous = Merged(
            export.digest,
            timing.taken,
            timing.day,
            coverage.cover,
            first,
            last,
            NEVER if coverage.cover == "additions" else coverage.due_from,
            is_newest=not timing.newer,
            has_falls=bool(is_dated.any() or (lines.amount < 0).mean() > 0.01),
            confirmed=self._source.confirm_export,
            size=export.size,
        )
        self._records.append(self._previous)
        self._seen[export.digest], self._last_booked = self._previous, max(self._last_booked, last)
        self._added += filter(len, found.entries)
        self._origins |= _origins(export, found.written)
        self._notes |= {note.kind: note for note in found.notes}


def _origins(export: Export, lines: Lines) -> dict[int, str]:
    """A day's origin is the row most likely to be asked about: one with an empty amount, or else its first."""
    found: dict[int, str] = {}
    for own in (lines.take(~lines.hidden), lines.take(np.isnan(lines.amount) & ~lines.hidden)):
        first = np.flatnonzero(~pd.Index(own.booked).duplicated())
        found |= {int(day): export.where(int(row)) for day, row in zip(own.booked[first], own.row[first], strict=True)}
    return found

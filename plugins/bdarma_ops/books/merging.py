"""The one merge: each export of a delivery is decided on and then applied, whether the books are a lake's or empty."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bdarma_ops.books.applying import apply
from bdarma_ops.books.deciding import decide
from bdarma_ops.books.deciding.situation import Situation
from bdarma_ops.books.decision import RESET, Decision, latest
from bdarma_ops.books.export import FEW, NEVER, Delivery, Export, Lines, as_day
from bdarma_ops.books.keys import among
from bdarma_ops.books.log import NO_ENTRIES, Entries, Log, Segment
from bdarma_ops.books.snapshots import merge_snapshots
from bdarma_ops.books.summing import sum_entries
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Mask


@dataclass(frozen=True, eq=False)
class Merge:
    """`books` ends with a new segment, made of `entries`, if `is_new`. `day` is the last that the delivery knows of."""

    books: Log
    is_new: bool
    entries: list[Entries]
    day: int
    notes: tuple[Note, ...] = ()


def merge(books: Log, delivery: Delivery, source: Source, as_of: dt.date | None) -> Merge:
    """Raises `InputError` where an export could mean two things, or breaks with its past. `books` is never changed."""
    if books.segments and delivery.is_snapshots != bool(books.horizons):
        was, now = ("bookings", "snapshots") if delivery.is_snapshots else ("snapshots", "bookings")
        raise InputError(
            f"{delivery.exports[0].label} holds {now}, but the lake holds {was}. Correct the source, or {RESET}."
        )
    if delivery.is_snapshots:
        segment, notes = merge_snapshots(books, delivery.exports[0], source)
        after = Log((*books.record, segment)) if segment else books
        return Merge(after, bool(segment), [], delivery.exports[0].newest, notes)
    return _Merger(books, delivery, source).run(None if as_of is None else as_day(as_of))


class _Merger:
    """The books as they grow from one export of a delivery to the next."""

    def __init__(self, books: Log, delivery: Delivery, source: Source) -> None:
        self._books, self._delivery, self._source = books, delivery, source
        self._added: list[Entries] = []
        self._joined: Entries | None = None
        self._joined_parts = 0

    def run(self, as_of: int | None) -> Merge:
        exports, decisions = self._delivery.exports, self._books.decisions
        origins: dict[int, str] = {}
        notes: dict[str, Note] = {}
        stored, last_booked = len(decisions), max((each.last for each in decisions), default=-NEVER)
        previous: Decision | None = None
        for index, export in enumerate(exports):
            is_last, follows = index == len(exports) - 1, previous is not None and previous is latest(decisions)
            # So a thousand daily drops need no comparing.
            is_apart = bool(self._added) and export.lines.booked.min() > last_booked and not self._repeats_ids[index]
            situation = Situation(
                self._source,
                self._delivery,
                decisions,
                self._entries,
                as_of if is_last else None,
                is_last,
                follows,
                is_apart,
            )
            plan = decide(export, situation)
            notes |= {note.kind: note for note in plan.notes}
            if plan.difference is None:
                previous = previous if follows else plan.decision
                continue
            self._added += apply(plan.decision, plan.difference)
            decisions.append(previous := plan.decision)
            origins |= _origins(export, plan.difference.written)
            last_booked = max(last_booked, previous.last)
        assert previous, "a delivery has an export"
        # An earlier run's as-of date may lie past the export's last event, and says nothing of this run's.
        day = previous.taken if as_of is None else max(previous.taken, previous.day)
        if not (new := tuple(decisions[stored:])):
            return Merge(self._books, False, [], day, tuple(notes.values()))
        # Many small drops are summed together.
        parts = [Entries.join([NO_ENTRIES, *self._added])] if len(new) > FEW else self._added
        segment = Segment(sum_entries(parts, exports[-1].label), new, origins, sum(map(len, parts)))
        return Merge(Log((*self._books.record, segment), self._entries), True, parts, day, tuple(notes.values()))

    def _entries(self) -> Entries:
        """The stored entries and those added so far. They are loaded and joined only when they are needed."""
        joined = self._books.load() if self._joined is None else self._joined
        self._joined = Entries.join([joined, *self._added[self._joined_parts :]])
        self._joined_parts = len(self._added)
        return self._joined

    @cached_property
    def _repeats_ids(self) -> Mask:
        """For each export, whether it has an id that the books or an earlier export have."""
        exports = self._delivery.exports
        ids = np.concatenate([each.lines.id for each in exports])
        export = np.repeat(np.arange(len(exports)), [len(each.lines) for each in exports])[ids != 0]
        ids = ids[ids != 0]
        first = pd.Series(export).groupby(ids).transform("min").to_numpy()
        stored_ids = self._entries().id[: sum(each.size for each in self._books.segments)]
        return np.bincount(export[(first < export) | among(ids, stored_ids)], minlength=len(exports)) > 0


def _origins(export: Export, lines: Lines) -> dict[int, str]:
    """A day's origin is the row most likely to be asked about: one with an empty amount, or else its first."""
    found: dict[int, str] = {}
    for own in (lines.take(~lines.hidden), lines.take(np.isnan(lines.amount) & ~lines.hidden)):
        first = np.flatnonzero(~pd.Index(own.booked).duplicated())
        found |= {int(day): export.where(int(row)) for day, row in zip(own.booked[first], own.row[first], strict=True)}
    return found

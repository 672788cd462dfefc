"""Bring what a source delivers into a market's stored history. A refusal leaves the lake as it was."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from bdarma_ops.books.days import lay_over, refuse_partial_days
from bdarma_ops.books.deciding.gaps import quiet_day
from bdarma_ops.books.decision import RESET, Cover, latest
from bdarma_ops.books.export import Delivery, as_day
from bdarma_ops.books.log import Log, Occasion, Segment
from bdarma_ops.books.merging import Merge, merge
from bdarma_ops.books.trail import confirmation_notes, is_spent, undone_notes
from bdarma_ops.books.view import Edges, as_delivered
from bdarma_ops.data.allocations import Allocations, Note, has_fees, select_days
from bdarma_ops.data.changes import NO_CHANGES, ChangeKind
from bdarma_ops.data.currency_signs import sharing
from bdarma_ops.data.source import Source
from bdarma_ops.errors import DOUBTED_EXPORT, BdarmaError, DamagedFileError, InputError
from bdarma_ops.model.definition.resolve import MIN_DAYS
from bdarma_ops.shares.timeline import last_day
from bdarma_ops.store.datasets import Current, Datasets
from bdarma_ops.store.files import Files
from bdarma_ops.store.legacy import books as legacy
from bdarma_ops.support.naming import safe_name

# The warnings that say that a confirmation would have merged more.
_HELD_BACK = ("older_export", "older_versions", "short_snapshots", "open_dropout")


@dataclass(frozen=True)
class Taken:
    """The fingerprint of the dataset for a run, and the history's `revision`. `cover` is the last export's."""

    data: str
    as_of: dt.date
    notes: tuple[Note, ...]
    revision: int
    cover: Cover | None = None


@dataclass(frozen=True)
class Confirmation:
    """Why an export is right. The books take one with the same `key` only once."""

    reason: str
    key: str


class History:
    """`occasion` is the run's, and is stored with what it merges."""

    def __init__(
        self, files: Files, market: str, source: Source, reset: bool = False, occasion: Occasion | None = None
    ) -> None:
        self._files, self._market, self._source, self._reset = files, market, source, reset
        self._datasets, self._occasion = Datasets(files, market), occasion or Occasion()

    def covering(self, covers: str) -> "History":
        """The same, for an export of which that is known."""
        source = self._source.model_copy(update={"covers": covers})
        return History(self._files, self._market, source, self._reset, self._occasion)

    def books(self) -> Log:
        with self._opened() as current:
            return self._datasets.books.read(current.books)

    def take_days(self, fresh: Allocations, as_of: dt.date | None) -> Taken:
        """Wide or long input, whose days replace the stored ones."""
        datasets = self._datasets
        with self._opened() as current:
            whole = fresh
            if current.fingerprint not in (None, datasets.key(fresh)):
                stored = replace(datasets.read(str(current.fingerprint)), currency=current.currency)
                whole = lay_over(stored, fresh)
            if (whole.changes.kinds != ChangeKind.NEW).any() and current.books:
                raise InputError(
                    f"{fresh.origins[0]} gives amounts by day, but the lake holds books with cancellations, which "
                    f"those cannot follow. Correct the source, or {RESET}."
                )
            revision = datasets.point_to(Current(datasets.save(whole), whole.currency))
        as_of = as_of or last_day(fresh)
        data = datasets.save(select_days(whole, whole.dates <= np.datetime64(as_of)))
        return Taken(data, as_of, whole.notes, revision)

    def take_exports(
        self, delivery: Delivery, as_of: dt.date | None, confirmation: Confirmation | None = None
    ) -> Taken:
        datasets = self._datasets
        with self._opened() as current:
            current, (*migrations, merged) = self._merged(current, delivery, as_of, confirmation)
            books, current = self._store(current, [*migrations, merged][: None if merged.is_new else -1], merged.books)
            current = replace(current, currency=self._currency(delivery, current))
            # Frees the entries.
            merged, migrations = replace(merged, books=books, entries=[]), []
            try:
                whole, revision = self._settle(books, current)
            except InputError:
                # A first snapshot gives no shares, but the second needs it.
                if delivery.is_snapshots:
                    datasets.point_to(current)
                raise
            day = as_of or _earlier(merged, whole)
            viewed = whole if day is None else datasets.viewed(books, current.base, whole.edges or (), day)
            viewed = as_delivered(viewed, delivery, merged, self._source)
            return _taken(datasets.save_view(viewed, current, day), viewed, as_of, books, revision)

    def take_nothing(self, as_of: dt.date | None) -> Taken:
        """For a market of which the export has no row, since nothing has changed."""
        with self._opened() as current:
            books = self._datasets.books.read(current.books)
            viewed = self._datasets.viewed(books, current.base, self._edges(current), as_of)
            active, revision = viewed.dates[has_fees(viewed)].astype(np.int32), current.revision
            if as_of and len(active) and (decision := quiet_day(books, active, as_day(as_of))):
                quiet = Merge(Log((*books.record, Segment(decisions=(decision,)))), True, [], decision.day)
                books, current = self._store(current, [quiet], quiet.books)
                viewed, revision = self._settle(books, current)
            note = Note("quiet_market", 1, "The export has no row of this market, so its books stay as they were.")
            data = self._datasets.save_view(viewed, current, as_of)
            return _taken(data, replace(viewed, notes=(note, *viewed.notes)), as_of, books, revision)

    def is_in_doubt(self, delivery: Delivery, as_of: dt.date | None, confirmation: Confirmation) -> bool:
        """Whether the confirmation would let in what is otherwise refused or passed over."""
        with suppress(InputError), self._opened() as current:
            with suppress(InputError):
                return any(
                    note.kind in _HELD_BACK for note in self._merged(current, delivery, as_of, None)[1][-1].notes
                )
            return bool(self._merged(current, delivery, as_of, confirmation))
        return False

    def undo(self, merges: int, expected: Log) -> None:
        """Take back the last segments of the books, unless those have moved on since they were read as `expected`."""
        with self._opened() as current:
            books = self._datasets.books.read(current.books)
            if len(books.record) != len(expected.record):
                raise BdarmaError(f"{self._market}: the books have just changed. Look at them again, and retry.")
            before, after = books.segments[-merges].occasion, books.undoing(replace(self._occasion, undoes=merges))
            current = replace(current, books=self._datasets.books.append(current.books, after.record))
            if before.at:
                current = replace(current, currency=before.currency, edges=before.edges)
            try:
                self._settle(after, current)
            except InputError:
                # Nothing is left, or only a first snapshot.
                self._datasets.point_to(replace(current, fingerprint=None))

    def _merged(
        self, current: Current, delivery: Delivery, as_of: dt.date | None, confirmation: Confirmation | None
    ) -> tuple[Current, list[Merge]]:
        """The delivery's merge, after any that bring what was stored in another shape or format into the books."""
        self._currency(delivery, current)
        books, merges, days = self._datasets.books.read(current.books), [], None
        spent = bool(confirmation and is_spent(books, confirmation.key))
        reason = confirmation.reason if confirmation and not spent else None
        source = self._source.model_copy(update={"confirm_export": reason})
        if current.fingerprint and not current.books:
            stored = self._datasets.read(current.fingerprint)
            days = select_days(stored, ~np.isin(stored.dates, stored.leads.booked_on))
            current = replace(current, edges=stored.edges)
            merges += [legacy.from_sums(stored)] if len(stored.leads) else []
            books = merges[-1].books if merges else books
        try:
            notes = () if reason else undone_notes(books, delivery, self._occasion)
            if legacy.has_sums(books) and not delivery.is_snapshots:
                merges += filter(None, [legacy.replace_sums(books, delivery, source)])
            merged = merge(merges[-1].books if merges else books, delivery, source, as_of)
            if days and len(days.dates):
                base = self._datasets.save(replace(days, leads=NO_CHANGES, changes=NO_CHANGES))
                current = replace(current, base=base)
            if current.base and merged.is_new and not reason:
                self._check_base(merged, current, delivery)
        except InputError as error:
            if spent and error.code == DOUBTED_EXPORT:
                raise InputError(f"{error} This confirmation was used for an earlier export: give a new one.") from None
            raise
        notes += legacy.sums_notes(merged, delivery) if legacy.has_sums(merged.books) and merged.is_new else ()
        if confirmation and reason and merged.is_new:
            *earlier, last = merged.books.record
            last = replace(
                last, decisions=tuple(replace(each, confirmation=confirmation.key) for each in last.decisions)
            )
            merged = replace(merged, books=replace(merged.books, record=(*earlier, last)))
        return current, [*merges, replace(merged, notes=(*merged.notes, *notes))]

    def _store(self, current: Current, merges: list[Merge], books: Log) -> tuple[Log, Current]:
        """`books` ends with the segments of `merges`. They count once the new pointer is stored."""
        occasion = replace(self._occasion, currency=current.currency, edges=current.edges)
        record = list(books.record[: len(books.record) - len(merges)])
        for each in merges:
            record.append(replace(each.books.record[-1], occasion=occasion))
            current = replace(current, books=self._datasets.books.append(current.books, record, each.entries))
        return Log(tuple(record)), current

    def _settle(self, books: Log, current: Current) -> tuple[Allocations, int]:
        """Make `books` the market's whole history. Returns that, and its revision."""
        whole = self._datasets.viewed(books, current.base, self._edges(current), None)
        edges = whole.edges if current.edges or len(whole.dates) >= MIN_DAYS else None
        fingerprint = self._datasets.save_view(whole, current, None)
        return whole, self._datasets.point_to(replace(current, fingerprint=fingerprint, edges=edges))

    @contextmanager
    def _opened(self) -> Iterator[Current]:
        with self._files.lock(f"ingest-{safe_name(self._market)}"):
            try:
                yield Current() if self._reset else self._datasets.current()
            except DamagedFileError as error:
                raise DamagedFileError(f"{error} Restore it from a backup, or {RESET}.") from None

    def _edges(self, current: Current) -> Edges:
        return current.edges if self._source.edges == "auto" and current.edges else self._source.edges

    def _currency(self, delivery: Delivery, current: Current) -> str | None:
        """No confirmation adds two currencies. A code may only come to name a sign that several share, such as kr."""
        was, now = current.currency, delivery.currency
        if not was or not now or was == now:
            return now or was
        for sign, code in ((was, now), (now, was)):
            if code in sharing(sign) and sign not in sharing(sign):
                return code
        raise InputError(
            f"{delivery.exports[-1].label} is in {now}, but the books are in {was}, and currencies are never added. "
            f"Nothing was changed. Export it in {was}. If the business has changed its currency, export its whole "
            f"history in {now}: {RESET}."
        )

    def _check_base(self, merged: Merge, current: Current, delivery: Delivery) -> None:
        datasets = self._datasets
        after = datasets.viewed(merged.books, current.base, self._edges(current), None)
        base, before = datasets.read(str(current.base)), datasets.read(str(current.fingerprint))
        refuse_partial_days(base, before, after, delivery.exports[-1].label)


def _taken(data: str, viewed: Allocations, as_of: dt.date | None, books: Log, revision: int) -> Taken:
    newest, as_of = latest(books.decisions), as_of or last_day(viewed)
    return Taken(
        data, as_of, (*viewed.notes, *confirmation_notes(books, as_of)), revision, newest.cover if newest else None
    )


def _earlier(merged: Merge, whole: Allocations) -> dt.date | None:
    """An export is run as of its own day, also where a newer one or a later as-of date has taken the books past it."""
    day = np.datetime64(merged.day, "D")
    return day.item() if day < whole.changes.on.max(initial=whole.dates[-1]) else None

"""Bring what a source delivers into a market's stored history. A refusal leaves the lake as it was."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from bdarma_ops.books import guards
from bdarma_ops.books.days import lay_over
from bdarma_ops.books.export import Delivery, Export, Lines, as_day, ending
from bdarma_ops.books.keys import among
from bdarma_ops.books.log import Effect, Entries
from bdarma_ops.books.matching import BOOKING
from bdarma_ops.books.merging import RESET, Merge, from_sums, merge
from bdarma_ops.books.view import Edges, as_delivered
from bdarma_ops.data.allocations import Allocations, Note, select_days
from bdarma_ops.data.changes import NO_CHANGES, ChangeKind
from bdarma_ops.data.source import Source
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.model.definition.resolve import MIN_DAYS
from bdarma_ops.shares.timeline import last_day
from bdarma_ops.store.datasets import Current, Datasets
from bdarma_ops.store.files import Files
from bdarma_ops.support.naming import safe_name

Taken = tuple[str, dt.date, tuple[Note, ...]]
"""The fingerprint of the dataset for a run, its as-of date, and what was noted."""


class History:
    def __init__(self, files: Files, market: str, source: Source, reset: bool = False) -> None:
        self._files, self._market, self._source, self._reset = files, market, source, reset
        self._datasets = Datasets(files, market)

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
            datasets.point_to(Current(datasets.save(whole), whole.currency))
        as_of = as_of or last_day(fresh)
        return datasets.save(select_days(whole, whole.dates <= np.datetime64(as_of))), as_of, whole.notes

    def take_exports(self, delivery: Delivery, as_of: dt.date | None) -> Taken:
        datasets, source = self._datasets, self._source
        with self._opened() as current:
            if current.currency and delivery.currency not in (None, current.currency):
                self._refuse_currency(delivery, current)
            migrated, days = None, None
            if current.fingerprint and not current.books:
                migrated, days = _without_books(stored := datasets.read(current.fingerprint))
                current = replace(current, edges=stored.edges)
            merged = merge(migrated.books if migrated else datasets.books.read(current.books), delivery, source, as_of)
            current = replace(current, currency=delivery.currency or current.currency)
            if days:
                current = replace(current, base=datasets.save(days))
            if current.base and merged.is_new:
                self._check_base(merged, current, delivery)
            for each in filter(None, (migrated, merged if merged.is_new else None)):
                current = replace(current, books=datasets.books.append(current.books, each))
            books, merged = merged.books, replace(merged, entries=[])
            try:
                whole = datasets.viewed(books, current.base, self._edges(current), None)
            except InputError:
                # A first snapshot gives no shares, but the second needs it.
                if delivery.is_snapshots:
                    datasets.point_to(current)
                raise
            edges = whole.edges if current.edges or len(whole.dates) >= MIN_DAYS else None
            datasets.point_to(replace(current, fingerprint=datasets.save_view(whole, current, None), edges=edges))
            day = as_of or _earlier(merged, whole)
            viewed = whole if day is None else datasets.viewed(books, current.base, whole.edges or (), day)
            viewed = as_delivered(viewed, delivery, merged, source)
            return datasets.save_view(viewed, current, day), as_of or last_day(viewed), viewed.notes

    def take_nothing(self, as_of: dt.date | None, covers: str) -> Taken:
        """For a market of which the export has no row: nothing has changed or, if it covers that, is still to come."""
        if covers == "future" and as_of and len(ended := self._lines_after(as_of)):
            export = Export("The export", ended, as_day(as_of), False, lambda _: "The export")
            source = self._source.model_copy(update={"covers": covers})
            return History(self._files, self._market, source).take_exports(Delivery(self._market, [export]), as_of)
        with self._opened() as current:
            books = self._datasets.books.read(current.books)
            viewed = self._datasets.viewed(books, current.base, self._edges(current), as_of)
            note = Note("quiet_market", 1, "The export has no row of this market, so its books stay as they were.")
            return self._datasets.save_view(viewed, current, as_of), as_of or last_day(viewed), (note, *viewed.notes)

    def holds_part_of(self, delivery: Delivery) -> bool:
        """Whether an export under another name has a few of this market's bookings, as its changed rows would."""
        lines, stored = delivery.exports[-1].lines, self._entries()
        known = among(lines.keys(slice(None), *BOOKING), stored.keys(np.flatnonzero(stored.id), *BOOKING))
        is_old = lines.booked <= stored.booked.max(initial=0)
        return bool(is_old.sum() / 2 < known.sum() and 2 <= known.sum() < stored.open_as(Effect.STANDS).sum() / 2)

    def _entries(self) -> Entries:
        with self._opened() as current:
            return self._datasets.books.read(current.books).load()

    def _lines_after(self, day: dt.date) -> Lines:
        """The stored bookings that are still to come, as rows that end them."""
        stored = self._entries()
        return ending(stored.take(stored.open_as(Effect.STANDS) & (stored.due > as_day(day))))

    @contextmanager
    def _opened(self) -> Iterator[Current]:
        with self._files.lock(f"ingest-{safe_name(self._market)}"):
            try:
                yield Current() if self._reset else self._datasets.current()
            except DamagedFileError as error:
                raise DamagedFileError(f"{error} Restore it from a backup, or {RESET}.") from None

    def _edges(self, current: Current) -> Edges:
        return current.edges if self._source.edges == "auto" and current.edges else self._source.edges

    def _refuse_currency(self, delivery: Delivery, current: Current) -> None:
        """A code may come to name a sign that was shared."""
        if not self._source.confirm_export:
            doubt = f"is in {delivery.currency}, but the books are in {current.currency}. Convert it, or {RESET}."
            raise guards.refusal(delivery.exports[-1].label, doubt)

    def _check_base(self, merged: Merge, current: Current, delivery: Delivery) -> None:
        """Days without bookings can only be replaced whole, so a few changed rows must not do that."""
        datasets, edges = self._datasets, self._edges(current)
        base, after = datasets.read(str(current.base)), datasets.viewed(merged.books, current.base, edges, None)
        before = datasets.read(str(current.fingerprint))
        days = np.intersect1d(np.setdiff1d(base.dates, before.leads.booked_on), after.leads.booked_on)
        was, now = (np.nansum(each.amounts[np.isin(each.dates, days)], axis=1) for each in (base, after))
        is_partial = (now < was / 2).sum() > max(len(days) / 3, len(days) == 1 == len(np.unique(after.leads.booked_on)))
        if base.unit == "amounts" and is_partial and not self._source.confirm_export:
            raise guards.refusal(
                delivery.exports[-1].label,
                f"would replace {len(days):,} stored days, worth {was.sum():,.2f}, by {now.sum():,.2f}. "
                "They were stored "
                "without their bookings, so changed rows cannot be merged into them. Run once on a whole export.",
            )


def _earlier(merged: Merge, whole: Allocations) -> dt.date | None:
    """An export is run as of its own day, also where a newer one or a later as-of date has taken the books past it."""
    day = np.datetime64(merged.day, "D")
    return day.item() if day < whole.changes.on.max(initial=whole.dates[-1]) else None


def _without_books(stored: Allocations) -> tuple[Merge | None, Allocations | None]:
    """What an earlier format or shape stored: its sums by lead as books, and the days that have none."""
    is_summed = np.isin(stored.dates, stored.leads.booked_on)
    origins = {int(day): stored.origins[at] for at, day in enumerate(stored.dates.astype(int)) if is_summed[at]}
    days = replace(select_days(stored, ~is_summed), leads=NO_CHANGES, changes=NO_CHANGES)
    return from_sums(stored.leads, origins) if origins else None, days if len(days.dates) else None

"""Long input: a row for each day and bucket."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.reading.cells.bucket_names import check_buckets, in_natural_order
from bdarma_ops.reading.cells.names import is_total, lookalikes, positions
from bdarma_ops.reading.cells.table import Mask
from bdarma_ops.reading.cells.wording import counted, listed, quoted
from bdarma_ops.reading.markets.repeats import merge_duplicates
from bdarma_ops.reading.markets.totals import without_totals
from bdarma_ops.reading.rows.gathered import Gathered, Rows

_DAYS_TO_EXPECT = 7
_STEADY = 0.95
_LASTING_DAYS = 7
_UNLIKELY = 1e-3


def read_long(market: str, gathered: Gathered, rows: Rows, source: Source) -> Allocations:
    notes: list[Note] = []
    rows = merge_duplicates(gathered, rows, source, notes)
    dates, first_rows, day = np.unique(rows.day, return_index=True, return_inverse=True)
    origins = tuple(gathered.where(rows, index) for index in first_rows)
    names = gathered.buckets
    amounts = np.zeros((len(dates), len(names)))
    present = np.zeros(amounts.shape, bool)
    amounts[day, rows.key], present[day, rows.key] = rows.amounts[:, 0], True

    seen = in_natural_order([name for name, days in zip(names, present.T, strict=True) if days.any()])
    if source.buckets:
        buckets = _chosen(gathered, source, seen, notes)
    else:
        check_buckets(gathered.files[0], seen, source, final=False)
        buckets, _ = without_totals(seen, amounts[:, [names.index(name) for name in seen]], notes)
        notes += _only_elsewhere(names, seen)
        notes += [note for name in buckets for note in lookalikes(name, buckets, "buckets")][:1]
    columns = [names.index(name) for name in buckets]
    amounts, present = amounts[:, columns], present[:, columns]

    if source.last_day == "auto" and dates[-1] == gathered.final_day and (lacking := _cut_short(present, buckets)):
        message = (
            f"Left out the last day, {dates[-1]} ({origins[-1]}), as partial: it lacks "
            f"{listed(lacking)}, which every other day has. To use it, set last_day to keep (--last-day)."
        )
        notes.append(Note("partial_last_day", 1, message, warning=True))
        dates, origins, amounts, present = dates[:-1], origins[:-1], amounts[:-1], present[:-1]
    if not source.buckets:
        notes += check_bucket_changes(buckets, dates, origins, present)
    if not present.all():
        row, column = np.argwhere(~present)[0]
        message = (
            f"Took {counted(int((~present).sum()), 'absent row')} for zero, "
            f"from {quoted(buckets[column])} on {dates[row]}."
        )
        notes.append(Note("absent_rows", int((~present).sum()), message))
    return Allocations(market, dates, tuple(buckets), amounts, origins, notes=tuple(notes))


def _chosen(gathered: Gathered, source: Source, seen: list[str], notes: list[Note]) -> list[str]:
    found = {name: positions(name, gathered.buckets) for name in source.buckets}
    if missing := [name for name, places in found.items() if len(places) != 1]:
        raise InputError(
            f"{gathered.files[0]} has no bucket {listed(missing)}; its buckets are {listed(seen, 20)}. "
            "Correct buckets (--buckets)."
        )
    buckets = [gathered.buckets[places[0]] for places in found.values()]
    if unused := [name for name in seen if name not in buckets]:
        notes.append(Note("unused_buckets", len(unused), f"Left out {listed(unused)}, as not among the buckets."))
    return buckets


def _only_elsewhere(names: list[str], seen: list[str]) -> list[Note]:
    absent = [name for name in names if name not in seen and not is_total(name)]
    message = f"This market has no rows for {listed(absent)}, so it has fewer buckets than the source as a whole."
    return [Note("absent_buckets", len(absent), message, warning=True)] if absent else []


def _cut_short(present: Mask, buckets: list[str]) -> list[str]:
    """The buckets that only the last day lacks, where no other row is absent."""
    if len(present) <= _DAYS_TO_EXPECT or not present[:-1].all():
        return []
    return [name for name, is_present in zip(buckets, present[-1], strict=True) if not is_present]


@dataclass(frozen=True)
class _Life:
    """The first and last day on which a bucket has a row, and how many rows it has."""

    bucket: str
    first: int
    last: int
    rows: int

    @property
    def days(self) -> int:
        return self.last - self.first + 1

    @property
    def is_steady(self) -> bool:
        return self.rows >= _STEADY * self.days


def check_bucket_changes(buckets: list[str], dates: Dates, origins: tuple[str, ...], present: Mask) -> list[Note]:
    """Raise for a rename or a lasting change to a steady bucket; warn of other unlikely absences."""
    lives = [
        _Life(bucket, int(days[0]), int(days[-1]), len(days))
        for bucket, days in zip(buckets, map(np.flatnonzero, present.T), strict=True)
        if len(days)
    ]
    remedy = "Use the same buckets throughout or, if absent rows are zeros, list them in buckets (--buckets)."
    for old in lives:
        for new in lives:
            spans_all = old.first == 0 and new.first == old.last + 1 and new.last == len(dates) - 1
            if spans_all and old.is_steady and new.is_steady and len(dates) > 3:
                raise InputError(
                    f"{origins[new.first]}: on {dates[new.first]} the bucket {quoted(old.bucket)} disappears "
                    f"and {quoted(new.bucket)} appears. {remedy}"
                )
    notes = []
    for life in lives:
        for absent, day, change in (
            (life.first, life.first, "first appears on"),
            (len(dates) - 1 - life.last, life.last, "disappears after"),
        ):
            message = f"{origins[day]}: the bucket {quoted(life.bucket)} {change} {dates[day]}"
            if life.is_steady and min(absent, life.days) >= _LASTING_DAYS:
                raise InputError(f"{message}. {remedy}")
            if (1 - life.rows / (life.days + 1)) ** absent < _UNLIKELY:
                message += "; it was taken for zero on the days without it. Check that the buckets did not change."
                notes.append(Note("bucket_change", absent, message, warning=True))
    return notes

"""Long input: a row for each day and bucket."""

import numpy as np

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.reading.bucket_changes import check_bucket_changes
from bdarma_ops.data.reading.bucket_names import in_natural_order
from bdarma_ops.data.reading.column_names import is_total
from bdarma_ops.data.reading.duplicates import merge_duplicates
from bdarma_ops.data.reading.limits import check_bucket_count
from bdarma_ops.data.reading.rows import Gathered, Rows
from bdarma_ops.data.reading.table import Mask
from bdarma_ops.data.reading.totals import without_totals
from bdarma_ops.data.reading.user_names import lookalikes, positions
from bdarma_ops.data.reading.wording import counted, listed, quoted
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

_DAYS_TO_EXPECT = 7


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
        check_bucket_count(gathered.files[0], seen, before_totals=True)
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

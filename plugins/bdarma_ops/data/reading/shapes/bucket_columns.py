"""Tell the bucket columns of wide input from row numbers, remarks and calendar parts."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bdarma_ops.cadence import Dates
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.cells.kinds import Kind, kind_of
from bdarma_ops.data.reading.cells.names import is_counter, is_remark, is_unnamed, name_key, positions, tidy
from bdarma_ops.data.reading.cells.numbers import is_number, parse_numbers
from bdarma_ops.data.reading.cells.table import Column, Table
from bdarma_ops.data.reading.cells.wording import listed, quoted
from bdarma_ops.data.reading.shapes.roles import Layout
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError

_SHARE_OF = re.compile(r"^(%|share|pct)[ _]+|[ _(]*(%|share|pct|percent)\)?$", re.IGNORECASE)
_CALENDAR_NAMES = {"year", "quarter", "month", "week", "isoweek", "day", "weekday", "dow", "dayofweek", "dayofyear"}


def bucket_columns(table: Table, layout: Layout, days: Dates, source: Source) -> tuple[list[Column], list[Note]]:
    others = [replace(table.columns[index], name=tidy(table.columns[index].name)) for index in layout.others]
    names = [column.name for column in others]
    if source.buckets:
        chosen = {index: name for name in source.buckets for index in positions(name, names)}
        buckets = [replace(others[index], name=name) for index, name in chosen.items()]
        unused = [name for index, name in enumerate(names) if index not in chosen and name]
    else:
        verdicts = [
            not _restates_another(name, names) and _is_bucket(table, index, layout, days)
            for index, name in zip(layout.others, names, strict=True)
        ]
        buckets = [column for column, is_bucket in zip(others, verdicts, strict=True) if is_bucket]
        unused = [name for name, is_bucket in zip(names, verdicts, strict=True) if not is_bucket and name]
    if repeated := [name for name, count in Counter(column.name for column in buckets).items() if count > 1]:
        raise InputError(f"{table.label} has more than one column named {listed(repeated)}. Rename or remove one.")
    message = f"{table.label}: left out {listed(unused)}, as not the amounts of a bucket."
    return buckets, [Note("unused_columns", len(unused), message)] if unused else []


def _restates_another(name: str, names: list[str]) -> bool:
    """`near %` or `near_share`, beside `near`."""
    plain = _SHARE_OF.sub("", name)
    return plain != name and bool(plain) and plain in names


def _is_bucket(table: Table, index: int, layout: Layout, days: Dates) -> bool:
    column = table.columns[index]
    kind = kind_of(column)
    if is_remark(column.name) or kind is Kind.DATES:
        return False
    if kind is Kind.EMPTY:
        return not is_unnamed(column.name)
    if kind is Kind.TEXT:
        # A column of amounts with something wrong must be refused, not passed over as text.
        cells = column.sample()
        is_amounts = any(map(is_number, cells)) or all(re.match(r"[\d.,]+ ?[^\d\s-]*$|-$", cell) for cell in cells)
        return is_amounts and not is_unnamed(column.name)
    if name_key(column.name) in _CALENDAR_NAMES:
        return not _is_calendar_part(parse_numbers(column, ".").values, days)
    if _numbers_the_rows(column, is_left=index < layout.day):
        return False
    if is_unnamed(column.name):
        raise InputError(
            f"{table.label}: column {index + 1} holds numbers, such as {quoted(column.sample()[0])}, but "
            "has no name. Name it or remove it, or list the columns to use in buckets (--buckets)."
        )
    return True


def _numbers_the_rows(column: Column, is_left: bool) -> bool:
    """It takes two signs of three (name, place, counting up), as `index` and `no` can be buckets too."""
    is_named = is_counter(column.name)
    if not is_named and not is_left:
        return False
    if is_named and name_key(column.name).endswith("id"):
        return True
    values = np.sort(parse_numbers(column, ".").values)
    if is_named and is_left:
        return bool((values == np.round(values)).all())
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _is_calendar_part(values: NDArray[np.float64], days: Dates) -> bool:
    dated = ~np.isnat(days)
    dates = pd.DatetimeIndex(days[dated])
    weekday = dates.day_of_week.to_numpy()
    parts = [dates.year, dates.quarter, dates.month, dates.day, dates.day_of_year, dates.isocalendar().week]
    parts += [weekday, weekday + 1, (weekday + 1) % 7, (weekday + 1) % 7 + 1]
    return any(np.array_equal(values[dated], np.asarray(part, float)) for part in parts)

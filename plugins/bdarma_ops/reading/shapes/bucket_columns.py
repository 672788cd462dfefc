"""Tell the bucket columns of wide input from ids, remarks, counts and the like, by what one table shows.

What only a run of days can show is judged by market, in `markets.labels`.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.contents import Content, content_of, holds_whole_numbers
from bdarma_ops.reading.cells.meanings import is_currency, is_void_flag
from bdarma_ops.reading.cells.measures import is_count, is_derived, is_measure, is_statistic, subject
from bdarma_ops.reading.cells.names import (
    is_calendar_part,
    is_counter,
    is_id,
    is_lead_in_days,
    is_remark,
    is_total,
    is_unnamed,
    name_key,
    positions,
    tidy,
    tokens,
    word_set,
)
from bdarma_ops.reading.cells.numbers import is_number, parse_numbers
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.cells.wording import listed, quoted
from bdarma_ops.reading.shapes.roles import Layout

_NEVER_AMOUNTS = word_set("fiscal financial accounting posting fy fq fm fp fw hour hr")
_FLAGS = word_set("is has flag holiday promo promotion weekend")


def bucket_columns(table: Table, layout: Layout, source: Source) -> tuple[dict[int, Column], list[Note]]:
    """By their position in the table."""
    others = {index: replace(table.columns[index], name=tidy(table.columns[index].name)) for index in layout.others}
    notes = []
    if source.buckets:
        names = [column.name for column in others.values()]
        chosen = {layout.others[place]: name for name in source.buckets for place in positions(name, names)}
        buckets = {index: replace(others[index], name=name) for index, name in chosen.items()}
    else:
        buckets = {index: column for index, column in others.items() if _is_bucket(table, index, layout)}
        restating, doubtful = _other_measures(buckets)
        buckets = {index: column for index, column in buckets.items() if index not in restating + doubtful}
        if doubtful:
            message = (
                f"{table.label}: took {listed(others[index].name for index in doubtful)} for a count, a lead or a "
                "statistic, by its name. If it is a bucket, list them all in buckets (--buckets); if not, add it to "
                "ignore_columns (--ignore-columns)."
            )
            notes.append(Note("other_measures", len(doubtful), message, warning=True))
    if repeated := [name for name, count in Counter(each.name for each in buckets.values()).items() if count > 1]:
        raise InputError(f"{table.label} has more than one column named {listed(repeated)}. Rename or remove one.")
    return buckets, notes


def _other_measures(columns: dict[int, Column]) -> tuple[list[int], list[int]]:
    """Those that restate a bucket, as `near %` does, and the few that only sound like no bucket, as `avg_rate` does."""
    derived = [index for index, column in columns.items() if is_derived(column.name) or is_lead_in_days(column.name)]
    plain = [column.name for index, column in columns.items() if index not in derived and not is_total(column.name)]
    subjects = set(filter(None, map(subject, plain)))
    restating = [index for index in derived if subject(columns[index].name) in subjects]
    doubtful = [
        index
        for index, column in columns.items()
        if index not in restating
        and (
            is_statistic(column.name)
            or is_lead_in_days(column.name)
            or (is_count(column.name) and is_measure(column.name) and holds_whole_numbers(column))
        )
    ]
    return restating, doubtful if len(plain) >= max(2, len(doubtful)) else []


def _is_label(column: Column, names: list[str]) -> bool:
    """Whether the name and the cells agree on an id, a currency, a fiscal period or a flag."""
    words = tokens(column.name)
    if is_currency(column.name, column.sample()):
        return True
    if (_FLAGS & set(words) or is_void_flag(column.name)) and set(column.sample()) <= {"0", "1"}:
        return len(words) > 1 or set(column.sample()) == {"0", "1"}
    # Beside `fees_se`, `fees_no` is Norway's.
    siblings = [other for other in names if tokens(other)[:-1] == words[:-1] and not is_id(other) and len(words) > 1]
    is_country = any(len(tokens(other)[-1]) == len(words[-1]) == 2 for other in siblings)
    is_fiscal = is_calendar_part(column.name) and bool(_NEVER_AMOUNTS & set(words))
    return ((is_id(column.name) and not is_country) or is_fiscal) and holds_whole_numbers(column)


def _is_bucket(table: Table, index: int, layout: Layout) -> bool:
    column = table.columns[index]
    kind = content_of(column)
    if column.in_path or is_remark(column.name) or kind is Content.DATES:
        return False
    if kind is Content.EMPTY:
        return not is_unnamed(column.name) and not is_void_flag(column.name)
    if _is_label(column, table.names) or (
        kind is Content.TEXT and (is_id(column.name) or is_calendar_part(column.name))
    ):
        return False
    if kind is Content.TEXT:
        # A column of amounts with something wrong must be refused, not passed over as text.
        cells = column.sample()
        is_amounts = any(map(is_number, cells)) or all(re.match(r"[\d.,]+ ?[^\d\s-]*$|-$", cell) for cell in cells)
        return is_amounts and not is_unnamed(column.name)
    if not is_calendar_part(column.name) and _numbers_the_rows(column, is_left=index < layout.day):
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

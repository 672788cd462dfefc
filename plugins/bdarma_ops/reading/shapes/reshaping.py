"""Rewrite the other shapes that people export as wide, long or bookings. A new shape is a function in `RESHAPES`.

Each gives the rewritten table, or None if the table is not of its shape.
"""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.bucket_names import spells_range
from bdarma_ops.reading.cells.contents import Content, content_of, holds_dates, mostly
from bdarma_ops.reading.cells.date_spellings import is_date, is_period
from bdarma_ops.reading.cells.meanings import is_currency
from bdarma_ops.reading.cells.measures import is_measure
from bdarma_ops.reading.cells.names import (
    ROLE_NAMES,
    START_NAMES,
    is_remark,
    is_total,
    name_key,
    named_for,
    names_a_date,
    positions,
    tidy,
    tokens,
    word_set,
)
from bdarma_ops.reading.cells.numbers import is_empty
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.cells.wording import listed, option, quoted

_DATE_PARTS = (word_set("year yr jahr annee ano"), word_set("month monat mois mes"), word_set("day tag jour dia"))
_DAY_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./]?(0[1-9]|1[0-2])[-_./]?([0-3]\d)(?!\d)")
_LEADS = word_set("near far short long early late lead days weeks months")
_WEEKS = word_set("week isoweek yearweek wk kw woche semaine semana")


def dates_across(table: Table, source: Source) -> Table | None:
    """A row for each bucket, or market and bucket, and a column for each day."""
    names = table.names
    places = [index for index, name in enumerate(names) if is_date(name, serials=True)]
    rest = [column for index, column in enumerate(table.columns) if index not in places]
    if len(places) < 2 or any(holds_dates(each, names_a_date(each.name, source)) for each in rest):
        return None
    days = [table.columns[index] for index in places]
    cells = Column.join(days)
    is_filled = ~cells.matching(is_empty).reshape(len(days), -1).all(axis=0)
    for row in table.rows[is_filled]:
        if row in table.faults:
            raise InputError(f"{table.label}, row {row}: {table.faults[row]}")
    markets, buckets, unused = _row_labels(table, rest, source)
    rows: dict[str, dict[str, int]] = {}
    for row in map(int, np.flatnonzero(is_filled)):
        market, bucket = (tidy(column.text(row)) if column else "" for column in (markets, buckets))
        if bucket in rows.setdefault(market, {}) or not (bucket or is_total(market)):
            fault = f"the bucket {quoted(bucket)} appears twice" if bucket else "no bucket is named"
            raise InputError(
                f"{table.where(row)}: {fault}. With dates across the top, each bucket needs one row, or one for each "
                "market (--column market=NAME)."
            )
        rows[market][bucket] = row
    blocks = {
        market: {
            bucket: cells.take(row + len(table.rows) * np.arange(len(days))) for bucket, row in own.items() if bucket
        }
        for market, own in rows.items()
        if set(own) != {""}
    }
    if not blocks:
        raise InputError(f"{table.label} has dates across the top, but no amounts. Check the export that wrote it.")
    date = Column.from_values(source.columns.get("date", "date"), [day.name for day in days])
    turned = replace(table, rows=np.array(places, np.int32) + 1, faults={}, unterminated=False, line="column")
    turned = _stacked(replace(turned, columns=[date], unread=unused), blocks, markets.name if markets else None)
    return turned.noting(Note("reshaped", 1, f"{table.label}: read its dates across the top, a row for each bucket."))


def two_row_header(table: Table, source: Source) -> Table | None:
    """Markets above buckets or below them, or buckets beside measures such as an amount and a count."""
    grouped = [each for each in table.columns if each.group and content_of(each) in (Content.NUMBERS, Content.EMPTY)]
    upper, lower = (list(dict.fromkeys(getattr(each, level) for each in grouped)) for level in ("group", "name"))
    if len(lower) == len(grouped):
        return None
    if all(map(is_measure, upper)) or all(map(is_measure, lower)):
        flat = [replace(each, name=f"{each.group} {each.name}") if each in grouped else each for each in table.columns]
        return replace(table, columns=flat)
    shared = [each for each in table.columns if each not in grouped]
    is_upper, is_lower = (_are_buckets(names, source) for names in (upper, lower))
    is_swapped = is_upper > is_lower
    blocks: dict[str, dict[str, Column]] = {}
    for column in grouped:
        market, bucket = (column.name, column.group) if is_swapped else (column.group, column.name)
        blocks.setdefault(market, {})[bucket] = column
    is_grid = len(upper) * len(lower) == len(grouped) == sum(map(len, blocks.values()))
    if not is_grid or named_for("market", [each.name for each in shared], source):
        raise InputError(
            f"{table.label} has a two-row header, {listed(upper, 4)} above {listed(lower, 4)}, that is not one run of "
            "the same buckets for each market. Give it one row of names, and a market column."
        )
    buckets = upper if is_swapped else lower
    message = f"{table.label}: read the two-row header as the markets {listed(blocks)} and buckets {listed(buckets)}."
    if is_upper == is_lower:
        message += f" If it is the other way round, list the buckets ({option('buckets', list(blocks))})."
    stacked = _stacked(replace(table, columns=shared), blocks, source.columns.get("market", "market"))
    return stacked.noting(Note("reshaped", 1, message, warning=is_upper == is_lower))


def date_in_parts(table: Table, source: Source) -> Table | None:
    """A year, a month and a day, or a year and an ISO week, each in a column or a partition's key."""
    year, month, day, week = (
        next((each for each in table.columns if name_key(each.name) in names), None) for names in (*_DATE_PARTS, _WEEKS)
    )
    if not (week or (year and month and day)) or _has_date(table, source):
        return None
    if year and month and day:
        parts, cells = [year, month, day], pc.binary_join_element_wise(*map(_trimmed, (year, month, day)), "-")
    elif year and week and mostly(re.compile(r"[Ww]?\d\d?$").match, week.sample()):
        number = pc.utf8_ltrim(_trimmed(week), "Ww")
        parts, cells = [year, week], pc.binary_join_element_wise(_trimmed(year), number, "-W")
    elif week and mostly(re.compile(r"\d{4}[-/ ]?\d\d$").match, week.sample()):
        parts, cells = [week], pc.replace_substring_regex(_trimmed(week), r"^(\d{4})[-/ ]?(\d\d)$", r"\1-W\2")
    else:
        return None
    date = Column(source.columns.get("date", "date"), pc.replace_substring_regex(cells, "-+W?$", ""))
    message = f"{table.label}: took the date from {listed(each.name for each in parts)}"
    message += "." if day in parts else ", as the Monday of that ISO week."
    columns = [date, *(each for each in table.columns if each not in parts)]
    return replace(table, columns=columns).noting(Note("reshaped", 1, message))


def snapshot_in_name(table: Table, source: Source) -> Table | None:
    """A file a day of what is on the books, whose name alone has that day."""
    names, days = table.names, _DAY_IN_NAME.findall(table.label)
    dated = [column for column in table.columns if holds_dates(column)]
    if not days or len(dated) != 1 or any(named_for(role, names, source) for role in ("booked_on", "snapshot_on")):
        return None
    is_due = named_for("recognized_on", names, source) or name_key(dated[0].name) in START_NAMES
    has_others = any(named_for(role, names, source) for role in ("lead_days", "bucket", "date"))
    has_amount = named_for("amount", names, source) or len(names) == 2
    if source.shape != "snapshots" and not (source.shape == "auto" and is_due and has_amount and not has_others):
        return None
    day = Column("snapshot_on", pa.chunked_array([pa.repeat("-".join(days[-1]), len(table.rows))]), in_path=True)
    message = f"{table.label}: read it as a snapshot of the books, on the day in its name."
    return replace(table, columns=[*table.columns, day]).noting(Note("reshaped", 1, message))


RESHAPES = (dates_across, two_row_header, date_in_parts, snapshot_in_name)


def _has_date(table: Table, source: Source) -> bool:
    """Whether a column gives the day, as against a day of recognition or of loading."""
    loose_names = ROLE_NAMES["recognized_on"] | ROLE_NAMES["ends_on"] | START_NAMES
    return any(
        holds_dates(column, names_a_date(column.name, source))
        for column in table.columns
        if name_key(column.name) not in loose_names and not positions(column.name, list(source.ignore_columns))
    )


def _trimmed(column: Column) -> pa.ChunkedArray:
    return pc.utf8_trim_whitespace(column.as_text())


def _are_buckets(names: list[str], source: Source) -> int:
    """How strongly the names suggest buckets."""
    if source.buckets and all(positions(name, names) for name in source.buckets):
        return 2
    return int(mostly(lambda name: (spells_range(name) and not is_period(name)) or _LEADS & set(tokens(name)), names))


def _row_labels(table: Table, columns: list[Column], source: Source) -> tuple[Column | None, Column, tuple[str, ...]]:
    """The market's column, the bucket's, and the names of the others."""
    names = [column.name for column in columns]
    market = next((columns[index] for index in named_for("market", names, source)), None)
    spoken_for = [*source.ignore_columns, *source.where, *source.where_not]
    others = [each for each in columns if each is not market and not positions(each.name, spoken_for)]
    for column in others:
        if is_currency(column.name, column.sample()) and len(column.sample()) > 1 and not market:
            raise InputError(
                f"{table.label}: column {quoted(column.name)} holds {listed(column.sample())}. Convert the amounts to "
                "one currency; if they already are, add the column to ignore_columns (--ignore-columns)."
            )
    others = [each for each in others if not is_total(each.name) and not is_remark(each.name)]
    texts = [each for each in others if content_of(each) is Content.TEXT and len(each.sample()) > 1]
    found = [columns[index] for index in named_for("bucket", names, source)] or texts or others[:1]
    if len(found) != 1:
        raise InputError(
            f"{table.label} has its dates across the top, and one of {listed(names)} must name the buckets. Name it "
            "in columns (--column bucket=NAME), and any column of markets too (--column market=NAME)."
        )
    return market, found[0], tuple(each.name for each in columns if each.name and each not in (market, found[0]))


def _stacked(table: Table, blocks: dict[str, dict[str, Column]], market_column: str | None) -> Table:
    """Each of the table's rows once for each market, beside that market's buckets."""
    count, buckets = len(table.rows), list(dict.fromkeys(name for block in blocks.values() for name in block))
    limits.check_rows(table.label, count * len(blocks))
    limits.check_columns(table.label, buckets)
    limits.check_cells(table.label, count * len(blocks) * len(buckets))
    row, block = np.divmod(np.arange(count * len(blocks)), len(blocks))
    columns = [column.take(row) for column in table.columns]
    if market_column:
        # A blank row or a footer stays one.
        is_day = np.any([each.matching(partial(is_date, serials=True)) for each in table.columns], axis=0)
        names = Column.from_values(market_column, [*blocks, ""])
        columns.append(names.take(np.where(is_day[row], block, len(blocks))))
    blank = Column.from_values("", [""] * count)
    for bucket in buckets:
        cells = Column.join([own.get(bucket, blank) for own in blocks.values()])
        columns.append(replace(cells.take(block * count + row), name=bucket))
    return replace(table, columns=columns, rows=table.rows[row])

"""Columns of wide input that a market's run of days shows to be no buckets: calendar parts, constants and keys."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.reading.cells.measures import is_amount
from bdarma_ops.reading.cells.names import is_calendar_part, is_total, mentions_calendar, names_another_unit
from bdarma_ops.reading.cells.wording import listed, option, quoted
from bdarma_ops.reading.rows.gathered import Gathered, Rows

_FEWEST_DAYS = 5
_STEADY = 0.8
_LIST_THEM = "list them all in buckets (--buckets)"


def without_labels(gathered: Gathered, rows: Rows, notes: list[Note]) -> tuple[Gathered, Rows]:
    names = gathered.buckets
    distinct = np.arange(len(rows))
    if _repeats_a_day(rows):
        distinct = distinct[~pd.DataFrame(rows.amounts).assign(day=rows.day).duplicated()]
    order = distinct[rows.day[distinct].argsort(kind="stable")]
    days, values = rows.day[order], rows.amounts[order]
    columns = {index: values[:, index] for index, name in enumerate(names) if not is_total(name)}
    calendar = [index for index, cells in columns.items() if _follows_calendar(names[index], cells, days)]
    if calendar:
        message = f"Left out {listed(names[index] for index in calendar)}, as a part of the date."
        notes.append(Note("calendar_columns", len(calendar), message))
    columns = {index: cells for index, cells in columns.items() if index not in calendar}
    steady = _steady(gathered, columns, notes)
    kept = [index for index in range(len(names)) if index not in calendar + steady]
    if len(kept) == len(names):
        return gathered, rows
    return replace(gathered, buckets=[names[index] for index in kept]), replace(rows, amounts=rows.amounts[:, kept])


def refuse_hidden_key(gathered: Gathered, rows: Rows, source: Source) -> None:
    """Where days have several rows, a column of whole numbers may say what each row is. Summing it would be wrong."""
    if not _repeats_a_day(rows):
        return
    cells = pd.DataFrame(rows.amounts).assign(day=rows.day, drop=gathered.drops[rows.file]).drop_duplicates()
    days = cells.groupby(["day", "drop"]).ngroups
    if len(cells) < 1.5 * days or days < 2:
        return
    names = gathered.buckets
    whole = [index for index in range(len(names)) if (cells[index] % 1 == 0).all()]
    keys = [
        index
        for index in whole
        if days > 2
        and cells[index].nunique() <= 1.5 * len(cells) / days
        and not cells.duplicated(["day", "drop", index]).any()
    ]
    if not keys and not (whole and len(names) == 2 and source.duplicates == "reject" and not gathered.dividers):
        return
    name = names[min(keys or whole, key=lambda index: (is_amount(names[index]), cells[index].nunique()))]
    choices = option("column", name, "bucket=" if len(names) == 2 else "market=")
    if len(names) == 2 and not names_another_unit(name):
        choices += f" or, for a lead in days, {option('column', name, 'lead_days=')}"
    again = int(cells.index[cells.duplicated(["day", "drop"])][0])
    raise InputError(
        f"{gathered.where(rows, again)}: {rows.day[again]} appears twice, as most days do, and {quoted(name)} may tell "
        f"the rows apart. If it does, name its role: {choices}. "
        f"Otherwise list the columns that hold amounts in buckets (--buckets), and then set duplicates to sum."
    )


def _repeats_a_day(rows: Rows) -> bool:
    return len(np.unique(rows.day)) < len(rows)


def _follows_calendar(name: str, values: NDArray[np.float64], days: Dates) -> bool:
    known = ~np.isnan(values)
    values, days = values[known], days[known]
    is_named = is_calendar_part(name)
    if not len(values) or (values % 1).any() or not (is_named or (len(values) > 2 and values.min() > 1900)):
        return False
    dates = pd.DatetimeIndex(days)
    year, month, iso = dates.year.to_numpy(), dates.month.to_numpy(), dates.isocalendar().astype(int)
    serial = days.astype(int) + 25_569
    parts = [year, 100 * year + month, 100 * iso.year + iso.week, 10_000 * year + 100 * month + dates.day, serial]
    if is_named:
        weekday = dates.day_of_week.to_numpy()
        parts += [dates.quarter, month, dates.day, dates.day_of_year, iso.week]
        parts += [weekday, weekday + 1, (weekday + 1) % 7, (weekday + 1) % 7 + 1]
        # A period of another calendar, or its weeks in weekly data.
        steps = np.diff(values)
        is_run = len(steps) > 1 and values.all() and np.isin(steps, (0, 1)).mean() >= _STEADY
        if is_run:
            return True
    # A fiscal year, alone or before its period.
    is_year = any((np.abs(values // scale - year) <= 1).all() for scale in (1, 100, 1000))
    if is_year and (is_named or (np.diff(values) == 0).mean() >= 0.5):
        return True
    return any(np.array_equal(values, np.asarray(part, float)) for part in parts)


def _is_fixed(name: str, values: NDArray[np.float64]) -> bool:
    """A bucket that is estimated by the month also changes seldom, so that alone is not enough."""
    distinct, is_whole = len(np.unique(values)), not (values % 1).any()
    return bool(values.all()) and (distinct == 1 or (is_whole and (distinct == 2 or mentions_calendar(name))))


def _steady(gathered: Gathered, columns: dict[int, NDArray[np.float64]], notes: list[Note]) -> list[int]:
    """The columns that are never zero and seldom change, while others do."""
    names = gathered.buckets
    known = {index: cells[~np.isnan(cells)] for index, cells in columns.items()}
    unchanged = {index: np.mean(np.diff(cells) == 0) for index, cells in known.items() if len(cells) >= _FEWEST_DAYS}
    steady = [i for i, part in unchanged.items() if part >= _STEADY and _is_fixed(names[i], known[i])]
    moving = [index for index, part in unchanged.items() if part <= 0.5]
    if not steady or not moving:
        return []
    # A small share can be rounded to the same figure every day.
    sums = np.nansum(list(columns.values()), axis=0)
    if any(np.median(np.abs(sums / whole - 1)) < 0.02 for whole in (1, 100)):
        return []
    shown = listed(names[index] for index in steady)
    others = [index for index, cells in known.items() if index not in steady and cells.any()]
    if len(others) > 1:
        message = (
            f"Left out {shown}, which hardly ever changes, as a constant or a label. If it is a bucket, {_LIST_THEM}; "
            "if not, add it to ignore_columns (--ignore-columns)."
        )
        notes.append(Note("constant_columns", len(steady), message, warning=True))
        return steady
    if len(steady) > 1 or is_amount(names[moving[0]]):
        raise InputError(
            f"{gathered.files[0]} holds one series, {quoted(names[moving[0]])}, beside the constant {shown}. One "
            f"series has no shares: give each bucket a column or, if these really are buckets, {_LIST_THEM}."
        )
    message = f"Took {shown} for a bucket, though it hardly ever changes. If it is one, {_LIST_THEM}."
    notes.append(Note("constant_columns", len(steady), message, warning=True))
    return []

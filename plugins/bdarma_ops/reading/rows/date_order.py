"""Decide from all the dates of a source whether day or month comes first."""

import datetime

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.date_spellings import Order, Unordered
from bdarma_ops.reading.rows.dates import WrittenDates

_Cells = dict[Unordered, tuple[WrittenDates, int]]


def settle_order(columns: list[WrittenDates], source: Source) -> Order:
    cells: _Cells = {}
    for column in columns:
        _refuse_half_converted(column)
        for code, day in enumerate(column.days):
            if isinstance(day, Unordered):
                cells.setdefault(day, (column, code))
    if source.date_order != "auto":
        return source.date_order

    def example(day: Unordered) -> str:
        column, code = cells[day]
        return column.example(code)

    day_first = [day for day in cells if day.read("dmy") and not day.read("mdy")]
    month_first = [day for day in cells if day.read("mdy") and not day.read("dmy")]
    if day_first and month_first:
        raise InputError(
            f"{example(day_first[0])} has the day first, but {example(month_first[0])} has the month first. "
            "Write all dates one way, best as 2024-01-31."
        )
    unsure = [day for day in cells if day.read("dmy") != day.read("mdy")]
    if unsure and not day_first and not month_first:
        raise InputError(
            f"{example(unsure[0])} could have the day or the month first, and no other date tells which. "
            "Set date_order to dmy or mdy (--date-order)."
        )
    order: Order = "mdy" if month_first else "dmy"
    if cells and all(day.read("ymd") for day in cells) and _span(cells, "ymd") < _span(cells, order):
        raise InputError(
            f"{example(next(iter(cells)))} could have the year first or last. "
            f"Set date_order to ymd or {order} (--date-order)."
        )
    return order


def _span(cells: _Cells, order: Order) -> datetime.timedelta:
    days = [date for day in cells if (date := day.read(order))]
    return max(days) - min(days) if days else datetime.timedelta.max


def _refuse_half_converted(column: WrittenDates) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest as text."""
    texts = {code: day for code, day in enumerate(column.days) if isinstance(day, Unordered)}
    dates = [day for day in column.days if isinstance(day, datetime.date)]
    if not texts or not dates or any(date.day > 12 for date in dates):
        return
    if any(day.read("dmy") and day.read("mdy") for day in texts.values()):
        return
    read = [date for day in texts.values() if (date := day.read("dmy") or day.read("mdy"))]
    swapped = [date.replace(month=date.day, day=date.month) for date in dates]
    if max(read + swapped) - min(read + swapped) < max(read + dates) - min(read + dates) or (
        len({(date.year, date.month) for date in swapped}) < len({(date.year, date.month) for date in dates})
    ):
        raise InputError(
            f"{column.example(next(iter(texts)))} is text, while dates up to the 12th were converted, "
            "as when a spreadsheet swaps day and month. Use the original export, or import it again with the "
            "right order."
        )

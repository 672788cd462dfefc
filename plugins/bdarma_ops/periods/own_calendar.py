"""The calendar that the settings ask for, which may be the user's own list of periods."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from bdarma_ops.books.closing import NO_CLOSING, Closing
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.periods.calendars import DAY, KINDS, MONTH, QUARTER, YEAR, Calendar, Period, regular_calendar
from bdarma_ops.periods.settings import PeriodSettings, names_a_file
from bdarma_ops.reading.cells.wording import quoted
from bdarma_ops.reading.plain_tables import PlainTable

STARTS = ("starts_on", "start", "starts", "start_date", "period_start", "from", "first_day")
ENDS = ("ends_on", "end", "ends", "end_date", "period_end", "to", "last_day")
MOST_DAYS = {MONTH: 62, QUARTER: 124, YEAR: 550}


@dataclass(frozen=True)
class _Row:
    """`within` has the names of the row's year and quarter, where the file gives them."""

    where: str
    period: Period
    within: tuple[str, str] = ("", "")


def calendar_of(settings: PeriodSettings, fees: Source) -> Calendar:
    own = read_calendar(settings.calendar, fees) if names_a_file(settings.calendar) else regular_calendar(settings)
    return replace(own, weeks_end_on=settings.week_ends_on) if settings.weeks else own


def closing_of(settings: PeriodSettings, fees: Source) -> Closing:
    if settings.close_after_days is None:
        return NO_CLOSING
    ends = [period.ends_on for period in calendar_of(settings, fees).of_kind(MONTH)]
    return Closing(np.array(ends, "datetime64[D]"), settings.close_after_days)


def read_calendar(path: str, fees: Source) -> Calendar:
    """Quarters and years are rows of their `kind`, or runs of months with one `quarter` or `year`.

    Failing both, they are threes and twelves from the first month.
    """
    rows = sorted(_rows(PlainTable.load(path, fees)), key=lambda row: row.period.starts_on)
    listed = {kind: [row for row in rows if row.period.kind == kind] for kind in KINDS}
    if not (months := listed[MONTH]):
        raise InputError(f"{path} has no period of the kind month. List the months too.")
    for own in listed.values():
        for before, row in pairwise(own):
            if (due := before.period.ends_on + DAY) != row.period.starts_on:
                fault = "overlaps" if row.period.starts_on < due else "leaves a gap after"
                raise InputError(
                    f"{row.where}: the {row.period.kind} from {row.period.starts_on} {fault} the one that ends on "
                    f"{before.period.ends_on}. It should start on {due}."
                )
    years = listed[YEAR] or _runs(months, YEAR)
    quarters = listed[QUARTER] or _runs(months, QUARTER)
    plain = Calendar([row.period for row in months])
    for row in (*months, *quarters, *years):
        period = row.period
        if (days := (period.ends_on - period.starts_on).days + 1) > MOST_DAYS[period.kind]:
            raise InputError(f"{row.where}: {days} days are too many for a {period.kind}. Correct its dates or kind.")
        if not plain.parts(period, MONTH):
            raise InputError(f"{row.where}: the {period.kind} is not made of whole months of the list. Correct it.")
    wholes = [row.period for row in years]
    return Calendar([_named(row.period, own, wholes) for own in (months, quarters, years) for row in own], path)


def _rows(table: PlainTable) -> list[_Row]:
    start, end = table.find(*STARTS), table.find(*ENDS)
    if start is None or end is None:
        raise table.lacks("the columns 'starts_on' and 'ends_on'")
    table = table.data_rows(start, [day is not None for day in table.days(start, end)[0]])
    columns = (("kind",), ("name", "period", "month"), ("year", "fiscal_year", "fy"), ("quarter", "fiscal_quarter"))
    cells = zip(*table.days(start, end), *(table.texts(table.find(*names)) for names in columns), strict=True)
    rows = []
    for index, (first, last, kind, name, year, quarter) in enumerate(cells):
        where = table.table.where(index)
        if first is None or last is None:
            text = table.texts(start if first is None else end)[index]
            raise InputError(f"{where}: {quoted(text)} is not a date, such as 2024-01-31. Correct it.")
        if last < first:
            raise InputError(f"{where}: the period ends on {last}, before it starts on {first}. Correct it.")
        rows.append(_Row(where, Period(read_kind(kind, where) or MONTH, name, first, last, 0, 0), (year, quarter)))
    return rows


def read_kind(text: str, where: str) -> str | None:
    if text and text.lower() not in KINDS:
        raise InputError(f"{where}: the kind is {quoted(text)}. Use month, quarter or year.")
    return text.lower() or None


def _runs(months: list[_Row], kind: str) -> list[_Row]:
    depth, size = (1, 12) if kind == YEAR else (2, 3)
    if any(row.within[depth - 1] for row in months):
        runs = [list(run) for _, run in groupby(months, lambda row: row.within[:depth])]
    else:
        years = [list(run) for _, run in groupby(months, lambda row: row.within[0])]
        runs = [year[at : at + size] for year in years for at in range(0, len(year) - size + 1, size)]
    found = []
    for first, *_, last in (run * 2 for run in runs):
        whole = replace(first.period, kind=kind, name=first.within[depth - 1], ends_on=last.period.ends_on)
        days = (whole.ends_on - whole.starts_on).days + 1
        if not whole.name and abs(days - 30.4 * size) > 10:
            raise InputError(
                f"{first.where}: the {size} periods from here have {days} days, which is no {kind}. Add a column "
                f"{kind!r} that names each period's."
            )
        # A list may start or stop part of the way through a year.
        if days > 26 * size or (first is not months[0] and last is not months[-1]):
            found.append(_Row(first.where, whole))
    return found


def _named(period: Period, rows: list[_Row], years: list[Period]) -> Period:
    """A name that the file leaves out, or that repeats every year as Q1 does, is completed by the year's."""
    year = next((year for year in years if year.holds(period.starts_on)), None)
    if year is None:
        return replace(period, name=period.name or f"From {period.starts_on}")
    digits = re.findall(r"\d+", year.name)
    count = int(digits[-1]) if digits else (year.ends_on - dt.timedelta(7)).year
    count += 2000 if count < 100 else 0
    label = year.name or f"FY{count}"
    number = sum(year.starts_on <= row.period.starts_on <= period.starts_on for row in rows)
    name = period.name
    if period.kind == YEAR:
        name = label
    elif not name or name.isdecimal():
        name = f"{'Q' if period.kind == QUARTER else 'P'}{name or number} {label}"
    elif sum(row.period.name == name for row in rows) > 1:
        name = f"{name} {label}"
    return replace(period, name=name, year=count, number=number)

"""Fiscal calendars: twelve months from any month, or 52 or 53 weeks in a pattern."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

from bdarma_ops.errors import InputError
from bdarma_ops.periods.settings import MONTH_NAMES, WEEK_PATTERNS, WEEKDAYS, PeriodSettings

MONTH, QUARTER, YEAR = KINDS = ("month", "quarter", "year")
# Weeks fill no month, so they stand beside the other kinds, and have no budget.
WEEK, PAST_WEEKS = "week", 4
DAY = dt.timedelta(1)
YEARS = range(1902, 2200)


@dataclass(frozen=True)
class Period:
    """Both days belong to it. `year` is the one that its fiscal year is named for, and `number` its place in that."""

    kind: str
    name: str
    starts_on: dt.date
    ends_on: dt.date
    year: int
    number: int

    @property
    def middle(self) -> dt.date:
        return self.starts_on + (self.ends_on - self.starts_on) / 2

    def holds(self, day: dt.date) -> bool:
        return self.starts_on <= day <= self.ends_on

    def __str__(self) -> str:
        return f"{self.name} ({self.starts_on} to {self.ends_on})"


@dataclass(frozen=True, eq=False)
class Calendar:
    """Months follow each other without a gap, and each quarter and year is a run of them. `file` is the user's."""

    periods: Sequence[Period]
    file: str | None = None
    names_years_for_start: bool = False
    weeks_end_on: str | None = None
    """The weekday, if weeks are among the periods."""

    @cached_property
    def _by_kind(self) -> dict[str, list[Period]]:
        ordered = sorted(self.periods, key=lambda period: period.starts_on)
        return {kind: [period for period in ordered if period.kind == kind] for kind in KINDS}

    def of_kind(self, kind: str) -> list[Period]:
        return self._by_kind[kind]

    def holding(self, day: dt.date, kind: str = MONTH) -> Period | None:
        periods = self.of_kind(kind)
        at = bisect_left(periods, day, key=lambda period: period.ends_on)
        return periods[at] if at < len(periods) and periods[at].holds(day) else None

    def a_year_before(self, period: Period) -> Period | None:
        if period.kind == WEEK:
            return _week(period.ends_on - 364 * DAY)
        return self.holding(period.middle - dt.timedelta(365), period.kind)

    def parts(self, whole: Period, kind: str) -> list[Period]:
        """The periods of a kind that fill `whole`, or none if they do not."""
        inside = [part for part in self.of_kind(kind) if whole.holds(part.starts_on) and whole.holds(part.ends_on)]
        days = sum((part.ends_on - part.starts_on + DAY for part in inside), dt.timedelta())
        return inside if days == whole.ends_on - whole.starts_on + DAY else []

    def require(self, as_of: dt.date) -> None:
        if not self.holding(as_of + DAY):
            first, *_, last = self.of_kind(MONTH) * 2
            raise InputError(
                f"{self.file or 'The calendar'} runs from {first.starts_on} to {last.ends_on}, so it has no period for "
                f"{as_of + DAY}, the day after the as-of date. Add the periods that are missing."
            )

    def around(self, as_of: dt.date, until: dt.date) -> list[Period]:
        """Last year's periods, this year's, and those of each later year that starts by `until`. Then any weeks."""
        first = as_of + DAY - dt.timedelta(365)
        if (year := self.holding(as_of + DAY, YEAR)) and (before := self.a_year_before(year)):
            first = before.starts_on
        last = year.ends_on if (year := self.holding(until, YEAR)) else until
        return [
            each for kind in KINDS for each in self.of_kind(kind) if each.ends_on >= first and each.starts_on <= last
        ] + self._weeks(as_of, until)

    def _weeks(self, as_of: dt.date, until: dt.date) -> list[Period]:
        """The last few that have ended, and those that start by `until`."""
        if self.weeks_end_on is None:
            return []
        ended = as_of - (as_of.weekday() - WEEKDAYS.index(self.weeks_end_on)) % 7 * DAY
        return [_week(ended + 7 * DAY * count) for count in range(1 - PAST_WEEKS, ((until - ended).days + 6) // 7 + 1)]


def _week(ends_on: dt.date) -> Period:
    year, number, _ = (ends_on - 3 * DAY).isocalendar()
    name = f"Week to {ends_on.day} {month_name(ends_on)}"
    return Period(WEEK, name, ends_on - 6 * DAY, ends_on, year, number)


def regular_calendar(settings: PeriodSettings) -> Calendar:
    """A fiscal year is named for the year of its last month, unless the settings say otherwise."""
    periods = [period for year in YEARS for period in _year(settings, year)]
    return Calendar(periods, names_years_for_start=settings.year_named_for == "start")


def _year(settings: PeriodSettings, year: int) -> Iterator[Period]:
    weeks = WEEK_PATTERNS.get(settings.calendar)
    label = f"FY{year}" if weeks or settings.fiscal_year_start > 1 else str(year)
    is_begun_before = settings.fiscal_year_start > 1 and settings.year_named_for != "start"
    first = 12 * (year - is_begun_before) + settings.fiscal_year_start - 1
    starts = [dt.date(month // 12, month % 12 + 1, 1) for month in range(first, first + 13)]
    if weeks:
        # A 53rd week joins the last period.
        begins, following = (_start_of_week(starts[index], settings) for index in (0, 12))
        starts = [begins + 7 * DAY * count for count in accumulate((weeks * 4)[:-1], initial=0)] + [following]
    for kind, step in ((MONTH, 1), (QUARTER, 3), (YEAR, 12)):
        for number, (start, stop) in enumerate(pairwise(starts[::step]), start=1):
            month = f"P{number} {label}" if weeks else month_name(start)
            name = {MONTH: month, QUARTER: f"Q{number} {label}", YEAR: label}[kind]
            yield Period(kind, name, start, stop - DAY, year, number)


def month_name(day: dt.date) -> str:
    return f"{MONTH_NAMES[day.month - 1][:3]} {day.year}"


def _start_of_week(nominal: dt.date, settings: PeriodSettings) -> dt.date:
    latest = nominal + 3 * DAY if settings.year_end == "nearest" else nominal
    return latest - (latest.weekday() - WEEKDAYS.index(settings.week_ends_on) - 1) % 7 * DAY

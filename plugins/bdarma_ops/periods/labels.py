"""Which period a cell of a budget names."""

import datetime as dt
import re
from functools import cached_property

from bdarma_ops.errors import InputError
from bdarma_ops.periods.calendars import MONTH, QUARTER, YEAR, Calendar, Period
from bdarma_ops.reading.cells.date_spellings import is_month, read_day
from bdarma_ops.reading.cells.names import loose
from bdarma_ops.reading.cells.wording import quoted

_YEAR = r"(?P<fiscal>fy ?)?'?(?P<year>\d{4}|\d\d)(?:[/–](?P<ends>\d\d|\d{4}))?"
_PART = r"(?P<kind>[qp]) ?(?P<number>\d\d?)"
_NUMBERED = (rf"{_YEAR}[-_/ ]*{_PART}", rf"{_PART}[-_/ ]+{_YEAR}", _YEAR)
_MONTHS = (r"(?P<year>\d{4})[-/._ m]*(?P<month>\d\d?)", r"m?(?P<month>\d\d?)[-/._ ](?P<year>\d{4})")


class Labels:
    """A period goes by its name, its number in a year, the calendar month that it mostly is, or a date."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._known: dict[str, Period | None] = {}

    @cached_property
    def _names(self) -> dict[str, Period]:
        return {loose(period.name): period for period in self._calendar.periods}

    @property
    def has_bare_fiscal_years(self) -> bool:
        """Whether a label so far was as `FY2025`, which some take to start in 2025 and others to end in it."""
        return any((found := _numbered(text)) and not found["ends"] for text in self._known)

    def is_label(self, text: str) -> bool:
        return loose(text) in self._names or bool(_numbered(text) or _calendar_month(text))

    def named(self, text: str, where: str) -> Period:
        if text not in self._known:
            self._known[text] = self._names.get(loose(text)) or self._spelt(text, where)
        if not (period := self._known[text]):
            example = self._calendar.of_kind(MONTH)[-1].name if self._calendar.file else "2025-01, Q1 FY2025"
            raise InputError(
                f"{where}: {quoted(text)} names no period of the calendar. Use its first day, or a name such as "
                f"{example}."
            )
        return period

    def dated(self, day: dt.date, end: dt.date | None, kind: str | None, where: str) -> Period:
        """With neither an `end` nor a `kind`, it is the month that starts or ends on that day."""
        kinds = (kind,) if kind else (MONTH, QUARTER, YEAR) if end else (MONTH,)
        holding = [period for each in kinds if (period := self._calendar.holding(day, each))]
        for period in holding:
            if (day, end) in ((period.starts_on, period.ends_on), (period.starts_on, None), (period.ends_on, None)):
                return period
        fault = f"runs from {day} to {end}" if end else f"starts or ends on {day}"
        near = f"That day is in {holding[0]}." if holding else "The calendar does not reach that day."
        raise InputError(f"{where}: no {' or '.join(kinds)} {fault}. {near} Correct the file or the calendar.")

    def _spelt(self, text: str, where: str) -> Period | None:
        if middle := _calendar_month(text):
            return self._calendar.holding(middle)
        if not (found := _numbered(text)):
            return None
        year = int(found["year"] if self._calendar.names_years_for_start else found["ends"] or found["year"])
        year += 2000 if year < 100 else 0
        kind = {"q": QUARTER, "p": MONTH, None: YEAR}[found.get("kind")]
        number = int(found.get("number") or 1)
        period = next(
            (each for each in self._calendar.of_kind(kind) if (each.year, each.number) == (year, number)), None
        )
        whole = period and self._calendar.holding(period.starts_on, YEAR)
        is_fiscal = found["fiscal"] or found["ends"] or found.get("kind") == "p"
        if whole and not is_fiscal and abs((whole.starts_on - dt.date(year, 1, 1)).days) > 7:
            raise InputError(
                f"{where}: {quoted(text)} could be of the calendar year or of the fiscal year. For {period}, write "
                "that name."
            )
        return period


def _numbered(text: str) -> dict[str, str] | None:
    """`2025-Q1`, `Q1 FY25`, `FY2024/25 P3` or `2025`."""
    match = next(filter(None, (re.fullmatch(pattern, text.lower()) for pattern in _NUMBERED)), None)
    is_bare = match and text.isdecimal() and not 1900 < int(text) < 2200
    return match.groupdict() if match and not is_bare else None


def _calendar_month(text: str) -> dt.date | None:
    """The 15th of `2025-01`, `01/2025` or `Jan-25`."""
    if not is_month(text):
        return None
    if match := next(filter(None, (re.fullmatch(pattern, text.lower()) for pattern in _MONTHS)), None):
        return dt.date(int(match["year"]), int(match["month"]), 15)
    words, numbers = re.findall(r"[^\W\d_]{3,}", text), re.findall(r"\d+", text)
    day = read_day(f"15 {words[0]} {numbers[0]}") if words and numbers else None
    return day if isinstance(day, dt.date) else None

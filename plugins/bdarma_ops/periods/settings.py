"""The `periods` section. Imported at DAG parse time, so this needs only pydantic."""

import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from bdarma_ops.support.settings import Settings

MONTH_NAMES = "January February March April May June July August September October November December".split()  # noqa: SIM905
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WEEK_PATTERNS = {"4-4-5": (4, 4, 5), "4-5-4": (4, 5, 4), "5-4-4": (5, 4, 4)}
BY_MONTHS = "months"


def names_a_file(calendar: str) -> bool:
    return calendar != BY_MONTHS and not re.fullmatch(r"[\d\s/-]*", calendar)


class PeriodSettings(Settings):
    """`calendar` is `months`, a pattern of weeks or a file of periods, and `budget` and `adjustments` are files.

    With `weeks`, single weeks are among the periods too.
    A year of weeks ends on the `week_ends_on` that is `nearest` to the end of its last month, or `last` in it.
    A fiscal year that spans two calendar years is named for the one of its `start` or of its `end`.
    A period closes at the end of the day that is `close_after_days` after its last. Unset, none ever does.
    """

    fiscal_year_start: int = 1
    calendar: str = BY_MONTHS
    weeks: bool = False
    week_ends_on: str = "Saturday"
    year_end: Literal["nearest", "last"] = "nearest"
    year_named_for: Literal["start", "end"] | None = None
    budget: str | None = None
    close_after_days: int | None = Field(None, ge=0, le=366)
    adjustments: str | None = None

    @field_validator("fiscal_year_start", mode="before")
    @classmethod
    def _is_a_month(cls, given: Any) -> int:
        if (text := str(given).strip()).isdecimal() and 1 <= int(text) <= len(MONTH_NAMES):
            return int(text)
        if name := _spelt_out(text, MONTH_NAMES):
            return MONTH_NAMES.index(name) + 1
        raise ValueError(f"{text!r} is not a month; use 1 to 12, or a name such as April")

    @field_validator("week_ends_on")
    @classmethod
    def _is_a_weekday(cls, given: str) -> str:
        if name := _spelt_out(given, list(WEEKDAYS)):
            return name
        raise ValueError(f"{given!r} is not a day of the week; use a name such as Saturday")

    @field_validator("calendar")
    @classmethod
    def _is_known(cls, given: str) -> str:
        if given not in (BY_MONTHS, *WEEK_PATTERNS) and not names_a_file(given):
            raise ValueError(f"{given!r} is not a calendar; use months, {', '.join(WEEK_PATTERNS)} or a file")
        return given

    @model_validator(mode="after")
    def _has_no_idle_key(self) -> Self:
        is_idle = self.year_end != "nearest" or (self.week_ends_on != "Saturday" and not self.weeks)
        if self.calendar not in WEEK_PATTERNS and is_idle:
            raise ValueError(
                "week_ends_on and year_end are for a calendar of weeks; set calendar to 4-4-5, or for single weeks "
                "set weeks"
            )
        if names_a_file(self.calendar) and self.fiscal_year_start != 1:
            raise ValueError("a calendar's file has its own years; leave fiscal_year_start out")
        if names_a_file(self.calendar) and self.year_named_for:
            raise ValueError("a calendar's file names its own years; leave year_named_for out")
        return self


def _spelt_out(text: str, names: list[str]) -> str | None:
    return next((name for name in names if len(text) >= 3 and name.lower().startswith(text.lower())), None)

"""How zeros, gaps and stale data are treated."""

import datetime as dt
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from bdarma_ops.support.settings import Settings

DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Exclusion(Settings):
    """Both ends are included."""

    start: dt.date
    end: dt.date

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"the period ends on {self.end}, before it starts on {self.start}")
        return self


class DataPolicy(Settings):
    zeros: Literal["censor", "replace", "reject"] = "censor"
    detection_limit: float | None = Field(None, gt=0, lt=0.02)
    gaps: Literal["skip", "reject"] = "skip"
    max_gap_days: int = Field(14, ge=0)
    max_staleness_days: int = Field(2, ge=0)
    start: dt.date | None = None
    exclude: tuple[Exclusion, ...] = ()
    working_days: tuple[str, ...] = ()

    @field_validator("working_days", mode="before")
    @classmethod
    def _names_days(cls, given: Any) -> Any:
        names = given.replace(",", " ").split() if isinstance(given, str) else given
        if not isinstance(names, list | tuple):
            return given
        days = set(DAY_NAMES) if list(names) == ["all"] else {str(name)[:3].title() for name in names}
        if len(days) == 1 or not days <= set(DAY_NAMES) or not all(str(name).isalpha() for name in names):
            raise ValueError("list two or more days, such as Sun, Mon, Tue, Wed, Thu; or say all")
        return tuple(day for day in DAY_NAMES if day in days)

"""How zeros, gaps and stale data are treated."""

import datetime as dt
from typing import Literal, Self

from pydantic import Field, model_validator

from bdarma_ops.settings import Settings


class Period(Settings):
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
    exclude: tuple[Period, ...] = ()

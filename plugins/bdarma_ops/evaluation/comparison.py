"""The result of a search, in the form that is stored and shown."""

from typing import Literal

import pandas as pd
from pydantic import BaseModel

from bdarma_ops.model.definition.spec import ModelSpec

UNFINISHED = "It did not finish."


class Candidate(BaseModel):
    """`fallback_days` were scored by PSIS because the fast method failed its check."""

    spec: ModelSpec
    stage: str
    status: Literal["scored", "failed"] = "failed"
    error: str = UNFINISHED
    refits: int = 0
    fallback_days: int = 0
    run_id: str | None = None
    elpd: float | None = None
    difference: float | None = None
    difference_se: float | None = None


class Ranking(BaseModel):
    """Best first, failures last. `gain` is the winner's ELPD less the champion's, if that could be scored."""

    candidates: list[Candidate]
    days: int
    champion_version: str | None = None
    champion_key: str | None = None
    gain: float | None = None
    gain_se: float | None = None
    min_gain: float = 4.0
    min_standard_errors: float = 2.0

    @property
    def winner(self) -> Candidate:
        return self.candidates[0]

    def table(self) -> pd.DataFrame:
        shown = ["stage", "status", "elpd", "difference", "difference_se", "refits", "fallback_days", "error"]
        return pd.DataFrame(
            {"candidate": c.spec.label, "key": c.spec.key, "champion": c.spec.key == self.champion_key}
            | {name: getattr(c, name) for name in shown}
            for c in self.candidates
        )

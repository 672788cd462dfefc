"""What leave-future-out validation has worked out so far."""

from dataclasses import dataclass, field

import pandas as pd

from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.families.scorer import Anchor


@dataclass(frozen=True)
class Score:
    """`fitted_to` is the number of days in the NUTS fit that the score rests on."""

    day: int
    elpd: float
    method: str
    fitted_to: int
    pareto_k: float = float("nan")


@dataclass
class Ledger:
    """The work done so far, from which a run resumes. Days are positions in the series."""

    scores: list[Score] = field(default_factory=list)
    anchors: list[Anchor] = field(default_factory=list)

    def before(self, day: int) -> "Ledger":
        """What stays valid if the data changes from `day` on."""
        return Ledger([s for s in self.scores if s.day < day], [a for a in self.anchors if a.start <= day])

    @property
    def refits(self) -> int:
        return len({score.fitted_to for score in self.scores} | {anchor.fitted_to for anchor in self.anchors})

    def table(self, series: Series) -> pd.DataFrame:
        """A row per scored day."""
        table = pd.DataFrame(self.scores, columns=["day", "elpd", "method", "fitted_to", "pareto_k"])
        table.insert(0, "date", series.dates[table["day"].to_numpy(int)].astype(object))
        return table

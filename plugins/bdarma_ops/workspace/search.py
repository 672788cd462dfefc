"""The records of one market's search."""

from functools import cached_property

import pandas as pd

from bdarma_ops.evaluation.comparison import Candidate, Ranking
from bdarma_ops.evaluation.ranking import difference, pointwise
from bdarma_ops.evaluation.search import STAGES, stage_candidates
from bdarma_ops.support.naming import digest
from bdarma_ops.tracking.registry import Version
from bdarma_ops.tracking.runs import Run
from bdarma_ops.workspace.market import Workspace

RANKING = "ranking.json"


class Selection(Workspace):
    """One search's records. `open_search` fixes the key in `ref.fit`, which later steps pass on."""

    @cached_property
    def champion(self) -> Version | None:
        """None also where the champion was made for other buckets."""
        champion = self.registry.champion()
        return champion if champion and champion.buckets == self.allocations.buckets else None

    @cached_property
    def key(self) -> str:
        if self.ref.fit:
            return self.ref.fit
        decisive = self.config.model_dump_json(include={"data", "model", "sampler", "seed", "selection", "forecast"})
        searched = stage_candidates(STAGES[0], self.config.model, self.config.selection.search, 0)
        covariates = [self.series(spec).prefix_keys()[-1] for spec in (self.config.model, *searched) if spec.covariates]
        return digest(self.ref.data, decisive, covariates, self.champion and self.champion.number)

    @cached_property
    def run(self) -> Run:
        with self.lock("mlflow"):
            return self.runs.open("selection", self.ref.as_of, self.key, f"{self.name} {self.ref.as_of} selection")

    def candidates(self) -> dict[str, Candidate]:
        folder = self.folder / self.key / "candidates"
        return {name.removesuffix(".json"): Candidate(**folder.read_record(name)) for name in folder.names()}

    def record(self, candidate: Candidate) -> None:
        folder = self.folder / self.key / "candidates"
        folder.write_record(f"{candidate.spec.key}.json", candidate.model_dump(mode="json"))

    def ranking(self) -> Ranking:
        return Ranking(**(self.folder / self.key).read_record(RANKING))

    def compare(self) -> tuple[list[Candidate], pd.DataFrame]:
        """The candidates so far, best first, and the pointwise scores of those that have them."""
        candidates, folder = self.candidates(), self.folder / self.key / "scores"
        steps = self.config.selection.lfo.steps_ahead
        scored = [key for key, candidate in candidates.items() if candidate.status == "scored"]
        table = pointwise({key: folder.read_table(f"{key}.parquet").set_index("day")["elpd"] for key in scored}, steps)
        best = table.sum().idxmax() if scored else ""
        for key in scored:
            candidates[key].elpd = float(table[key].sum())
            candidates[key].difference, candidates[key].difference_se = difference(table, key, best, steps)
        return sorted(candidates.values(), key=lambda c: (c.elpd is None, -(c.elpd or 0))), table

"""Leave-future-out scores of B-DARMA. `anchors` has its fast method."""

from collections.abc import Iterator

import numpy as np

from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families.arma.estimation.anchors import gaussian_scores, measure_tilt
from bdarma_ops.model.families.arma.estimation.fitting import sample
from bdarma_ops.model.families.arma.estimation.mode import Mode, find_mode, follow_mode
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.estimation.whitening import Whitening
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.families.arma.recursion import log_densities
from bdarma_ops.model.families.scorer import Anchor

# The daily updates drift, so the mode is found afresh once the history has grown by this part, at most weekly.
BLOCK_GROWTH = 1 / 28
BLOCKS_AT_ONE_INFORMATION = 7
ROUGH_TOLERANCE = 5.0


class ArmaScorer:
    def __init__(self, spec: ModelSpec, series: Series, sampler: Sampler, seed: int) -> None:
        self.spec, self.series, self.sampler, self.seed = spec, series, sampler, seed
        self.scored = series.ends_run(max(spec.p, spec.q) + 1)
        self._last_fit: tuple[int, Mode, Floats] | None = None
        self._fresh: tuple[int, Mode] | None = None

    def fit(self, origin: int) -> tuple[Mode, Floats]:
        """The mode and NUTS draws given the first `origin` days."""
        if self._last_fit is None or self._last_fit[0] != origin:
            problem = self._problem(origin)
            prior = make_prior(problem)
            mode = find_mode(problem, prior)
            draws = sample(Whitening(problem, prior, mode), self.sampler, self.seed * 100_003 + origin).theta
            self._last_fit = origin, mode, draws
        return self._last_fit[1:]

    def densities(self, origin: int, stop: int) -> Iterator[tuple[int, Floats, Floats]]:
        for day, densities in log_densities(self._problem(stop), self.fit(origin)[1], origin):
            yield day, densities[np.newaxis], densities[np.newaxis]

    def anchor(self, origin: int) -> tuple[Floats, Floats]:
        mode, draws = self.fit(origin)
        return mode.theta, measure_tilt(self._problem(origin), mode, draws)

    def carried_scores(self, origin: int, stop: int, previous: Anchor) -> list[float]:
        scores = gaussian_scores(self._problem(stop), origin, self.fit(origin)[0], previous.tilt, update=False)
        return [score for _, score in scores]

    def block_days(self, start: int) -> int:
        return max(7, int(start * BLOCK_GROWTH))

    def block_scores(self, anchor: Anchor, start: int, stop: int) -> Iterator[tuple[int, float]]:
        return gaussian_scores(self._problem(stop), start, self._mode(anchor, start), anchor.tilt)

    def _mode(self, anchor: Anchor, start: int) -> Mode:
        """Every few blocks, the information is found afresh. It depends on no earlier run, so a run can resume."""
        known = start - (start - anchor.start) % (BLOCKS_AT_ONE_INFORMATION * self.block_days(anchor.start))
        if self._fresh is None or self._fresh[0] != known:
            seen = self._problem(known)
            self._fresh = known, find_mode(seen, make_prior(seen), anchor.mode, tolerance=ROUGH_TOLERANCE)
        seen = self._problem(start)
        return follow_mode(seen, make_prior(seen), self._fresh[1], known)

    def _problem(self, days: int) -> ArmaProblem:
        return ArmaProblem(self.spec, self.series.head(days))

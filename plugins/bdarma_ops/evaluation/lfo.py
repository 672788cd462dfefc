"""Leave-future-out cross-validation: exact, PSIS, and a fast method built on NUTS anchors.

Every method gives one-step scores, log p(y[t] | y[:t]). By the chain rule, the joint density of M days
is the product of M of them, so one set of scores serves any M.
"""

import logging
import time
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp

from bdarma_ops.errors import FitError, InputError
from bdarma_ops.evaluation.ledger import Ledger, Score
from bdarma_ops.evaluation.settings import Lfo
from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families import family_of
from bdarma_ops.model.families.scorer import Anchor
from bdarma_ops.support.blas import one_blas_thread

log = logging.getLogger(__name__)

CHECK_DAYS = 20
ANCHOR_GROWTH = 2
SECONDS_BETWEEN_SAVES = 5


def first_origin(series: Series, settings: Lfo) -> int:
    """The paper's L. The automatic value moves in steps, so that stored scores last as the history grows."""
    origin = settings.min_days or next((days for days in (365, 180, 90, 56) if len(series) >= 1.25 * days), 28)
    if len(series) - origin < settings.steps_ahead + 1:
        raise InputError(
            f"The history has {len(series)} days, which leaves none to score after the first {origin}. "
            "Lower selection.lfo.min_days, or supply a longer history."
        )
    return origin


class Validator:
    """Scores one resolved specification. `save` is called with the ledger as it grows."""

    def __init__(
        self,
        spec: ModelSpec,
        series: Series,
        settings: Lfo,
        sampler: Sampler,
        seed: int,
        ledger: Ledger | None = None,
        save: Callable[[Ledger], None] = lambda ledger: None,
    ) -> None:
        if spec.method != "bdarma":
            raise InputError(f"{spec.label} has no posterior to validate. Compare it with `bdarma backtest`.")
        self.spec, self.series, self.settings, self.save = spec, series, settings, save
        sampler = sampler.model_copy(update={"chains": settings.chains, "draws": settings.draws})
        self.scorer = family_of(spec).estimation.scorer(spec, series, sampler, seed)
        self.ledger = ledger or Ledger()
        self.first = first_origin(series, settings)
        self._has_fitted, self._next_save = False, 0.0

    def run(self) -> Ledger:
        with one_blas_thread():
            if self.settings.method == "fast":
                self._fast()
            else:
                self._reweight(self.first, len(self.series), exact=self.settings.method == "exact")
        self.save(self.ledger)
        return self.ledger

    def _pending(self, start: int, stop: int) -> list[int]:
        done = self.ledger.scores[-1].day if self.ledger.scores else -1
        scored = np.flatnonzero(self.scorer.scored)
        return scored[(scored >= start) & (scored < stop) & (scored > done)].tolist()

    def _reweight(self, start: int, stop: int, exact: bool = False) -> None:
        """Score `start` to `stop` by PSIS, going forward (Bürkner, Gabry & Vehtari 2020), or exactly."""
        while pending := self._pending(start, stop):
            last = self.ledger.scores[-1] if self.ledger.scores else None
            resuming = last and last.method == "psis" and last.day >= start and not self._has_fitted
            origin = last.fitted_to if last and resuming else pending[0]
            scores = self.importance_scores(origin, pending[0] + 1 if exact else stop, "exact" if exact else "psis")
            self.ledger.scores += [score for score in scores if score.day >= pending[0]]
            self.save(self.ledger)

    def importance_scores(self, origin: int, stop: int, method: str) -> Iterator[Score]:
        """Scores from the fit at `origin`, for as long as its importance weights are reliable."""
        self._has_fitted, log_ratios = True, None
        for day, densities, likelihoods in self.scorer.densities(origin, stop):
            log_ratios = np.zeros_like(densities) if log_ratios is None else log_ratios
            log_weights, k = _smoothed(log_ratios)
            if not k <= min(self.settings.pareto_k, 1 - 1 / np.log10(densities.shape[1])):
                return
            yield Score(day, float(logsumexp(log_weights + densities) - logsumexp(log_weights)), method, origin, k)
            log_ratios += likelihoods

    def _fast(self) -> None:
        """Anchors lie on a schedule that depends on L alone, so a longer history moves none of them.

        An anchor's NUTS fit is made `CHECK_DAYS` before it takes over, and those days check the Gaussian
        against it out of sample. The verdict decides how later days are scored, never earlier ones.
        """
        start, index = self.first, 0
        while start < len(self.series):
            stop = start * ANCHOR_GROWTH if index else start + 2 * CHECK_DAYS
            if index == len(self.ledger.anchors):
                self.ledger.anchors.append(self._anchor(start))
                self.save(self.ledger)
            anchor = self.ledger.anchors[index]
            if anchor.trusted:
                for low, high in pairwise([*range(start, stop, self.scorer.block_days(start)), stop]):
                    self._score_block(anchor, low, min(high, len(self.series)))
            else:
                self._reweight(start, min(stop, len(self.series)))
            start, index = stop, index + 1

    def _anchor(self, start: int) -> Anchor:
        previous = self.ledger.anchors[-1] if self.ledger.anchors else None
        origin = start - CHECK_DAYS if previous else start
        self._has_fitted, (mode, tilt) = True, self.scorer.anchor(origin)
        error, trusted = self._check(origin, start, previous) if previous else (0.0, True)
        if not trusted:
            log.warning(
                "%s: the fast method is off by %.3f a day before %s. Using PSIS up to the next anchor.",
                self.spec.label,
                error,
                self.series.dates[start],
            )
        return Anchor(start, origin, mode, tilt, error, trusted)

    def _check(self, origin: int, stop: int, previous: Anchor) -> tuple[float, bool]:
        """The carried Gaussian's mean error against NUTS, and whether it is within tolerance, given its noise."""
        by_nuts = [logsumexp(each) - np.log(each.size) for _, each, _ in self.scorer.densities(origin, stop)]
        if len(by_nuts) < 2:
            return 0.0, True
        errors = np.array(self.scorer.carried_scores(origin, stop, previous)) - by_nuts
        noise = errors.std(ddof=1) / np.sqrt(len(errors))
        return float(errors.mean()), bool(abs(errors.mean()) - 2 * noise <= self.settings.tolerance)

    def _score_block(self, anchor: Anchor, start: int, stop: int) -> None:
        if not (pending := self._pending(start, stop)):
            return
        for day, elpd in self.scorer.block_scores(anchor, start, stop):
            if not np.isfinite(elpd):
                raise FitError(f"{self.spec.label} gives {self.series.dates[day]} no finite density.")
            if day >= pending[0]:
                self.ledger.scores.append(Score(day, elpd, "fast", anchor.fitted_to))
        if time.monotonic() > self._next_save:
            self.save(self.ledger)
            self._next_save = time.monotonic() + SECONDS_BETWEEN_SAVES


def _smoothed(log_ratios: Floats) -> tuple[Floats, float]:
    """Pareto-smoothed log weights, under which each window keeps an equal part, and the largest k."""
    if not log_ratios.any():
        return log_ratios, 0.0
    from arviz_stats.base import array_stats

    # psislw negates its argument, and normalises its result.
    with np.errstate(all="ignore"):
        log_weights, k = array_stats.psislw(-log_ratios)
    return log_weights, float(np.max(k))

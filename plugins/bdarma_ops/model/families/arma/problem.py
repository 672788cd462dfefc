"""A specification bound to a series: the arrays that every estimator works on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.design import Term, design
from bdarma_ops.model.definition.resolve import MIN_DAYS, check_size, resolve
from bdarma_ops.model.definition.series import Floats, Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.arma.links import make_link

BANDWIDTH = {"full": np.inf, "nearest_neighbor": 1, "diagonal": 0}


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Leading axes, if any, are draws.

    `mean` (β) is `(..., coordinates, terms)` and `precision` (γ) is `(..., terms)`. `ar` (A) and `ma` (B)
    are `(..., lags, coordinates, coordinates)`.
    """

    mean: Floats
    precision: Floats
    ar: Floats
    ma: Floats


class ArmaProblem:
    """The coefficient vector (θ) holds the mean's by coordinate, the precision's, then free AR and MA cells.

    The likelihood conditions on the first max(P, Q) days, and on as many after each gap. The other
    observed days are `scored`. A stored model passes its `event_terms`, so that it keeps its shape when
    the holiday calendars are updated.
    """

    def __init__(self, spec: ModelSpec, series: Series, event_terms: tuple[str, ...] | None = None) -> None:
        self.spec = spec = resolve(spec, series)
        self.series = series
        self.lags = max(spec.p, spec.q)
        self.link = make_link(spec.link, len(series.buckets), series.buckets.index(str(spec.reference)))
        self.width = len(series.buckets) - 1
        self.coordinates = self.link.coordinates(series.shares)
        self.mean, self.precision = design(spec, series, series.dates, series.observed, event_terms)
        self.event_terms = tuple(term.name for term in self.mean.terms if term.kind == "event")
        self.distance = np.abs(self.link.positions[:, None] - self.link.positions)
        self.free_row, self.free_col = np.nonzero(self.distance <= BANDWIDTH[str(spec.structure)])
        free = len(self.free_row)
        sizes = [self.width * len(self.mean.terms), len(self.precision.terms), spec.p * free, spec.q * free]
        ends = np.cumsum(sizes).tolist()
        self.mean_part, self.precision_part, self.ar_part, self.ma_part = map(slice, [0, *ends], ends)
        self.size: int = ends[-1]
        check_size(self.size, series)
        self.scored = series.ends_run(self.lags + 1)
        self.rows = np.flatnonzero(self.scored)
        if len(self.rows) < MIN_DAYS // 2:
            raise InputError(
                f"Only {len(self.rows)} days directly follow {self.lags} observed days, too few to fit. "
                "Supply a history with fewer gaps, or lower model.p and model.q."
            )

    def unpack(self, theta: Floats) -> Coefficients:
        draws = theta.shape[:-1]

        def matrices(part: slice, lags: int) -> Floats:
            result = np.zeros((*draws, lags, self.width, self.width))
            result[..., self.free_row, self.free_col] = theta[..., part].reshape(*draws, lags, len(self.free_row))
            return result

        return Coefficients(
            mean=theta[..., self.mean_part].reshape(*draws, self.width, -1),
            precision=theta[..., self.precision_part],
            ar=matrices(self.ar_part, self.spec.p),
            ma=matrices(self.ma_part, self.spec.q),
        )

    def logit_coefficients(self, theta: Floats) -> Floats:
        """What each term of the mean adds to each bucket's logit, `(..., terms, buckets)`."""
        return self.unpack(theta).mean.mT @ self.link.to_logits

    @property
    def coefficient_terms(self) -> tuple[Term, ...]:
        """The term of each regression coefficient. These lead θ."""
        return self.mean.terms * self.width + self.precision.terms

    @property
    def summary(self) -> str:
        return f"{self.spec.structure} lag matrices, {self.spec.link.upper()} on {self.spec.reference}"

    def lagged_terms(self, rows: NDArray[np.intp], lag: int) -> Floats:
        """The regressors whose fitted value is taken off a lagged observation, `(rows, terms)`."""
        return self.mean.values[rows - lag] * (self.spec.ar_on == "deviations")

    @cached_property
    def names(self) -> tuple[str, ...]:
        buckets = [self.series.buckets[position] for position in self.link.positions]
        cells = list(zip(self.free_row, self.free_col, strict=True))
        return (
            *(f"mean[{bucket}] {term.name}" for bucket in buckets for term in self.mean.terms),
            *(f"precision {term.name}" for term in self.precision.terms),
            *(
                f"{letter}{lag + 1}[{buckets[row]}, {buckets[col]}]"
                for letter, lags in (("A", self.spec.p), ("B", self.spec.q))
                for lag in range(lags)
                for row, col in cells
            ),
        )

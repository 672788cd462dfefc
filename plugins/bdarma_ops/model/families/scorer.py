"""What leave-future-out validation needs of a family of models."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from bdarma_ops.model.definition.series import Floats, Mask


@dataclass(frozen=True, eq=False)
class Anchor:
    """A NUTS fit to the first `fitted_to` days, in use from day `start`.

    `error` is the mean daily error, against that fit, of the Gaussian carried from the previous anchor.
    """

    start: int
    fitted_to: int
    mode: Floats
    tilt: Floats
    error: float
    trusted: bool


class Scorer(Protocol):
    """An origin is the number of days that a fit has seen. Asking for one again gives the same fit."""

    scored: Mask
    """The days that have a density."""

    def densities(self, origin: int, stop: int) -> Iterator[tuple[int, Floats, Floats]]:
        """Each scored day with its log predictive density and log likelihood, `(windows, NUTS draws)`."""

    def anchor(self, origin: int) -> tuple[Floats, Floats]:
        """The mode and the tilt that the fast method carries on from a NUTS fit."""

    def carried_scores(self, origin: int, stop: int, previous: Anchor) -> list[float]:
        """The fast method's scores without updates, to set beside those of the NUTS fit at `origin`."""

    def block_days(self, start: int) -> int:
        """How long the fast method can go on from one Gaussian."""

    def block_scores(self, anchor: Anchor, start: int, stop: int) -> Iterator[tuple[int, float]]:
        """The fast method's scores."""

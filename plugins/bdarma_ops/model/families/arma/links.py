"""Log-ratio links between the simplex and the space in which the mean is linear."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert
from scipy.special import softmax

from bdarma_ops.model.definition.series import Floats


@dataclass(frozen=True, eq=False)
class Link:
    """`contrast` is `(buckets, coordinates)` and `to_logits` its left inverse up to a constant.

    Each coordinate leads with one bucket, whose index is in `positions`. The reference has none.
    """

    contrast: Floats
    to_logits: Floats
    positions: NDArray[np.intp]

    def coordinates(self, shares: Floats) -> Floats:
        return np.log(shares) @ self.contrast

    def shares(self, coordinates: Floats) -> Floats:
        return softmax(coordinates @ self.to_logits, axis=-1)


def make_link(kind: str, buckets: int, reference: int) -> Link:
    """ALR; CLR without the reference's coordinate, which is minus the sum of the rest; or Helmert ILR."""
    positions = np.delete(np.arange(buckets), reference)
    contrast = np.eye(buckets)[:, positions]
    if kind == "alr":
        to_logits = contrast.T.copy()
        contrast[reference] = -1
        return Link(contrast, to_logits, positions)
    if kind == "clr":
        contrast -= 1 / buckets
    else:
        contrast[[reference, *positions]] = -helmert(buckets).T
    return Link(contrast, np.linalg.pinv(contrast).astype(float), positions)

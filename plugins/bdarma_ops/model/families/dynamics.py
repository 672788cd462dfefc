"""What a fit says about how the shares move, in terms that a report can show for any family."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats

UPTAKE_AGES, UPTAKE_AHEAD = (7, 30, 120), 30


@dataclass(frozen=True)
class Shift:
    """`bucket` moved most for its usual variation: its adjusted share went from `before` to `after`."""

    date: np.datetime64
    bucket: str
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Levels:
    """`level` and `adjusted`, the observed share less the calendar's effect, are `(days, buckets)`.

    `uptake`, `(buckets, UPTAKE_AGES)`, is the part of a lasting shift that the forecast for `UPTAKE_AHEAD` days on has
    taken up. All three are NaN where there is no share. `steps` names the shifts that the model keeps unasked,
    and `moving` the buckets that it found to be on a lasting move.
    """

    level: Floats
    adjusted: Floats
    uptake: Floats
    shifts: list[Shift]
    steps: list[str]
    windows: Dates
    moving: list[str]


@dataclass(frozen=True, eq=False)
class LagMatrix:
    """`estimates` is `(3, rows, columns)`: the centres, and the ends of their intervals. `buckets` are the rows'."""

    title: str
    buckets: list[int]
    estimates: Floats


@dataclass(frozen=True, eq=False)
class Dynamics:
    """`residuals` are one step ahead, by bucket index. `scale` is theirs in words, and that of any `lags`."""

    residuals: dict[int, Floats]
    scale: str
    levels: Levels | None = None
    lags: tuple[LagMatrix, ...] = ()

"""One market's fees by day and bucket, as read."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.cadence import Dates


@dataclass(frozen=True)
class Note:
    """Something that was dropped, changed or suspected on the way from the input to the model."""

    kind: str
    count: int
    message: str
    warning: bool = False


@dataclass(frozen=True, eq=False)
class Allocations:
    """Amounts before any zero or gap repair.

    `dates` is ascending `datetime64[D]`, `(days,)`. `amounts` is `(days, buckets)`, with NaN for an
    empty cell; where `unit` is "shares" its rows sum to 1. `origins` says where each day was read,
    such as "fees.csv, row 214". `edges` is `(buckets + 1,)` lead days, where they are known: bucket
    `j` holds leads from `edges[j]` up to but excluding `edges[j + 1]`.
    """

    market: str
    dates: Dates
    buckets: tuple[str, ...]
    amounts: NDArray[np.float64]
    origins: tuple[str, ...]
    unit: Literal["amounts", "shares"] = "amounts"
    edges: tuple[int, ...] | None = None
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Reading:
    """What a source held. A fault confined to one market's rows is in `failures`, by market."""

    markets: dict[str, Allocations]
    failures: dict[str, str] = field(default_factory=dict)

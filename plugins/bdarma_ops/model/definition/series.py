"""The data that a model sees."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Cadence, Dates

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Covariates:
    """The user's own regressors. `values` is `(days, names)` on ascending `dates`."""

    dates: Dates
    names: tuple[str, ...]
    values: Floats

    def column(self, name: str, dates: Dates, needed: Mask) -> Floats:
        """The values of `name` on `dates`, with 0 on absent days that are not `needed`."""
        if name not in self.names:
            offered = f"The covariates are {', '.join(self.names)}" if self.names else "None were given"
            raise InputError(f"The model uses the covariate {name!r}. {offered}. Supply it, or drop it.")
        rows = np.minimum(np.searchsorted(self.dates, dates), len(self.dates) - 1)
        values = np.where(self.dates[rows] == dates, self.values[rows, self.names.index(name)], np.nan)
        if len(absent := dates[needed & ~np.isfinite(values)]):
            raise InputError(
                f"The covariate {name!r} has no value on {len(absent)} days, from {absent[0]} to {absent[-1]}. "
                "It needs one for each day of the history and of the horizon. Extend it, or shorten the horizon."
            )
        return np.where(np.isfinite(values), values, 0.0)


NO_COVARIATES = Covariates(np.array([], dtype="datetime64[D]"), (), np.empty((0, 0)))


@dataclass(frozen=True, eq=False)
class Series:
    """Shares on an unbroken calendar. The arrays are `(days, buckets)`.

    `actual` is as observed: it may hold zeros, and is NaN on days that are missing or excluded. `shares`
    is strictly inside the simplex, with a placeholder on those days. Where `censor` is set, a zero says
    only that the share lay below the detection limit, which is the value that `shares` holds for it.

    `totals` is each day's amount, `(days,)`, with NaN where `actual` has; None if the input was shares.
    `edges` are the lead days that bound the buckets, where they are known.
    """

    dates: Dates
    buckets: tuple[str, ...]
    actual: Floats
    shares: Floats
    cadence: Cadence = "daily"
    censor: bool = False
    covariates: Covariates = NO_COVARIATES
    totals: Floats | None = None
    edges: tuple[int, ...] | None = None

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def observed(self) -> Mask:
        return ~np.isnan(self.actual[:, 0])

    @property
    def censored(self) -> Mask:
        return (self.actual == 0) & self.censor

    @property
    def span_days(self) -> int:
        return int((self.dates[-1] - self.dates[0]).astype(int)) + 1

    def ends_run(self, length: int) -> Mask:
        """Whether each day is the last of `length` observed days in a row."""
        counts = np.concatenate([np.zeros(length), np.cumsum(self.observed)])
        return counts[length:] - counts[: len(self)] == length

    def head(self, days: int) -> "Series":
        totals = None if self.totals is None else self.totals[:days]
        return replace(
            self, dates=self.dates[:days], actual=self.actual[:days], shares=self.shares[:days], totals=totals
        )

    def detection_limits(self, among: Mask | bool = True) -> Floats:
        """For each bucket, the share below which it shows as zero: the limit at its last censored cell."""
        censored = self.censored & among
        last = len(self) - 1 - censored[::-1].argmax(axis=0)
        return self.shares[last, np.arange(len(self.buckets))] * censored.any(axis=0)

    def prefix_keys(self) -> list[str]:
        """For each day, a digest of all that a model could see up to and including it."""
        running = hashlib.sha256(repr((self.buckets, self.cadence, self.censor, self.covariates.names)).encode())
        unneeded = np.zeros(len(self), dtype=bool)
        extra = [self.covariates.column(name, self.dates, unneeded) for name in self.covariates.names]
        extra += [] if self.totals is None else [np.nan_to_num(self.totals)]
        running.update(repr(self.edges).encode() if self.edges else b"")
        keys = []
        for row in np.column_stack([self.dates.astype(float), self.shares, self.observed, self.censored, *extra]):
            running.update(row.tobytes())
            keys.append(running.hexdigest()[:16])
        return keys

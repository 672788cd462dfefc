"""How a bucket's fees fall over its lead days."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bdarma_ops.data.changes import Changes
from bdarma_ops.data.months import month_after
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats


@dataclass(frozen=True, eq=False)
class Spread:
    """`weights` has one value for each lead below the last edge, and sums to 1 within each bucket.

    Fees come in lumps, so a day's bucket never follows its weights exactly. Of an amount A, the part that
    is expected to be pA has the variance `lumps` × A × p(1 − p). `lumps` is `(buckets,)`.
    """

    edges: tuple[int, ...]
    weights: Floats
    lumps: Floats

    def by_lead(self, amounts: Floats) -> Floats:
        """From `(buckets,)` to a value for each lead below the last edge."""
        return np.r_[np.zeros(self.edges[0]), amounts.repeat(np.diff(self.edges))] * self.weights

    def by_month(self, dates: Dates, months: Dates) -> Floats:
        """The part of each booking day's bucket that is recognised in each month, `(days, buckets, months)`."""
        return self.before(dates, month_after(months)) - self.before(dates, months)

    def before(self, dates: Dates, bounds: Dates) -> Floats:
        """The part of each booking day's bucket that is recognised before each bound, `(days, buckets, bounds)`."""
        leads = (bounds - dates[:, None]).astype(int)
        parts = [
            np.r_[0, self.weights[low:high].cumsum()][(leads - low).clip(0, high - low)]
            for low, high in pairwise(self.edges)
        ]
        return np.stack(parts, axis=1).clip(0, 1)

    def recognised(self, dates: Dates, amounts: Floats, as_of: np.datetime64) -> Floats:
        """Of `amounts`, `(days, buckets)`, what is recognised on each day after `as_of`."""
        offsets = (dates - as_of).astype(int) - 1 + self.edges[-1]
        if not (due := offsets > 0).any():
            return np.zeros(0)
        booked = np.zeros((offsets.max() + 1, amounts.shape[1]))
        booked[offsets[due]] = amounts[due]
        daily = np.zeros(len(booked) + self.edges[-1] - 1)
        for column, (low, high) in zip(booked.T, pairwise(self.edges), strict=True):
            daily[low : len(booked) + high - 1] += np.convolve(column, self.weights[low:high])
        return daily[self.edges[-1] :]


def learn_spread(leads: Changes, edges: tuple[int, ...]) -> Spread:
    """As `leads` fell. A bucket that holds none of them is spread evenly."""
    leads = leads.take(leads.amounts > 0)
    weights, lumps = np.zeros(edges[-1]), np.zeros(len(edges) - 1)
    for bucket, (low, high) in enumerate(pairwise(edges)):
        own = leads.take((leads.days >= low) & (leads.days < high))
        sums = np.bincount(own.days - low, own.amounts, high - low) if len(own) else np.ones(high - low)
        weights[low:high] = sums / sums.sum()
        lumps[bucket] = _lump(own, low, weights[low:high])
    return Spread(edges, weights, lumps)


def _lump(leads: Changes, low: int, weights: Floats) -> float:
    """Measured where the bucket splits most evenly."""
    cut = int(np.abs(weights.cumsum() - 0.5).argmin())
    part = weights[: cut + 1].sum()
    if not len(leads) or part * (1 - part) < 1e-9:
        return 0.0
    day = (leads.booked_on - leads.booked_on[0]).astype(int)
    surplus = np.bincount(day, leads.amounts * ((leads.days <= low + cut) - part))
    return float(surplus @ surplus / (leads.amounts.sum() * part * (1 - part)))

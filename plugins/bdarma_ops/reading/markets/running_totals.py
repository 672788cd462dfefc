"""Notice amounts that accumulate: from day to day, or from each bucket to the next."""

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.reading.cells.bucket_names import spells_upper_bound
from bdarma_ops.reading.cells.wording import listed

_FEWEST_DAYS = 7
_AS_THEY_ARE = "If they are not, set unit to amounts (--unit amounts)."


def running_totals(allocations: Allocations) -> list[Note]:
    names, amounts = allocations.buckets, allocations.amounts
    if running := [name for name, values in zip(names, amounts.T, strict=True) if _accumulates(values)]:
        remedy = "Export each day's own amounts" + (", or leave the column out" if len(running) < len(names) else "")
        message = (
            f"The amounts of {listed(running)} look cumulative: they rise from day to day, and fall only to start "
            f"again. They were read as each day's own. If they are running totals: {remedy.lower()}. {_AS_THEY_ARE}"
        )
        return [Note("running_totals", len(running), message, warning=True)]
    bounded = [index for index, name in enumerate(names) if spells_upper_bound(name)]
    if len(bounded) > 1 and (np.diff(amounts[:, bounded], axis=1) >= 0).all():
        message = (
            f"The buckets {listed(names[index] for index in bounded)} look cumulative: each seems to include the one "
            f"before. If so, export buckets that do not overlap. {_AS_THEY_ARE}"
        )
        return [Note("running_totals", len(bounded), message, warning=True)]
    return []


def _accumulates(values: NDArray[np.float64]) -> bool:
    """A running total rises by uneven steps, and restarts at about the size of one. A refund may dent it."""
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    rises = steps[steps > 0]
    if len(values) < _FEWEST_DAYS or len(rises) < 0.6 * len(steps) or np.ptp(rises) < 1e-6 * rises.max():
        return False
    restarts = (steps < 0) & (values[1:] < 0.6 * values[:-1]) & (values[1:] <= 2 * np.median(rises))
    return bool(restarts.mean() <= 0.21 and ((steps < 0) & ~restarts).mean() <= 0.03)

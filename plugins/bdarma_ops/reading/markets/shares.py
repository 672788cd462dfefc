"""Recognise shares, as fractions or in percent, and take out the error that rounding left in their sums."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Allocations, Note
from bdarma_ops.data.source import Source
from bdarma_ops.reading.cells.wording import counted

_COARSEST, _FINEST = 2, 6  # decimals of a fraction
_WORTH_A_NOTE = 1e-4


def with_unit(allocations: Allocations, source: Source, has_percent_signs: bool) -> Allocations:
    """Rows that are further from 1 than rounding explains stay as they are, for validation to name."""
    amounts = allocations.amounts
    whole = amounts[np.abs(amounts.sum(axis=1)) > 0]
    if source.unit == "amounts" or not len(whole):
        return allocations
    typical = float(np.median(whole.sum(axis=1)))
    scale = 100.0 if typical > 10 and not has_percent_signs else 1.0
    step = _rounding_step(whole / scale)
    buckets = amounts.shape[1]
    # Twice the standard deviation of the summed rounding errors: amounts that hover near 100 exceed it.
    errors = whole.sum(axis=1) / scale - 1
    usual = np.abs(errors) <= 2 * step * np.sqrt(buckets / 12) + 1e-12
    is_declared = source.unit == "shares" or (has_percent_signs and not source.buckets)
    if not is_declared and scale == 1 and (whole == np.round(whole)).all():
        return allocations
    if not is_declared and (usual.mean() < 0.5 or abs(errors[usual].mean()) > 2 * step):
        return replace(allocations, notes=(*allocations.notes, *_nearly_shares(whole, source)))

    shares = amounts / scale
    sums = shares.sum(axis=1)
    rounded = np.abs(sums - 1) <= buckets * step / 2 + 1e-12
    shares[rounded] /= sums[rounded, None]
    notes = allocations.notes
    if scale == 100:
        message = "Read the rows, which sum to 100, as percent. If they are amounts, set unit to amounts (--unit)."
        notes += (Note("percent", len(shares), message),)
    errors = np.abs(sums[rounded] - 1)
    if count := int((errors > _WORTH_A_NOTE).sum()):
        message = f"Rescaled {counted(count, 'day')} of rounded shares to sum to 1, by at most {errors.max():.2%}."
        notes += (Note("rounded_shares", count, message),)
    return replace(allocations, amounts=shares, unit="shares", notes=notes)


def _rounding_step(shares: NDArray[np.float64]) -> float:
    """The last decimal place that most days show in their largest share, which has the fewest."""
    largest = shares.max(axis=1)
    for decimals in range(_COARSEST, _FINEST):
        if np.mean(np.abs(largest - np.round(largest, decimals)) < 1e-12) > 0.5:
            return 10.0**-decimals
    return 10.0**-_FINEST


def _nearly_shares(rows: NDArray[np.float64], source: Source) -> list[Note]:
    sums = rows.sum(axis=1)
    if source.buckets or sums.min() < 0.5 or sums.max() > 1.1:
        return []
    message = (
        f"The values look like shares, but their days sum to {sums.min():.3f} to {sums.max():.3f}, so they "
        "were read as amounts. Check that no bucket is missing."
    )
    return [Note("nearly_shares", len(rows), message, warning=True)]

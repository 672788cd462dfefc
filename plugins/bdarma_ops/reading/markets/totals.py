"""Keep totals and subtotals from being taken for buckets or days."""

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.allocations import Note
from bdarma_ops.reading.cells.names import is_total, mentions_total, name_key
from bdarma_ops.reading.cells.wording import quoted

_DAYS_TO_TELL = 3


def without_totals(
    buckets: list[str], amounts: NDArray[np.float64], notes: list[Note]
) -> tuple[list[str], NDArray[np.float64]]:
    """`amounts` is `(days, buckets)`. A total goes by its name, or by being the sum of the others."""
    named = [index for index, name in enumerate(buckets) if is_total(name)]
    kept = [index for index in range(len(buckets)) if index not in named]
    hinted = [index for index in kept if mentions_total(buckets[index]) or name_key(buckets[index]) == "all"]
    if len(hinted) == len(kept):
        hinted = []
    plain = [index for index in kept if index not in hinted]
    for index in hinted:
        place = sum(other < index for other in plain)
        runs = [plain, *(plain[start:place] for start in range(place))]
        runs += [plain[place:stop] for stop in range(place + 1, len(plain) + 1)]
        if any(len(run) > 1 and _is_sum(amounts[:, index], amounts[:, run]) for run in runs):
            kept.remove(index)
            notes.append(Note("total_column", 1, f"Left out {quoted(buckets[index])}, a sum of other buckets."))
        else:
            message = (
                f"Took {quoted(buckets[index])} for a bucket, as it is no sum of the others. "
                "If it is not one, list the buckets to use in buckets (--buckets)."
            )
            notes.append(Note("total_column", 1, message, warning=True))
    for index in kept:
        others = amounts[:, [other for other in kept if other != index]]
        if others.shape[1] > 1 and _is_sum(amounts[:, index], others, by_chance=True):
            kept.remove(index)
            message = (
                f"Left out {quoted(buckets[index])}, which is the sum of the other buckets on every day. "
                "If it is a bucket, list them all in buckets (--buckets)."
            )
            notes.append(Note("total_column", 1, message, warning=True))
            break
    for index in named:
        agrees = _is_sum(amounts[:, index], amounts[:, kept]) or "sub" in name_key(buckets[index])
        doubt = "" if agrees else " It is not the sum of the buckets on every day: check that none is missing."
        message = f"Left out {quoted(buckets[index])}, as a total.{doubt}"
        notes.append(Note("total_column", 1, message, warning=not agrees))
    return [buckets[index] for index in kept], amounts[:, kept]


def _is_sum(total: NDArray[np.float64], parts: NDArray[np.float64], by_chance: bool = False) -> bool:
    """Whether `total` is the sum of `parts` within rounding. `by_chance` asks for enough days to be sure."""
    sums = np.nansum(parts, axis=1)
    known = ~np.isnan(total) & ((sums != 0) | (total != 0))
    total, sums, parts = total[known], sums[known], np.nan_to_num(parts[known])
    step = 1.0 if (parts == np.round(parts)).all() else 0.1 if (parts == np.round(parts, 1)).all() else 0.01
    slack = np.minimum(step * (parts.shape[1] + 1) / 2, 0.03 * np.abs(total))
    agrees = np.abs(total - sums) <= slack
    if not by_chance:
        return bool(agrees.all())
    # A bucket that steadily holds half of each day is close to the sum of the rest, but seldom equal to it.
    exact = np.isclose(total, sums, rtol=1e-6)
    mixes = np.unique(np.round(parts[exact] / sums[exact, None], 6), axis=0)
    return len(mixes) >= _DAYS_TO_TELL and agrees.mean() >= 0.9 and exact.mean() >= 0.3

"""When each bucket exists. Zeros before it starts or after it stops are not small shares: there is no share."""

import numpy as np
from scipy.special import gammaln

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Mask

# A stop is forecast as 0 for ever, so it takes longer to believe than a late start.
MIN_DAYS_BEFORE, MIN_DAYS_AFTER = 7, 14
MAX_CHANCE = 1e-6


def lifespans(dates: Dates, filled: Mask) -> Mask:
    """`filled` says which cells of the observed `dates` are not zero. Both it and the result are `(days, buckets)`."""
    exists = np.zeros_like(filled)
    for bucket, column in enumerate(filled.T):
        if not len(days := np.flatnonzero(column)):
            continue
        first, stop, span = days[0], days[-1] + 1, days[-1] + 1 - days[0]
        longest = int(np.diff(days).max(initial=1)) - 1
        started = dates[first] - dates[0] >= MIN_DAYS_BEFORE and _is_no_accident(first, span, len(days), longest)
        stopped = dates[-1] - dates[stop - 1] >= MIN_DAYS_AFTER
        stopped &= _is_no_accident(len(dates) - stop, span, len(days), longest)
        exists[first if started else 0 : stop if stopped else None, bucket] = True
    return exists


def _is_no_accident(run: int, span: int, filled: int, longest: int) -> bool:
    """Whether a `run` of zeros at one end is unlike the bucket's other zeros.

    It must be over twice the `longest` run inside the span, which a seasonal bucket's is not. And days that were
    `filled` at random must be very unlikely to have all missed it.
    """
    chance = gammaln(span + 1) - gammaln(span - filled + 1) - gammaln(span + run + 1) + gammaln(span + run - filled + 1)
    return bool(run > 2 * longest and chance < np.log(MAX_CHANCE))

"""Choose buckets that suit a market's leads."""

import numpy as np

from bdarma_ops.data.changes import Changes

_ROUND = np.array([1, 3, 7, 14, 21, 30, 45, 60, 90, 120, 150, 180, 240, 300, 365, 545, 730, 1095, 1825, 3650])
_WITHIN = 0.995
_MOST_BUCKETS, _LEADS_PER_BUCKET = 6, 2


def choose_edges(leads: Changes) -> tuple[int, ...]:
    """Round edges that hold nearly all the money, in about equal parts, and so few that most days fill each."""
    leads = leads.take(leads.amounts > 0)
    if not len(leads):
        return (0, *map(int, _ROUND[:2]))
    # One huge booking should not get a bucket of its own.
    weights = leads.amounts.clip(max=np.quantile(leads.amounts, 0.99))
    below = np.array([weights[leads.days < edge].sum() for edge in _ROUND]) / weights.sum()
    last = int(np.clip(np.searchsorted(below, _WITHIN), 1, len(_ROUND) - 1))
    count = np.clip(len(leads) // (_LEADS_PER_BUCKET * len(np.unique(leads.booked_on))), 2, _MOST_BUCKETS)
    inner = np.unique([np.abs(below[:last] - part / count).argmin() for part in range(1, count)])
    filled = inner[(below[inner] > 0) & (below[inner] < below[last])]
    return (0, *map(int, _ROUND[filled if len(filled) else inner[:1]]), int(_ROUND[last]))

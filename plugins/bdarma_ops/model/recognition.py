"""From shares to money: the fees to be recognised in each calendar month."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from bdarma_ops.cadence import Dates
from bdarma_ops.model.forecast import Paths
from bdarma_ops.model.series import Floats
from bdarma_ops.model.summary import quantile_columns


@dataclass(frozen=True, eq=False)
class Fees:
    """`booked` is `(days, buckets)` on `dates`. `planned` is the total of each target date.

    Bucket j is recognised evenly over the lead days from `edges[j]` up to but excluding `edges[j + 1]`.
    """

    dates: Dates
    booked: Floats
    planned: Floats
    edges: tuple[int, ...]


def recognition_table(paths: Paths, fees: Fees, market: str) -> pd.DataFrame:
    """What is recognised after the as-of date, by month. Only the part still `to_book` is uncertain.

    A month is `complete` if no day beyond the horizon could add to it.
    """
    first, last = paths.as_of + 1, paths.dates[-1] + fees.edges[-1] - 1
    months = np.arange(first.astype("datetime64[M]"), last.astype("datetime64[M]") + 2).astype("datetime64[D]")
    bounds = np.maximum(months, first)
    booked = np.tensordot(fees.booked, _spread(fees.dates, fees.edges, bounds))
    to_book = np.tensordot(paths.shares, fees.planned[:, None, None] * _spread(paths.dates, fees.edges, bounds))
    return pd.DataFrame(
        {
            "market": market,
            "as_of_date": paths.as_of.item(),
            "month": months[:-1].astype(object),
            "complete": months[1:] - 1 <= paths.dates[-1] + fees.edges[0],
            "booked": booked,
            "to_book": to_book.mean(axis=0),
            "mean": booked + to_book.mean(axis=0),
            **quantile_columns(booked + to_book),
        }
    )


def _spread(dates: Dates, edges: tuple[int, ...], bounds: Dates) -> Floats:
    """The part of each day's bucket that falls between each pair of bounds, `(days, buckets, periods)`."""
    leads = (bounds - dates[:, None]).astype(int)
    return np.stack([np.diff(leads.clip(low, high)) / (high - low) for low, high in pairwise(edges)], axis=1)

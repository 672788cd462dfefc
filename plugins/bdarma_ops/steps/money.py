"""Gather what turns forecast shares into money."""

from itertools import pairwise

import numpy as np

from bdarma_ops.cadence import Dates
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.data.reading.side_tables import read_side_table
from bdarma_ops.errors import InputError
from bdarma_ops.model.recognition import Fees
from bdarma_ops.model.series import Floats


def fees_for(config: Config, allocations: Allocations, targets: Dates) -> Fees | None:
    """None if no fees are planned. Days that the model leaves out still count as booked."""
    if config.money is None:
        return None
    edges, buckets = config.money.edges or allocations.edges or (), len(allocations.buckets)
    if allocations.unit == "shares":
        raise InputError("Fees already booked cannot be told from shares. Supply amounts, or plan no fees.")
    if len(edges) != buckets + 1 or edges[0] < 0 or any(low >= high for low, high in pairwise(edges)):
        raise InputError(
            f"Planned fees need the lead days of the {buckets} buckets. Set money.edges (--edges) to "
            f"{buckets + 1} rising days, such as 0, 30, 60."
        )
    # The first target date is at most a week after the as-of date.
    outstanding = allocations.dates + edges[-1] > targets[0] - 7
    if (unknown := outstanding & np.isnan(allocations.amounts).any(axis=1)).any():
        raise InputError(f"{allocations.origins[unknown.argmax()]}: an amount is empty, so booked fees are unknown.")
    planned = config.money.planned_fees
    totals = _planned(planned, config, allocations.market, targets) if isinstance(planned, str) else planned
    return Fees(allocations.dates[outstanding], allocations.amounts[outstanding], np.full(len(targets), totals), edges)


def _planned(path: str, config: Config, market: str, targets: Dates) -> Floats:
    plan = read_side_table(path, ("amount",), market, config.source)
    by_date = dict(zip(plan.dates.tolist(), plan.values[:, 0], strict=True))
    totals = np.array([by_date.get(day, np.nan) for day in targets.tolist()])
    if len(lacking := targets[~(totals >= 0)]):
        raise InputError(
            f"{path}: the amount is missing or negative on {len(lacking)} days of the horizon, from {lacking[0]} "
            f"to {lacking[-1]}. Plan each day, or shorten the horizon."
        )
    return totals

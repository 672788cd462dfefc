"""A market's money, from its configuration."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.cadence import Dates
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.data.timeline import Timeline
from bdarma_ops.model.paths import target_dates
from bdarma_ops.model.series import Floats, Series
from bdarma_ops.model.spec import ModelSpec
from bdarma_ops.money.fitting import MoneyProblem, money_problem
from bdarma_ops.money.plan import read_plan


def configured_money(
    config: Config, allocations: Allocations, timeline: Timeline, spec: ModelSpec, series: Series
) -> MoneyProblem | None:
    """None if `money` is not set."""
    if config.money is None:
        return None
    plan = read_plan(config.money, allocations.market, config.source)
    targets = target_dates(series, timeline.as_of, config.forecast.horizon)
    return money_problem(allocations, timeline, spec, series, config.money, plan, targets)


@dataclass(frozen=True, eq=False)
class Fees:
    edges: tuple[int, ...] | None
    planned: Floats


def fees_for(config: Config, allocations: Allocations, targets: Dates) -> Fees | None:
    if config.money is None:
        return None
    planned = read_plan(config.money, allocations.market, config.source).on(targets)
    return Fees(config.money.edges or allocations.edges, np.array(planned))

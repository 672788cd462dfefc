"""A market's money, from its configuration."""

from contextlib import suppress

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Allocations
from bdarma_ops.errors import DamagedFileError
from bdarma_ops.model.families import Problem
from bdarma_ops.model.forecasting.paths import target_dates
from bdarma_ops.monthly.daily_total.plan import read_plan
from bdarma_ops.monthly.fitting import MoneyProblem, fit_money, money_problem
from bdarma_ops.monthly.forecast import MoneyModel
from bdarma_ops.shares.repair import announce
from bdarma_ops.shares.timeline import Timeline
from bdarma_ops.store.money_files import money_bytes, parse_money
from bdarma_ops.store.runs import Folder
from bdarma_ops.workspace.market import Workspace

MONEY = "money.npz"


def configured_money(
    config: Config, allocations: Allocations, timeline: Timeline, shares: Problem
) -> MoneyProblem | None:
    """None if `money` is not set."""
    if config.money is None:
        return None
    plan = read_plan(config.money, allocations.market, config.source)
    targets = target_dates(shares.series, timeline.as_of, config.forecast.horizon)
    problem = money_problem(allocations, timeline, shares.spec, shares.series, config.money, plan, targets)
    announce(problem.model.notes, f"{allocations.market}: ")
    return problem


def fit_money_once(space: Workspace, problem: MoneyProblem, folder: Folder) -> None:
    """Fit, unless the folder holds the whole model already."""
    with space.lock("fit"):
        with suppress(DamagedFileError):
            if load_money(folder):
                return
        folder.write(MONEY, money_bytes(fit_money(problem, space.config.seed)))


def load_money(folder: Folder) -> MoneyModel | None:
    """None if the run has no money."""
    return parse_money(folder.read(MONEY), folder.uri(MONEY)) if MONEY in folder.names() else None

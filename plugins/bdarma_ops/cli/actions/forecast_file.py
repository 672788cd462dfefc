"""Forecast a file directly: no lake, MLflow or Airflow."""

import datetime as dt
import logging
from collections.abc import Iterator
from dataclasses import replace

from bdarma_ops.cli.actions.check_file import checked_markets
from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import ForecastHeldError, InputError
from bdarma_ops.evaluation.gate import implausibilities, invalidities
from bdarma_ops.fitted import stamp_unregistered
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.fit import fit
from bdarma_ops.model.forecast import check_horizon
from bdarma_ops.monthly.booked.books import open_ledger, with_edges
from bdarma_ops.monthly.fitting import fit_money
from bdarma_ops.monthly.gate import doubted_months, invalid_months
from bdarma_ops.monthly.groups.currencies import exchange_rates
from bdarma_ops.monthly.groups.rollup import Member, RolledUp, market_groups, roll_up
from bdarma_ops.monthly.outlook import Outlook
from bdarma_ops.report.content import Content
from bdarma_ops.shares.repair import announce
from bdarma_ops.steps.daily.forecast import Forecasted, forecast_market
from bdarma_ops.steps.daily.reconcile import reconcile
from bdarma_ops.store.tables import FORECASTS, RECOGNITION, RECONCILIATION
from bdarma_ops.support.progress import working
from bdarma_ops.workspace.money import configured_money
from bdarma_ops.workspace.past_weeks import WEEK
from bdarma_ops.workspace.periods import check_periods

log = logging.getLogger(__name__)


def forecast_file(
    config: Config, as_of: dt.date | None, rolls_up: bool = False
) -> Iterator[tuple[Content, Forecasted]]:
    """Each market in turn. All are checked before the first is fitted, and with `rolls_up` also their sum.

    The tables then include the reconciliation of the last week.
    """
    jobs = []
    for market in checked_markets(config, as_of):
        allocations, timeline = market.allocations, market.timeline
        try:
            problem = make_problem(config.model, with_edges(market.series, allocations, config.money))
        except InputError as error:
            raise InputError(f"{allocations.origins[-1]}: {error}") from None
        check_horizon(problem, timeline.as_of, config.forecast.horizon, config.forecast.paths)
        money = configured_money(config, allocations, timeline, problem)
        jobs.append((market, problem, money))
    if rolls_up:
        currencies = {money.model.market: money.model.currency for *_, money in jobs if money}
        market_groups(list(currencies), config.rollup)
        exchange_rates(currencies, config.rollup)
        newest = max(market.timeline.as_of for market, *_ in jobs).astype(dt.date)
        check_periods(config, None if config.markets else list(currencies), currencies, newest)
    for market, problem, money in jobs:
        allocations, timeline = market.allocations, market.timeline
        with working(f"{allocations.market}: fitting {problem.spec.label} to {len(problem.series)} days"):
            posterior = fit(problem, config.sampler, config.seed)
        if health := posterior.diagnostics:
            summary = (
                f"R-hat {health.max_rhat:.3f}, bulk ESS {health.min_ess_bulk:.0f}, {health.divergences} divergences"
            )
            log.info("%s: %s.", allocations.market, summary)
        fitted = fit_money(money, config.seed) if money else None
        made = forecast_market(config, posterior, allocations.market, timeline.as_of, fitted)
        paths, tables = made.paths, {name: stamp_unregistered(table, posterior) for name, table in made.tables.items()}
        faults = invalidities(tables[FORECASTS], paths.buckets)
        if faults := faults + (invalid_months(tables[RECOGNITION]) if made.outlook else []):
            raise ForecastHeldError(f"{allocations.market}: {'; '.join(faults)}. Use a simpler model.")
        shares = paths.guarded_share, paths.explosive_share
        doubts = implausibilities(tables[FORECASTS], problem.series, *shares, None, config.gate)
        doubts += doubted_months(made.outlook, None, config.gate) if made.outlook else []
        notes = tuple(Note("implausible", 1, f"Doubt this forecast: {doubt}.", warning=True) for doubt in doubts)
        announce(notes, f"{allocations.market}: ")
        if rolls_up and config.money and allocations.unit != "shares":
            ledger, since = open_ledger(allocations, timeline, config.money), timeline.as_of.astype(dt.date) - WEEK
            tables[RECONCILIATION] = reconcile(allocations.market, ledger, since)
        content = Content(posterior, tables[FORECASTS], *shares, notes + market.notes)
        yield content.with_money(fitted, made.outlook), replace(made, tables=tables)


def roll_up_file(config: Config, outlooks: list[Outlook]) -> RolledUp:
    """As of the newest market's date."""
    as_of = max(outlook.as_of for outlook in outlooks)
    members = [
        Member(each.market, each)
        if each.as_of == as_of
        else Member(each.market, each, "behind", f"Its data ends on {each.as_of}.")
        for each in outlooks
    ]
    rolled = roll_up(members, config.rollup, as_of, config.seed)
    if note := rolled.table["note"].iloc[0]:
        log.warning("In the roll-up: %s", note)
    return rolled

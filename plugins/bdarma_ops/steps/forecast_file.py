"""Forecast a file directly: no lake, MLflow or Airflow."""

import datetime as dt
import logging
from collections.abc import Iterator
from dataclasses import replace

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.side_tables import read_side_table
from bdarma_ops.data.repair import announce, repair_notes, to_series
from bdarma_ops.data.unseen import unseen_notes
from bdarma_ops.errors import ForecastHeldError, InputError
from bdarma_ops.evaluation.gate import implausibilities, invalidities
from bdarma_ops.fitted import stamp_unregistered
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.fit import fit
from bdarma_ops.model.forecast import check_horizon
from bdarma_ops.money.books import with_edges
from bdarma_ops.money.currencies import exchange_rates
from bdarma_ops.money.fitting import fit_money
from bdarma_ops.money.outlook import Outlook
from bdarma_ops.money.rollup import Member, RolledUp, market_groups, roll_up
from bdarma_ops.progress import working
from bdarma_ops.report.content import Content
from bdarma_ops.steps.check_file import checked_markets
from bdarma_ops.steps.forecast import Forecasted, forecast_market
from bdarma_ops.steps.money import configured_money
from bdarma_ops.store.tables import FORECASTS

log = logging.getLogger(__name__)


def forecast_file(
    config: Config, as_of: dt.date | None, rolls_up: bool = False
) -> Iterator[tuple[Content, Forecasted]]:
    """Each market in turn. All are checked before the first is fitted, and with `rolls_up` also their sum."""
    jobs = []
    for allocations, timeline in checked_markets(config, as_of):
        covariates = read_side_table(config.covariates, config.model.covariates, allocations.market, config.source)
        try:
            problem = make_problem(
                config.model, with_edges(to_series(timeline, config.data, covariates), allocations, config.money)
            )
        except InputError as error:
            raise InputError(f"{allocations.origins[-1]}: {error}") from None
        check_horizon(problem, timeline.as_of, config.forecast.horizon, config.forecast.paths)
        announce(unseen_notes(problem.spec, problem.series), f"{allocations.market}: ")
        money = configured_money(config, allocations, timeline, problem)
        jobs.append((allocations, timeline, problem, money))
    if rolls_up:
        currencies = {money.model.market: money.model.currency for *_, money in jobs if money}
        market_groups(list(currencies), config.rollup)
        exchange_rates(currencies, config.rollup)
    for allocations, timeline, problem, money in jobs:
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
        if faults := invalidities(tables[FORECASTS], paths.buckets):
            raise ForecastHeldError(f"{allocations.market}: {'; '.join(faults)}. Use a simpler model.")
        shares = paths.guarded_share, paths.explosive_share
        doubts = implausibilities(tables[FORECASTS], problem.series, *shares, None, config.gate)
        notes = tuple(Note("implausible", 1, f"Doubt this forecast: {doubt}.", warning=True) for doubt in doubts)
        announce(notes, f"{allocations.market}: ")
        notes += repair_notes(timeline, config.data) + unseen_notes(problem.spec, problem.series)
        content = Content(posterior, tables[FORECASTS], *shares, notes)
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

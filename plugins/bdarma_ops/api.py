"""The functions of the Python API."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bdarma_ops.config import Config, parse
from bdarma_ops.data.allocations import Note, Reading
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.evaluation.lfo import Validator, first_origin
from bdarma_ops.evaluation.ranking import pointwise
from bdarma_ops.evaluation.settings import Lfo
from bdarma_ops.fitted import FittedModel
from bdarma_ops.model.definition.resolve import resolve_for_validation
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.monthly.settings import Money, Rollup
from bdarma_ops.periods.settings import PeriodSettings
from bdarma_ops.reading import Given, read_frame
from bdarma_ops.result import ForecastResult
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import announce, repair_notes
from bdarma_ops.store.tables import RECOGNITION
from bdarma_ops.workflow.at_once import AllMarkets, check_together, prepare_markets, prepare_with_any_months
from bdarma_ops.workflow.backtest import backtest_months
from bdarma_ops.workflow.borrowing import Lenders
from bdarma_ops.workflow.fitting import fit_money, fit_shares
from bdarma_ops.workflow.periods import adjustments_of
from bdarma_ops.workflow.preparing import Job, open_market, require_shares, shares_series, with_models

Day = dt.date | str | None


def months(
    fees: Given,
    *,
    as_of: Day = None,
    horizon: int = 365,
    source: Source | None = None,
    data: DataPolicy | None = None,
    money: Money | None = None,
    seed: int = 0,
    model: ModelSpec | None = None,
) -> pd.DataFrame:
    """The recognition table of every market: what each calendar month will recognise after `as_of`.

    `fees` is a path, a pandas or polars DataFrame, or an Arrow table. This reads the books alone, so it needs no Stan
    or compiler. Its months are those of `forecast`. Of `model`, only the holidays and events are used.
    """
    config = _config(source, data=data, money=money or Money(), seed=seed, forecast={"horizon": horizon}, model=model)
    reading, day = _read(fees, config, as_of)
    return AllMarkets.run(config, prepare_markets(config, reading, day, with_shares=False)).table(RECOGNITION)


def forecast(
    fees: Given,
    model: ModelSpec | None = None,
    *,
    as_of: Day = None,
    horizon: int = 365,
    markets: Sequence[str] = (),
    covariates: Given | None = None,
    source: Source | None = None,
    data: DataPolicy | None = None,
    sampler: Sampler | None = None,
    seed: int = 0,
    money: Money | None = None,
    plan: pd.DataFrame | None = None,
    rollup: Rollup | None = None,
    periods: PeriodSettings | None = None,
    adjustments: Given | None = None,
) -> ForecastResult:
    """Forecast the shares and the months of every market, or of those in `markets`, as `bdarma forecast` does.

    Input that cannot give months, such as shares, gets shares alone unless `money` or a `plan` asks for more.
    `adjustments` is a path or a table, whose rows make the result's `scenarios`.
    """
    settings = {"model": model, "sampler": sampler, "rollup": rollup, "periods": periods, "markets": markets}
    config = _config(
        source=source, data=data, money=money or Money(), seed=seed, forecast={"horizon": horizon}, **settings
    )
    rows = adjustments_of(config, adjustments)
    reading, day = _read(fees, config, as_of)
    notes: tuple[Note, ...] = ()
    if money or plan is not None or rows:
        jobs = prepare_markets(config, reading, day, with_shares=True, covariates=covariates, plan=plan)
    else:
        config, jobs, notes = prepare_with_any_months(config, reading, day, covariates)
    if config.money:
        check_together(config, jobs, must_add_up=rollup is not None, adjustments=rows)
    return ForecastResult(AllMarkets.run(config, jobs, adjustments=rows), notes)


def backtest(
    fees: Given,
    *,
    as_of: Day = None,
    horizon: int = 365,
    source: Source | None = None,
    data: DataPolicy | None = None,
    money: Money | None = None,
    seed: int = 0,
    model: ModelSpec | None = None,
    rollup: Rollup | None = None,
    periods: PeriodSettings | None = None,
    own_forecasts: Given | None = None,
    page: str | Path | None = None,
) -> pd.DataFrame:
    """Run `months` from every past month's end, on the books as they then stood, beside `pickup` and the `actual`.

    There is a row for each market or group, month's end, and later month or quarter that had ended by `as_of`.
    `own_forecasts` has `as_of_date`, `period` and `forecast`, and is scored in a column `own`.
    With `page`, an HTML page of the errors is written there.
    """
    settings = {"money": money or Money(), "seed": seed, "model": model, "rollup": rollup, "periods": periods}
    config = _config(source=source, data=data, forecast={"horizon": horizon}, **settings)
    rows = backtest_months(config, *_read(fees, config, as_of, keeps_pasts=True), own_forecasts)
    if page:
        from bdarma_ops.report.backtest import render_backtest

        Path(page).write_text(render_backtest(rows), encoding="utf-8")
    return rows


def fit(
    fees: Given,
    model: ModelSpec | None = None,
    *,
    market: str | None = None,
    as_of: Day = None,
    covariates: Given | None = None,
    source: Source | None = None,
    data: DataPolicy | None = None,
    sampler: Sampler | None = None,
    seed: int = 0,
    money: Money | None = None,
    plan: pd.DataFrame | None = None,
) -> FittedModel:
    """Fit one market of wide, long or booking-level `fees`, using no day after `as_of`.

    `fees` and `covariates` are each a path, a pandas or polars DataFrame, or an Arrow table.
    `covariates` has a `date` column and those that `model` names, over the history and the horizon.
    With `money` or a `plan`, which has `date` and `amount`, the model also forecasts amounts and months.
    """
    money = money or (None if plan is None else Money())
    config = _config(source=source, data=data, model=model, sampler=sampler, seed=seed, money=money)
    job = with_models(_one_market(fees, config, market, as_of, plan), config.model, covariates)
    announce(notes := job.notes + (job.money.notes if job.money else ()))
    return FittedModel(fit_shares(job), job.market, job.timeline.as_of.astype(dt.date), seed, notes, fit_money(job))


def lfo(
    fees: Given,
    model: ModelSpec | None = None,
    settings: Lfo | None = None,
    *,
    market: str | None = None,
    as_of: Day = None,
    covariates: Given | None = None,
    source: Source | None = None,
    data: DataPolicy | None = None,
    sampler: Sampler | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Pointwise leave-future-out scores: `date`, `elpd` and `method`. The ELPD is the sum of `elpd`.

    A row is the joint log predictive density of `settings.steps_ahead` days, starting on its date.
    """
    config, settings = _config(source=source, data=data, model=model, sampler=sampler), settings or Lfo()
    job = _one_market(fees, config, market, as_of)
    require_shares(config, job.timeline)
    announce(repair_notes(job.timeline, config.data))
    series = shares_series(config, job.allocations, job.timeline, config.model, covariates)
    spec = resolve_for_validation(config.model, series, first_origin(series, settings))
    scores = Validator(spec, series, settings, config.sampler, seed).run().table(series).set_index("day")
    joint = pointwise({"elpd": scores["elpd"]}, settings.steps_ahead)
    return scores.loc[joint.index].assign(elpd=joint["elpd"])[["date", "elpd", "method"]].reset_index(drop=True)


def _config(source: Source | None, **settings: Any) -> Config:
    given = {name: value for name, value in settings.items() if value is not None}
    return parse(Config, given | {"source": source or Source()}, "The arguments")


def _read(fees: Given, config: Config, as_of: Day, keeps_pasts: bool = False) -> tuple[Reading, dt.date | None]:
    try:
        day = None if as_of is None else pd.Timestamp(as_of).date()
    except ValueError:
        raise InputError(f"as_of is {as_of!r}. Give a date such as 2024-01-31.") from None
    return read_frame(fees, config.source, day, keeps_pasts), day


def _one_market(fees: Given, config: Config, market: str | None, as_of: Day, plan: pd.DataFrame | None = None) -> Job:
    reading, day = _read(fees, config, as_of)
    names = [*reading.markets, *reading.failures]
    market = names[0] if market is None and len(names) == 1 else market
    if market not in reading.markets:
        raise InputError(reading.failures.get(str(market), f"Pass market= as one of {', '.join(names)}."))
    job = open_market(config, reading.markets[market], day, plan, is_horizon_open=True)
    return Lenders.in_a_reading(config, reading, day, [job]).lend_to(job)

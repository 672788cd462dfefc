"""A DataFrame in, a fit or its leave-future-out scores out."""

import datetime as dt

import pandas as pd

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.evaluation.lfo import Validator, first_origin
from bdarma_ops.evaluation.ranking import pointwise
from bdarma_ops.evaluation.settings import Lfo
from bdarma_ops.fitted import FittedModel
from bdarma_ops.model import fit as estimation
from bdarma_ops.model.definition.resolve import resolve_for_validation
from bdarma_ops.model.definition.spec import ModelSpec, Sampler
from bdarma_ops.model.families import make_problem
from bdarma_ops.monthly.booked.books import with_edges
from bdarma_ops.monthly.daily_total.plan import read_plan
from bdarma_ops.monthly.fitting import fit_money, money_problem
from bdarma_ops.monthly.settings import Money
from bdarma_ops.reading import Given, read_frame
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.preparing import Prepared, prepare
from bdarma_ops.shares.repair import announce


def fit(
    fees: Given,
    model: ModelSpec | None = None,
    *,
    market: str | None = None,
    as_of: dt.date | str | None = None,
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
    model, sampler = model or ModelSpec(), sampler or Sampler()
    money = money or (None if plan is None else Money())
    prepared = _prepare(fees, model, market, as_of, covariates, source, data)
    allocations, timeline, notes = prepared.allocations, prepared.timeline, prepared.notes
    problem, in_money = make_problem(model, with_edges(prepared.series, allocations, money)), None
    if money:
        planned = read_plan(money, allocations.market, source or Source(), plan)
        in_money = money_problem(allocations, timeline, problem.spec, problem.series, money, planned, None)
        announce(in_money.model.notes)
        notes += in_money.model.notes
    posterior = estimation.fit(problem, sampler, seed)
    fitted = fit_money(in_money, seed) if in_money else None
    return FittedModel(posterior, allocations.market, timeline.as_of.astype(dt.date), seed, notes, fitted)


def lfo(
    fees: Given,
    model: ModelSpec | None = None,
    settings: Lfo | None = None,
    *,
    market: str | None = None,
    as_of: dt.date | str | None = None,
    covariates: Given | None = None,
    source: Source | None = None,
    data: DataPolicy | None = None,
    sampler: Sampler | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Pointwise leave-future-out scores: `date`, `elpd` and `method`. The ELPD is the sum of `elpd`.

    A row is the joint log predictive density of `settings.steps_ahead` days, starting on its date.
    """
    model, settings = model or ModelSpec(), settings or Lfo()
    series = _prepare(fees, model, market, as_of, covariates, source, data).series
    spec = resolve_for_validation(model, series, first_origin(series, settings))
    scores = Validator(spec, series, settings, sampler or Sampler(), seed).run().table(series).set_index("day")
    joint = pointwise({"elpd": scores["elpd"]}, settings.steps_ahead)
    return scores.loc[joint.index].assign(elpd=joint["elpd"])[["date", "elpd", "method"]].reset_index(drop=True)


def _prepare(
    fees: Given,
    model: ModelSpec,
    market: str | None,
    as_of: dt.date | str | None,
    covariates: Given | None,
    source: Source | None,
    policy: DataPolicy | None,
) -> Prepared:
    source, policy = source or Source(), policy or DataPolicy()
    day = None if as_of is None else pd.Timestamp(as_of).date()
    reading = read_frame(fees, source, day)
    names = [*reading.markets, *reading.failures]
    market = names[0] if market is None and len(names) == 1 else market
    if market not in reading.markets:
        raise InputError(reading.failures.get(str(market), f"Pass market= as one of {', '.join(names)}."))
    prepared = prepare(reading.markets[market], day, policy, model, covariates, source)
    announce(prepared.notes)
    return prepared

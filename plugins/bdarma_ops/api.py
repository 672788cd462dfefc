"""A DataFrame in, a fit or its leave-future-out scores out."""

import datetime as dt

import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.policy import DataPolicy
from bdarma_ops.data.reading import Given, read_frame
from bdarma_ops.data.reading.side_tables import read_side_table
from bdarma_ops.data.repair import announce, repair_notes, to_series
from bdarma_ops.data.rules import check
from bdarma_ops.data.source import Source
from bdarma_ops.data.timeline import Timeline, lay_out
from bdarma_ops.data.unseen import unseen_notes
from bdarma_ops.errors import InputError
from bdarma_ops.evaluation.lfo import Validator, first_origin
from bdarma_ops.evaluation.ranking import pointwise
from bdarma_ops.evaluation.settings import Lfo
from bdarma_ops.fitted import FittedModel
from bdarma_ops.model import fit as estimation
from bdarma_ops.model.problem import Problem
from bdarma_ops.model.resolve import resolve_for_validation
from bdarma_ops.model.series import Series
from bdarma_ops.model.spec import ModelSpec, Sampler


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
) -> FittedModel:
    """Fit one market of wide, long or booking-level `fees`, using no day after `as_of`.

    `fees` and `covariates` are each a path, a pandas or polars DataFrame, or an Arrow table.
    `covariates` has a `date` column and those that `model` names, over the history and the horizon.
    """
    model = model or ModelSpec()
    timeline, series, notes = _prepare(fees, model, market, as_of, covariates, source, data)
    posterior = estimation.fit(Problem(model, series), sampler or Sampler(), seed)
    return FittedModel(posterior, timeline.allocations.market, timeline.as_of.astype(dt.date), seed, notes)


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
    _, series, _ = _prepare(fees, model, market, as_of, covariates, source, data)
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
) -> tuple[Timeline, Series, tuple[Note, ...]]:
    source, policy = source or Source(), policy or DataPolicy()
    day = None if as_of is None else pd.Timestamp(as_of).date()
    reading = read_frame(fees, source, day)
    names = [*reading.markets, *reading.failures]
    market = names[0] if market is None and len(names) == 1 else market
    if market not in reading.markets:
        raise InputError(reading.failures.get(str(market), f"Pass market= as one of {', '.join(names)}."))
    timeline = lay_out(reading.markets[market], policy, day)
    check(timeline, policy)
    series = to_series(timeline, policy, read_side_table(covariates, model.covariates, market, source))
    notes = repair_notes(timeline, policy) + unseen_notes(model, series)
    announce(notes)
    return timeline, series, notes

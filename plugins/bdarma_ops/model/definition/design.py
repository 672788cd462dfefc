"""The regressors of the mean and of the precision."""

import logging
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.events import event_dates
from bdarma_ops.model.definition.series import Floats, Mask, Series
from bdarma_ops.model.definition.spec import ModelSpec

log = logging.getLogger(__name__)

YEAR_DAYS = 365.25
Kind = Literal["intercept", "trend", "weekly", "yearly", "event", "recurring", "shift", "covariate"]


@dataclass(frozen=True)
class Term:
    name: str
    kind: Kind
    harmonic: int = 1


TREND = Term("trend per year", "trend")


@dataclass(frozen=True, eq=False)
class Regressors:
    """`values` is `(days, terms)`."""

    terms: tuple[Term, ...]
    values: Floats


def design(
    spec: ModelSpec, series: Series, dates: Dates, needed: Mask, event_terms: tuple[str, ...] | None = None
) -> tuple[Regressors, Regressors]:
    """The mean's and the precision's regressors on `dates`. Covariates must cover the `needed` ones.

    Time runs from the first day of `series`, and the trend is in years. A damped trend is linear over
    the history and flattens after it.
    """
    columns = calendar_columns(spec, series, dates, event_terms)
    in_precision = dict(columns) if spec.precision_terms == "all" else dict([next(iter(columns.items()))])
    for day in spec.shifts:
        columns[Term(f"shift {day}", "shift")] = (dates >= np.datetime64(day)).astype(float)
    for target, names in ((columns, spec.mean_covariates), (in_precision, spec.precision_covariates)):
        for name in names:
            target[Term(f"covariate {name}", "covariate")] = series.covariates.column(name, dates, needed)
    if spec.method == "tvarma":
        return _stack(columns), Regressors((), np.empty((len(dates), 0)))
    return _stack(columns), _stack(in_precision)


def calendar_columns(
    spec: ModelSpec, series: Series, dates: Dates, event_terms: tuple[str, ...] | None = None
) -> dict[Term, Floats]:
    """The terms that follow from the date alone, intercept first."""
    days = (dates - series.dates[0]).astype(float)
    columns = {Term("intercept", "intercept"): np.ones(len(dates))}
    if spec.trend != "none":
        ahead = np.maximum(days - (series.span_days - 1), 0)
        rate = np.log(2) / spec.trend_half_life_days
        carried = -np.expm1(-rate * ahead) / rate if spec.trend == "damped" else ahead
        columns[TREND] = (days - ahead + carried) / YEAR_DAYS
    seasons: dict[Kind, tuple[float, int | None]] = {
        "weekly": (7, spec.weekly_pairs),
        "yearly": (YEAR_DAYS, spec.yearly_pairs),
    }
    for kind, (period, pairs) in seasons.items():
        for k in range(1, (pairs or 0) + 1):
            for wave in (np.sin, np.cos):
                angle = 2 * np.pi * k * (days % period) / period
                columns[Term(f"{kind} {wave.__name__} {k}", kind, k)] = wave(angle)
    covered = dates[:, None] + np.arange(7 if series.cadence == "weekly" else 1)
    events = event_dates(spec, series.dates[0].item(), dates[-1].item())
    for name in events if event_terms is None else event_terms:
        if name not in events:
            log.warning("The installed holiday calendar no longer has %r. Its own effect is left out.", name)
        columns[Term(name, "event")] = np.isin(covered, events.get(name, dates[:0])).any(axis=1).astype(float)
    return columns


def _stack(columns: dict[Term, Floats]) -> Regressors:
    return Regressors(tuple(columns), np.column_stack(list(columns.values())))

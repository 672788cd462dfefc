"""What the calendar does to the shares and the precision, and what the model leaves unexplained."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bdarma_ops.model.definition.cadence import Dates, calendar
from bdarma_ops.model.definition.design import Term, calendar_columns
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families import Posterior

MAX_DRAWS = 400
A_MONDAY = np.datetime64("2001-01-01")
ALL_HOLIDAYS = Term("any holiday", "event")


@dataclass(frozen=True, eq=False)
class Effect:
    """Relative changes from an average day, with 95% intervals: 0.1 is a tenth more.

    The arrays are `(points, columns)`: a column per bucket, then the precision's if it has such terms.
    A maximum-likelihood fit has one draw, so its intervals have no width.
    """

    median: Floats
    low: Floats
    high: Floats


def season(posterior: Posterior, kind: Literal["weekly", "yearly"]) -> tuple[Dates, Effect] | None:
    """Over a week from Monday, or over the history's last calendar year, against the period's average."""
    problem, series = posterior.problem, posterior.problem.series
    if not any(term.kind == kind for term in problem.mean.terms):
        return None
    if kind == "weekly":
        dates = calendar(A_MONDAY, A_MONDAY + 6, series.cadence)
    else:
        year = series.dates[-1].astype("datetime64[Y]")
        dates = np.arange(year, year + 1, dtype="datetime64[D]")
    columns = calendar_columns(problem.spec, series, dates, event_terms=())
    waves = {term: wave - wave.mean() for term, wave in columns.items() if term.kind == kind}
    ratios = _ratios(posterior, waves)
    return dates, _summarise(ratios / ratios.mean(axis=1, keepdims=True))


def events(posterior: Posterior) -> tuple[list[str], Effect] | None:
    """A point per event term. A named holiday includes the effect that all holidays share."""
    terms = [term for term in posterior.problem.mean.terms if term.kind in ("event", "recurring")]
    if not terms:
        return None
    switches = dict(zip(terms, np.eye(len(terms)), strict=True))
    if ALL_HOLIDAYS in switches:
        switches[ALL_HOLIDAYS] += [term.name.startswith("holiday ") for term in terms]
    return [term.name for term in terms], _summarise(_ratios(posterior, switches))


def _ratios(posterior: Posterior, regressors: dict[Term, Floats]) -> Floats:
    """Against a day with the last year's average shares, `(draws, points, columns)`."""
    problem, series = posterior.problem, posterior.problem.series
    theta = posterior.theta[:: -(-len(posterior.theta) // MAX_DRAWS)]
    values = np.column_stack(list(regressors.values()))
    seen = series.dates[series.observed]
    ordinary = series.shares[series.observed][seen > seen[-1] - 365].mean(axis=0)
    odds = np.exp(values @ problem.logit_coefficients(theta)[:, [problem.mean.terms.index(t) for t in regressors]])
    ratios = odds / (odds @ ordinary)[..., None]
    if shared := [term for term in regressors if term in problem.precision.terms]:
        gamma = problem.unpack(theta).precision[:, [problem.precision.terms.index(term) for term in shared]]
        ratios = np.dstack([ratios, np.exp(gamma @ np.array([regressors[term] for term in shared]))])
    return ratios


def _summarise(ratios: Floats) -> Effect:
    return Effect(*np.quantile(ratios - 1, [0.5, 0.025, 0.975], axis=0))

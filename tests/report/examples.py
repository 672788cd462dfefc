"""Report contents from synthetic data, with Gaussian draws at the mode in place of NUTS."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bdarma_ops.data.synthetic import simulate_fees
from bdarma_ops.errors import FitError
from bdarma_ops.evaluation.backtest import backtest
from bdarma_ops.evaluation.comparison import Candidate, Ranking
from bdarma_ops.evaluation.forecasters import BASELINES, same_weekday_last_year
from bdarma_ops.model.definition.cadence import calendar
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.arma.estimation.comparators import maximise_likelihood
from bdarma_ops.model.families.arma.estimation.mode import find_mode
from bdarma_ops.model.families.arma.estimation.priors import make_prior
from bdarma_ops.model.families.arma.posterior import ArmaPosterior
from bdarma_ops.model.families.arma.problem import ArmaProblem
from bdarma_ops.model.fitting.diagnostics import Diagnostics
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.forecasting.summary import forecast_table, stamp
from bdarma_ops.report.content import Content
from tests.monthly.examples import planned_model

HEALTHY = Diagnostics(300, 1.012, 1.03, 412.0, 287.0, 0, 15.0, 1)


def synthetic_series(days=420, buckets=3, cadence="daily", names=None):
    table = simulate_fees(days, buckets, yearly_pairs=2)
    dates, amounts = table.pop("date").to_numpy("datetime64[D]"), table.to_numpy()
    due = np.isin(dates, calendar(dates[0], dates[-1], cadence))
    shares = (amounts / amounts.sum(axis=1, keepdims=True))[due]
    return Series(dates[due], names or tuple(table.columns), shares.copy(), shares, cadence)


def fitted(series, **spec):
    problem = ArmaProblem(ModelSpec(**{"preset": "shrunk"} | spec), series)
    if problem.spec.method != "bdarma":
        return maximise_likelihood(problem)
    mode = find_mode(problem, make_prior(problem))
    z = np.random.default_rng(0).standard_normal((HEALTHY.draws, problem.size))
    return ArmaPosterior(problem, mode.theta + z @ mode.root.T, HEALTHY)


def content_of(posterior, horizon=60, market="synthetic", fees=False, **rest):
    series = posterior.problem.series
    paths = simulate_paths(posterior, series.dates[-1], horizon, paths=300, seed=0)
    forecast = stamp(forecast_table(paths, market), "3", "0a1b2c")
    content = Content(posterior, forecast, paths.guarded_share, paths.explosive_share, **rest)
    if fees:
        amounts = pd.DataFrame(1e6 * np.nan_to_num(series.actual), pd.Index(series.dates, name="date")).add_prefix("b")
        edges = tuple(range(0, 30 * len(series.buckets) + 1, 30))
        money = planned_model(amounts, planned_fees=1e6, edges=edges)
        return content.with_money(money, replace(money.forecast(horizon, 300, 0, paths).projection, market=market))
    return content


def a_ranking():
    """A winner, the champion just behind it, a clear loser and a failure."""
    scored = [
        Candidate(
            spec=ModelSpec(p=p), stage="orders", status="scored", elpd=900 + gap, difference=gap, difference_se=se
        )
        for p, gap, se in ((2, 0, 0), (1, -3, 1), (0, -80, 9))
    ]
    failed = Candidate(spec=ModelSpec(q=1), stage="orders", error="R-hat <1.3> is over the limit.")
    champion = {"champion_version": "3", "champion_key": scored[1].spec.key}
    return Ranking(candidates=[*scored, failed], days=200, gain=3, gain_se=1, **champion)


def a_backtest(series):
    """The baselines, a twin of one of them, and a failure."""

    def broken(history, horizon):
        raise FitError("It did not converge.")

    models = BASELINES | {"twin": same_weekday_last_year, "broken": broken}
    return backtest(series, models, series.dates[[-41]], horizon=40)

import numpy as np
import pytest
from scipy import stats

from bdarma_ops.errors import FitError
from bdarma_ops.evaluation.backtest import BacktestResult, backtest, plan_origins
from bdarma_ops.evaluation.forecasters import BASELINES, model_forecaster, same_weekday_last_year
from bdarma_ops.evaluation.scores import crps
from bdarma_ops.evaluation.settings import Backtest
from bdarma_ops.model.definition.spec import ModelSpec
from tests.series import QUICK, small_series


def test_crps_matches_the_normal_closed_form():
    draws, y = np.random.default_rng(0).standard_normal((40_000, 1)), 0.7
    exact = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - np.pi**-0.5
    assert crps(draws, np.array([y])).item() == pytest.approx(exact, abs=0.01)


def test_errors_are_against_the_shares_as_observed():
    series = small_series(days=500, buckets=3, zeros=(480, 490), gaps=(495,))
    result = backtest(series, BASELINES, series.dates[[469]], 30)
    actual, forecast = np.delete(series.actual[470:], 25, axis=0), series.actual[105:470].mean(axis=0)
    row = result.overall.loc["last year's mean"]
    assert row["frmse"] == pytest.approx(np.sqrt(((actual - forecast) ** 2).mean(axis=0)).sum())
    assert row["crps"] == pytest.approx(row["fmae"]) == np.abs(actual - forecast).mean(axis=0).sum()
    log_ratios = [np.log(day[day > 0] / forecast[day > 0]) for day in actual]
    assert row["aitchison"] == pytest.approx(np.mean([np.linalg.norm(r - r.mean()) for r in log_ratios]))
    assert np.isnan(row["coverage_90"])
    assert result.table["band"].unique().tolist() == ["all", "1-7", "8-30"]
    assert BacktestResult.from_record(result.to_record()).overall["frmse"].equals(result.overall["frmse"])


def test_last_year_keeps_the_weekday_across_a_gap():
    series = small_series(days=400, gaps=(37,))
    mean = same_weekday_last_year(series, 365).mean
    np.testing.assert_array_equal(mean[[0, 1, 2, 364]], series.actual[[36, 30, 38, 36]])


def test_origins_leave_a_whole_horizon_and_half_the_history():
    series = small_series(days=1492)
    origins, horizon = plan_origins(series, 365, Backtest(origins=9))
    assert (horizon, (series.dates[-1] - origins).astype(int).tolist()) == (365, [729, 638, 547, 456, 365])
    assert plan_origins(series.head(500), 365, Backtest())[1] == 135


def test_the_default_model_is_calibrated_sees_no_later_day_and_failures_are_named():
    series, seen = small_series(days=500), []
    model = model_forecaster(ModelSpec(yearly_pairs=0, trend="linear"), QUICK, paths=400, seed=0)

    def watched(history, horizon):
        seen.append(history.dates[-1])
        return model(history, horizon)

    def broken(history, horizon):
        raise FitError("no maximum")

    origins = series.dates[[370, 430]]
    result = backtest(series, {"model": watched, "broken": broken} | BASELINES, origins, 60)
    assert seen == list(origins)
    assert result.failures == {"broken": "no maximum"}
    assert result.overall["frmse"].idxmin() == "model"
    assert 0.85 < result.overall.loc["model", "coverage_90"] < 0.95

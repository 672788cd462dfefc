"""The publishing gate, monitoring and the promotion policy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.evaluation.backtest import BacktestResult
from bdarma_ops.evaluation.comparison import Ranking
from bdarma_ops.evaluation.gate import implausibilities, invalidities
from bdarma_ops.evaluation.monitoring import track_record
from bdarma_ops.evaluation.promotion import judge
from bdarma_ops.evaluation.settings import Gate, Monitoring
from bdarma_ops.model.fitting.diagnostics import Diagnostics
from bdarma_ops.model.forecast import simulate_paths
from bdarma_ops.model.forecasting.summary import forecast_table
from tests.series import changed_from, fixed_posterior, paper_spec, small_series

SERIES = small_series(days=200, buckets=3)
HISTORY = SERIES.head(180)
TABLE = forecast_table(simulate_paths(fixed_posterior(paper_spec(), HISTORY), HISTORY.dates[-1], 30, 500, 0), "m")


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        (TABLE.assign(q50=np.nan), "not numbers"),
        (TABLE.assign(mean=TABLE["mean"] * 0.99), "sum to 1"),
        (TABLE.assign(q05=TABLE["q95"]), "out of order"),
        (TABLE.drop(index=4), "lack a bucket"),
    ],
)
def test_an_invalid_table_is_named(table, fault):
    assert invalidities(TABLE, SERIES.buckets) == []
    assert fault in " ".join(invalidities(table, SERIES.buckets))


def test_an_implausible_forecast_is_named():
    def reasons(table=TABLE, guarded=0, explosive=0, previous=TABLE):
        return " ".join(implausibilities(table, HISTORY, guarded, explosive, previous, Gate()))

    collapsed = TABLE.assign(mean=TABLE["mean"].where(TABLE["bucket_index"] < 2, 1e-12))
    assert reasons() == ""
    assert "lead_060_089" in reasons(collapsed)
    assert "guard acted on 30%" in reasons(guarded=0.3)
    assert "explosive" in reasons(explosive=0.6)
    assert "moved between buckets" in reasons(previous=TABLE.assign(mean=1 / 3))


def test_monitoring_flags_a_surprising_day_and_lost_coverage():
    calm = track_record(TABLE, SERIES, Monitoring())
    assert calm.flags == ()
    assert calm.by_band.loc["all", "coverage_90"] > 0.75
    (surprise,) = track_record(TABLE, changed_from(SERIES, 199), Monitoring()).flags
    assert surprise.startswith("2024-06-30 is surprising")
    assert "Coverage is lost" in track_record(TABLE, changed_from(SERIES, 180), Monitoring()).flags[0]
    assert track_record(TABLE, HISTORY, Monitoring()) is None


@pytest.mark.parametrize(
    ("gain", "error", "frmse", "divergences", "promote"),
    [
        (30, 5, 0.2, 0, True),
        (30, 20, 0.2, 0, False),
        (3, 0.1, 0.2, 0, False),
        (None, None, 0.2, 0, False),
        (30, 5, 0.31, 0, False),
        (30, 5, None, 0, False),
        (30, 5, 0.2, 1, False),
    ],
)
def test_promotion_needs_a_clear_gain_a_backtest_no_worse_and_clean_draws(gain, error, frmse, divergences, promote):
    scores = {"model": ["challenger", "champion"], "frmse": [frmse, 0.3], "crps": 0.1}
    backtest = frmse and BacktestResult(pd.DataFrame(scores).assign(scope="total", band="all", bucket=""), (), 365, {})
    health = replace(Diagnostics(2000, 1.0, 1.03, 900, 900, 0, 15, 1), divergences=divergences)
    ranking = Ranking(candidates=[], days=100, gain=gain, gain_se=error)
    assert judge(ranking, backtest, health, min_gain=4, min_errors=2).promote is promote

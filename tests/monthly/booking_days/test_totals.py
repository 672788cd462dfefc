import numpy as np
import pandas as pd
import pytest

import bdarma_ops
from bdarma_ops import FittedModel, InputError, ModelSpec, Money, Sampler
from bdarma_ops.monthly.booking_days.last_year import pool_last_year
from tests.monthly.examples import fitted_model

START = np.datetime64("2022-01-03")


def pooled(totals, horizon=400, level=100.0, step=1):
    """Of 600 flat paths at `level`, those that were moved, and the days of the history that are kept."""
    dates, ahead = START + np.arange(len(totals)), START + len(totals) - 1 + np.arange(step, horizon + 1, step)
    kept = ~np.isnan(totals) & ((len(totals) - 1 - np.arange(len(totals))) % step == 0)
    paths = pool_last_year(
        dates[kept], totals[kept], ahead, np.full((600, len(ahead)), level), np.random.default_rng(0)
    )
    return paths[(paths != level).any(axis=1)]


def season(days):
    return 100 + 30 * np.sin(2 * np.pi * days / 364)


@pytest.mark.parametrize(("days", "moved", "step"), [(300, 0, 1), (500, 300, 1), (500, 300, 7), (800, 200, 1)])
def test_last_year_counts_as_one_view_beside_each_whole_year(days, moved, step):
    paths = pooled(season(np.arange(days)), step=step)
    assert len(paths) == moved
    expected = season(days - 1 + np.arange(step, 401, step))
    np.testing.assert_allclose(paths, np.tile(expected, (moved, 1)), rtol=0.04)


def test_growth_carries_on_from_the_last_day_and_fades():
    path = pooled(np.r_[np.full(400, 100.0), np.full(100, 144.0)])[0]
    assert path[[0, 90, 181]] == pytest.approx([144, 120, 100 * 1.2**0.5], rel=0.01)


def test_a_closure_last_year_pulls_only_so_far_and_a_gap_not_at_all():
    totals = np.full(500, 110.0)
    totals[150:250], totals[300:400] = 1, np.nan
    assert pooled(totals)[0][[64, 214]] == pytest.approx([50, 100])


def test_the_api_forecasts_amounts_with_their_events_and_a_partial_plan(tmp_path):
    dates, rng = pd.date_range(end="2024-06-30", periods=420), np.random.default_rng(0)
    sale = dates[::30].union(pd.date_range("2024-07-20", periods=20))
    amounts = rng.gamma(100, [7, 3], (len(dates), 2)) * np.where(dates.isin(sale), 2, 1)[:, None]
    fees = pd.DataFrame({"date": dates, "near": amounts[:, 0], "far": amounts[:, 1]})
    spec = ModelSpec(weekly_pairs=0, yearly_pairs=1, events=[{"name": "sale", "dates": list(sale.date)}])
    plan = pd.DataFrame({"date": pd.date_range("2024-07-01", periods=5), "amount": 50.0})
    money, sampler = Money(edges=(0, 10, 40)), Sampler(chains=2, draws=300, min_ess=30)
    bdarma_ops.fit(fees, spec, money=money, plan=plan, sampler=sampler).save(tmp_path / "model.npz")

    model = FittedModel.load(tmp_path / "model.npz")
    assert model._posterior.problem.series.edges == money.edges
    daily = model.amounts(60).groupby("horizon")["mean"].sum()
    assert daily.loc[:5].to_numpy() == pytest.approx(50)
    assert (daily.loc[6:19].mean(), daily.loc[20:39].mean()) == pytest.approx((1000, 2000), rel=0.08)
    assert model.recognition(60)["to_book"].sum() == pytest.approx(daily.sum())
    with pytest.raises(InputError, match="only shares"):
        FittedModel(model._posterior, model.market, model.as_of, 0).amounts()


def test_lumpy_days_keep_their_sum_and_send_no_path_away():
    rng, dates = np.random.default_rng(0), pd.date_range(end="2024-06-30", periods=500, name="date")
    totals = 100 / rng.gamma(2, 1, len(dates)) * np.where(rng.random(len(dates)) < 0.02, 10, 1)
    fees = pd.DataFrame(
        {"date": dates, "0-9": (near := rng.beta(40, 60, len(dates))) * totals, "10-44": (1 - near) * totals}
    )
    paths = fitted_model(fees, None).totals.simulate(np.datetime64("2024-06-30"), 180, 2000, rng).mean(axis=1)
    assert paths.mean() == pytest.approx(totals[-365:].mean(), rel=0.25)
    assert paths.max() < 4 * np.median(paths)

import numpy as np
import pandas as pd
import pytest

import bdarma_ops
from tests.monthly.examples import by_month
from tests.monthly.worlds import days, months, stays


def test_a_sharp_season_stays_sharp():
    rows = stays(lambda dates: np.where(dates.month.isin([7, 8]), 300, 12))
    np.testing.assert_allclose(months(rows, "2025-02-28", 8)["ratio"], 1, atol=0.13)


@pytest.mark.parametrize(("start", "rtol"), [("2024-05-06", 0.13), ("2024-03-20", 0.1), ("2021-01-01", 0.04)])
def test_lasting_growth_is_not_forecast_low_at_any_age(start, rtol):
    rows = stays(lambda dates: 100, start)
    rows["amount"] *= 2 ** ((rows["booked_on"] - pd.Timestamp(start)).dt.days / 365)
    table = months(rows, "2025-03-31", 6)
    assert table["mean"].sum() == pytest.approx(table["actual"].sum(), rel=rtol)


def test_a_young_markets_spring_is_not_taken_for_growth():
    rows = stays(lambda dates: 40 * np.exp(np.sin(2 * np.pi * (dates.dayofyear - 100) / 365)), "2025-01-01")
    table = months(rows, "2025-05-31", 9)
    assert table["mean"][8] < 1.3 * table["mean"][4]


def test_contracts_of_years_go_on_building_up_beyond_the_first_year():
    starts = pd.date_range("2023-01-01", "2027-12-31", freq="7D")
    due = starts.repeat(36) + days(np.tile(30 * np.arange(36), len(starts)))
    rows = pd.DataFrame({"booked_on": starts.repeat(36), "recognized_on": due, "amount": 100.0})
    source = bdarma_ops.Source(edges=(0, 365, 1100))
    table = bdarma_ops.months(rows[rows["booked_on"] <= "2025-03-31"], as_of="2025-03-31", horizon=700, source=source)
    table = table[table["complete"]]
    np.testing.assert_allclose(table["mean"], by_month(rows, table["month"]), rtol=0.12)


@pytest.mark.parametrize("count", [2, 5, 20])
@pytest.mark.parametrize("span", [3, 45, 400, 900])
def test_a_market_of_a_few_bookings_gets_sane_months(count, span):
    rng = np.random.default_rng(count + span)
    booked_on = pd.Timestamp("2025-03-20") - days(np.r_[0, span, rng.integers(0, span, count - 2)])
    rows = pd.DataFrame({"booked_on": booked_on, "recognized_on": booked_on + days(rng.integers(0, 90, count))})
    policy = bdarma_ops.DataPolicy(max_gap_days=1000)
    table = bdarma_ops.months(rows.assign(amount=100.0), horizon=500, data=policy)
    assert np.isfinite(table.select_dtypes("number")).all(axis=None)
    assert (table["q05"] >= table["booked"] - 1e-9).all()
    assert table["to_book"].sum() < 2.5 * 500 * 100 * count / span

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.data.synthetic_bookings import simulate_bookings, simulate_budget

END = dt.date(2025, 11, 18)


@pytest.fixture(scope="module")
def rows():
    return simulate_bookings(3, 900, END, seed=0)


def daily_noise(rows):
    """The sd of the log of a booking day's total, about the median of the month around it."""
    totals = np.log(rows.groupby("booked_on")["amount"].sum())
    return (totals - totals.rolling(29, center=True).median()).std()


def test_it_is_an_export_of_its_last_day_with_cancellations_and_a_season_for_each_market(rows):
    gone = rows.dropna(subset="cancelled_on")
    assert rows["booking_id"].is_unique
    assert rows["booked_on"].max() == gone["cancelled_on"].max() == END
    assert gone["cancelled_on"].between(gone["booked_on"], gone["recognized_on"]).all()
    assert 0.2 < gone["amount"].sum() / rows["amount"].sum() < 0.4
    due = pd.to_datetime(rows["recognized_on"])
    months = rows[due.dt.year == 2024].groupby(["market", due.dt.month])["amount"].sum()
    assert months["synthetic_coast", 8] > 2 * months["synthetic_coast", 2]
    assert months["synthetic_mountain", 2] > 1.5 * months["synthetic_mountain", 8]


def test_its_budget_covers_this_year_and_the_next_near_what_is_recognised(rows):
    budget = simulate_budget(rows, END)
    assert budget.groupby("market")["period"].agg(["min", "max", "size"]).to_numpy().tolist() == 3 * [
        ["2025-01", "2026-12", 24]
    ]
    kept = rows[rows["cancelled_on"].isna() & rows["recognized_on"].between(dt.date(2025, 1, 1), dt.date(2025, 10, 31))]
    assert budget.query("period <= '2025-10'")["amount"].sum() == pytest.approx(kept["amount"].sum(), rel=0.15)


def test_its_days_are_as_noisy_as_two_real_hotels(rows, shared_data):
    hotels = [pd.read_csv(shared_data / f"money/hotel_{name}.csv.gz") for name in ("city", "resort")]
    real = np.mean([daily_noise(hotel[hotel["booked_on"] >= "2015-07-01"]) for hotel in hotels])
    assert rows.groupby("market").apply(daily_noise).mean() == pytest.approx(real, rel=0.15)

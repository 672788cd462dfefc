import numpy as np
import pandas as pd

from bdarma_ops import Source
from tests.monthly.worlds import days, holds, months, stays

CHANGED = "The booking curve has changed shape"


def summers(last_opening):
    rows = stays(lambda dates: np.where(dates.month.isin(range(5, 10)), 60, 20))
    years = rows["recognized_on"].dt.year
    opening = pd.to_datetime(years.astype(str) + np.where(years == 2025, last_opening, "-01-19"))
    rush = opening + days(rows.index % 3)
    on_sale = rush.where(rows.index % 5 < 3, np.maximum(rows["booked_on"], rush))
    return rows.assign(booked_on=rows["booked_on"].mask(rows["recognized_on"].dt.month.between(5, 9), on_sale))


def test_a_summer_that_goes_on_sale_later_ends_as_the_earlier_ones_with_wider_intervals(caplog):
    options = {"as_of": "2025-02-28", "count": 7, "source": Source(edges=(0, 30, 270))}
    usual = months(summers("-01-19"), **options)
    assert not caplog.records
    late = months(summers("-03-13"), **options)
    np.testing.assert_allclose(late["ratio"], 1, atol=0.1)
    assert holds(late[2:])
    assert ((late["q95"] - late["q05"]) > 1.5 * (usual["q95"] - usual["q05"]))[2:].all()
    assert CHANGED in caplog.text
    assert "cut off" not in caplog.text


def test_bookings_that_an_import_dated_anew_are_not_counted_twice(caplog):
    rows, moved = stays(), pd.Timestamp("2024-09-02")
    rows["booked_on"] = rows["recognized_on"].clip(upper=moved).where(rows["booked_on"] < moved, rows["booked_on"])
    np.testing.assert_allclose(months(rows, "2025-03-31")["ratio"], 1, atol=0.08)
    assert CHANGED in caplog.text


def test_a_collapse_of_all_bookings_is_no_new_curve(caplog):
    rows = summers("-01-19")
    rows = rows.assign(amount=rows["amount"] * np.where(rows["booked_on"] >= "2025-01-15", 0.05, 1))
    assert (months(rows, "2025-02-28", 7, source=Source(edges=(0, 30, 270)))["mean"][3:] < 90_000).all()
    assert CHANGED not in caplog.text

import logging

import numpy as np
import pytest

from bdarma_ops import Money
from bdarma_ops.monthly.tables import days_table
from tests.monthly.examples import unplanned
from tests.monthly.worlds import SOURCE, holds, months, stays

AS_OF = "2025-05-31"
DEMAND = stays(lambda dates: np.where(dates.month.isin([6, 7, 8]), 40, 12) * np.where(dates >= "2025-06-01", 1.5, 1))
# 25 rooms at one price, full each summer. This year they fill sooner.
ROWS = DEMAND[DEMAND.groupby("recognized_on").cumcount() < 25].assign(amount=100.0)


@pytest.mark.parametrize("price", [1, 1.2])
def test_a_market_that_sold_out_is_forecast_near_its_ceiling_at_this_years_prices(price, caplog):
    rows = ROWS.assign(amount=ROWS["amount"] * np.where(ROWS["recognized_on"] >= "2025-01-01", price, 1))
    with caplog.at_level(logging.INFO):
        table = months(rows, AS_OF, 3)
    np.testing.assert_allclose(table["ratio"], 1, atol=0.07)
    assert holds(table[1:])
    assert "sold out" in caplog.text


def test_a_peak_that_did_not_sell_out_is_no_ceiling(caplog):
    with caplog.at_level(logging.INFO):
        assert months(DEMAND, AS_OF, 3)["mean"][1] > 1.1 * 31 * 40 * 120
    assert "sold out" not in caplog.text


@pytest.mark.parametrize("plan", [{}, {"planned_fees": 9000}])
def test_no_day_or_month_exceeds_the_capacity(plan):
    projection = unplanned(ROWS, AS_OF, source=SOURCE, capacity=2500, **plan)
    assert days_table(projection)[["mean", "q975"]].max(axis=None) == pytest.approx(2500, abs=0.01)
    july = projection.by_month()
    assert july.booked[1] + july.to_book[:, 1].mean() > 0.95 * 31 * 2500
    assert july.booked[1] + july.to_book[:, 1].max() <= 31 * 2500 + 0.01


def test_a_capacity_below_the_books_is_warned_of_and_takes_nothing_booked(caplog):
    table = months(ROWS, AS_OF, 1, money=Money(capacity=25))
    assert table["mean"][0] == pytest.approx(table["booked"][0])
    assert "is in fees a day" in caplog.text

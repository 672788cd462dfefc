import logging

import numpy as np
import pandas as pd
import pytest

from bdarma_ops import DataPolicy, ModelSpec
from tests.monthly.worlds import months, peak, stays

EASTERS = ["2022-04-17", "2023-04-09", "2024-03-31", "2025-04-20"]
NEW_YEARS = ["2022-02-01", "2023-01-22", "2024-02-10", "2025-01-29"]
EIDS = ["2022-05-02", "2023-04-21", "2024-04-10", "2025-03-30"]
FAIRS = ["2022-06-10", "2023-06-12", "2024-06-14", "2025-07-08"]


@pytest.mark.parametrize(
    ("demand", "as_of", "model"),
    [
        (peak(EASTERS, 8, 1, 2.5), "2025-01-31", {}),
        (peak(EASTERS, 8, 1, 2.5), "2025-01-31", {"holidays": {"country": "PT"}}),
        (peak(NEW_YEARS, 6, 2, 3), "2024-11-30", {"holidays": {"country": "SG"}}),
        (peak(EIDS, 29, -1, 0.4), "2025-01-31", {"holidays": {"country": "TR"}}),
        (peak(FAIRS, 0, 4, 4), "2025-04-30", {"events": [{"name": "fair", "dates": FAIRS, "days_after": 4}]}),
    ],
    ids=["Easter unnamed", "Easter", "Lunar New Year", "Ramadan", "an event"],
)
def test_a_moving_holiday_takes_its_fees_to_its_new_month(demand, as_of, model):
    np.testing.assert_allclose(months(stays(demand), as_of, model=ModelSpec(**model))["ratio"], 1, atol=0.08)


def test_a_spring_season_is_not_taken_for_a_holidays_effect(caplog):
    rows = stays(lambda dates: np.where(dates.month.isin([3, 4]) & (dates.dayofyear > 75), 100, 40))
    with caplog.at_level(logging.INFO):
        table = months(rows, "2025-01-31", model=ModelSpec(holidays={"country": "PT"}))
    np.testing.assert_allclose(table["ratio"], 1, atol=0.08)
    assert "Good Friday" not in caplog.text


def test_an_event_with_no_past_date_changes_nothing():
    rows, model = stays(), ModelSpec(events=[{"name": "fair", "dates": FAIRS[-1:]}])
    pd.testing.assert_series_equal(months(rows, "2025-04-30", model=model)["mean"], months(rows, "2025-04-30")["mean"])


def test_one_of_a_few_bookings_that_falls_at_easter_is_no_effect(caplog):
    booked_on = pd.to_datetime(["2025-01-02", "2025-01-11", "2025-02-20", "2025-03-03", "2025-04-29"])
    rows = pd.DataFrame({"booked_on": booked_on, "recognized_on": booked_on + pd.Timedelta(days=48), "amount": 90.0})
    with caplog.at_level(logging.INFO):
        months(rows, "2025-05-01", data=DataPolicy(max_gap_days=90))
    assert "under a year" in caplog.text.lower()
    assert "Easter" not in caplog.text

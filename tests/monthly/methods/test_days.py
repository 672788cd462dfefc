import numpy as np
import pandas as pd
import pytest

from bdarma_ops.monthly.tables import days_table, recognition_table
from tests.monthly.examples import by_month, unplanned, with_cancellations
from tests.monthly.worlds import SOURCE, stays

ROWS = with_cancellations(stays(lambda dates: np.array([50, 50, 50, 50, 100, 150, 0])[dates.dayofweek]))
FINAL = ROWS[ROWS["cancelled_on"].isna()].groupby("recognized_on")["amount"].sum()


def days_of(as_of):
    table = days_table(projection := unplanned(ROWS, as_of, source=SOURCE))
    dates = pd.to_datetime(table["date"])
    return table.assign(recognized_on=dates, actual=FINAL.reindex(dates, fill_value=0).to_numpy()), projection


def test_the_days_follow_the_weekdays_sum_to_the_months_and_hold_their_intervals():
    table, projection = days_of("2025-03-12")
    months = recognition_table(projection)
    np.testing.assert_allclose(by_month(table.assign(amount=table["mean"]), months["month"]), months["mean"])
    table = table[table["complete"]]
    weekdays = table.groupby(table["recognized_on"].dt.dayofweek)[["mean", "actual", "q975"]].sum()
    np.testing.assert_allclose(weekdays["mean"], weekdays["actual"], rtol=0.15)
    assert weekdays["q975"][6] == 0
    table = table[table["actual"] > 0]
    assert 0.85 < table["actual"].between(table["q05"], table["q95"]).mean() < 0.98


@pytest.mark.parametrize("as_of", ["2025-02-24", "2025-02-27", "2025-03-30"])
def test_a_months_last_days_still_expect_bookings_and_have_plausible_intervals(as_of):
    rest = recognition_table(days_of(as_of)[1]).iloc[0]
    assert rest["to_book"] + rest["to_cancel"] > 0
    assert 0.6 * rest["booked"] < rest["q05"] < rest["q95"] < 1.4 * rest["booked"]


def test_a_period_does_not_depend_on_which_others_are_asked_for():
    starts = np.array(["2025-03-29", "2025-04-10"], "datetime64[D]")
    projection = days_of("2025-03-12")[1]
    both, alone = (projection.between(own, own + 6).to_book for own in (starts, starts[1:]))
    np.testing.assert_allclose(both[:, 1], alone[:, 0])

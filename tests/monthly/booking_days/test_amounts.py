"""What the model of booking days does to the months, and what it leaves alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.monthly.booking_days.plan import Plan
from bdarma_ops.monthly.tables import recognition_table
from bdarma_ops.workflow.fitting import fit_money
from bdarma_ops.workflow.preparing import with_models
from tests.monthly.examples import (
    bookings,
    by_month,
    fitted_model,
    prepared,
    share_paths,
    unplanned,
    with_shares,
    within_edges,
)

ROWS, AS_OF = within_edges(bookings(500, per_day=40)), "2024-05-20"
ROWS = ROWS.assign(amount=ROWS["amount"] * np.where(ROWS["recognized_on"].dt.month == 7, 3, 1))
SHARES = share_paths(AS_OF, 150)


@pytest.fixture(scope="module")
def model():
    return fitted_model(ROWS, AS_OF)


def months(model):
    return recognition_table(with_shares(model, SHARES).projection)


def test_by_default_the_model_changes_no_month(model):
    pd.testing.assert_frame_equal(months(model), recognition_table(unplanned(ROWS, AS_OF)))


@pytest.mark.parametrize("part", [1, 0.9])
def test_a_plan_of_the_models_own_totals_scales_what_is_still_to_book(model, part):
    totals = with_shares(model, SHARES).amounts.groupby("target_date")["mean"].sum().to_numpy()
    planned = replace(model, plan=Plan(SHARES.dates, part * totals, np.zeros(150)))
    np.testing.assert_allclose(months(planned)["to_book"], part * months(model)["to_book"], rtol=1e-6)


def test_a_plan_of_some_days_changes_only_the_months_that_they_reach(model):
    days = SHARES.dates[:5]
    change = months(replace(model, plan=Plan(days, np.zeros(5), np.zeros(5))))["mean"] - months(model)["mean"]
    own = with_shares(model, SHARES).amounts
    assert -change.sum() == pytest.approx(own["mean"][own["horizon"] <= 5].sum())
    np.testing.assert_allclose(change[3:], 0, atol=1e-6)


def test_the_booking_days_can_be_added_as_one_more_method(model):
    alone, joined = (with_shares(replace(model, with_booking_days=flag), SHARES).projection for flag in (False, True))
    before, after = (recognition_table(each)["mean"][:5] for each in (alone, joined))
    moved = (after - before) / (alone.by_method["Booking days"][:5] - before)
    assert ((moved > 0.05) & (moved < 0.5)).all()


def test_an_event_that_last_year_lacked_raises_the_months_that_its_bookings_reach():
    sales = pd.DatetimeIndex([day for month in ("2024-01", "2024-03") for day in pd.date_range(month, periods=5)])
    rows = ROWS.assign(amount=ROWS["amount"] * np.where(ROWS["booked_on"].isin(sales), 2.5, 1))
    past = [str(day.date()) for day in sales]
    without, with_one = (
        months(fitted_model(rows, AS_OF, spec=ModelSpec(events=[{"name": "sale", "dates": past + more}])))["mean"]
        for more in ([], [f"2024-08-0{day}" for day in range(1, 6)])
    )
    assert with_one[3] > 1.05 * without[3]
    np.testing.assert_allclose(with_one[:3], without[:3], rtol=0.02)


def test_an_event_whose_fees_are_booked_and_recognised_on_its_days_counts_once():
    firsts = pd.to_datetime(["2023-02-06", "2023-04-10", "2023-10-09", "2024-03-11", "2024-06-10"])
    rows = bookings(600, "2024-07-31", per_day=40)
    rows["recognized_on"] = rows["booked_on"] + pd.to_timedelta(np.where(rows.index % 10, 0, 12), "D")
    rows["amount"] *= np.where(
        rows["booked_on"].isin([day + pd.Timedelta(days=n) for day in firsts for n in range(5)]), 4, 1
    )
    spec = ModelSpec(events=[{"name": "fair", "dates": list(firsts.date), "days_after": 4}])
    job = prepared(rows, AS_OF, model=spec)
    june = months(fit_money(with_models(job, spec)))["mean"][1]
    assert june == pytest.approx(by_month(rows, ["2024-06"])[0], rel=0.08)

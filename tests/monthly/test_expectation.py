"""The months of synthetic markets, against what the same markets go on to recognise."""

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.monthly.tables import recognition_table
from bdarma_ops.store.money_files import money_bytes, parse_money
from tests.monthly.examples import (
    as_snapshots,
    bookings,
    by_month,
    forecast_of,
    prepared,
    unplanned,
    with_cancellations,
    within_edges,
)

ROWS, AS_OF = within_edges(bookings(700, "2024-10-31", per_day=200)), "2024-05-20"
DAY = pd.Timedelta(days=1)


def months(rows, as_of=AS_OF, fees=None, **options):
    """The next four, beside what is `actual` in them."""
    table = recognition_table(unplanned(rows if fees is None else fees, as_of, **options)).head(4)
    stays = rows[rows["cancelled_on"].isna()] if "cancelled_on" in rows else rows
    return table.assign(actual=by_month(stays[stays["recognized_on"] > as_of], table["month"]))


def assert_close(table, rtol=0.06):
    np.testing.assert_allclose(table["mean"], table["actual"], rtol=rtol)


def test_cancellations_to_come_are_taken_off_and_the_amounts_add_up_to_the_months():
    rows = with_cancellations(ROWS)
    assert_close(table := months(rows))
    gone = rows[rows["cancelled_on"] > AS_OF]
    np.testing.assert_allclose(table["to_cancel"], by_month(gone, table["month"]), rtol=0.15)
    made = forecast_of(rows, AS_OF)
    table = recognition_table(made.projection)
    assert made.amounts["mean"].sum() == pytest.approx((table["to_book"] + table["to_cancel"]).sum())
    np.testing.assert_allclose(table["mean"], table["booked"] + table["to_book"])
    np.testing.assert_allclose(made.projection.surprises.mean(axis=0), 0, atol=1e-6)


def test_a_plan_sets_the_new_fees_and_still_loses_its_cancellations():
    table = recognition_table(unplanned(with_cancellations(ROWS), AS_OF, planned_fees=50_000))
    assert (table["to_book"] + table["to_cancel"]).sum() == pytest.approx(150 * 50_000)
    assert table["to_cancel"][2] / (table["to_cancel"] + table["to_book"])[2] == pytest.approx(0.3, abs=0.05)


def test_a_closed_month_is_zero_in_both_coming_years():
    rows = ROWS[ROWS["recognized_on"].dt.month != 7]
    table = recognition_table(unplanned(rows, AS_OF, horizon=500))
    assert table.loc[[2, 14], ["mean", "q975"]].to_numpy() == pytest.approx(0)
    np.testing.assert_allclose(table["mean"][[1, 3, 13, 15]], by_month(rows, ["2024-06", "2024-08"] * 2), rtol=0.15)


@pytest.mark.parametrize("posted", [pd.offsets.MonthEnd(0), pd.offsets.MonthBegin(1)])
def test_postings_on_one_day_of_the_month_come_out_right(posted):
    table = months(ROWS.assign(recognized_on=ROWS["recognized_on"] + posted), source=Source(edges=(0, 20, 80)))
    assert_close(table)
    assert (table["q95"][0] == 0) == (posted == pd.offsets.MonthBegin(1))


@pytest.mark.parametrize(("booked_on", "stands"), [("2024-05-15", 7e5), ("2023-06-01", 0)])
def test_one_huge_booking_counts_as_booked_moves_little_else_and_is_named(booked_on, stands):
    day = pd.Timestamp(booked_on)
    rows = pd.concat([ROWS, pd.DataFrame({"booked_on": [day], "recognized_on": day + 30 * DAY, "amount": 7e5})])
    usual, table = months(ROWS), months(rows)
    np.testing.assert_allclose(table["booked"] - usual["booked"], [0, stands, 0, 0], atol=1e-6)
    np.testing.assert_allclose(table["to_book"], usual["to_book"], rtol=0.01)
    np.testing.assert_allclose(table["q95"] - table["q05"], usual["q95"] - usual["q05"], rtol=0.1)
    assert f"booked on {booked_on} for {day + 30 * DAY:%F}" in prepared(rows, AS_OF).money.notes[0].message


def test_snapshots_with_a_short_window_give_the_months_of_their_bookings():
    made = months(ROWS, fees=as_snapshots(ROWS, 20), source=Source(edges=(0, 10, 20)))
    assert_close(made)


def test_daily_totals_with_missing_days_give_the_months_of_their_bookings():
    is_far = (ROWS["recognized_on"] - ROWS["booked_on"]).dt.days >= 10
    fees = ROWS.groupby([ROWS["booked_on"].rename("date"), is_far.map({False: "0-9", True: "10-44"})])["amount"].sum()
    fees = fees.unstack().drop(pd.date_range("2023-06-10", "2023-06-15")).reset_index()
    assert_close(months(ROWS, fees=fees)[1:])


def test_under_a_year_of_history_gives_wider_intervals():
    long, short = months(ROWS), months(ROWS[ROWS["booked_on"] > "2024-02"])
    assert_close(short)
    assert ((short["q95"] - short["q05"]) > 1.3 * (long["q95"] - long["q05"])).all()


@pytest.mark.parametrize("days", [950, 896], ids=["over two years", "just two years"])
def test_steady_growth_is_followed_where_pickup_falls_short(days):
    rows = within_edges(bookings(days, "2024-10-31", per_day=200))
    rows = rows.assign(amount=rows["amount"] * 1.3 ** ((rows["booked_on"] - rows["booked_on"].min()).dt.days / 365))
    assert_close(table := months(rows))
    assert table["to_book"].sum() == pytest.approx((table["actual"] - table["booked"]).sum(), rel=0.03)


@pytest.mark.parametrize(("since", "factor"), [("2023-11", 20), ("2024-02", 6), ("2024-02", 0.05)])
def test_last_year_is_no_guide_to_the_level_across_a_launch_a_boom_or_a_collapse(since, factor):
    assert_close(months(ROWS.assign(amount=ROWS["amount"] * np.where(ROWS["booked_on"] >= since, factor, 1))), 0.12)


def test_a_thin_markets_chance_is_smoothed():
    projection = unplanned(ROWS.sample(300, random_state=0).sort_index(), AS_OF, horizon=365)
    assert recognition_table(projection)["mean"][2:12].std() < projection.by_method["Grown pickup"][2:].std() * 0.85


def test_a_month_does_not_hang_on_the_horizon_and_a_stored_model_gives_it_again():
    model = prepared(with_cancellations(ROWS), AS_OF).money
    short, long = (recognition_table(model.forecast(horizon, 400, 0).projection) for horizon in (45, 365))
    np.testing.assert_allclose(short["mean"][:2], long["mean"][:2])
    assert short["mean"][2] < 0.8 * long["mean"][2]
    again = parse_money(money_bytes(model), "").forecast(45, 400, 0).projection
    pd.testing.assert_frame_equal(recognition_table(again), short)

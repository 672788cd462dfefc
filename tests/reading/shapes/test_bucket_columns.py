"""Columns of wide input that are no buckets, whether one table shows it or only a run of days."""

import logging

import numpy as np
import pytest

from tests.reading.samples import SAVERS, advised, as_csv, as_german_csv, assert_holds, fees, notes, warnings

FEES = fees(start="2024-06-24")
DATES = FEES["date"].dt
SCATTERED = [4107, 93, 2210, 18, 770, 5, 3012] * 2
NO_BUCKETS = {
    "property_id": SCATTERED,
    "customerid": SCATTERED,
    "GJ/P": np.where(DATES.month == 6, 2024012, 2025001),
    "StoreNo": SCATTERED,
    "id_hotel": SCATTERED,
    "GL code": [f"A{number}" if number % 2 else str(number) for number in SCATTERED],
    "fiscal_period": np.where(DATES.month == 6, 202412, 202501),
    "FY": 24 + (DATES.month > 6),
    "Year": 2024 + (DATES.month > 6),
    "Period": np.where(DATES.month == 6, 12, 1),
    "week no": 3 + DATES.isocalendar().week.to_numpy(int),
    "stamp": DATES.strftime("%Y%m%d").astype(int),
    "entity": 4107,
    "capacity": 99.5,
    "tier": [3] * 9 + [4] * 5,
    "is_holiday": [0, 0, 1, 0, 0, 0, 0] * 2,
    "bookings": SCATTERED,
    "near_count": SCATTERED,
    "Count of far": SCATTERED,
    "mid (#)": SCATTERED,
    "avg_lead_days": np.array(SCATTERED) / 7,
    "Days to arrival": SCATTERED,
    "fees YTD": FEES["near"].cumsum(),
}


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("name", NO_BUCKETS)
def test_a_column_that_is_no_bucket_is_left_out_and_named(read, name, save):
    table = FEES.copy()
    table.insert(1 if save is as_csv else 4, name, NO_BUCKETS[name])
    allocations = read(save(table))
    assert_holds(allocations, FEES)
    assert any(repr(name) in note.message for note in allocations.notes)


def test_all_of_them_at_once_in_another_order(read):
    allocations = read(as_german_csv(FEES.assign(**NO_BUCKETS).drop(columns="stamp")))
    assert allocations.buckets == ("far", "mid", "near")


def test_drops_of_one_day_each_are_judged_together(read):
    table = FEES.assign(Year=NO_BUCKETS["Year"], entity=7)
    assert_holds(read({f"{row}.csv": as_csv(table.iloc[[row]]) for row in range(len(table))}), FEES)


def test_a_constant_is_judged_within_its_market(read_all):
    text = as_csv(FEES.assign(market="a", entity=11)) + FEES.assign(market="b", entity=12).to_csv(
        index=False, header=False
    )
    for allocations in read_all(text).markets.values():
        assert_holds(allocations, FEES)


@pytest.mark.parametrize("name", ["same_day", "month_1", "prepaid", "key accounts", "week", "foreign_currency"])
def test_a_bucket_whose_name_only_resembles_a_label_is_kept(read, name):
    allocations = read(as_csv(FEES.assign(**{name: SCATTERED})))
    assert (allocations.buckets[-1], warnings(allocations)) == (name, "")


def test_countries_sparse_buckets_and_small_rounded_shares_are_kept(read):
    assert len(read(as_csv(FEES.set_axis(["date", "fees_se", "fees_no", "fees_id"], axis=1))).buckets) == 3
    assert len(read(as_csv(FEES.assign(rare=[0] * 13 + [9]))).buckets) == 4
    near = FEES["near"] // 10
    assert len(read(as_csv(FEES.assign(near=near, mid=99 - near, far=1))).buckets) == 3


def test_a_bucket_that_is_estimated_by_the_month_is_kept(read):
    table = fees(120)
    allocations = read(as_csv(table.assign(far=table["date"].dt.month * 1.7)))
    assert (len(allocations.buckets), warnings(allocations)) == (3, "")


def test_a_constant_that_is_a_bucket_can_be_listed(read):
    text = as_csv(FEES.assign(retainer=50))
    assert "--buckets" in warnings(read(text))
    assert read(text, buckets=["near", "mid", "far", "retainer"]).amounts[0, 3] == 50
    assert not warnings(read(text, ignore_columns=["retainer"]))


@pytest.mark.parametrize(
    "names", ["{}_amount {}_count", "{}_eur n_{}", "Sum_of_{} Count_of_{}", "{}Revenue {}Bookings", "{}(EUR) {}(%)"]
)
def test_counts_beside_amounts_are_left_out(read, names):
    amount, count = names.split()
    table = FEES[["date"]].copy()
    for bucket in ("near", "mid", "far"):
        table[count.format(bucket)], table[amount.format(bucket)] = FEES[bucket] // 12, FEES[bucket]
    assert_holds(read(as_csv(table)), FEES)


def test_buckets_in_two_versions_are_warned_of(read):
    text = as_csv(FEES.assign(**{f"{name}_ly": FEES[name] - 9 for name in ("near", "mid", "far")}))
    assert_holds(read(text, **advised(warnings(read(text)), "--buckets")), FEES.set_index("date").sub(9).reset_index())


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("revenue", SCATTERED),
        ("web_orders", SCATTERED),
        ("x1", [0, 1] * 7),
        ("seq", range(501, 515)),
        ("ledger", [4010, 4020] * 7),
        ("guest", 10**6 + np.array(SCATTERED)),
    ],
)
def test_a_doubtful_column_is_kept_with_a_warning(read, name, cells):
    assert repr(name) in warnings(read(as_csv(FEES.assign(**{name: cells}))))


@pytest.mark.parametrize("others", [{"cap": 900, "floor": 50}, {"cap": 900, "floor": 0}, {"unique_id": 1}, {}])
@pytest.mark.parametrize("save", SAVERS)
def test_one_series_has_no_shares(refusal, others, save):
    table = FEES[["date", "near"]].set_axis(["ds", "y"], axis=1).assign(**others)
    assert "One series has no shares" in refusal(save(table))


@pytest.mark.parametrize("spelling", ["%Y-%m", "%b-%y", "%Y%m", "%B", "%m/%Y", "%Y-%m-%d"])
def test_calendar_months_are_no_buckets(refusal, spelling):
    months = fees(3, "2024-07-01", "MS")["date"].dt.strftime(spelling)
    table = FEES.set_axis(["booking_date", *months], axis=1)
    assert "not leads" in refusal(as_csv(table))
    assert "not leads" in refusal(as_csv(table.melt("booking_date", var_name="bucket", value_name="amount")))


def test_the_buckets_are_always_named(read, caplog):
    with caplog.at_level(logging.INFO, "bdarma_ops"):
        allocations = read(as_csv(FEES.melt("date", var_name="bucket", value_name="amount").assign(owner="Ana")))
    assert "The buckets are 'far', 'mid', 'near'." in caplog.messages
    assert "'owner'" in notes(allocations)["unused_columns"].message

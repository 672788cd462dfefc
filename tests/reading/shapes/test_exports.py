"""Synthetic exports laid out as invoicing, hosting and ticketing systems write them."""

import numpy as np
import pandas as pd
import pytest

from tests.reading.samples import SAVERS, advised, as_csv, warnings

INVOICES = """invoice_id,booked_on,status,recognized_on,amount
A100,2024-01-01,paid,2024-02-01,10
,,,2024-02-02,20
A101,2024-01-02,void,2024-02-03,40
,,,2024-02-04,80

A102,2024-01-03,,2024-02-05,160
,,,2024-02-05,320
"""
_RANDOM = np.random.default_rng(8)
BOOKED = np.datetime64("2024-01-01") + np.arange(120) // 6
STARTS, AMOUNTS = BOOKED + _RANDOM.integers(40, size=120), _RANDOM.integers(2000, 9000, size=120) / 100


def by_day(allocations):
    sums = pd.Series(allocations.changes.amounts).groupby(allocations.changes.recognised_on.astype(str)).sum()
    return sums[sums.abs() > 1e-9].to_dict()


def expected(amounts):
    sums = pd.Series(amounts).groupby(STARTS.astype(str)).sum()
    return pytest.approx(sums[sums > 0].to_dict())


@pytest.mark.parametrize("footer", ["", ",,,,630\n", ",,,Total,630\n"])
def test_further_lines_take_their_invoices_cells_with_the_setting_that_is_advised(read, refusal, footer):
    allocations = read(INVOICES + footer, **advised(refusal(INVOICES), "--fill-down"))
    assert by_day(allocations) == {"2024-02-01": 10, "2024-02-02": 20, "2024-02-05": 480}
    assert "repeat" not in warnings(allocations)


def test_a_column_to_fill_down_must_be_there(refusal):
    assert "exactly one column 'Number' to fill down" in refusal(INVOICES, fill_down=["Number"])


@pytest.mark.parametrize("save", SAVERS)
def test_a_hosts_cancelled_stays_keep_their_payout_with_the_setting_that_is_advised(read, save):
    kept = np.tile([1, 1, 1, 1, 0.5, 0], 20)
    table = pd.DataFrame({"Status": np.where(kept < 1, "Canceled by guest", "Past guest"), "Guests": 2})
    table = table.assign(Booked=BOOKED, Start=STARTS, Earnings=[f"€{each:.3f}0" for each in AMOUNTS * kept])
    allocations = read(save(table))
    assert by_day(allocations) == expected(AMOUNTS * (kept == 1))
    (doubt,) = (note.message for note in allocations.notes if note.kind == "kept_amounts")
    assert by_day(read(save(table), **advised(doubt, "--ignore-columns"))) == expected(AMOUNTS * kept)


def test_a_date_column_that_names_a_show_is_passed_over(read, refusal):
    table = pd.DataFrame({"Order code": [f"T{row // 2:04d}" for row in range(120)], "Position ID": [1, 2] * 60})
    table = table.assign(Ordered=BOOKED, Date="Evening tour", Start=STARTS, Price=AMOUNTS)
    allocations = read(as_csv(table), **advised(refusal(as_csv(table)), "--column"))
    assert by_day(allocations) == expected(AMOUNTS)
    assert "repeat" not in warnings(allocations)


def test_the_start_of_a_days_month_does_not_make_wide_input_bookings(read):
    days = pd.date_range("2024-01-01", periods=120)
    table = pd.DataFrame({"date": days, "period_start": days.to_period("M").start_time, "near": AMOUNTS})
    assert read(as_csv(table.assign(far=AMOUNTS[::-1]))).buckets == ("near", "far")

"""Service periods, and bookings that have no end yet."""

import datetime

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.books import runs
from tests.reading.samples import (
    BOOKINGS,
    EDGES,
    SAVERS,
    WIDE,
    advised,
    as_csv,
    assert_is_sample,
    frame,
    warnings,
)

STAY = "booked_on,check_in,check_out,amount\n2024-01-01,2024-01-29,2024-02-02,100\n"


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("names", [("check_in", "check_out"), ("Start date", "contract_end"), ("arrival", "nights")])
def test_spread_bookings_equal_a_row_for_each_night(read, save, names):
    random = np.random.default_rng(2)
    booked = np.datetime64("2024-01-01") + random.integers(5, size=60)
    start, nights = booked + random.integers(70, size=60), random.integers(1, 40, size=60)
    amount = random.integers(50, 900, size=60)
    end = nights if names[1] == "nights" else start + nights
    content = save(pd.DataFrame({names[1]: end, "amount": amount, "booked_on": booked, names[0]: start}))
    by_night = pd.DataFrame(
        [(booked[i], start[i] + night, amount[i] / nights[i]) for i in range(60) for night in range(nights[i])],
        columns=["booked_on", "recognized_on", "amount"],
    )
    assert repr(names[1]) in warnings(read(content))
    assert repr(names[1]) not in warnings(read(content, spread="none"))
    spread, expected = read(content, edges=EDGES, spread="nights"), read(as_csv(by_night), edges=EDGES)
    np.testing.assert_allclose(spread.amounts, expected.amounts, rtol=1e-10)
    np.testing.assert_array_equal(spread.leads.recognised_on, expected.leads.recognised_on)
    np.testing.assert_allclose(spread.leads.amounts, expected.leads.amounts, atol=1e-7)


def test_days_count_the_last_one_and_a_day_visit_counts_once(read):
    assert read(STAY, edges=EDGES, spread="nights").amounts.tolist() == [[50, 50]]
    assert read(STAY, edges=EDGES, spread="days").amounts.tolist() == [[40, 60]]
    assert read(STAY.replace("02-02", "01-29"), edges=EDGES, spread="nights").amounts.tolist() == [[100, 0]]


def test_a_refund_cancels_its_stay_and_an_empty_amount_stays_empty(read):
    rows = "".join(f"2024-01-01,2024-02-05,2024-02-08,{amount}\n" for amount in (0.3, -0.1, -0.2))
    changes = read(STAY + rows, spread="nights").changes
    by_night = pd.Series(changes.amounts).groupby(changes.recognised_on).sum()
    assert by_night.round(6).tolist() == [25, 25, 25, 25, 0, 0, 0]
    assert np.isnan(read(STAY + "2024-01-01,2024-02-05,2024-02-08,\n", spread="nights").amounts[0, 1])


def test_what_cannot_be_spread_is_refused(refusal, monkeypatch):
    assert "row 2: by column 'check_out', the service ends" in refusal(STAY.replace("02-02", "01-02"), spread="days")
    assert "no ends_on column" in refusal(BOOKINGS, spread="nights")
    assert "only bookings can be spread" in refusal(WIDE, spread="nights")
    monkeypatch.setattr(runs, "MAX_SUMS", 2)
    assert "once spread" in refusal(STAY, spread="nights")


@pytest.mark.parametrize(
    "cell",
    ["", "NULL", "9999-12-31", "31/12/9999", "9999-12-31 23:59:59", "1900-01-01", "0000-00-00", "1970-01-01", "0"],
)
def test_open_bookings_are_refused_with_a_setting_that_drops_them(read, refusal, cell):
    text = BOOKINGS + f"2024-01-13,{cell},120\n"
    allocations = read(text, edges=EDGES, **advised(refusal(text), "--open-ends"))
    assert_is_sample(allocations)
    assert "from 2024-01-13 on may lack their long leads" in warnings(allocations)
    assert allocations.leads.amounts.sum() == allocations.amounts.sum()


@pytest.mark.parametrize("last", [None, datetime.date(9999, 12, 31), datetime.date(2099, 12, 31)])
def test_open_ends_in_typed_columns(read, last):
    table = frame(BOOKINGS + "2024-01-13,,120\n")
    table["recognized_on"] = [*map(datetime.date.fromisoformat, table["recognized_on"][:-1]), last]
    assert len(read(table.to_parquet(), open_ends="drop").leads) == 6


def test_a_mistyped_date_is_not_open(refusal):
    assert "holds '2024-02-30'" in refusal(BOOKINGS + "2024-01-13,2024-02-30,120\n", open_ends="drop")


def test_an_open_service_period_is_dropped_whole(read, refusal):
    text = STAY + "2024-01-01,2024-01-05,2099-12-31,70\n2024-01-02,2024-01-05,,70\n"
    settings = advised(refusal(text, spread="nights"), "--open-ends")
    assert read(text, edges=EDGES, spread="nights", **settings).amounts.tolist() == [[50, 50], [0, 0]]

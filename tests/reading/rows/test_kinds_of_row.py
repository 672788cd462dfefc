"""Columns that change what the rows mean."""

import pandas as pd
import pytest

from bdarma_ops.reading.formats import selection
from tests.reading.samples import (
    BOOKINGS,
    EDGES,
    LONG,
    SAVERS,
    WIDE,
    advised,
    as_csv,
    as_parquet,
    assert_is_sample,
    frame,
    warnings,
)


def with_odd_row(sample, name, usual, odd):
    table = frame(sample)
    extra = table.tail(1).assign(**{table.columns[0]: "2024-01-15", name: odd})
    return pd.concat([table.assign(**{name: usual}), extra])


@pytest.mark.parametrize("sample", [WIDE, LONG, BOOKINGS], ids=["wide", "long", "bookings"])
@pytest.mark.parametrize(
    ("name", "usual", "odd"),
    [
        ("currency_code", "EUR", "JPY"),
        ("Transaction Currency", "Euro", "Yen"),
        ("CurrencyID", 978, 392),
        ("Währung", "EUR", "CHF"),
        ("amount_ccy", "EUR", "RSD"),
        ("unit", "KES", "NGN"),
        ("x", "€", "$"),
    ],
)
def test_mixed_currencies_are_refused_under_any_name(read, refusal, sample, name, usual, odd):
    text = as_csv(with_odd_row(sample, name, usual, odd))
    message = refusal(text)
    assert_is_sample(read(text, edges=EDGES, **advised(message, "--where")))
    assert len(read(text, **advised(message, "--ignore-columns")).dates) == 4


def test_the_most_varied_of_two_currency_columns_counts(refusal):
    table = with_odd_row(BOOKINGS, "paid_ccy", "EUR", "JPY")
    table.insert(0, "base_currency", "EUR")
    assert "'paid_ccy'" in refusal(table.to_parquet())


def test_currencies_are_not_taken_for_buckets(refusal):
    assert "no bucket column" in refusal("date,currency,amount\n2024-01-01,EUR,5\n2024-01-01,JPY,700\n")


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize(
    ("name", "usual", "odd"),
    [
        ("outcome", "ok", "Cancelled by guest, late"),
        ("Zustand", "gebucht", "storniert"),
        ("Type", "Reservation", "Payout"),
        ("status", "confirmed", "No-show"),
        ("is_test", 0, 1),
        ("_fivetran_active", True, False),
    ],
)
def test_rows_that_are_no_fees_are_warned_of_with_a_filter_that_works(read, save, name, usual, odd):
    content = save(with_odd_row(BOOKINGS, name, usual, odd))
    message = warnings(read(content))
    assert repr(name) in message
    filtered = read(content, edges=EDGES, **advised(message, "--where"))
    assert_is_sample(filtered)
    assert not warnings(filtered) + warnings(read(content, ignore_columns=[name]))


@pytest.mark.parametrize("sample", [WIDE, LONG])
def test_a_status_or_type_of_unknown_values_is_warned_of(read, sample):
    assert "'row_type' holds 'A', 'X'" in warnings(read(as_csv(with_odd_row(sample, "row_type", "A", "X")), buckets=[]))


@pytest.mark.parametrize(
    ("name", "usual", "odd"),
    [("status", "confirmed", "paid"), ("room_type", "twin", "suite"), ("policy", "strict", "Free cancellation")],
)
def test_columns_that_leave_every_row_a_fee_pass(read, name, usual, odd):
    assert not warnings(read(as_csv(with_odd_row(BOOKINGS, name, usual, odd))))


def test_a_cancellation_far_down_a_column_of_any_name_is_found(read):
    table = pd.concat([frame(BOOKINGS).assign(st="new")] * 20 + [frame(BOOKINGS).assign(st="cancelled")])
    assert "'st' is 'cancelled'" in warnings(read(as_csv(table)))


def test_a_large_table_is_still_judged_by_its_names_and_first_cells(read, refusal, monkeypatch):
    monkeypatch.setattr(selection, "_SMALL_CELLS", 0)
    assert "'st'" in warnings(read(as_parquet(with_odd_row(BOOKINGS, "st", "paid", "void"))))
    assert "'u'" in refusal(as_csv(with_odd_row(BOOKINGS, "u", "KES", "NGN")))


def test_cancellations_that_are_refund_rows_are_not_advised_away(read):
    table = with_odd_row(BOOKINGS, "status", "confirmed", "cancelled")
    assert not warnings(read(as_csv(table.assign(amount=[1, 2, 3, 4, 5, 6, -6]))))


def test_rows_of_another_type_that_have_no_date_are_told_the_filter(read, refusal):
    table = frame(BOOKINGS + ",,\n,,-25\n").assign(Type=["Reservation"] * 6 + ["Payout", "Adjustment"])
    table = table.rename(columns={"booked_on": "Booking date", "recognized_on": "Start date"})
    table.insert(0, "Date", "2024-04-01")
    assert_is_sample(read(as_csv(table), edges=EDGES, **advised(refusal(as_csv(table)), "--where")))

import datetime

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.reading import read_frame, read_source
from tests.reading.samples import AMOUNTS, BOOKINGS, EDGES, assert_is_sample, notes


def test_default_edges_give_twelve_buckets_and_report_what_lies_beyond(read):
    allocations = read("booked_on,recognized_on,amount\n2023-01-01,2023-12-31,5\n2023-01-01,2024-01-01,70\n")
    assert (allocations.buckets[0], allocations.buckets[-1]) == ("lead_000_029", "lead_330_364")
    assert allocations.amounts.tolist() == [[0] * 11 + [5]]
    assert allocations.edges[-2:] == (330, 365)
    assert "worth 70.00" in notes(allocations)["beyond_last_edge"].message


def test_identical_rows_are_separate_fees(read):
    assert read(BOOKINGS + "2024-01-14,2024-01-15,7\n").amounts[2, 0] == 14


def test_refunds_come_off_the_books_and_leave_the_shares_as_booked(read):
    allocations = read(BOOKINGS + "2024-01-13,2024-02-10,-200.5\n2024-01-14,2024-01-12,-100\n", edges=EDGES)
    assert_is_sample(allocations)
    assert allocations.changes.amounts.sum() == np.sum(AMOUNTS) - 300.5
    assert notes(allocations)["refunds"].count == 2


def test_an_empty_bucket_is_left_for_validation_with_its_row(read):
    text = BOOKINGS + "2024-01-13,2024-02-20,\n"
    allocations = read(text, edges=EDGES)
    assert np.isnan(allocations.amounts[1, 1])
    assert allocations.origins[1] == "fees.csv, row 8"
    assert_is_sample(read(text, edges=EDGES, empty_cells="zero"))


def test_recognition_before_booking_follows_its_policy(read, refusal):
    text = BOOKINGS + "2024-01-13,2024-01-10,9\n"
    assert "row 8: the fee is recognised on 2024-01-10, before it is booked" in refusal(text)
    assert_is_sample(read(text, edges=EDGES, negative_leads="drop"))
    assert read(text, negative_leads="zero").amounts[1, 0] == 49.25


def test_unknown_column_names_are_asked_for(read, refusal):
    text = BOOKINGS.replace("booked_on,recognized_on,amount", "made,stay,gbv")
    assert "--column" in refusal(text)
    columns = {"booked_on": "made", "recognized_on": "stay", "amount": "gbv"}
    assert_is_sample(read(text, columns=columns, edges=EDGES))
    assert_is_sample(read(text.replace("made,stay,gbv", "Booking date,Check-in,Fee (EUR)"), edges=EDGES))


def test_only_an_export_filtered_by_recognition_date_is_warned_of():
    random = np.random.default_rng(1)
    booked = np.datetime64("2023-01-01") + random.integers(400, size=20_000)
    frame = pd.DataFrame(
        {"booked_on": booked, "recognized_on": booked + random.integers(60, size=20_000), "amount": 1.0}
    )
    source = Source(edges=EDGES)
    assert not read_frame(frame, source).markets["default"].notes

    cut = frame[frame.recognized_on.between("2023-04-01", "2023-10-31")]
    found = notes(read_frame(cut, source).markets["default"])
    assert "--start 2023-04-01" in found["cut_off_start"].message
    assert "--as-of 2023-09-02" in found["cut_off_end"].message


@pytest.mark.parametrize("opens_at_once", [True, False])
def test_a_season_that_is_not_yet_on_sale_is_no_cut_off_export(opens_at_once):
    random = np.random.default_rng(1)
    due = pd.Series(np.datetime64("2023-01-01") + random.integers(900, size=20_000))
    booked = due - pd.to_timedelta(random.integers(120, size=20_000), "D")
    if opens_at_once:
        booked = booked.mask(due.dt.month.between(5, 9), pd.to_datetime(due.dt.year.astype(str) + "-01-19"))
    frame = pd.DataFrame({"booked_on": booked, "recognized_on": due, "amount": 1.0})
    frame = frame[(booked <= "2025-03-31") & (due < "2025-05")]
    found = notes(read_frame(frame, Source(edges=(0, 30, 270))).markets["default"])
    assert ("cut_off_end" in found) != opens_at_once


@pytest.mark.parametrize(
    ("daily_file", "options", "last_complete"),
    [
        ("hotel_daily_12buckets.csv", {}, "2016-09-01"),
        ("hotel_daily_6buckets.csv", {"edges": range(0, 181, 30)}, "2017-03-05"),
    ],
)
def test_hotel_bookings_agree_with_the_daily_files(shared_data, daily_file, options, last_complete):
    source = Source(path=str(shared_data / "hotel_bookings.csv.gz"), **options)
    hotels = read_source(source).markets
    daily = read_source(Source(path=str(shared_data / daily_file))).markets["default"]
    assert list(hotels) == ["city", "resort"]
    city, resort = (pd.DataFrame(hotel.amounts, hotel.dates) for hotel in hotels.values())
    both = city.add(resort, fill_value=0).reindex(daily.dates, fill_value=0)
    np.testing.assert_allclose(both, daily.amounts, atol=0.01)
    assert (hotels["city"].buckets, hotels["city"].edges) == (daily.buckets, daily.edges)
    assert f"--as-of {last_complete}" in notes(hotels["resort"])["cut_off_end"].message
    earlier = read_source(source, datetime.date.fromisoformat(last_complete)).markets["resort"]
    assert "cut_off_end" not in notes(earlier)

import datetime

import numpy as np
import pytest

from tests.reading.samples import DATES, WIDE, assert_is_sample, day, days, notes, with_columns


@pytest.mark.parametrize(
    "extra",
    [
        ("Total", 1230.5, 40.25, 2507.75),
        ("Grand total (EUR)", 1231, 40, "#REF!"),
        ("All", 1230.5, 40.25, 2507.75),
        ("total_gbv", 1230.5, 40.25, 2507.75),
        ("Umsatz", 1230.5, 40.25, 2507.75),
        ("Remarks", "", 7, ""),
        ("checked by", "Ana", "", "Bo"),
        ("loaded_at", *["2024-02-01 03:00"] * 3),
        ("year", 2024, 2024, 2024),
        ("weekday", 5, 6, 7),
        ("near %", "97%", "100%", "0%"),
        ("far_share", 0.02, 0, 1),
        ("id", 17, 3, 90),
    ],
    ids=lambda extra: extra[0],
)
def test_a_column_that_is_no_bucket_is_left_out_and_named(read, extra):
    allocations = read(with_columns(*extra))
    assert_is_sample(allocations)
    assert any(extra[0] in note.message for note in allocations.notes)


@pytest.mark.parametrize("name", ["total_loans", "year", "index", "no", "NA", "007", "1.0"])
def test_a_bucket_with_a_misleading_name_is_kept(read, name):
    assert read(with_columns(name, 5, 9, 2)).buckets == ("near", "far", name)


def test_a_subtotal_is_left_out(read):
    assert read("date,a,b,Total short,c\n2024-01-01,1,2,3,9\n2024-01-02,2,2,4,7\n").buckets == ("a", "b", "c")


def test_a_bucket_that_happens_to_equal_the_rest_is_kept(read):
    assert read("date,a,b,c\n" + "".join(f"{day(n)},10,20,30\n" for n in range(9))).buckets == ("a", "b", "c")


def test_a_total_that_does_not_add_up_is_warned_of(read):
    assert notes(read(with_columns("Total", 2000, 90, 3000)))["total_column"].warning


@pytest.mark.parametrize("cells", [("5 GWh", "6 GWh", "7 GWh"), ("tbc", "tbd", 4), ["#REF!"] * 3])
def test_a_spoilt_bucket_is_refused_rather_than_left_out(refusal, cells):
    assert "row 2: column 'mid'" in refusal(with_columns("mid", *cells))


def test_numbers_without_a_name_are_refused(refusal):
    assert "column 4 holds numbers" in refusal(with_columns("", 5.5, 6, 7))


def test_columns_can_be_chosen_ordered_or_ignored(read, refusal):
    text = with_columns("nights", 5, 9, 2)
    assert_is_sample(read(text, ignore_columns=["Nights"]))
    assert read(text, buckets=["far", "near"]).amounts[0].tolist() == [30, 1200.5]
    assert "no column 'mid'" in refusal(text, buckets=["near", "mid"])


def test_a_day_without_amounts_is_missing_and_a_day_of_zeros_is_kept(read):
    allocations = read(WIDE + "2024-01-15,,\n2024-01-16,0,0\n", empty_cells="zero")
    assert days(allocations) == [*DATES, "2024-01-16"]
    assert notes(allocations)["empty_days"].count == 1


def test_a_repeated_day_is_a_conflict_unless_it_is_a_copy_or_summed(read, refusal):
    assert_is_sample(read(WIDE + "2024-01-13,40.25,0\n"))
    conflict = WIDE + "2024-01-13,1,2\n"
    assert "row 5: 2024-01-13 appears twice with different amounts (also in row 3)" in refusal(conflict)
    assert read(conflict, duplicates="sum").amounts[1].tolist() == [41.25, 2]


def test_a_negative_bucket_is_left_for_validation_unless_zeroed(read):
    text = WIDE.replace("40.25", "-4")
    assert read(text).amounts[1, 0] == -4
    assert read(text, negatives="zero").amounts[1, 0] == 0


@pytest.mark.parametrize(("count", "is_read"), [(1, False), (2, True), (50, True), (51, False), (900, False)])
def test_the_number_of_buckets_is_limited(read, refusal, count, is_read):
    text = "date," + ",".join(f"b{n}" for n in range(count)) + "\n2024-01-01" + ",3" * count + "\n"
    if is_read:
        assert len(read(text).buckets) == count
    else:
        assert "2 to 50 are needed" in refusal(text)


def test_a_last_day_that_is_today_is_left_out(read):
    today = datetime.datetime.now(datetime.UTC)
    # A zone in which it is not about to be midnight.
    zone, hours = ("UTC", 0) if today.hour < 23 else ("Etc/GMT+6", 6)
    text = WIDE + f"{(today - datetime.timedelta(hours=hours)).date()},1,2\n"
    assert_is_sample(read(text, timezone=zone))
    assert len(read(text, timezone=zone, last_day="keep").dates) == 4


def test_a_small_last_day_is_suspected_and_can_be_dropped(read):
    text = "date,a,b\n" + "".join(f"{day(n)},{500 + n},300\n" for n in range(10)) + f"{day(10)},90,20\n"
    assert notes(read(text))["partial_last_day"].warning
    assert len(read(text, last_day="drop").dates) == 10
    assert len(read(text, last_day="drop", as_of=str(day(9))).dates) == 10


@pytest.mark.parametrize(
    "rows",
    [
        ["0.33,0.33,0.33", "0.5,0.25,0.25", "0.34,0.34,0.33"],
        ["33,33,33", "50,25,25", "34,34,33"],
        ["33%,33%,33%", "50%,25%,25%", "34 %,34 %,33 %"],
    ],
)
def test_rounded_shares_are_rescaled(read, rows):
    allocations = read("date,a,b,c\n" + "".join(f"{day(n)},{row}\n" for n, row in enumerate(rows)))
    assert allocations.unit == "shares"
    np.testing.assert_allclose(allocations.amounts[:2], [[1 / 3] * 3, [0.5, 0.25, 0.25]])
    assert notes(allocations)["rounded_shares"].count == 2


def test_a_row_further_off_than_the_rounding_shown_is_left_for_validation(read):
    allocations = read("date,a,b\n2024-01-01,61.23,38.77\n2024-01-02,50.11,49.89\n2024-01-03,50.11,49.39\n")
    np.testing.assert_allclose(allocations.amounts.sum(axis=1), [1, 1, 0.995])


def test_amounts_that_hover_near_a_hundred_are_not_shares(read):
    totals = [96, 103, 100, 108, 91, 104]
    text = "date,a,b\n" + "".join(f"{day(n)},{total - 40},40\n" for n, total in enumerate(totals))
    assert read(text).unit == "amounts"
    assert read(text, unit="shares").amounts[0].tolist() == [0.56, 0.4]


def test_small_counts_are_not_shares(read):
    assert read("date,a,b\n2024-01-01,1,0\n2024-01-02,0,1\n2024-01-03,2,1\n").unit == "amounts"


def test_ranges_out_of_order_keep_the_order_of_the_file_with_a_warning(read):
    allocations = read(WIDE.replace("near,far", "120-149,30-59"))
    assert allocations.buckets == ("120-149", "30-59")
    assert notes(allocations)["bucket_order"].warning


def test_shares_with_a_bucket_missing_are_warned_of(read):
    assert notes(read("date,a,b\n2024-01-01,0.5,0.3\n2024-01-02,0.6,0.3\n"))["nearly_shares"].warning

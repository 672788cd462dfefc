import random

import pytest

from bdarma_ops.reading.cells.bucket_names import spelled_edges
from tests.reading.samples import LONG, assert_is_sample, day, notes


def table(**days_by_bucket):
    rows = [f"{day(n)},{bucket},{n + 5}\n" for bucket, offsets in days_by_bucket.items() for n in offsets]
    return "date,bucket,amount\n" + "".join(rows)


@pytest.mark.parametrize(
    "buckets",
    [
        ["1", "2", "10"],
        ["-1", "0.25", "0.5", "007"],
        ["b2", "b10", "B11"],
        ["0-29", "30-59", "120-149", "365+", "NA"],
        ["same day", "<30", "30-59", ">59"],
        ["0-6 days", "1-4 weeks", "1-3 months", "1 year"],
    ],
)
def test_shuffled_buckets_get_their_natural_order(read, buckets):
    rows = [f"{day(n)},{bucket},{7 * index + 3}\n" for n in range(3) for index, bucket in enumerate(buckets)]
    random.Random(0).shuffle(rows)
    allocations = read("date,bucket,amount\n" + "".join(rows))
    assert list(allocations.buckets) == buckets
    assert allocations.amounts[0].tolist() == [7 * index + 3 for index in range(len(buckets))]


@pytest.mark.parametrize(
    ("buckets", "edges"),
    [
        (["lead_000_029", "lead_030_059"], (0, 30, 60)),
        (["Lead 000 029", "Lead 030 059"], (0, 30, 60)),
        (["0–6 days", "7–29 days"], (0, 7, 30)),
        (["[0, 30)", "[30, 60)"], (0, 30, 60)),
        (["0-29", "60-89"], None),
        (["0-29", "30+"], None),
        (["0-3 months", "4-6 months"], None),
        (["18-24", "25-34"], None),
    ],
)
def test_edges_come_only_from_names_that_spell_them(buckets, edges):
    assert spelled_edges(buckets) == edges


def test_other_column_names_are_recognised_or_mapped(read, refusal):
    assert_is_sample(read(LONG.replace("date,bucket,amount", "Wann,Vorlauf,Umsatz")))
    text = LONG.replace("date,bucket,amount", "on,lead,gbv").replace("0-29", "0").replace("30-59", "30")
    assert "appears twice" in refusal(text)
    assert_is_sample(read(text, columns={"bucket": "Lead", "amount": "GBV"}))
    assert "no column 'fee'" in refusal(text, columns={"amount": "fee"})


def test_total_rows_are_no_bucket(read):
    assert_is_sample(read(LONG + "2024-01-12,Total,1230.5\n2024-01-13,Total,40.25\n,Total,9\n"))


def test_a_refund_row_nets_only_where_duplicates_are_summed(read, refusal):
    text = LONG + "2024-01-12,30-59,-10\n"
    assert "row 8: 2024-01-12, bucket '30-59', appears twice" in refusal(text)
    assert read(text, duplicates="sum").amounts[0, 1] == 20


def test_a_sparse_bucket_is_zero_where_absent(read):
    allocations = read(table(a=range(60), b=range(60), c=[9, 15, 16, 30, 48]))
    assert allocations.amounts[8:10, 2].tolist() == [0, 14]
    assert notes(allocations)["absent_rows"].count == 55
    assert not any(note.warning for note in allocations.notes)


@pytest.mark.parametrize(
    ("buckets", "message"),
    [
        ({"b": range(20)}, "'b' disappears after 2024-01-20"),
        ({"b": range(20, 40)}, "'b' first appears on 2024-01-21"),
        ({"b": range(39), "c": [39]}, "on 2024-02-09 the bucket 'b' disappears and 'c' appears"),
    ],
)
def test_a_change_of_buckets_is_refused_unless_they_are_listed(read, refusal, buckets, message):
    text = table(a=range(40), **buckets)
    assert message in refusal(text)
    assert read(text, buckets=["b", "a"]).buckets == ("b", "a")


def test_a_bucket_that_has_only_just_gone_is_warned_of(read):
    assert "'b' disappears" in notes(read(table(a=range(40), b=range(37))))["bucket_change"].message


def test_a_last_day_that_lacks_buckets_is_partial(read):
    text = table(a=range(10), b=range(9))
    assert len(read(text).dates) == 9
    assert read(text, last_day="keep").amounts[-1].tolist() == [14, 0]


def test_two_spellings_of_a_bucket_are_warned_of(read):
    assert notes(read(LONG.replace("13,0-29", "13,0–29")))["similar_buckets"].warning

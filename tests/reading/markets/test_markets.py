import unicodedata

import pytest

from tests.reading.samples import BOOKINGS, EDGES, LONG, WIDE, assert_is_sample, notes

SAMPLES = pytest.mark.parametrize("sample", [WIDE, LONG, BOOKINGS], ids=["wide", "long", "bookings"])


def for_markets(sample, *markets):
    header, *rows = sample.splitlines()
    return f"market,{header}\n" + "".join(f"{market},{row}\n" for market in markets for row in rows)


@SAMPLES
def test_market_names_stay_text(read_all, sample):
    names = ["NA", "007", "7", "1.0", "a/b", "=x", "São Paulo", "#1"]
    reading = read_all(for_markets(sample, *names, "Total"), edges=EDGES)
    assert sorted(reading.markets) == sorted(names)
    for allocations in reading.markets.values():
        assert_is_sample(allocations)


@SAMPLES
@pytest.mark.parametrize(("good", "bad"), [("40.25", "#REF!"), ("2024-01-13", "2024-01-32")])
def test_a_fault_in_one_market_leaves_the_others(read_all, sample, good, bad):
    reading = read_all(for_markets(sample, "a", "b").replace(good, bad, 1), edges=EDGES)
    assert_is_sample(reading.markets["b"])
    assert list(reading.failures) == ["a"]
    assert bad in reading.failures["a"]


def test_a_row_of_no_market_is_a_fault_of_the_file(refusal):
    assert "row 5: column 'market' is empty" in refusal(for_markets(WIDE, "a") + ",2024-01-15,1,2\n")


def test_data_without_a_market_column_takes_the_configured_name(read):
    assert read(WIDE, market="lisbon").market == "lisbon"


def test_invisible_differences_do_not_split_a_market(read):
    text = for_markets(WIDE, "São Paulo").replace("São Paulo", unicodedata.normalize("NFD", " São\u00a0Paulo"), 1)
    assert_is_sample(read(text))


def test_markets_that_differ_in_case_stay_apart_with_a_warning(read_all):
    assert notes(read_all(for_markets(WIDE, "Paris", "paris")).markets["paris"])["similar_markets"].warning


@pytest.mark.parametrize(
    ("sample", "later"),
    [
        (WIDE, "2024-01-15,#REF!,1\n2024-01-15,2,2\n2024-01-16,3"),
        (LONG, '2024-01-15,new,"1,5"\n2024-01-15,,2\n'),
        (BOOKINGS, "2024-01-15,2024-01-01,5\n2024-01-15,never,x\n"),
    ],
    ids=["wide", "long", "bookings"],
)
def test_rows_after_the_as_of_date_have_no_effect(read, sample, later):
    allocations = read(sample + later, as_of="2024-01-14", edges=EDGES)
    assert_is_sample(allocations)
    assert allocations.notes == ()


def test_a_market_that_starts_after_the_as_of_date_is_not_there_yet(read_all, refusal):
    text = for_markets(WIDE, "a") + "b,2024-02-01,1,2\n"
    reading = read_all(text, as_of="2024-01-31")
    assert (list(reading.markets), reading.failures) == (["a"], {})
    assert "the first day is 2024-01-12" in refusal(text, as_of="2023-01-01")

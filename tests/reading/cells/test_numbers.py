import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdarma_ops.reading.cells.numbers import parse_numbers
from bdarma_ops.reading.cells.table import Column
from tests.reading.samples import notes


def table(*cells, separator=";"):
    rows = [f'2024-01-{day:02d}{separator}"{cell}"{separator}0' for day, cell in enumerate(cells, start=1)]
    return "\n".join([separator.join(("date", "a", "b")), *rows]) + "\n"


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.50", 1234.5),
        ("1.234,50", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("1\u202f234\u202f567", 1234567),
        ("1'234.50", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("0,125", 0.125),
        (".5", 0.5),
        ("1.5E+03", 1500),
        ("1,5E+03", 1500),
        ("$1,200.00", 1200),
        ("12,50 €", 12.5),
        ("EUR 12.50", 12.5),
        ("R$ 12,50", 12.5),
        ("Fr.12", 12),
        ("(1,200.00)", -1200),
        ("($12.00)", -12),
        ("$ (12.00)", -12),
        ("-$12", -12),
        ("12.50-", -12.5),
        ("1.234,-", 1234),
        ("12.–", 12),
        ("−12", -12),
        ("+12", 12),
        ("１２", 12),
        (" $ -   ", 0),
    ],
)
def test_amounts_as_people_write_them(read, cell, value):
    assert read(table(cell, "7")).amounts[:, 0].tolist() == [value, 7]


@pytest.mark.parametrize("cell", ["", " ", "NA", "n/a", "NaN", "NULL"])
def test_an_empty_cell_is_not_a_zero_unless_asked(read, cell):
    assert np.isnan(read(table("7", cell)).amounts[1, 0])
    zeroed = read(table("7", cell), empty_cells="zero")
    assert zeroed.amounts[1, 0] == 0
    assert "row 3" in notes(zeroed)["empty_cells"].message


@pytest.mark.parametrize(
    "cell",
    [
        "#DIV/0!",
        "#N/A",
        "#####",
        "inf",
        "1e999",
        "about 5",
        "5k",
        "12 CR",
        "1.2.3",
        "1,23,4",
        "(5",
        "--5",
        "5 6",
        "0x1F",
    ],
)
def test_what_is_not_an_amount_is_refused_even_where_empty_cells_are_zero(refusal, cell):
    message = refusal(table("7", "8", cell), empty_cells="zero")
    assert "row 4: column 'a'" in message
    assert cell in message


def test_one_telling_amount_settles_the_decimal_mark(read):
    assert read(table("1.234", "2,5")).amounts[:, 0].tolist() == [1234, 2.5]
    assert read(table("1.234", "2.5")).amounts[:, 0].tolist() == [1.234, 2.5]


@pytest.mark.parametrize(("cell", "thousands"), [("1.234", ","), ("1,234", ".")])
def test_an_amount_that_reads_two_ways_is_asked_about(read, refusal, cell, thousands):
    assert f"row 3: '{cell}' could have decimals or thousands" in refusal(table("950", cell))
    assert read(table("950", cell), decimal=thousands).amounts[1, 0] == 1234


def test_a_comma_separated_file_follows_english_custom(read):
    assert read(table("1.234", "5.678", separator=",")).amounts[:, 0].tolist() == [1.234, 5.678]
    grouped = read(table("1,234", "950", separator=","))
    assert grouped.amounts[:, 0].tolist() == [1234, 950]
    assert notes(grouped)["decimal_mark"].warning


def test_a_semicolon_file_with_three_decimals_throughout_has_decimal_commas(read):
    assert read(table("1,234", "5,678")).amounts[:, 0].tolist() == [1.234, 5.678]


def test_a_cell_with_the_other_decimal_mark_is_refused(refusal):
    assert "row 4: column 'a' holds '3,5'" in refusal(table("1.5", "2.5", "3,5"))


def test_currencies_may_differ_between_markets_but_not_within_one(read_all):
    reading = read_all(
        "market,date,a,b\nuk,2024-01-01,£1,£2\nfr,2024-01-01,€1,EUR 2\nus,2024-01-01,$1,$2\nus,2024-01-02,€1,€2\n"
    )
    assert list(reading.markets) == ["fr", "uk"]
    assert "row 5: the amount is in EUR" in reading.failures["us"]


def test_a_currency_column_counts_too(refusal):
    text = "booked_on,recognized_on,amount,currency\n2024-01-01,2024-01-02,1,EUR\n2024-01-01,2024-01-02,1,JPY\n"
    assert "row 3: the amount is in JPY" in refusal(text)


@given(
    st.integers(-(10**13), 10**13),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["{}", "${}", "{} €", "CHF {}"]),
    st.sampled_from(["-{}", "({})", "{}-"]),
)
def test_a_formatted_amount_reads_back_exactly(cents, marks, currency, negative):
    text = currency.format(f"{abs(cents) / 100:,.2f}".translate(str.maketrans(",.", marks)))
    column = Column("amount", pa.chunked_array([[negative.format(text) if cents < 0 else text]]))
    assert parse_numbers(column, marks[1]).values[0] == cents / 100

import datetime as dt
import math

import pandas as pd
import pytest

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.periods.adjustments import read_adjustments

HEADER = "scenario,starts_on,ends_on,percent,amount,reason"


@pytest.fixture
def read(tmp_path):
    def reading(text):
        (path := tmp_path / "adjustments.csv").write_text(text.replace("|", "\n") + "\n")
        return read_adjustments(str(path), Source())

    return reading


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}|Low,2025-03-01,2025-03-31,-7.5,,Strike|Low,2025-04-01,2025-04-30,,1500,Fair|Total,,,,1500,",
        f'{HEADER}|Low,2025-03-01,2025-03-31,-7.5%,,Strike|,,,,,|Low,2025-04-01,2025-04-30,,"€1,500.00",Fair',
        "Reason;Scenario;From;To;Amount (€k);Percent|"
        "Strike;Low;01.03.2025;31.03.2025;;-7,5|Fair;Low;01.04.2025;30.04.2025;1,5;",
    ],
)
def test_each_spelling_gives_the_same_rows(read, text):
    first, second = read(text)
    assert (first.scenario, first.market, first.ends_on, first.percent) == ("Low", "all", dt.date(2025, 3, 31), -7.5)
    assert (math.isnan(first.amount), math.isnan(second.percent)) == (True, True)
    assert (str(first), str(second)) == ("Strike (-7.5%)", "Fair (+1,500)")


def test_a_frame_is_read_and_a_header_alone_is_no_scenario(read):
    row = {"scenario": "Total", "market": "007", "starts_on": "2025-03-01", "ends_on": "2025-03-02", "percent": 0}
    (found,) = read_adjustments(pd.DataFrame([row | {"reason": "=A1", "author": "Sales"}]), Source())
    assert (found.scenario, found.market, str(found)) == ("Total", "007", "=A1 (+0% for 007, by Sales)")
    assert read(HEADER) == read(f"{HEADER}|,,,,,") == []


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (",2025-03-01,2025-03-31,-5,,Why", "row 2: the scenario has no name"),
        ("a,2025-03-01,2025-02-30,-5,,Why", "row 2: ends_on is '2025-02-30', which is not a date"),
        ("a,2025-03-01,2025-03-31,-5,,Why|a,,2025-03-31,-5,,Why", "row 3: starts_on is ''"),
        ("a,2025-03-01,2025-02-28,-5,,Why", "row 2: it ends on 2025-02-28, before it starts"),
        ("a,2025-03-01,2025-03-31,,,Why", "neither a percent nor an amount"),
        ("a,2025-03-01,2025-03-31,0,5,Why", "both a percent and an amount"),
        ("a,2025-03-01,2025-03-31,-101,,Why", "cannot fall by 101%"),
        ("a,2025-03-01,2025-03-31,-0.1,,Why", "could be -0.1% or -10%"),
        ("a,2025-03-01,2025-03-31,ten,,Why", "row 2: 'ten' in 'percent'"),
        ("a,2025-03-01,2025-03-31,,5%,Why", "Move it to a column 'percent'"),
        ("a,2025-03-01,2025-03-31,€5,,Why", "Move it to a column 'amount'"),
        ("a,2025-03-01,2025-03-31,-5,,Why|A,2025-04-01,2025-04-30,-5,,Why", "row 3: .* Spell it one way"),
        ("a,2025-03-01,2025-03-31,-5,,", "it has no reason"),
        ("a,2025-03-01,2025-03-31,-5,,Why|a,2025-03-01,2025-03-31,-5,,Why", "row 3 repeats .*row 2"),
    ],
)
def test_a_bad_row_is_named(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(f"{HEADER}|{rows}")


def test_a_column_that_is_lacking_is_refused_and_one_that_is_not_used_is_warned_of(read, caplog):
    with pytest.raises(InputError, match="needs a column 'reason'"):
        read("scenario,starts_on,ends_on,percent|a,2025-03-01,2025-03-31,5")
    with pytest.raises(InputError, match="needs a column 'percent' or 'amount'"):
        read("scenario,starts_on,ends_on,change,reason|a,2025-03-01,2025-03-31,5,Why")
    read(f"{HEADER},hotel|a,2025-03-01,2025-03-31,5,,Why,lisbon")
    assert "'hotel' is not used" in caplog.text

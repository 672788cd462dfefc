import datetime as dt
from itertools import pairwise

import pandas as pd
import pytest

from bdarma_ops.config import parse
from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.periods.calendars import regular_calendar
from bdarma_ops.periods.own_calendar import read_calendar
from bdarma_ops.periods.settings import PeriodSettings

DAY = dt.date(2024, 1, 15)


def spans(calendar, kind):
    return [(period.starts_on, period.ends_on) for period in calendar.of_kind(kind)]


@pytest.mark.parametrize("month", range(1, 13))
def test_a_fiscal_year_of_months_agrees_with_pandas(month):
    calendar, last = regular_calendar(PeriodSettings(fiscal_year_start=month)), dt.date(2000, (month - 2) % 12 + 1, 1)
    for kind, code in (("quarter", "Q"), ("year", "Y")):
        own, theirs = calendar.holding(DAY, kind), pd.Period(DAY, f"{code}-{last:%b}".upper())
        assert (own.starts_on, own.ends_on) == (theirs.start_time.date(), theirs.end_time.date())
        assert own.name.endswith(str(theirs.qyear))


@pytest.mark.parametrize(("month", "weekday", "rule"), [(2, 5, "nearest"), (1, 6, "last"), (10, 4, "nearest")])
def test_a_year_of_weeks_ends_where_pandas_ends_it(month, weekday, rule):
    name = f"{DAY + dt.timedelta(weekday):%a}"
    calendar = regular_calendar(
        PeriodSettings(calendar="4-4-5", fiscal_year_start=month, week_ends_on=name, year_end=rule)
    )
    offset = pd.offsets.FY5253(weekday=weekday, startingMonth=(month - 2) % 12 + 1, variation=rule)
    assert set(pd.date_range("1990", "2060", freq=offset).date) <= {end for _, end in spans(calendar, "year")}
    assert all((start - end).days == 1 for (_, end), (start, _) in pairwise(spans(calendar, "month")))


def test_the_retail_year_of_53_weeks_lengthens_its_last_period():
    calendar = regular_calendar(PeriodSettings(calendar="4-5-4", fiscal_year_start="Feb"))
    year = calendar.holding(DAY, "year")
    assert str(year) == "FY2024 (2023-01-29 to 2024-02-03)"
    weeks = [((part.ends_on - part.starts_on).days + 1) / 7 for part in calendar.parts(year, "month")]
    assert weeks == [4, 5, 4] * 3 + [4, 5, 5]
    assert calendar.a_year_before(calendar.holding(DAY)).name == "P12 FY2023"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fiscal_year_start": 13}, "'13' is not a month"),
        ({"calendar": "4-4-4"}, "use months, 4-4-5"),
        ({"calendar": "4-4-5", "week_ends_on": "S"}, "not a day of the week"),
        ({"year_end": "last"}, "for a calendar of weeks"),
        ({"calendar": "own.csv", "fiscal_year_start": 4}, "has its own years"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        parse(PeriodSettings, settings, "periods")


@pytest.fixture
def read(tmp_path):
    def reading(table):
        path = tmp_path / "calendar.csv"
        path.write_text(table if isinstance(table, str) else table.to_csv(index=False))
        return read_calendar(str(path), Source())

    return reading


def test_a_list_of_periods_gives_the_calendar_that_it_spells_out(read):
    regular = regular_calendar(PeriodSettings(calendar="4-4-5", fiscal_year_start=7))
    rows = pd.DataFrame(periods := regular.around(DAY, DAY))
    months = rows[rows["kind"] == "month"]
    labelled = months[["starts_on", "ends_on", "year"]].assign(quarter=(months["number"] + 2) // 3)
    for table in (rows[["kind", "ends_on", "starts_on"]][::-1], months[["starts_on", "ends_on"]]):
        assert set(read(table).periods) == set(periods)
    assert spans(read(labelled), "quarter") == [(p.starts_on, p.ends_on) for p in periods if p.kind == "quarter"]
    with pytest.raises(InputError, match="has no period for 2031-01-01"):
        read(labelled).require(dt.date(2030, 12, 31))


def test_thirteen_periods_need_their_years_and_quarters_named(read):
    starts = pd.date_range("2024-01-01", periods=26, freq="28D")
    table = pd.DataFrame({"Start": starts, "End": starts + pd.Timedelta(days=27)})
    with pytest.raises(InputError, match="336 days, which is no year"):
        read(table)
    calendar = read(table.assign(Year=["FY24"] * 13 + ["FY25"] * 13, Quarter=[f"Q{q}" for q in "1112223334444"] * 2))
    assert str(calendar.of_kind("quarter")[3]) == "Q4 FY24 (2024-09-09 to 2024-12-29)"
    assert calendar.a_year_before(calendar.of_kind("month")[-1]).name == "P13 FY24"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024-02-02,2024-02-29,", "row 3: the month from 2024-02-02 leaves a gap"),
        ("2024-01-31,2024-02-29,", "row 3: the month from 2024-01-31 overlaps"),
        ("2024-02-01,2024-01-29,", "row 3: the period ends on 2024-01-29, before it starts"),
        ("2024-02-01,2024-02-30,", "row 3: '2024-02-30' is not a date"),
        ("2024-02-01,2025-02-28,", "row 3: 394 days are too many"),
        ("2024-02-01,2024-02-29,half", "row 3: the kind is 'half'"),
        ("2024-01-01,2024-03-31,quarter", "row 3: the quarter is not made of whole months"),
    ],
)
def test_a_bad_list_names_its_row(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(f"starts_on,ends_on,kind\n2024-01-01,2024-01-31,month\n{rows}\n")

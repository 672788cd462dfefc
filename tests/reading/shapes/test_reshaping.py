import io

import pandas as pd
import pytest

from bdarma_ops.reading import read_frame
from bdarma_ops.reading.cells import limits
from tests.reading.samples import SAVERS, advised, as_csv, assert_holds, days, fees, warnings

FEES = fees()
OTHER = FEES.assign(near=FEES["mid"], far=FEES["near"])
BOTH = pd.concat({"north": FEES.set_index("date"), "south": OTHER.set_index("date")}, axis=1)


def across(table, spelling="%Y-%m-%d"):
    dates = table["date"].dt.strftime(spelling).rename(None)
    return table.set_index(dates).drop(columns="date").T.rename_axis("Lead").reset_index()


def assert_both(reading):
    assert list(reading.markets) == ["north", "south"]
    assert_holds(reading.markets["north"], FEES)
    assert_holds(reading.markets["south"], OTHER)


def as_xlsx(table):
    saved = io.BytesIO()
    table.to_excel(saved)
    return saved.getvalue()


@pytest.mark.parametrize("save", SAVERS)
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d", "%d %b %Y"])
def test_dates_across_the_top(read, save, spelling):
    allocations = read(save(across(FEES, spelling)))
    assert_holds(allocations, FEES)
    assert allocations.origins[1] == "fees.csv, column 3"


def test_dates_across_with_a_title_totals_and_days_still_to_come(read):
    table = across(FEES).set_index("Lead")
    table.loc["Total"] = table.sum()
    table = table.assign(**{"2024-03-18": None, "Total": table.sum(axis=1)})
    assert_holds(read("Fees by lead\n\n" + table.to_csv() + "\nSource: finance\n"), FEES)
    assert_holds(read(as_xlsx(FEES.set_index("date").T)), FEES)
    assert_holds(read_frame(FEES.set_index("date").T).markets["default"], FEES)


def test_dates_across_for_several_markets(read_all, refusal):
    table = pd.concat([across(FEES).assign(region="north"), across(OTHER).assign(region="south")])
    assert "--column market=NAME" in refusal(as_csv(table))
    assert_both(read_all(as_csv(table), columns={"market": "region"}))


def test_years_of_dates_across_are_within_the_limit_on_columns(read, refusal, monkeypatch):
    table = fees(1100, "2020-01-01")
    assert_holds(read(as_csv(across(table))), table)
    monkeypatch.setattr(limits, "MAX_DATE_COLUMNS", 1050)
    assert "the limit is 1,050" in refusal(as_csv(across(table)))


def test_a_bad_cell_across_is_named_by_its_column_and_bucket(refusal):
    assert "column 3: column 'far' holds the spreadsheet" in refusal("b,2024-01-01,2024-01-02\nnear,1,2\nfar,3,#REF!\n")


@pytest.mark.parametrize(
    "save",
    [
        pd.DataFrame.to_csv,
        pd.DataFrame.to_html,
        as_xlsx,
        lambda table: ",north,,,south,,\ndate,near,mid,far,near,mid,far\n" + table.to_csv(header=False),
        lambda table: "Fees\ndate,north,,,south,,\n,near,mid,far,near,mid,far\n" + table.to_csv(header=False) + "\n",
        lambda table: table.swaplevel(axis=1).sort_index(axis=1, level=0, ascending=False).to_csv(),
    ],
)
def test_markets_and_buckets_in_a_two_row_header(read_all, save):
    assert_both(read_all(save(BOTH)))


def test_two_levels_of_names_in_a_frame():
    assert_both(read_frame(BOTH))
    assert_both(read_frame(BOTH.reset_index()))


def test_a_header_that_could_be_read_either_way_says_how_to_turn_it(read_all):
    text = BOTH.rename(columns={"near": "a", "mid": "b", "far": "c"}).swaplevel(axis=1).to_csv()
    assert_both(read_all(text, **advised(warnings(read_all(text).markets["a"]), "--buckets")))


@pytest.mark.parametrize("swap", [False, True])
def test_measures_in_a_two_row_header_are_no_markets(read, swap):
    table = BOTH.rename(columns={"north": "Amount", "south": "Count"})
    assert_holds(read((table.swaplevel(axis=1) if swap else table).to_csv()), FEES)


def test_a_two_row_header_that_is_not_a_grid_is_refused_as_one(refusal):
    assert "two-row header" in refusal(",,north,,,south,\ndate,a,b,c,a,b,c\n" + BOTH.to_csv(header=False))


@pytest.mark.parametrize("spelling", ["%G-W%V", "%GW%V", "W%V %G", "KW %V/%G", "%G-%V", "%G%V", "%G-W%V-1"])
def test_iso_weeks_are_their_mondays(read, spelling):
    weeks = fees(start="2020-12-14", step="7D")
    assert_holds(read(as_csv(weeks.assign(week=weeks["date"].dt.strftime(spelling)).drop(columns="date"))), weeks)


@pytest.mark.parametrize("save", SAVERS)
def test_a_date_in_parts(read, save):
    dates = FEES["date"].dt
    assert_holds(read(save(FEES.assign(Day=dates.day, Month=dates.month, Year=dates.year).drop(columns="date"))), FEES)
    assert days(read("year,week,a,b\n2020,53,1,2\n2021,1,3,4\n")) == ["2020-12-28", "2021-01-04"]


def test_a_week_that_the_year_does_not_have_is_refused(refusal):
    assert "holds '2021-W53'" in refusal("week,a,b\n2021-W51,1,2\n2021-W52,1,2\n2021-W53,3,4\n2022-W01,1,2\n")

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.periods.budget import doubt_of_unit
from bdarma_ops.workflow.periods import check_periods, read_periods

DAY = dt.date(2025, 1, 20)


@pytest.fixture
def configured(tmp_path):
    def configure(text, name="budget.csv", **periods):
        if text is not None:
            (tmp_path / name).write_text(text.replace("|", "\n") + "\n")
        return Config(source={}, periods={"budget": str(tmp_path / name), **periods})

    return configure


def this_month_and_quarter(config, market="a"):
    calendar, budget = read_periods(config)
    return budget.of(market, [calendar.holding(DAY, kind) for kind in ("month", "quarter")]).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "market,period,amount|a,2025-01,1000.5|a,2025-02,20|a,2025-03,30|b,2025-01,7|a,2025-04,",
        "Market;Month;Budget (EUR)|a;Jan-25;1.000,50|a;Februar 2025;20|a;03/2025;30|Total;;1.050,50",
        'market,month,budget|a,31/01/2025,"€1,000.50"|a,28/02/2025,€20|a,31/03/2025,€30',
        "market,date,amount|a,01/01/2025,1000.5|a,01/02/2025,20|a,01/03/2025,30",
        "market,kind,starts_on,budget|a,month,2025-01-01,1000.5|a,Quarter,2025-01-01,1050.5",
        "market,starts_on,ends_on,amount|a,2025-01-01,2025-01-31,1000.5|a,2025-01-01,2025-03-31,1050.5",
        "Budget 2025||Hotel,Jan 2025,Feb 2025,Mar 2025,Q1 2025,Total|a,1000.5,20,30,1050.5,1050.5|Total,1,2,3,6,6",
        ",2025-01-01,2025-02-01,2025-03-01|a,1000.5,20,30|b,,1,2",
        "month,a,b,total|2025-01,1000.5,1,1001.5|2025-02,20,,20|2025-03,30,1,31",
    ],
)
def test_each_layout_gives_the_same_budget(configured, text):
    assert this_month_and_quarter(configured(text)) == [1000.5, 1050.5]


def test_a_workbook_with_dates_across_is_read(configured, tmp_path):
    grid = pd.DataFrame([[1000.5, 20, 30]], pd.Index(["a"], name="Market"), pd.date_range("2025", periods=3, freq="MS"))
    grid.to_excel(tmp_path / "budget.xlsx")
    assert this_month_and_quarter(configured(None, "budget.xlsx")) == [1000.5, 1050.5]


def test_fiscal_periods_go_by_their_names_and_a_part_of_a_quarter_is_no_budget_for_it(configured):
    for labels in (("P10 FY25", "Q4 FY2024/25"), ("2025-01", "FY25 Q4")):
        config = configured("period,amount|{},1|{},5".format(*labels), fiscal_year_start=4, calendar="4-4-5")
        assert this_month_and_quarter(config, "all") == [1, 5]
    np.testing.assert_equal(this_month_and_quarter(configured("period,amount|2025-01,1|2025-02,1"), "all"), [1, np.nan])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "has no rows"),
        ("lisbon,2025-01,", "has no amounts"),
        ("lisbon,2025-01,1|lisbon,2025-02,ten", "row 3: 'ten' in 'amount' is not an amount"),
        ("lisbon,2025-01,-5", "row 2: the budget of Jan 2025 is negative"),
        ("lisbon,2025-01,1|lisbon,Jan 2025,2", "row 3: 'lisbon' has a budget for Jan 2025 already"),
        ("lisbon,2025-13,1", "row 2: '2025-13' names no period"),
        ("lisbon,January,1", "row 2: 'January' names no period"),
        ("lisbon,2025-01-15,1", "row 2: no month starts or ends on 2025-01-15"),
        ("lisbon,2025-01-01,1|lisbon,2025-04-01,1", "may not be of months"),
        ("lisbon,2025-Q1,1", "could be of the calendar year or of the fiscal year"),
        ("lisbon,Q4 FY25,90|lisbon,2025-01,1|lisbon,2025-02,1|lisbon,2025-03,1", "row 2: .* its parts add up to 3"),
        ("Lisbn,2025-01,1", "'Lisbn', no market or group. Did you mean 'lisbon'"),
        (",2025-01,1", "row 2: the budget has no market"),
        ("lisbon,2025-01,£1", "in GBP, but 'lisbon' is in EUR"),
        ("all,2025-01,£1", "in GBP, but 'all' is in EUR"),
    ],
)
def test_a_bad_budget_names_its_row(configured, rows, message):
    config = configured(f"market,period,amount|{rows}", fiscal_year_start=4)
    with pytest.raises(InputError, match=message):
        check_periods(config, ["lisbon"], {"lisbon": "EUR"}, DAY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("market,amount|a,1", "needs a column 'period'"),
        ("market,period,plan|a,2025-01,1", "needs a column 'amount'"),
        ("In millions||period,budget (000s)|2025-01,1", "state different units"),
        ("period,Budget EUR,Budget USD|2025-01,1,2", "could be the budget"),
        ("market,2025-01,Febrary 2025|a,1,2", "column 3: 'Febrary 2025' names no period"),
        (None, "budget.csv"),
    ],
)
def test_a_file_that_is_no_budget_says_what_it_lacks(configured, text, message):
    with pytest.raises(InputError, match=message):
        read_periods(configured(text))


@pytest.mark.parametrize(
    "text",
    [
        "Month,Budget EUR|2025-01,1500|2025-02,2000|2025-03,3000",
        "Month,Actual,Revenue budget 2025|Jan 2025,7,1500|Feb 2025,,2000|Mar 2025,,3000|Q1,7,6500|Full year,7,6500",
        "Month,Total|2025-01,1500|2025-02,2000|2025-03,3000",
        ",Budget|2025-01,1500|2025-02,2000|2025-03,3000",
        "market,period,amount|Total,2025-01,1500|Total,2025-02,2000|Total,2025-03,3000",
        *(f",Jan 2025,Feb 2025,Mar 2025|{name},1500,2000,3000" for name in ("Total", "Budget", "All markets", "")),
        "Market,Jan-25,Feb-25,Mar-25,Q1,H1 2025,Full year,Year,Total 2025|a,1,1,1,3,3,3,3,3|"
        "All markets,1500,2000,3000,6500,,,,",
        "Month,Jan-25,Feb-25,Mar-25|Budget,1500,2000,3000|Last year,1,2,3",
        *(
            f"period,{name}|2025-01,1.5|2025-02,2|2025-03,3"
            for name in ("EUR '000", "Budget €k", "Budget (000s)", "TEUR")
        ),
        "period,Budget (€m)|2025-01,0.0015|2025-02,0.002|2025-03,0.003",
        "€k,Jan 2025,Feb 2025,Mar 2025|Budget,1.5,2,3",
        ",Jan 2025,Feb 2025,Mar 2025|Budget (EUR 000),1.5,2,3",
        "Budget 2025 (in thousands)||period,amount|2025-01,1.5|2025-02,2|2025-03,3",
        "Budget 2025|$'000||market,2025-01-01,2025-02-01,2025-03-01|all,1.5,2,3",
        "period,amount|2025-01,1.5|2025-02,2|2025-03,3||All figures in thousands of euros,",
        "period,amount|,€k|2025-01,1.5|2025-02,2|2025-03,3",
        "period,amount,unit|2025-01,1.5,kEUR|2025-02,2000,EUR|2025-03,3,kEUR",
        "K Hotels: the road to 10 million with 1 000 rooms||period,amount|2025-01,1500|2025-02,2000|2025-03,3000",
    ],
)
def test_a_finance_teams_sheet_is_read_in_the_unit_that_it_states(configured, text):
    assert this_month_and_quarter(configured(text), "all") == pytest.approx([1500, 6500])


def test_a_workbooks_title_states_the_unit_and_the_currency(configured, tmp_path):
    rows = [["Budget, GBP thousands", "", ""], ["Market", "Jan 2025", "Q1 2025"], ["a", 1.5, 6.5]]
    pd.DataFrame(rows).to_excel(tmp_path / "budget.xlsx", header=False, index=False)
    config = configured(None, "budget.xlsx")
    assert this_month_and_quarter(config) == [1500, 6500]
    with pytest.raises(InputError, match="in GBP, but 'a' is in EUR"):
        check_periods(config, ["a"], {"a": "EUR"}, DAY)


@pytest.mark.parametrize("label", ["Q4 FY2024", "Q4 FY2024/25"])
def test_fiscal_years_can_be_named_for_their_start(configured, label):
    config = configured(f"period,amount|{label},5", fiscal_year_start=4, year_named_for="start")
    assert this_month_and_quarter(config, "all")[1] == 5
    assert str(read_periods(config)[0].holding(DAY, "year")) == "FY2024 (2024-04-01 to 2025-03-31)"


@pytest.mark.parametrize(
    ("rows", "named_for", "warning"),
    [
        ("FY2024,1", None, "--year-named-for start"),
        ("FY2024,1|FY2025,1", None, "--year-named-for start"),
        ("2024-12,1", None, "Add the coming periods"),
        ("FY2025,1", None, ""),
        ("FY2023/24,1|FY2024/25,1", None, ""),
        ("FY2024,1|FY2025,1", "end", ""),
        ("FY2024,1", "start", ""),
    ],
)
def test_a_budget_that_misses_the_coming_year_is_warned_of(configured, caplog, rows, named_for, warning):
    check_periods(configured(f"period,amount|{rows}", fiscal_year_start=4, year_named_for=named_for), ["a"], {}, DAY)
    assert warning in caplog.text
    assert bool(warning) == ("misses the coming year" in caplog.text)


def test_a_budget_far_from_the_fees_is_doubted():
    means = np.array([130_000, 120_000, 5.0])
    assert "962 times smaller" in doubt_of_unit(np.array([130, 130, np.nan]), means)
    assert "100 times larger" in doubt_of_unit(100 * means, means)
    assert doubt_of_unit(means / 5, means) == doubt_of_unit(np.full(3, np.nan), means) == ""

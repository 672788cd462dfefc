"""Warnings, a close, scenarios and two currencies, on the overview in a browser and in the workbook in LibreOffice."""

import datetime as dt
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.config import Config
from bdarma_ops.data.allocations import Note
from bdarma_ops.monthly.groups.rollup import Member
from bdarma_ops.reading import read_frame
from bdarma_ops.report.overview import render_overview
from bdarma_ops.report.workbook import workbook_bytes
from bdarma_ops.workflow.at_once import AllMarkets, prepare_markets
from bdarma_ops.workflow.periods import review_of
from tests.monthly.examples import SOURCE, bookings, with_cancellations
from tests.report.browser import choose, chromium, cut_off, drawn, opened, texts
from tests.report.spreadsheet import calculated

DAY, BEFORE, DOLLARS = dt.date(2024, 6, 12), dt.date(2024, 4, 30), "=A1 <i>$</i>"
ADJUSTMENTS = """scenario,market,starts_on,ends_on,percent,amount,reason,author
Downside,,2024-07-01,2024-07-31,-10,,<b>Fewer</b> flights,Finance
Downside,old,2024-05-01,2024-05-31,,90000,A fair,Sales
Upside,old,2024-08-01,2024-08-31,,5000,=1+1,
"""
NOTES = (
    Note("cut_off_end", 1, "Use --as-of.", warning=True),
    Note("some_new_kind", 1, "Something <b>odd</b>.", warning=True),
    Note("empty_buckets", 1, "Merge lead_010_044.", warning=True),
    Note("snapshot_window", 90, "Each snapshot reaches 90 days ahead."),
    Note("repaired_months", 1, "Filling gaps raised Mar 2024 by 0.7%."),
)


@pytest.fixture(scope="module")
def fees():
    """In `old`, a fee of 700 for April is cancelled after its close, and one of 300 for May before May's."""
    own = {"old": (500, "EUR"), "young": (130, "EUR"), DOLLARS: (500, "USD")}
    markets = [
        with_cancellations(bookings(days, str(DAY), seed, 6)).assign(market=name, currency=currency)
        for seed, (name, (days, currency)) in enumerate(own.items())
    ]
    late = {"booked_on": "2024-04-01", "recognized_on": ["2024-04-20", "2024-05-20"], "cancelled_on": "2024-06-10"}
    late = pd.DataFrame(late).astype("datetime64[ns]").assign(amount=[700.0, 300.0], market="old", currency="EUR")
    return pd.concat([*markets, late], ignore_index=True)


@pytest.fixture(scope="module")
def review(fees, tmp_path_factory):
    (path := tmp_path_factory.mktemp("inputs") / "adjustments.csv").write_text(ADJUSTMENTS)
    (budget := path.with_name("budget.csv")).write_text("market,period,amount\nyoung,2024-06,12\n")
    periods = {"close_after_days": 15, "adjustments": str(path), "budget": str(budget)}
    config = Config(source=SOURCE, money={}, periods=periods, rollup={"currency": "EUR", "rates": {"USD": 0.5}})

    def review_on(day):
        jobs = prepare_markets(config, read_frame(fees, SOURCE, day), day, with_shares=False)
        return AllMarkets.run(config, jobs).review

    before, now = review_on(BEFORE), review_on(DAY)
    noted = {each.market: each.projection for each in now.members}
    noted[DOLLARS] = replace(noted[DOLLARS], notes=NOTES)
    postings = {scope.name: scope.postings for scope in now.scopes if scope.postings}
    members = [Member(*each) for each in noted.items()]
    judged = review_of(config, members, now.rolled, DAY, postings, verdicts=before.verdicts)
    return replace(judged, reconciliation=now.reconciliation)


@pytest.fixture(scope="module")
def page(review, tmp_path_factory):
    path = tmp_path_factory.mktemp("pages") / "overview.html"
    path.write_text(render_overview(review, {}, bytes(600_000), "the fees.xlsx"))
    with chromium() as browser, opened(browser, path, width=390) as opened_page:
        yield drawn(opened_page)


@pytest.fixture(scope="module")
def sheets(review, tmp_path_factory):
    return calculated(workbook_bytes(review), tmp_path_factory.mktemp("workbook"))


def row_of(table, market, period):
    return table[(table["market"] == market) & (table["period"] == period)].iloc[0]


def in_thousands(value):
    return f"€{value / 1000:#.3g}K"


def test_each_markets_warnings_reach_the_total_and_its_own_page(page):
    choose(page, "#scope", "All markets")
    cut, odd, young = texts(page, "#doubts > ul li")[-3:]
    assert cut.startswith(f"{DOLLARS}: The export looks cut off")
    assert odd == f"{DOLLARS}: Something <b>odd</b>."
    assert young.startswith("young: There is under a year of history")
    choose(page, "#scope", DOLLARS)
    assert "--as-of" not in texts(page, "#doubts")[0]
    page.click("#doubts summary")
    assert "Use --as-of." in texts(page, "#doubts details li")
    assert all(words in texts(page, "#remarks")[0] for words in ("reach 90 days ahead", "Mar 2024 by 0.7%"))
    assert "only came into the snapshots' window" in texts(page, "#books .note")[0]
    choose(page, "#scope", "young")
    assert "may be in another unit" in texts(page, "#doubts")[0]
    assert "untested" in texts(page, "#trust")[0]


def test_the_markets_are_listed_in_the_totals_currency_and_nothing_is_cut_off(page, review):
    choose(page, "#scope", "All markets")
    own = row_of(review.periods, DOLLARS, "Q2 2024")["mean"]
    assert texts(page, "#markets tbody:has-text('=A1') td.main") == [in_thousands(own / 2)]
    assert "1 USD = 0.5 EUR" in texts(page, "#about")[0]
    assert page.get_attribute("#workbook", "href") == "the%20fees.xlsx"
    assert not cut_off(page)


def test_a_scenario_stands_beside_the_forecast_with_its_reasons(page, review):
    choose(page, "#scope", "old")
    choose(page, "#period", "Jul 2024")
    forecast, adjusted = (row_of(table, "old", "Jul 2024")["mean"] for table in (review.periods, review.scenarios))
    assert texts(page, ".card.chosen strong") == [in_thousands(forecast)]
    assert f"Downside\n{in_thousands(adjusted)} (−" in texts(page, ".card.chosen")[0]
    assert all(words in texts(page, "#adjusted li")[0] for words in ("−10%", "<b>Fewer</b> flights", "Finance"))
    assert texts(page, "#verdicts tbody tr:has-text('May 2024') td")[-1] == "No"
    choose(page, "#scenario", "Upside")
    assert texts(page, "#adjusted tr:has-text('Aug 2024') td")[1] == "+€5.00K"
    choose(page, "#scenario", "None")
    assert not texts(page, "#adjusted")
    choose(page, "#scenario", "Downside")
    choose(page, "#period", "Q2 2024")


def test_a_correction_and_a_restatement_are_shown_as_such(page):
    choose(page, "#scope", "old")
    assert "Of that, corrections\n−€700" in texts(page, ".card")[0]
    assert texts(page, "#corrections tbody tr")[0].split("\t") == ["Jun 2024", "Apr 2024", "−€700"]
    assert "Closed through Apr 2024." in texts(page, "#periods .note")[0]
    assert texts(page, "#books tbody th")[0] == "May 2024 restated"
    assert "includes −€700 that corrects closed periods" in texts(page, "#books .note")[0]


@pytest.mark.parametrize("name", ["Reconciliation", "Roll-forward"])
def test_every_row_of_the_books_sums_across_and_every_total_down(sheets, name):
    rows = sheets[name]
    moves = ["New", "Cancelled", "Changed", "Recognised"]
    assert list(rows[["Opening", *moves]].sum(axis=1)) == pytest.approx(list(rows["Closing"]), abs=0.1)
    is_total = rows["Month"] == "Total"
    totals, sums = rows[is_total].set_index("Market")[moves], rows[~is_total].groupby("Market")[moves].sum()
    assert set(totals.index) == {"All markets in EUR", "old", "young", DOLLARS}
    assert totals.to_numpy() == pytest.approx(sums.loc[totals.index].to_numpy())
    assert list(totals.loc["All markets in EUR"]) == pytest.approx(list(totals.loc["old"] + totals.loc["young"]))


def test_the_waterfall_ties_to_the_bookings_and_the_periods(sheets, fees):
    rows, kept = sheets["Waterfall"], fees[~(fees["cancelled_on"] <= str(DAY)) & (fees["market"] == "old")]
    total = rows[(rows["Market"] == "old") & (rows.iloc[:, 1] == "Total")].iloc[0]
    by_month = kept.groupby(kept["recognized_on"].dt.strftime("%b %Y"))["amount"].sum()
    assert (total["Total"], total["Jul 2024"]) == pytest.approx((by_month.sum(), by_month["Jul 2024"]))
    assert total["Apr 2024"] == pytest.approx(by_month["Apr 2024"] + 700)
    assert list(rows["Total"]) == pytest.approx(list(rows["Recognised so far"] + rows["Still booked"]))
    assert list(sheets["Corrections"]["Amount"]) == [-700, -700]


def test_the_workbook_has_totals_warnings_and_scenarios_and_stores_what_is_calculated(sheets, review):
    markets = sheets["Markets"].set_index("Market")
    quarter = markets["Q2 2024: expected total"]
    assert quarter["all"] == pytest.approx(quarter["old"] + quarter["young"] + quarter[DOLLARS] / 2)
    assert "cut off" in markets["Warnings"][DOLLARS]
    upside = sheets["Scenarios"].query("Scenario == 'Upside'")
    assert list(upside["Scenario's total"] - upside["Forecast"]) == pytest.approx([5000] * 6)
    assert all(reason.startswith("=1+1") for reason in upside["Reasons"])
    assert not sheets["Past adjustments"]["Helped"].any()
    for name, stored in pd.read_excel(io.BytesIO(workbook_bytes(review)), None, engine="calamine").items():
        numbers = stored.select_dtypes("number")
        assert np.allclose(numbers, sheets[name][numbers.columns], equal_nan=True)

"""Whole periods, the workbook and the demo, through the command."""

import datetime as dt

import pandas as pd
import pytest

from bdarma_ops.config import load_config
from tests.projects import bdarma, small_fees
from tests.report.browser import chromium, drawn, opened

END = dt.date(2025, 11, 18)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bookings")
    options = ["--bookings", "--days", 500, "--end", END, "--budget", "budget.csv"]
    assert bdarma("simulate", "-o", "bookings.csv", *options, cwd=folder).returncode == 0
    return folder


def test_a_file_of_bookings_gives_fiscal_periods_and_a_workbook_with_the_last_weeks_books(folder):
    outputs = ["-o", "shares.csv", "--periods", "periods.csv", "--workbook", "fees.xlsx"]
    options = [
        "--edges",
        "auto",
        "--budget",
        "budget.csv",
        "--fiscal-year-start",
        "Feb",
        "--horizon",
        90,
        "--currency",
        "EUR",
    ]
    done = bdarma("forecast", "bookings.csv", *outputs, *options, cwd=folder)
    assert done.returncode == 0, done.stderr

    rows, budget = pd.read_csv(folder / "bookings.csv"), pd.read_csv(folder / "budget.csv")
    kept = rows[rows["cancelled_on"].isna() & rows["recognized_on"].between("2025-11-01", "2026-01-31")]
    is_past = kept["recognized_on"] <= str(END)
    (quarter,) = pd.read_csv(folder / "periods.csv").query("period == 'Q4 FY2026'").itertuples()
    assert (quarter.kind, quarter.starts_on, quarter.ends_on) == ("quarter", "2025-11-01", "2026-01-31")
    assert (quarter.recognised, quarter.booked) == pytest.approx(
        [kept["amount"][own].sum() for own in (is_past, ~is_past)]
    )
    assert quarter.budget == budget["amount"][budget["period"].between("2025-11", "2026-01")].sum()
    assert quarter.currency == "EUR"
    assert quarter.q05 < quarter.mean < quarter.q95

    week = pd.read_excel(folder / "fees.xlsx", "Reconciliation", engine="calamine")
    assert week["Cancelled"].iloc[-1] == pytest.approx(-rows["amount"][rows["cancelled_on"] > "2025-11-11"].sum())


@pytest.mark.parametrize(
    ("option", "message"),
    [("--budget=bookings.csv", "needs a column 'period'"), ("--calendar=budget.csv", "'starts_on' and 'ends_on'")],
)
def test_a_bad_budget_or_calendar_is_refused_before_the_fit(folder, option, message):
    done = bdarma("forecast", "bookings.csv", "--periods", "refused.csv", option, cwd=folder)
    assert (done.returncode, message in done.stderr, "fitting" in done.stderr) == (2, True, False)


def test_init_suits_the_buckets_to_bookings_unless_edges_are_given(folder):
    small_fees().to_csv(folder / "wide.csv", index=False)
    cases = {"suited": ["bookings.csv"], "given": ["bookings.csv", "--edges", "0,30,330"], "wide": ["wide.csv"]}
    for name, options in cases.items():
        assert bdarma("init", name, "--source", *options, cwd=folder).returncode == 0
    suited, given, wide = (load_config(folder / name).source for name in cases)
    assert (suited.edges, given.edges, "edges" in wide.model_fields_set) == ("auto", (0, 30, 330), False)


def test_the_demos_overview_has_every_part(tmp_path):
    done = bdarma("demo", tmp_path)
    assert done.returncode == 0, done.stderr
    overview = tmp_path / "lake/pages/overview.html"
    assert str(overview) in done.stdout
    with chromium() as browser, opened(browser, overview) as page:
        assert not drawn(page).locator("section[hidden]:not(#adjusted, #verdicts, #corrections)").count()
        assert page.locator("#markets tbody").count() == 3
        assert page.locator(".card:has-text('Chance of reaching it')").count() > 1
        assert "Cancelled" in page.inner_text("#books")
        assert "Downside" in page.inner_text("body")
    assert str(overview.with_name("backtest.html")) in done.stdout
    assert pd.read_parquet(tmp_path / "lake/tables/periods/latest")["closed"].any()


def test_the_months_of_a_file_come_with_their_closes_their_waterfall_and_their_scenarios(folder):
    (folder / "low.csv").write_text(
        "scenario,starts_on,ends_on,amount,reason\nLow,2025-12-01,2025-12-31,-500,A storm\n"
    )
    outputs = [f"--{name}={name}.csv" for name in ("periods", "waterfall", "scenarios")]
    done = bdarma("months", "bookings.csv", *outputs, "--adjustments=low.csv", "--close-after-days=0", cwd=folder)
    assert done.returncode == 0, done.stderr
    periods, waterfall, scenarios = (pd.read_csv(folder / name.partition("=")[2]) for name in outputs)
    assert periods["period"][periods["closed"] & (periods["kind"] == "month")].iloc[-1] == "Oct 2025"
    rows = pd.read_csv(folder / "bookings.csv")
    assert waterfall["amount"].sum() == pytest.approx(rows["amount"][rows["cancelled_on"].isna()].sum(), abs=0.005)
    moved = (scenarios["mean"] - periods["mean"]).set_axis(periods["period"])
    assert moved[moved != 0].to_dict() == pytest.approx(dict.fromkeys(["Dec 2025", "Q4 2025", "2025"], -500))


def test_shares_have_no_waterfall(tmp_path):
    shares = pd.DataFrame({"date": pd.date_range(end=END, periods=90), "0-29": 0.25, "30-59": 0.75})
    shares.to_csv(tmp_path / "shares.csv", index=False)
    done = bdarma("months", "shares.csv", "--planned-fees=100", "--waterfall=waterfall.csv", cwd=tmp_path)
    assert (done.returncode, "have no waterfall" in done.stderr) == (2, True)

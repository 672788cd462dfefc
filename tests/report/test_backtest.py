"""The backtest's page in a real browser, on rows whose scores are known by construction."""

import numpy as np
import pandas as pd
import pytest

from bdarma_ops.report.backtest import render_backtest
from tests.report.browser import choose, chromium, cut_off, drawn, opened, texts

HOSTILE = "</script><img src=x onerror=alert(1)>"


def rows_of(market, months, is_group=False):
    """The forecast is 10% high a month ahead, and 20% two ahead, where its range misses.

    Pickup is known for the last 8 months, in which the actual is doubled. The user forecast the last 3.
    """
    starts = pd.date_range("2023-01-01", periods=months, freq="MS").repeat(2)
    ahead, left = np.tile([1, 2], months), np.arange(months, 0, -1).repeat(2)
    actual = np.where(left <= 8, 2000.0, 1000.0)
    mean = actual * (1 + 0.1 * ahead)
    bands = {"q05": mean - 0.15 * actual, "q25": mean - 1, "q50": mean, "q75": mean + 1, "q95": mean + 0.15 * actual}
    return pd.DataFrame(
        {"market": market, "is_group": is_group, "kind": "month", "starts_on": starts.date, "ahead": ahead}
        | {"ends_on": (starts + pd.offsets.MonthEnd()).date, "mean": mean, "actual": actual, **bands}
        | {"as_of_date": [(day - pd.offsets.MonthEnd(count)).date() for day, count in zip(starts, ahead, strict=True)]}
        | {"pickup": np.where(left <= 8, 0.7 * actual, np.nan), "own": np.where(left <= 3, actual, np.nan)}
    )


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    quarters = rows_of("all", 12, True).assign(kind="quarter").query("ahead == 1")[::3]
    rows = pd.concat([rows_of(HOSTILE, 12), rows_of("young", 5), rows_of("all", 12, True), quarters])
    (path := tmp_path_factory.mktemp("backtest") / "page.html").write_text(render_backtest(rows, "EUR"))
    with opened(browser, path, width=390) as opened_page:
        yield drawn(opened_page)


def test_each_score_stands_with_its_count(page):
    choose(page, "#scope", HOSTILE)
    assert texts(page, "h1") == [HOSTILE]
    assert texts(page, ".card strong") == ["15%", "+15%", "50%"]
    assert "24 forecasts of 12 months" in texts(page, ".card")[0]
    assert [row.split() for row in texts(page, "#distances tbody tr")] == [
        ["1", "month", "12", "10%", "+10%", "100%"],
        ["2", "months", "12", "20%", "+20%", "0%"],
    ]
    assert not cut_off(page)


def test_a_rival_is_compared_on_the_periods_that_both_forecast(page):
    choose(page, "#scope", "All markets")
    assert texts(page, "#pickup .lead") == [
        "On the 8 months that both forecast, this forecast missed by 15%. "
        "It did better than pickup, which missed by 30%."
    ]
    assert texts(page, "#own") == [
        "Beside your own forecasts\n\nOnly 3 months can be compared, which is too few to judge by."
    ]
    choose(page, "#kind", "Quarters")
    assert "4 forecasts of 4 quarters" in texts(page, ".card")[0]
    page.go_back()
    assert "12 months" in texts(drawn(page), ".card")[0]


def test_a_young_market_gets_its_forecasts_and_no_score(page):
    choose(page, "#scope", "young")
    assert "too few to judge by" in texts(page, "#few")[0]
    assert not any("%" in text for text in texts(page, "#scores, #pickup, #distances td"))
    choose(page, "#ahead", "2 months ahead")
    page.hover("#history .chart", position={"x": 70, "y": 100})
    assert texts(page, "#tip b")[:3] == ["Jan 2023, as of 30 Nov 2022", "€2.00K", "€2.40K"]


def test_no_rows_give_a_page_that_says_so(browser, tmp_path):
    (path := tmp_path / "page.html").write_text(render_backtest(rows_of("a", 2)[:0].drop(columns="own"), None))
    with opened(browser, path) as page:
        assert texts(page, "h1") == ["Nothing to score yet"]

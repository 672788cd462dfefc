"""The overview and the reports in a real browser."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from bdarma_ops.config import Config
from bdarma_ops.monthly.groups.rollup import Member
from bdarma_ops.report.content import Content
from bdarma_ops.report.overview import render_overview
from bdarma_ops.report.page import render_report
from bdarma_ops.report.way_back import with_way_back
from bdarma_ops.steps.daily.rollup import rollup
from bdarma_ops.store.files import Files
from bdarma_ops.store.pages import BACK_TO_OVERVIEW, BACKTEST_PAGE, report_page
from bdarma_ops.workflow.periods import review_of
from tests.lakes import fees, projection_on, publish, reconciled
from tests.monthly.examples import bookings, projection_of
from tests.report.browser import choose, chromium, cut_off, drawn, opened, texts
from tests.report.examples import content_of, fitted, synthetic_series

DAY, WEEK = dt.date(2024, 5, 20), dt.timedelta(7)
HOSTILE = "</script><img src=x onerror=alert(1)>$$x$$ {{ 1 }}"
GROUP = "<b>__proto__</b>"
SCALES = {"": 1, "K": 1e3, "M": 1e6}


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lake")
    seeds = {HOSTILE: 0, "__proto__": 1, "Łódź": 2}
    months = pd.period_range("2024-01", "2024-12", freq="M").astype(str)
    budget = pd.DataFrame({month: [18_000, 28_000, 36_000] for month in months}, pd.Index(seeds, name="market"))
    budget.to_csv(folder / "budget.csv")
    config = Config(
        source={},
        money={},
        lake=str(folder),
        periods={"budget": str(folder / "budget.csv")},
        rollup={"groups": {GROUP: [HOSTILE, "Łódź"]}},
    )
    report = render_report(Content().with_money(None, replace(projection_on(DAY), market=HOSTILE))).encode()
    Files(config.lake).write(report_page(HOSTILE), with_way_back(report, BACK_TO_OVERVIEW, HOSTILE))
    Files(config.lake).write(BACKTEST_PAGE, b"<title>A backtest</title>")
    for day in (DAY - 2 * WEEK, DAY - WEEK, DAY):
        for market, seed in seeds.items():
            publish(config, market, day, seed=seed)
        rollup(config, [])
    return folder


@pytest.fixture(scope="module")
def shared_page(browser, lake):
    with opened(browser, lake / "pages/overview.html") as page:
        yield page


@pytest.fixture
def page(shared_page):
    """Wide, and with nothing chosen."""
    shared_page.emulate_media(media="screen")
    shared_page.set_viewport_size({"width": 1200, "height": 800})
    shared_page.evaluate("history.pushState(null, '', '#'), dispatchEvent(new PopStateEvent('popstate'))")
    return drawn(shared_page)


def published(lake, market, period, day=DAY):
    table = pd.read_parquet(lake / f"tables/periods/history/groups/{day}.parquet")
    return table[(table["market"] == market) & (table["period"] == period)].iloc[0]


def euros(text):
    digits, scale = re.search(r"€([\d.]+)([KM]?)", text).groups()
    return pytest.approx(float(digits) * SCALES[scale], rel=0.005)


def test_it_leads_with_the_landings_of_whichever_group_or_market_is_picked(page, lake):
    for label, market in (("All markets", "all"), (GROUP, GROUP), ("__proto__", "__proto__"), (HOSTILE, HOSTILE)):
        choose(page, "#scope", label)
        assert texts(page, "h1") == [label]
        figures = texts(page, ".card strong")
        assert [published(lake, market, name)["mean"] for name in ("May 2024", "Q2 2024", "2024")] == [
            *map(euros, figures)
        ]
        assert all(len(re.findall(r"\d", figure)) == 3 for figure in figures)
    assert all(words in texts(page, ".card")[1] for words in ("Budget €54.0K", "Chance", "Last year", "Since 13 May"))
    choose(page, "#period", "Q4 2024")
    assert texts(page, ".card button") == ["This month · May 2024", "A coming quarter · Q4 2024", "This year · 2024"]
    assert published(lake, HOSTILE, "Q4 2024")["mean"] == euros(texts(page, ".card strong")[1])
    assert (lake / "pages" / page.get_attribute("#backtest", "href")).exists()
    assert page.locator("img, b:text('__proto__')").count() == 0


def test_a_change_reads_the_same_on_every_card_and_is_rounded_once(page):
    written = page.evaluate("[-15267, -594882, 999.6, 0.2].map((value) => difference(value, 'EUR'))")
    assert written == ["−€15.3K", "−€595K", "+€1.00K", "–"]


def test_every_period_can_be_chosen_the_ended_and_the_unfinished_too(page, lake):
    assert page.locator("#period [label=Years] option").all_inner_texts() == ["2023", "2024", "2025 (in part)"]
    for label, name, heading in (("2023", "2023", "An ended year"), ("2025 (in part)", "2025", "A coming year")):
        choose(page, "#period", label)
        assert texts(page, ".card.chosen button") == [f"{heading} · {name}"]
        assert published(lake, "all", name)["mean"] == euros(texts(page, ".card.chosen strong")[0])
        assert published(lake, "Łódź", name)["mean"] == euros(texts(page, "#markets td.main")[0])


def test_back_reload_and_a_reports_link_keep_the_choices(browser, lake):
    with opened(browser, lake / "pages/overview.html", also=[lake / report_page(HOSTILE)]) as page:
        choose(drawn(page), "#scope", HOSTILE)
        choose(page, "#period", "Jul 2024")
        for move, period in ((page.reload, "Jul 2024"), (page.go_back, "Q2 2024"), (page.go_forward, "Jul 2024")):
            move()
            assert texts(drawn(page), "h1, .card.chosen b") == [HOSTILE, period]
        page.click("#report")
        page.click("#back")
        assert texts(drawn(page), "h1") == [HOSTILE]
        page.evaluate("location.hash = 'market=gone&period=1999&sort=x&scenario=y'")
        page.wait_for_selector("h1:text-is('All markets')")


@pytest.mark.parametrize("control", [".card button", "#markets thead button", "#curves button >> nth=2"])
def test_enter_keeps_the_focus(page, control):
    (words, *_) = texts(page, control)
    page.press(control, "Enter")
    assert texts(drawn(page), ":focus") == [words]


def test_pointing_at_a_chart_gives_its_values(page, lake):
    chart = page.locator("#months .chart")
    chart.hover(position={"x": chart.bounding_box()["width"] - 25, "y": 100})
    (tip,) = texts(page, "#tip")
    assert tip.startswith("Apr 2025")
    assert published(lake, "all", "Apr 2025")["mean"] == euros(tip)
    page.hover("#weeks .chart", position={"x": 70, "y": 100})
    assert published(lake, "all", "Q2 2024", DAY - 2 * WEEK)["mean"] == euros(texts(page, "#tip")[0])
    page.click("#curves button:text('Jul 2024')")
    assert texts(drawn(page), "#curves h3")[0].startswith("Jul 2024")
    assert page.locator("#curves svg path").count() > 3


def test_the_markets_sort_follow_the_group_and_open_by_name(page):
    assert texts(page, "#markets tbody button") == ["Łódź", "__proto__", HOSTILE]
    for expected in (["Łódź", "__proto__", HOSTILE], [HOSTILE, "__proto__", "Łódź"]):
        page.click("#markets thead button:text-is('Budget')")
        assert texts(drawn(page), "#markets tbody button") == expected
    choose(page, "#scope", GROUP)
    assert texts(page, "#markets tbody button") == [HOSTILE, "Łódź"]
    page.click("#markets button:text('Łódź')")
    assert texts(drawn(page), "h1") == ["Łódź"]


def test_the_change_since_last_week_is_explained_by_the_reconciliation(page, lake):
    choose(page, "#scope", "Łódź")
    choose(page, "#period", "Jun 2024")
    rows = [text.split("\t")[:2] for text in texts(page, "#bridge tr")]
    shown = {name: 1000 * float(figure.replace("−", "-")) for name, figure in rows}
    now, then = (published(lake, "Łódź", "Jun 2024", day) for day in (DAY, DAY - WEEK))
    assert "In EUR thousands" in texts(page, "#bridge .note")[0]
    assert shown == pytest.approx(
        {
            "Forecast on 13 May": then["mean"],
            "New bookings": reconciled(fees(2), DAY - WEEK, DAY)["new"][1],
            "Less still to come": now["to_book"] - then["to_book"],
            "Forecast on 20 May": now["mean"],
        },
        abs=51,
    )
    assert texts(page, "#books thead th") == ["Month", "Booked on 13 May", "New", "Recognised", "Booked on 20 May"]


def test_it_fits_a_phone_prints_and_hands_over_its_workbook(page, tmp_path):
    with page.expect_download() as download:
        page.click("#workbook")
    download.value.save_as(tmp_path / "saved.xlsx")
    assert "Periods" in openpyxl.load_workbook(tmp_path / "saved.xlsx").sheetnames
    page.set_viewport_size({"width": 360, "height": 700})
    page.locator("#months svg[width='332']").wait_for()
    assert drawn(page).evaluate("document.documentElement.scrollWidth") == 360
    assert not cut_off(page)
    page.set_viewport_size({"width": 720, "height": 1000})
    page.emulate_media(media="print")
    assert not drawn(page).locator("nav").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 720


def test_a_market_that_is_behind_has_not_moved_and_its_pace_is_that_of_its_own_day(browser, tmp_path):
    config, shown = Config(source={}, money={}, lake=str(tmp_path)), []
    publish(config, "behind", DAY - WEEK)
    for day in (DAY - WEEK, DAY):
        publish(config, "current", day, seed=1)
        with opened(browser, Path(rollup(config, [])["overview_uri"])) as page:
            everyone = texts(drawn(page), "#books .note")
            choose(page, "#scope", "behind")
            shown.append((texts(page, "#curves tr:has-text('Jun 2024') td"), texts(page, "#bridge")))
            ended = texts(page, ".card dl")[0]
    assert published(tmp_path, "behind", "May 2024", DAY - WEEK)["recognised"] == euros(ended)
    assert len(shown[0][0]) == 3
    assert shown[1] == (shown[0][0], [])
    assert "leaves out 1 market" in everyone[0]


def write_page(path: Path, projection):
    path.write_text(render_overview(review_of(Config(source={}), [Member("a", projection)], None, DAY), {}))
    return path


def test_a_short_history_leaves_no_empty_panel_or_row_of_zeros(browser, tmp_path):
    path = write_page(tmp_path / "short.html", projection_of(bookings(100, str(DAY)), DAY, horizon=45))
    with opened(browser, path) as page:
        headings = ["Month by month", "Months, quarters and years", "Booking pace", "Track record"]
        assert texts(drawn(page), "h2") == headings
        assert "in part" in texts(page, ".card")[2]
        assert "untested" in texts(page, "#trust")[0]
        assert "%" not in texts(page, "#record")[0]
        assert all(re.search("[1-9]", row.split("\t", 1)[1]) for row in texts(page, "tbody tr"))
        assert not re.search("NaN|undefined|null|Budget", page.inner_text("body"))


def test_same_time_last_year_is_what_stood_on_that_very_day(page):
    choose(page, "#scope", "Łódź")
    rows = fees(2)
    stood = rows[(rows["recognized_on"].dt.to_period("M") == "2023-06") & (rows["booked_on"] <= "2023-05-20")]
    assert stood["amount"].sum() == euros(texts(page, "#curves tr:has-text('Jun 2024') td")[1])


def test_a_markets_report_keeps_its_name_as_text_and_fits_a_phone(browser, tmp_path):
    content = content_of(fitted(synthetic_series(120)), market=HOSTILE, fees=True)
    (path := tmp_path / "report.html").write_text(render_report(content))
    with opened(browser, path, width=360) as page:
        assert HOSTILE in page.inner_text("h1")
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert not cut_off(page, "table:not(.heat)")

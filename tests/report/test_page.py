import base64
import html
import re
from dataclasses import replace

import matplotlib
import numpy as np
import pytest

from bdarma_ops.data.allocations import Note
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families import make_problem
from bdarma_ops.model.fit import fit
from bdarma_ops.monthly.tables import months_table
from bdarma_ops.report.content import Content
from bdarma_ops.report.headlines import averages
from bdarma_ops.report.page import forecast_png, render_report
from bdarma_ops.report.verdicts import on_champion
from tests.monthly.examples import bookings, projection_of
from tests.report.examples import a_backtest, a_ranking, content_of, fitted, synthetic_series
from tests.series import QUICK, small_series

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

NAMES = (r"$\oops{$ <script>alert(1)</script>", "_" + "réservé " * 20 + "tôt", '=東京" onload="x')
NOTES = (Note("gaps", 9, "Nine <b>days</b> are missing.", warning=True), Note("zeros", 2, "Two zeros."))


@pytest.fixture(scope="module")
def content():
    series = synthetic_series(names=NAMES)
    posterior = fitted(series, events=[{"name": "<script>sale", "dates": ["2018-06-01"]}])
    extras = {"notes": NOTES, "ranking": a_ranking(), "backtest": a_backtest(series)}
    return content_of(posterior, market="</title><script>", fees=True, **extras)


@pytest.fixture(scope="module")
def page(content):
    return render_report(content)


def section(page, name):
    return re.search(rf'<(\w+) id="{name}"[^>]*>(.*?)\n</\1>', page, re.S)[2]


def text(markup):
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup)).split())


def rows(markup):
    """The body rows of the tables, as the text of the first cell and of the others."""
    found = re.findall("<tr.*?</tr>", re.sub("<thead>.*?</thead>", "", markup, flags=re.S), re.S)
    cells = [[text(cell) for cell in re.findall("<t[hd].*?</t[hd]>", row, re.S)] for row in found]
    return [(first, others) for first, *others in cells]


def numbers(cells):
    found = re.findall(r"(−?[\d,.]+)(M?)", " ".join(cells))
    return [float(digits.replace(",", "").replace("−", "-")) * (1e6 if scale else 1) for digits, scale in found]


def test_expected_shares_match_the_forecast_and_last_year(content, page):
    actual = content.posterior.problem.series.actual
    mean = content.forecast["mean"].to_numpy().reshape(60, 3)
    columns = []
    for days in (30, 60):
        now, then = mean[:days].mean(axis=0), actual[-364:][:days].mean(axis=0)
        columns += [now, then, now - then]
    names, cells = zip(*rows(section(page, "outlook")), strict=True)
    assert names == tuple(f"#{number} {name}" for number, name in enumerate(NAMES, start=1))
    assert np.array([numbers(row) for row in cells]) == pytest.approx(100 * np.transpose(columns), abs=0.005)
    assert f"next 30 days {columns[0].max():.2%} {NAMES[0]}" in text(section(page, "shares"))


def test_last_year_is_left_out_where_most_of_it_is_missing(content):
    series = content.posterior.problem.series
    actual = series.actual.copy()
    actual[-364:-344] = np.nan
    near, whole = averages(replace(series, actual=actual), content.forecast)
    assert near.last_year is None
    assert whole.last_year == pytest.approx(actual[-344:-304].mean(axis=0))


def test_it_leads_with_the_complete_months_as_wholes(content, page):
    table = months_table(content.projection)
    months, cells = zip(*rows(section(page, "recognition")), strict=True)
    assert months == ("Feb 2019", "Mar 2019")
    three_digits = table[["booked", "to_book", "mean", "q05", "q95", "pickup"]].map(lambda each: float(f"{each:.3g}"))
    assert np.array([numbers(row[1:]) for row in cells]) == pytest.approx(three_digits.to_numpy()[:2])
    assert text(section(page, "headlines")).startswith(f"Expected in Feb 2019 {table['mean'][0] / 1e6:.1f}M 90% range")
    order = ["warnings", "headlines", "recognition", "trust", "reviewer", "shares"]
    assert [name for name in re.findall(r' id="(\w+)"', page) if name in order] == order


@pytest.mark.parametrize(("days", "trust"), [(100, "untested: only . past month"), (900, r"Over \d+ past months")])
def test_a_market_without_shares_gets_its_money_and_no_error_from_too_few_months(days, trust):
    projection = projection_of(fees := bookings(days, "2024-06-20"), "2024-06-20")
    page = render_report(Content().with_money(None, projection), "EUR")
    assert re.search("<h1>All fees</h1>.* in EUR", page, re.S)
    so_far = fees["amount"][fees["recognized_on"].between("2024-06-01", "2024-06-20")].sum()
    month, (recognised, booked, to_come, total, *_) = rows(section(page, "recognition"))[0]
    assert (month, recognised) == ("Jun 2024", f"{so_far / 1000:.1f}K")
    assert sum(float(each[:-1]) for each in (recognised, booked, to_come)) == pytest.approx(float(total[:-1]), abs=0.15)
    assert re.search(trust, text(section(page, "trust")))
    assert ["%" in text(section(page, name)) for name in ("trust", "methods")] == [days > 365] * 2
    assert not re.search(r"\b(nan|inf|None|default|lead_\d+)", text(page.split("<body>")[1]))


def test_every_coefficient_is_listed_and_intercepts_and_trends_come_first(content, page):
    visible, folded = map(rows, section(page, "coefficients").split("<details>"))
    assert [name.split()[-1] for name, _ in visible] == ["intercept", "year"] * 3
    shown, table = dict(visible + folded), content.posterior.coefficients()
    assert np.array([numbers(shown[name]) for name in table.index]) == pytest.approx(table.to_numpy(), abs=5e-5)


def test_warnings_come_before_the_figures(page):
    assert text(section(page, "warnings")) == "Read with care Nine <b>days</b> are missing."
    assert "Two zeros." in section(page, "data")


def test_failures_and_ties_are_named(content, page):
    assert [cells[-1] for _, cells in rows(section(page, "selection"))] == [
        "Best",
        "Difference too small to matter",
        "Clearly worse",
        "Failed. R-hat <1.3> is over the limit.",
    ]
    models = dict(rows(section(page, "backtest")))
    assert models["broken"] == ["Failed. It did not converge."]
    assert models["twin"][-1] == "Difference too small to matter"
    assert float(models["twin"][0]) == pytest.approx(content.backtest.overall["frmse"]["twin"], abs=5e-5)


def test_the_page_is_self_contained_and_names_stay_text(content, page):
    assert not re.search(r'<script|" onload|https?:|href=|url\(|@import', page)
    sources = re.findall('src="(.*?)"', page)
    pictures = [base64.b64decode(source.removeprefix("data:image/png;base64,")) for source in sources]
    assert [picture[:4] for picture in pictures] == [b"\x89PNG"] * 5
    assert pictures[1] == forecast_png(content)


def test_rendering_repeats_and_leaves_matplotlib_alone(content, page):
    before = matplotlib.rcParams.copy()
    assert render_report(content) == page
    assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_an_unhealthy_fit_is_flagged():
    posterior = fitted(synthetic_series(days=28, buckets=2), weekly_pairs=0)
    posterior = replace(posterior, diagnostics=replace(posterior.diagnostics, max_rhat=1.4))
    page = render_report(replace(content_of(posterior), guarded_share=0.12, explosive_share=0.3))
    assert re.search(r"R-hat is 1\.400.*30% .* explosive.*12%", text(section(page, "warnings")))
    health = {name: cells[0] for name, cells in rows(section(page, "health"))}
    assert (health["Guarded shares"], health["Explosive draws"]) == ("12.00%", "30.00%")


BARE = {"p": 0, "weekly_pairs": 0, "precision_terms": "intercept"}


@pytest.mark.parametrize(
    ("data", "spec", "horizon", "absent"),
    [
        ({"days": 60, "buckets": 2}, BARE, 1, {"seasonality", "lags"}),
        ({"days": 90}, {"p": 0, "q": 1, "link": "ilr", "structure": "diagonal"}, 7, set()),
        ({"days": 800, "cadence": "weekly"}, {"link": "clr", "yearly_pairs": 1}, 7, set()),
        ({"days": 150, "cadence": "weekdays"}, {"method": "darma"}, 400, set()),
        ({"days": 150}, {"method": "tvarma", "ar_on": "levels"}, 30, set()),
    ],
)
def test_every_kind_of_model_renders_with_gaps_and_zeros(data, spec, horizon, absent):
    series = synthetic_series(**data)
    series.actual[[10, 11, -1]] = np.nan
    series.actual[20, -1] = 0
    page = render_report(content_of(fitted(series, **spec), horizon, fees=True))
    shown = set(re.findall(r'<section id="(\w+)"', page))
    assert {"seasonality", "lags", "residuals", "selection", "backtest"} - shown == absent | {"selection", "backtest"}
    assert f"{len(series) - 3} of the {len(series)}" in text(section(page, "data"))
    assert ("maximum likelihood" in section(page, "health")) == ("method" in spec)
    assert not re.search(r"\b(nan|inf|None)\b", text(page))


def test_moving_states_show_levels_shifts_and_how_fast_each_bucket_adapts():
    series = replace(small_series(days=330, buckets=3), buckets=NAMES)
    shares = series.shares * np.where(np.arange(330)[:, None] >= 240, [1, 2.5, 1], 1)
    shares /= shares.sum(axis=1, keepdims=True)
    posterior = fit(make_problem(ModelSpec(), replace(series, shares=shares, actual=shares)), QUICK, seed=0)
    page = render_report(content_of(posterior))
    levels = section(page, "levels")
    assert f"step on {series.dates[240]}" in levels
    assert re.search(f"Around {str(series.dates[240])[:7]}", levels)
    taken_up = [numbers(cells) for _, cells in rows(levels)]
    assert len(taken_up) == 3 and all(0 <= week < month < later <= 100 for week, month, later in taken_up)
    assert "<script" not in page and 'id="lags"' not in page


def test_the_wording_on_a_gain_follows_the_projects_threshold():
    assert on_champion(a_ranking()).endswith("too small to matter.")
    assert on_champion(a_ranking().model_copy(update={"min_gain": 1})).endswith("a clear gain.")

"""The roll-up of a lake whose markets are published directly, with no fit."""

import datetime as dt
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from bdarma_ops.cli.actions.health import project_checks
from bdarma_ops.errors import InputError
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.steps.daily.rollup import rollup
from bdarma_ops.store.datasets import stored_markets
from bdarma_ops.store.files import Files
from bdarma_ops.store.tables import rollup_table
from tests.lakes import fees, publish, reconciled
from tests.projects import END, days_before_end


@pytest.fixture
def rolled(project):
    project.configure(money={}, database={"url": "sqlite:///out.db"}, retention_days=30)
    for day in (days_before_end(7), END):
        publish(project.config, "default", day)
        rollup(project.config, [], day)
    return project


def dates(project, table):
    return set(pd.read_sql(f"SELECT as_of_date FROM bdarma_{table}", project.config.database.url)["as_of_date"])


def overview(project):
    return Path(project.config.lake, "pages/overview.html").read_text()


def test_a_day_that_no_market_published_neither_dates_the_rollup_nor_expires_any(rolled):
    typo, both = dt.date(2042, 6, 30), [days_before_end(7), END]
    assert rollup(rolled.config, ingest(rolled.config, typo), typo)["as_of"] == str(END)
    assert rollup_table(Files(rolled.config.lake)).dates() == both
    assert (dates(rolled, "rollup"), dates(rolled, "rollup_latest")) == (set(map(str, both)), {str(END)})
    assert "(failed)" in rolled.latest("rollup")["note"][0]
    assert rollup(rolled.config, ingest(rolled.config, days_before_end(3)), days_before_end(3)) is None


def test_a_rollup_that_an_earlier_release_misdated_is_displaced(rolled):
    typo = dt.date(2042, 6, 30)
    rollup_table(Files(rolled.config.lake)).publish(typo, rolled.latest("rollup").assign(as_of_date=typo))
    rollup(rolled.config, [])
    rollup(rolled.config, [], days_before_end(7))
    assert (set(rolled.latest("rollup")["as_of_date"]), dates(rolled, "rollup_latest")) == ({END}, {str(END)})


def test_a_misspelt_market_changes_nothing(rolled):
    before = rolled.latest("rollup")
    assert rollup(rolled.config, ingest(rolled.config, markets=["defualt"])) is None
    pd.testing.assert_frame_equal(rolled.latest("rollup"), before)
    rollup(rolled.config, ingest(rolled.config, markets=["defualt", "default"]))
    assert set(rolled.latest("rollup")["markets"]) == {1}


def test_a_second_currency_withdraws_the_latest_rollup_and_the_overview_says_why(rolled):
    publish(rolled.config, "tokyo", END, "JPY")
    rollup(rolled.config, [])
    assert not list(Path(rolled.config.lake).glob("tables/rollup/latest/*"))
    assert (dates(rolled, "rollup"), dates(rolled, "rollup_latest")) == ({str(days_before_end(7))}, set())
    assert "cannot be added up" in overview(rolled)
    assert set(rolled.latest("periods")["market"]) == {"default", "tokyo"}
    rolled.configure(rollup={"currency": "EUR"})
    with pytest.raises(InputError, match="no rate"):
        rollup(rolled.config, [])
    rolled.configure(rollup={"rates": {"JPY": 0.01}})
    rollup(rolled.config, [])
    assert (set(rolled.latest("rollup")["markets"]), dates(rolled, "rollup_latest")) == ({2}, {str(END)})


def test_the_periods_go_to_parquet_and_sql_and_expire_with_the_rollup(rolled):
    stored = pd.read_sql("SELECT * FROM bdarma_periods_latest", rolled.config.database.url)
    assert list(stored) == list(table := rolled.latest("periods"))
    assert sorted(stored["q95"]) == sorted(table["q95"])
    assert set(table["market"]) == {"all", "default"}
    rolled.configure(retention_days=3)
    rollup(rolled.config, [])
    assert dates(rolled, "periods") == {str(END)}
    assert rollup_table(Files(rolled.config.lake), "periods").dates() == [END]


def test_the_workbook_has_real_dates_keeps_names_as_text_and_joins_the_weeks_runs(project):
    project.configure(money={})
    name = '=HYPERLINK("x")'
    for days in (9, 7, 3, 0):
        for market, seed in ((name, 0), ("007", 1)):
            publish(project.config, market, days_before_end(days), seed=seed)
        published = rollup(project.config, [])
    book = openpyxl.load_workbook(published["workbook_uri"])
    assert book.sheetnames == ["Periods", "Markets", "Reconciliation"]
    for sheet in book:
        assert {(cell.value, cell.data_type) for cell in sheet["A"]} >= {(name, "s"), ("007", "s")}
    assert [(cell.is_date, cell.number_format) for cell in book["Periods"][2][4:8:3]] == [
        (True, "yyyy-mm-dd"),
        (False, "#,##0"),
    ]

    periods, _, moves = pd.read_excel(
        published["workbook_uri"], None, engine="calamine", dtype={"Market": str}
    ).values()
    assert periods["Expected total"].tolist() == pytest.approx(project.latest("periods")["mean"].tolist())
    assert "Budget" not in periods
    before = rollup_table(Files(project.config.lake), "periods").read(days_before_end(7))
    row = periods.query("Market == 'all' and Period == 'Q3 2024'").iloc[0]
    was = before.query("market == 'all' and period == 'Q3 2024'")["mean"].item()
    assert row["Change since last week"] == pytest.approx(row["Expected total"] - was)
    moves, expected = moves.query("Market == '007' and Month != 'Total'"), reconciled(fees(1), days_before_end(7), END)
    expected["recognised"] *= -1
    assert set(moves["From"].dt.date) == {days_before_end(7)}
    for column in ("opening", "new", "recognised", "closing"):
        assert moves[column.capitalize()].tolist() == pytest.approx(expected[column].tolist(), abs=0.011)


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("budget", "market,period,amount\ndefualt,2024-07,5\n", "row 2.*Did you mean 'default'"),
        ("budget", "market,period,amount\ndefault,2024-07,5 GBP\n", "in GBP, but 'default' is in EUR"),
        ("calendar", "starts_on,ends_on\n2024-01-01,2024-01-31\n", "no period for 2024-07-01"),
    ],
)
def test_a_bad_budget_or_calendar_stops_a_project_at_ingest_and_fails_its_doctor(project, key, text, message):
    (project.folder / "own.csv").write_text(text)
    project.configure(money={"currency": "EUR"}, periods={key: "own.csv"})
    for check in (project.ingest, project_checks(project.config)["periods"]):
        with pytest.raises(InputError, match=message):
            check()
    assert stored_markets(Files(project.config.lake)) == ["default"]

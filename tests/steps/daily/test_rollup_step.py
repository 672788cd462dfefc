"""The roll-up of a lake whose markets are published directly, with no fit."""

import datetime as dt
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.model.forecasting.summary import forecast_table, stamp
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.steps.daily.rollup import rollup
from bdarma_ops.store.files import Files
from bdarma_ops.store.money_files import PublishedOutlooks, outlook_bytes
from bdarma_ops.store.tables import PublishedTable, rollup_table
from bdarma_ops.workspace.targets import targets
from tests.money.examples import bookings, outlook_of, share_paths
from tests.projects import END, days_before_end


@cache
def outlook_on(day):
    return outlook_of(bookings(), day)


def publish(project, market, day, currency="EUR"):
    files, outlook = Files(project.config.lake), replace(outlook_on(day), market=market, currency=currency)
    tables = {"forecasts": forecast_table(share_paths(day, 2, 10), market), "recognition": outlook.table()}
    tables = {name: stamp(table, "1", "run") for name, table in tables.items()}
    for target in targets(project.config):
        target.replace(market, day, tables)
    for name, table in tables.items():
        PublishedTable(files, name, market).publish(day, table)
    PublishedOutlooks(files, market).publish(day, outlook_bytes(outlook))


@pytest.fixture
def rolled(project):
    project.configure(money={}, database={"url": "sqlite:///out.db"}, retention_days=30)
    for day in (days_before_end(7), END):
        publish(project, "default", day)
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
    publish(rolled, "tokyo", END, "JPY")
    rollup(rolled.config, [])
    assert not list(Path(rolled.config.lake).glob("tables/rollup/latest/*"))
    assert (dates(rolled, "rollup"), dates(rolled, "rollup_latest")) == ({str(days_before_end(7))}, set())
    assert "cannot be added up" in overview(rolled)
    rolled.configure(rollup={"currency": "EUR"})
    with pytest.raises(InputError, match="no rate"):
        rollup(rolled.config, [])
    rolled.configure(rollup={"rates": {"JPY": 0.01}})
    rollup(rolled.config, [])
    assert (set(rolled.latest("rollup")["markets"]), dates(rolled, "rollup_latest")) == ({2}, {str(END)})

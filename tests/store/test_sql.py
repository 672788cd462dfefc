import datetime as dt
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.model.forecast import Paths
from bdarma_ops.model.forecasting.summary import forecast_table, stamp
from bdarma_ops.monthly.groups.rollup import Member, roll_up
from bdarma_ops.monthly.settings import Rollup
from bdarma_ops.monthly.tables import recognition_table
from bdarma_ops.store.sql import SqlTarget
from tests.monthly.examples import bookings, projection_of

AWKWARD = "=São/Paulo'); DROP TABLE bdarma_forecasts; -- %s :x"
MONDAY, TUESDAY = dt.date(2024, 1, 1), dt.date(2024, 1, 2)


@pytest.fixture(params=["sqlite", "postgres", "mariadb"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/forecasts.db"
    if request.param == "mariadb":
        return request.getfixturevalue("mariadb").url
    return request.getfixturevalue("postgres").get_uri().replace("postgresql:", "postgresql+psycopg2:")


def table(market, as_of, run):
    shares, day = np.full((2, 3, 2), 0.5), np.datetime64(as_of)
    return stamp(forecast_table(Paths(day, day + np.arange(1, 4), ("a", AWKWARD), shares, shares[0]), market), "1", run)


def query(url, sql):
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        result = connection.exec_driver_sql(sql)
        return [tuple(row) for row in result] if result.returns_rows else None


def months(market, as_of):
    return stamp(recognition_table(projection_of(bookings(), as_of, market=market)), "1", "run")


def as_in_version_1(url):
    for view in ("rollup", "periods", "recognition", "amounts", "reconciliation", "scenarios", "verdicts"):
        query(url, f"DROP VIEW bdarma_{view}_latest")
    for statement in (
        "DROP TABLE bdarma_reconciliation",
        "DROP TABLE bdarma_periods",
        "DROP TABLE bdarma_rollup_date",
        "DROP TABLE bdarma_schema",
        "CREATE TABLE bdarma_schema (version INTEGER NOT NULL)",
        "INSERT INTO bdarma_schema VALUES (1)",
        "ALTER TABLE bdarma_recognition DROP COLUMN to_cancel",
        "ALTER TABLE bdarma_rollup DROP COLUMN to_cancel",
        "CREATE VIEW bdarma_recognition_latest AS SELECT * FROM bdarma_recognition",
    ):
        query(url, statement)


def test_a_database_of_an_earlier_release_migrates_and_money_follows_the_latest_forecast(url):
    target = SqlTarget(url, "bdarma")
    target.replace("b", MONDAY, {"forecasts": table("b", MONDAY, "old"), "recognition": months("b", MONDAY)})
    rolled = roll_up(
        [Member("b", projection_of(bookings(), MONDAY))], Rollup(groups={AWKWARD: ["b"]}), np.datetime64(MONDAY), 0
    )
    for day in (MONDAY, MONDAY, dt.date(2042, 6, 30)):
        target.replace_rollup(day, {"rollup": rolled.table.assign(as_of_date=day)})
    as_in_version_1(url)
    query(url, "CREATE VIEW users_own AS SELECT market FROM bdarma_recognition_latest")

    moves = {"opening": 0.0, "new": 5.0, "cancelled": -1.0, "changed": 0.0, "recognised": 2.0, "closing": 2.0}
    first = pd.DataFrame([dict(market="c", as_of_date=MONDAY, previous_as_of_date=None, month=MONDAY, **moves)])
    target.replace("c", MONDAY, {"forecasts": table("c", MONDAY, "c"), "reconciliation": stamp(first, "1", "c")})
    assert query(url, "SELECT previous_as_of_date, cancelled FROM bdarma_reconciliation_latest") == [(None, -1)]
    assert query(url, "SELECT DISTINCT market, to_cancel FROM bdarma_recognition_latest") == [("b", 0)]
    assert query(url, "SELECT DISTINCT market FROM users_own") == [("b",)]
    stored = pd.read_sql("SELECT * FROM bdarma_rollup_latest", url)
    assert (set(stored), set(stored["market_group"])) == ({*rolled.table, "to_cancel"}, {"all", AWKWARD})
    assert set(stored["as_of_date"].astype(str)) == {str(MONDAY)}
    assert stored["pickup"].isna().sum() == rolled.table["pickup"].isna().sum() > 0

    target.replace("b", TUESDAY, {"forecasts": table("b", TUESDAY, "new")})
    assert (
        query(url, "SELECT * FROM bdarma_recognition_latest") == query(url, "SELECT * FROM bdarma_rollup_latest") == []
    )
    assert query(url, "SELECT * FROM bdarma_recognition")


def test_publishing_replaces_whole_dates_and_a_backfill_stays_out_of_the_latest_view(url):
    def publish(market, as_of, run):
        SqlTarget(url, "bdarma").replace(market, as_of, {"forecasts": table(market, as_of, run)})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(publish, [AWKWARD, "b", AWKWARD, "b"], [TUESDAY] * 4, ["first"] * 4))
    publish(AWKWARD, TUESDAY, "second")
    publish(AWKWARD, MONDAY, "backfill")
    latest = "SELECT market, run_id, COUNT(*) FROM bdarma_forecasts_latest GROUP BY 1, 2 ORDER BY 2"
    assert query(url, latest) == [("b", "first", 6), (AWKWARD, "second", 6)]
    assert query(url, "SELECT COUNT(*) FROM bdarma_forecasts") == [(18,)]
    assert query(url, "SELECT version FROM bdarma_schema") == [(3,)]
    assert list(pd.read_sql("SELECT * FROM bdarma_forecasts_latest", url)) == list(table("b", MONDAY, ""))

    whole = table("b", TUESDAY, "broken")
    with pytest.raises(BdarmaError, match="Nothing in it was changed"):
        SqlTarget(url, "bdarma").replace("b", TUESDAY, {"forecasts": pd.concat([whole, whole.tail(1)])})
    assert query(url, latest)[0] == ("b", "first", 6)

    query(url, "UPDATE bdarma_schema SET version = 4")
    with pytest.raises(InputError, match="later release"):
        publish("b", TUESDAY, "third")


def test_markets_that_differ_in_case_stay_apart(url):
    for market in ("a", "A", "á", "a"):
        SqlTarget(url, "bdarma").replace(market, MONDAY, {"forecasts": table(market, MONDAY, market)})
    assert sorted(query(url, "SELECT market FROM bdarma_forecasts_latest")) == [(m,) for m in "Aaá" for _ in range(6)]


def test_a_latin1_mysql_that_demands_keys_takes_any_name_also_in_tables_of_an_earlier_release(mariadb):
    def publish(name):
        SqlTarget(url, name).replace("Łódź", MONDAY, {"forecasts": table("Łódź", MONDAY, "₹").assign(bucket="≤30")})
        return query(url, f"SELECT DISTINCT market, bucket, run_id FROM {name}_forecasts_latest WHERE market <> 'b'")

    url = mariadb.url
    query(url, "ALTER DATABASE fees CHARACTER SET latin1")
    SqlTarget(url, "bdarma").replace("b", MONDAY, {"forecasts": table("b", MONDAY, "é").assign(bucket="é")})
    as_in_version_1(url)
    query(url, "ALTER TABLE bdarma_forecasts MODIFY bucket TEXT CHARACTER SET latin1 NOT NULL")
    assert publish("bdarma") == publish("fresh") == [("Łódź", "≤30", "₹")]
    assert query(url, "SELECT DISTINCT bucket FROM bdarma_forecasts WHERE market = 'b'") == [("é",)]
    inspector = sa.inspect(sa.create_engine(url, poolclass=sa.NullPool))
    assert all(inspector.get_pk_constraint(name)["constrained_columns"] for name in inspector.get_table_names())

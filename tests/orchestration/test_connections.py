"""Connections through the providers' own hooks, on real servers."""

import json

import pytest

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.reading.formats.database import load_query
from bdarma_ops.store.sql import SqlTarget
from benchmarks.faults.relay import Relay


@pytest.fixture
def connections(tmp_path, monkeypatch):
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path / "airflow"))
    from bdarma_ops.orchestration import connections

    return connections


@pytest.fixture
def look_up(connections, monkeypatch):
    def look_up(**fields):
        monkeypatch.setenv("AIRFLOW_CONN_WAREHOUSE", json.dumps({"host": "127.0.0.1"} | fields))
        return connections.look_up("warehouse")

    return look_up


def first_row(query, database):
    return [column.text(0) for column in load_query(query, database).columns]


@pytest.mark.parametrize("has_provider", [True, False])
def test_postgres_keeps_the_drivers_extras_and_its_demand_for_tls(
    look_up, connections, postgres, monkeypatch, has_provider
):
    if not has_provider:
        monkeypatch.setattr(connections, "find_spec", lambda name: None)
    extra = {"cursor": "dictcursor", "keepalives_idle": 30, "iam": False, "application_name": "fees"}
    with Relay(str(postgres.get_postmaster_info().socket_path)) as relay:
        fields = {"conn_type": "postgres", "login": "postgres", "schema": "postgres", "port": relay.port}
        database = look_up(**fields, extra=extra)
        assert first_row("SELECT current_setting('application_name')", database) == ["fees"]
        SqlTarget(database, "bdarma").replace("a", None, {})
        with pytest.raises(BdarmaError, match="SSL was required"):
            SqlTarget(look_up(**fields, extra=extra | {"sslmode": "require"}), "bdarma").check()


def test_mysql_keeps_its_tls_settings(look_up, mariadb):
    pytest.importorskip("airflow.providers.mysql")
    fields = {"conn_type": "mysql", "login": "tls", "password": "secret", "schema": "fees", "port": mariadb.port}
    for client in ("mysqlclient", "pymysql"):
        database = look_up(**fields, extra={"client": client, "cursor": "dictcursor", "ssl": {"cipher": "HIGH"}})
        assert first_row("SHOW SESSION STATUS LIKE 'Ssl_version'", database)[1].startswith("TLS")
        SqlTarget(database, "bdarma").replace("a", None, {})
    with pytest.raises(BdarmaError, match="Access denied"):
        SqlTarget(look_up(**fields, extra={"ssl_mode": "DISABLED"}), "bdarma").check()


@pytest.mark.parametrize(("kind", "remedy"), [("snowflake", "Install that database's"), ("smtp", "not a SQL database")])
def test_a_connection_that_cannot_serve_says_why(look_up, kind, remedy):
    with pytest.raises(InputError, match=remedy):
        look_up(conn_type=kind)

"""Which databases are refused, and what the doctor's check finds on real servers."""

import pytest
import sqlalchemy as sa

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.reading.formats.database import load_query
from bdarma_ops.store.sql import SqlTarget


def execute(url, *statements):
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)


def tables(url):
    inspector = sa.inspect(sa.create_engine(url, poolclass=sa.NullPool))
    return inspector.get_table_names() + inspector.get_view_names()


def check(url):
    before = tables(url)
    try:
        SqlTarget(url, "bdarma").check()
    finally:
        assert tables(url) == before


@pytest.fixture
def owner(postgres):
    return postgres.get_uri().replace("postgresql:", "postgresql+psycopg2:")


def test_postgres_must_let_the_tables_be_made_and_then_written(owner):
    execute(owner, "CREATE ROLE analyst LOGIN")
    analyst = sa.make_url(owner).set(username="analyst").render_as_string(hide_password=False)
    check(owner)
    with pytest.raises(BdarmaError, match="permission denied for schema"):
        check(analyst)
    with pytest.raises(BdarmaError, match="read-only transaction"):
        check(f"{owner}&options=-cdefault_transaction_read_only%3Don")
    SqlTarget(owner, "bdarma").replace("a", None, {})
    for right in ("SELECT", "DELETE", "INSERT"):
        with pytest.raises(BdarmaError, match="permission denied for table"):
            check(analyst)
        execute(owner, f"GRANT {right} ON ALL TABLES IN SCHEMA public TO analyst")
    check(analyst)


def test_mysql_must_too_though_it_cannot_undo_a_table(mariadb):
    reader = mariadb.url.replace("plain:", "reader:")
    check(mariadb.url)
    with pytest.raises(BdarmaError, match="CREATE command denied"):
        check(reader)
    SqlTarget(mariadb.url, "bdarma").replace("a", None, {})
    check(mariadb.url)
    with pytest.raises(BdarmaError, match="DELETE command denied"):
        check(reader)


def test_sqlite_must_too(tmp_path):
    check(f"sqlite:///{tmp_path}/fees.db")
    with pytest.raises(BdarmaError, match="readonly"):
        check(f"sqlite:///file:{tmp_path}/fees.db?mode=ro&uri=true")


@pytest.mark.parametrize("kind", ["snowflake", "bigquery", "redshift+psycopg2", "mssql+pyodbc"])
def test_a_database_with_no_lock_for_writers_is_refused_before_its_driver_is_needed(kind):
    with pytest.raises(InputError, match=r"Publish to PostgreSQL.*lake's Parquet"):
        SqlTarget(f"{kind}://127.0.0.1/fees", "bdarma").replace("a", None, {})


def test_redshift_is_refused_before_any_query_that_it_would_reject(owner):
    """PostgreSQL stands in for it, with a version() that names Redshift."""
    version = "PostgreSQL 8.0.2 on i686-pc-linux-gnu, Redshift 1.0"
    execute(owner, f"CREATE FUNCTION public.version() RETURNS text AS $$ SELECT '{version}' $$ LANGUAGE sql")
    url = f"{owner}&options=-csearch_path%3Dpublic,pg_catalog"
    # An Airflow connection comes as an engine.
    for database in (url, engine := sa.create_engine(url, poolclass=sa.NullPool)):
        with pytest.raises(InputError, match=r"Redshift.*COPY"):
            SqlTarget(database, "bdarma").check()
        with pytest.raises(InputError, match=r"Redshift.*UNLOAD"):
            load_query("SELECT 1", database)
    assert engine.dialect.server_version_info is None

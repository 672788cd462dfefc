"""Publish to a SQL database."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import pandas as pd
import sqlalchemy as sa

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.store.sql_schema import MYSQL, Schema, insert
from bdarma_ops.support.connections import Database, refuse_redshift
from bdarma_ops.support.redaction import redact

ADVISORY_LOCK = 0x6264_6172
# The databases on which `_transaction` can make writers take turns.
DIALECTS = ("sqlite", "postgresql", *MYSQL)


class SqlTarget:
    """`prefix` is the configuration's name, which is a plain identifier."""

    def __init__(self, database: Database, prefix: str) -> None:
        self._database, self._prefix, self._schema = database, prefix, Schema(prefix)

    def replace(self, market: str, as_of: dt.date, tables: Mapping[str, pd.DataFrame]) -> None:
        """Replace all that is published for a market and as-of date, in one transaction."""
        with self._transaction() as connection:
            self._schema.provide(connection)
            for name, table in self._schema.of_markets.items():
                connection.execute(table.delete().where(table.c.market == market, table.c.as_of_date == as_of))
                if name in tables:
                    insert(connection, table, tables[name])

    def replace_rollup(
        self,
        as_of: dt.date,
        tables: Mapping[str, pd.DataFrame],
        expired: Sequence[dt.date] = (),
        superseded: bool = False,
    ) -> None:
        """Replace an as-of date's roll-up, and remove the `expired` dates, in one transaction."""
        with self._transaction() as connection:
            self._schema.provide(connection)
            for name, table in self._schema.of_rollup.items():
                connection.execute(table.delete().where(table.c.as_of_date.in_([as_of, *expired])))
                if name in tables:
                    insert(connection, table, tables[name])
            if not superseded:
                connection.execute(self._schema.rollup_date.delete())
                connection.execute(self._schema.rollup_date.insert().values(as_of_date=as_of))

    def check(self) -> None:
        """Raise unless the tables can be made and written. Nothing is left changed."""
        schema = self._schema
        tables = [*schema.of_markets.values(), *schema.of_rollup.values(), schema.rollup_date]
        with self._transaction() as connection:
            if connection.engine.name in MYSQL:
                # MySQL cannot undo the making of a table, so one of no worth is made in place of ours.
                names = sa.inspect(connection).get_table_names()
                if any(table.name not in names for table in tables):
                    _make_and_drop(connection, f"{self._prefix}_doctor")
                tables = [table for table in tables if table.name in names]
            else:
                schema.provide(connection)
            for table in tables:
                connection.execute(table.delete().where(sa.false()))
                connection.execute(table.insert().from_select(table.c.keys(), table.select().where(sa.false())))
            connection.rollback()

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        """Writers take turns, so that two markets' first runs do not both create the tables."""
        engine = _engine(self._database) if isinstance(self._database, str) else self._database
        _require_supported(engine.name)
        refuse_redshift(engine)
        try:
            with engine.begin() as connection:
                if engine.name == "sqlite":
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                elif engine.name == "postgresql":
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(ADVISORY_LOCK)))
                else:
                    # It lasts until the connection closes, which is after the commit.
                    connection.execute(sa.select(sa.func.get_lock(str(ADVISORY_LOCK), 3600)))
                yield connection
        except sa.exc.SQLAlchemyError as error:
            cause = str(getattr(error, "orig", None) or error).strip().splitlines()[0]
            failure = redact(f"The database {engine.url.set(query={})!r} failed: {cause}.")
            raise BdarmaError(f"{failure} Nothing in it was changed. Check it, and retry.") from None


def _make_and_drop(connection: sa.Connection, name: str) -> None:
    connection.exec_driver_sql(f"CREATE TABLE IF NOT EXISTS {name} (id INTEGER PRIMARY KEY)")
    try:
        connection.exec_driver_sql(f"INSERT INTO {name} SELECT id FROM {name} WHERE FALSE")
        connection.exec_driver_sql(f"DELETE FROM {name}")
        connection.exec_driver_sql(f"CREATE OR REPLACE VIEW {name}_view AS SELECT id FROM {name}")
        connection.exec_driver_sql(f"DROP VIEW {name}_view")
    finally:
        connection.exec_driver_sql(f"DROP TABLE {name}")


def _require_supported(dialect: str) -> None:
    if dialect not in DIALECTS:
        raise InputError(
            f"database is of the kind {dialect!r}, where two runs could overwrite each other. Publish to PostgreSQL, "
            "MySQL, MariaDB or SQLite, or leave database out and load the lake's Parquet tables."
        )


def _engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
        # SQLAlchemy's default PostgreSQL driver differs between releases; the postgres extra has this one.
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg2")
        _require_supported(url.get_backend_name())
        patience = {"sqlite": {"timeout": 60}, "postgresql": {"connect_timeout": 20}}.get(url.get_backend_name(), {})
        return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, connect_args=patience)
    except (sa.exc.ArgumentError, ValueError, ImportError) as error:
        cause = error if isinstance(error, ImportError) else "it is not a SQLAlchemy URL"
        raise InputError(f"database.url cannot be used: {cause}. For PostgreSQL, install the postgres extra.") from None

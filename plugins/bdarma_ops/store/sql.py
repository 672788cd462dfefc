"""The published SQL tables and their latest views."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import pandas as pd
import sqlalchemy as sa

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.model.forecasting.summary import QUANTILES
from bdarma_ops.store.tables import AMOUNTS, FORECASTS, RECOGNITION, ROLLUP
from bdarma_ops.support.connections import Database
from bdarma_ops.support.redaction import redact

SCHEMA_VERSION = 1
ADVISORY_LOCK = 0x6264_6172
# MySQL cannot index TEXT, and by default takes "a" and "A" for the same key.
KEY_TEXT = sa.Text().with_variant(sa.String(255, collation="utf8mb4_bin"), "mysql", "mariadb")
Types = Mapping[str, sa.types.TypeEngine]


class SqlTarget:
    """`prefix` is the configuration's name, which is a plain identifier."""

    def __init__(self, database: Database, prefix: str) -> None:
        self._database = database
        self._metadata = sa.MetaData()
        self._version = sa.Table(f"{prefix}_schema", self._metadata, sa.Column("version", sa.Integer, nullable=False))
        self._prefix = prefix
        by_day: Types = {
            "target_date": sa.Date(),
            "horizon": sa.Integer(),
            "bucket": sa.Text(),
            "bucket_index": sa.Integer(),
        }
        by_month: Types = {"month": sa.Date(), "complete": sa.Boolean(), "booked": sa.Double(), "to_book": sa.Double()}
        run = {"model_version": sa.Text(), "run_id": sa.Text()}
        self._tables = {
            FORECASTS: self._table(FORECASTS, "market", ("target_date", "bucket_index"), by_day, run),
            AMOUNTS: self._table(AMOUNTS, "market", ("target_date", "bucket_index"), by_day, run),
            RECOGNITION: self._table(RECOGNITION, "market", ("month",), by_month, run),
        }
        about = {"pickup": sa.Double(), "beyond_last_edge": sa.Double(), "currency": sa.Text()}
        counts = dict.fromkeys(("markets", "stale_markets", "missing_markets"), sa.Integer())
        self._rollup = self._table(ROLLUP, "market_group", ("month",), by_month, about | counts | {"note": sa.Text()})

    def _table(self, name: str, owner: str, keys: tuple[str, ...], leading: Types, trailing: Types) -> sa.Table:
        types: dict[str, sa.types.TypeEngine] = {owner: KEY_TEXT, "as_of_date": sa.Date(), **leading}
        types |= dict.fromkeys(["mean", *QUANTILES], sa.Double()) | dict(trailing)
        columns = [sa.Column(column, kind, nullable=column == "pickup") for column, kind in types.items()]
        key = sa.PrimaryKeyConstraint(owner, "as_of_date", *keys)
        return sa.Table(f"{self._prefix}_{name}", self._metadata, *columns, key)

    def replace(self, market: str, as_of: dt.date, tables: Mapping[str, pd.DataFrame]) -> None:
        """Replace all that is published for a market and as-of date, in one transaction."""
        with self._transaction() as connection:
            self._create(connection)
            for name, table in self._tables.items():
                connection.execute(table.delete().where(table.c.market == market, table.c.as_of_date == as_of))
                if name in tables:
                    self._insert(connection, table, tables[name])

    def replace_rollup(self, as_of: dt.date, rows: pd.DataFrame, expired: Sequence[dt.date] = ()) -> None:
        """Replace an as-of date's groups, and remove the `expired` dates, in one transaction."""
        with self._transaction() as connection:
            self._create(connection)
            connection.execute(self._rollup.delete().where(self._rollup.c.as_of_date.in_([as_of, *expired])))
            self._insert(connection, self._rollup, rows.astype(object).where(rows.notna(), None))

    def _insert(self, connection: sa.Connection, table: sa.Table, rows: pd.DataFrame) -> None:
        connection.execute(table.insert(), rows.to_dict("records"))

    def check(self) -> None:
        with self._transaction() as connection:
            connection.execute(sa.select(1))

    def _create(self, connection: sa.Connection) -> None:
        self._metadata.create_all(connection)
        version = connection.scalar(sa.select(self._version.c.version))
        if version is None:
            connection.execute(self._version.insert().values(version=SCHEMA_VERSION))
        elif version > SCHEMA_VERSION:
            raise InputError(f"The database has schema version {version}, from a later release. Upgrade bdarma-ops.")
        views = sa.inspect(connection).get_view_names()
        # Before there were amounts, the view of recognition did not follow the latest forecast.
        outdated = f"{self._prefix}_{AMOUNTS}_latest" not in views
        for name, query in self._latest_queries().items():
            view = f"{self._prefix}_{name}_latest"
            if view not in views:
                connection.exec_driver_sql(f"CREATE VIEW {view} AS {query}")
            elif outdated and name == RECOGNITION:
                if connection.engine.name == "sqlite":
                    connection.exec_driver_sql(f"DROP VIEW {view}")
                    connection.exec_driver_sql(f"CREATE VIEW {view} AS {query}")
                else:
                    connection.exec_driver_sql(f"CREATE OR REPLACE VIEW {view} AS {query}")

    def _latest_queries(self) -> dict[str, str]:
        """A market's tables all follow its latest forecast, and the roll-up goes when no market has money."""
        newest = f"SELECT market, MAX(as_of_date) AS as_of_date FROM {self._tables[FORECASTS].name} GROUP BY market"
        queries = {
            name: f"SELECT t.* FROM {table.name} t JOIN ({newest}) n "
            "ON t.market = n.market AND t.as_of_date = n.as_of_date"
            for name, table in self._tables.items()
        }
        queries[ROLLUP] = (
            f"SELECT * FROM {self._rollup.name} WHERE as_of_date = (SELECT MAX(as_of_date) FROM {self._rollup.name}) "
            f"AND EXISTS ({queries[RECOGNITION]})"
        )
        return queries

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        """Writers take turns, so that two markets' first runs do not both create the tables."""
        engine = _engine(self._database) if isinstance(self._database, str) else self._database
        try:
            with engine.begin() as connection:
                if engine.name == "sqlite":
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                elif engine.name == "postgresql":
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(ADVISORY_LOCK)))
                elif engine.name in ("mysql", "mariadb"):
                    # It lasts until the connection closes, which is after the commit.
                    connection.execute(sa.select(sa.func.get_lock(str(ADVISORY_LOCK), 3600)))
                yield connection
        except sa.exc.SQLAlchemyError as error:
            cause = str(getattr(error, "orig", None) or error).strip().splitlines()[0]
            failure = redact(f"The database {engine.url.set(query={})!r} failed: {cause}.")
            raise BdarmaError(f"{failure} Nothing in it was changed. Check it, and retry.") from None


def _engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
        # SQLAlchemy's default PostgreSQL driver differs between releases; the postgres extra has this one.
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg2")
        patience = {"sqlite": {"timeout": 60}, "postgresql": {"connect_timeout": 20}}.get(url.get_backend_name(), {})
        return sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, connect_args=patience)
    except (sa.exc.ArgumentError, ValueError, ImportError) as error:
        cause = error if isinstance(error, ImportError) else "it is not a SQLAlchemy URL"
        raise InputError(f"database.url cannot be used: {cause}. For PostgreSQL, install the postgres extra.") from None

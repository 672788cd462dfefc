"""The published SQL tables and their latest views."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import pandas as pd
import sqlalchemy as sa

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.model.summary import QUANTILES
from bdarma_ops.redaction import redact
from bdarma_ops.store.tables import FORECASTS, RECOGNITION

SCHEMA_VERSION = 1
ADVISORY_LOCK = 0x6264_6172


class SqlTarget:
    """`prefix` is the configuration's name, which is a plain identifier."""

    def __init__(self, url: str, prefix: str) -> None:
        self._url = url
        self._metadata = sa.MetaData()
        self._version = sa.Table(f"{prefix}_schema", self._metadata, sa.Column("version", sa.Integer, nullable=False))
        self._tables = {
            FORECASTS: self._table(
                f"{prefix}_{FORECASTS}",
                keys=("target_date", "bucket_index"),
                target_date=sa.Date(),
                horizon=sa.Integer(),
                bucket=sa.Text(),
                bucket_index=sa.Integer(),
            ),
            RECOGNITION: self._table(
                f"{prefix}_{RECOGNITION}",
                keys=("month",),
                month=sa.Date(),
                complete=sa.Boolean(),
                booked=sa.Double(),
                to_book=sa.Double(),
            ),
        }

    def _table(self, name: str, keys: tuple[str, ...], **own: sa.types.TypeEngine) -> sa.Table:
        types: dict[str, sa.types.TypeEngine] = {"market": sa.Text(), "as_of_date": sa.Date(), **own}
        types |= dict.fromkeys(["mean", *QUANTILES], sa.Double()) | {"model_version": sa.Text(), "run_id": sa.Text()}
        columns = [sa.Column(column, kind, nullable=False) for column, kind in types.items()]
        return sa.Table(name, self._metadata, *columns, sa.PrimaryKeyConstraint("market", "as_of_date", *keys))

    def replace(self, market: str, as_of: dt.date, tables: Mapping[str, pd.DataFrame]) -> None:
        """Replace all that is published for a market and as-of date, in one transaction."""
        with self._transaction() as connection:
            self._create(connection)
            for name, table in self._tables.items():
                connection.execute(table.delete().where(table.c.market == market, table.c.as_of_date == as_of))
                if name in tables:
                    self._insert(connection, name, tables[name])

    def _insert(self, connection: sa.Connection, name: str, rows: pd.DataFrame) -> None:
        connection.execute(self._tables[name].insert(), rows.to_dict("records"))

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
        for name in (table.name for table in self._tables.values()):
            if f"{name}_latest" not in views:
                connection.exec_driver_sql(
                    f"CREATE VIEW {name}_latest AS SELECT t.* FROM {name} t JOIN (SELECT market, MAX(as_of_date) AS "
                    f"as_of_date FROM {name} GROUP BY market) n ON t.market = n.market AND t.as_of_date = n.as_of_date"
                )

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        """Writers take turns, so that two markets' first runs do not both create the tables."""
        try:
            url = sa.make_url(self._url)
            # SQLAlchemy's default PostgreSQL driver differs between releases; the postgres extra has this one.
            if url.drivername in ("postgres", "postgresql"):
                url = url.set(drivername="postgresql+psycopg2")
            patience = {"sqlite": {"timeout": 60}, "postgresql": {"connect_timeout": 20}}.get(
                url.get_backend_name(), {}
            )
            engine = sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True, connect_args=patience)
        except (sa.exc.ArgumentError, ValueError, ImportError) as error:
            cause = error if isinstance(error, ImportError) else "it is not a SQLAlchemy URL"
            raise InputError(
                f"database.url cannot be used: {cause}. For PostgreSQL, install the postgres extra."
            ) from None
        try:
            with engine.begin() as connection:
                if engine.name == "sqlite":
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                elif engine.name == "postgresql":
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(ADVISORY_LOCK)))
                yield connection
        except sa.exc.SQLAlchemyError as error:
            cause = str(getattr(error, "orig", None) or error).strip().splitlines()[0]
            raise BdarmaError(
                redact(f"The database {url!r} failed: {cause}. Nothing in it was changed. Check it, and retry.")
            ) from None

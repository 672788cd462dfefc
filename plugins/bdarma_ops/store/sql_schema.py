"""The SQL tables and their latest views, and how a database of an earlier release is brought up to them."""

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from bdarma_ops.errors import InputError
from bdarma_ops.model.forecasting.summary import QUANTILES
from bdarma_ops.store.tables import (
    AMOUNTS,
    DAYS,
    FORECASTS,
    PERIODS,
    RECOGNITION,
    RECONCILIATION,
    ROLLUP,
    SCENARIOS,
    VERDICTS,
    WATERFALL,
)

SCHEMA_VERSION = 3
MYSQL = ("mysql", "mariadb")
# MySQL cannot index TEXT, takes "a" and "A" for the same key by default, and may default to latin1.
KEY_TEXT = sa.Text().with_variant(sa.String(255, collation="utf8mb4_bin"), *MYSQL)
TEXT = sa.Text().with_variant(mysql.TEXT(charset="utf8mb4"), *MYSQL)
DATE, COUNT, FLAG = sa.Date(), sa.Integer(), sa.Boolean()
NUMBER: sa.Double[float] = sa.Double()
Types = dict[str, sa.types.TypeEngine]

_SUMMARY: Types = dict.fromkeys(["mean", *QUANTILES], NUMBER)
_RUN: Types = {"model_version": TEXT, "run_id": TEXT}
_BY_DAY: Types = {"target_date": DATE, "horizon": COUNT, "bucket": TEXT, "bucket_index": COUNT, **_SUMMARY, **_RUN}
_PARTS: Types = {"complete": FLAG, "booked": NUMBER, "to_book": NUMBER, "to_cancel": NUMBER}
_BY_MONTH: Types = {"month": DATE, **_PARTS}
_MOVES: Types = dict.fromkeys(("opening", "new", "cancelled", "changed", "recognised", "closing"), NUMBER)
_GROUP: Types = {
    "pickup": NUMBER,
    "beyond_last_edge": NUMBER,
    "currency": TEXT,
    **dict.fromkeys(("markets", "stale_markets", "missing_markets"), COUNT),
    "note": TEXT,
}
_PERIOD: Types = {
    "kind": KEY_TEXT,
    "period": TEXT,
    "starts_on": DATE,
    "ends_on": DATE,
    "complete": FLAG,
    **dict.fromkeys(("recognised", "booked", "to_book", "to_cancel"), NUMBER),
    **_SUMMARY,
    **dict.fromkeys(("last_year", "budget", "gap", "chance"), NUMBER),
    "currency": TEXT,
    "markets": COUNT,
    "is_group": FLAG,
    "history_covers": FLAG,
    "horizon_covers": FLAG,
    "note": TEXT,
    "closed": FLAG,
    "corrections": NUMBER,
}
_SCENARIO: Types = {"scenario": KEY_TEXT, **_PERIOD, "adjustment": NUMBER, "reason": TEXT}
_VERDICT: Types = {
    **{name: _SCENARIO[name] for name in ("scenario", "is_group", "kind", "period", "starts_on", "ends_on")},
    "forecast_on": DATE,
    **dict.fromkeys(("forecast", "adjusted", "actual"), NUMBER),
    "helped": FLAG,
    **{name: _SCENARIO[name] for name in ("currency", "markets", "reason")},
}
_WATERFALL: Types = {
    "booked_month": DATE,
    "month": DATE,
    **dict.fromkeys(("amount", "recognised", "booked", "corrections"), NUMBER),
    **_RUN,
}
NULLABLE = {"actual", "helped", "pickup", "previous_as_of_date", "last_year", "budget", "gap", "chance"}
# What a column holds in the rows that were written before it existed.
DEFAULTS = {"to_cancel": "0", "corrections": "0", "closed": "0"}


class Schema:
    """`of_markets` are replaced by a market's run, and `of_rollup` by the roll-up, which names its latest date."""

    def __init__(self, prefix: str) -> None:
        self._prefix, self._metadata = prefix, sa.MetaData()
        self._version = self._one_value("schema", "version", COUNT)
        self.rollup_date = self._one_value("rollup_date", "as_of_date", DATE)
        days, months = ("target_date", "bucket_index"), ("month",)
        moves = {"previous_as_of_date": DATE, "month": DATE} | _MOVES | {"corrections": NUMBER} | _RUN
        self.of_markets = {
            FORECASTS: self._table(FORECASTS, "market", days, _BY_DAY),
            AMOUNTS: self._table(AMOUNTS, "market", days, _BY_DAY),
            RECOGNITION: self._table(RECOGNITION, "market", months, _BY_MONTH | _SUMMARY | _RUN),
            RECONCILIATION: self._table(RECONCILIATION, "market", months, moves),
            DAYS: self._table(DAYS, "market", ("date",), {"date": DATE, **_PARTS} | _SUMMARY | _RUN),
            WATERFALL: self._table(WATERFALL, "market", ("booked_month", "month"), _WATERFALL),
        }
        period = ("is_group", "kind", "starts_on")
        self.of_rollup = {
            ROLLUP: self._table(ROLLUP, "market_group", months, _BY_MONTH | _SUMMARY | _GROUP),
            PERIODS: self._table(PERIODS, "market", period, _PERIOD),
            SCENARIOS: self._table(SCENARIOS, "market", ("scenario", *period), _SCENARIO),
            VERDICTS: self._table(VERDICTS, "market", ("scenario", *period), _VERDICT),
        }

    def _one_value(self, name: str, column: str, kind: sa.types.TypeEngine) -> sa.Table:
        """Some managed servers refuse a table without a primary key."""
        key = sa.Column(column, kind, primary_key=True, autoincrement=False)
        return sa.Table(f"{self._prefix}_{name}", self._metadata, key)

    def _table(self, name: str, owner: str, keys: tuple[str, ...], types: Types) -> sa.Table:
        leading: Types = {owner: KEY_TEXT, "as_of_date": DATE}
        columns = [
            sa.Column(column, kind, nullable=column in NULLABLE, server_default=DEFAULTS.get(column))
            for column, kind in (leading | types).items()
        ]
        key = sa.PrimaryKeyConstraint(owner, "as_of_date", *keys)
        return sa.Table(f"{self._prefix}_{name}", self._metadata, *columns, key)

    def provide(self, connection: sa.Connection) -> None:
        """MySQL commits each change to a table at once, so every step can be repeated, and the version goes last."""
        self._version.create(connection, checkfirst=True)
        version = connection.scalar(sa.select(sa.func.max(self._version.c.version))) or 0
        if version > SCHEMA_VERSION:
            raise InputError(f"The database has schema version {version}, from a later release. Upgrade bdarma-ops.")
        self._metadata.create_all(connection)
        if is_old := version < SCHEMA_VERSION:
            for table in self._metadata.sorted_tables:
                _upgrade(connection, table)
        if version < 2:
            self._date_the_rollup(connection)
        views = sa.inspect(connection).get_view_names()
        for name, query in self._latest_queries().items():
            if (view := f"{self._prefix}_{name}_latest") not in views or is_old:
                _define_view(connection, view, query)
        if is_old:
            connection.execute(self._version.delete())
            connection.execute(self._version.insert().values(version=SCHEMA_VERSION))

    def _date_the_rollup(self, connection: sa.Connection) -> None:
        """Version 1 could hold a roll-up of a day that no market had reached."""
        reached = sa.select(sa.func.max(self.of_markets[FORECASTS].c.as_of_date)).scalar_subquery()
        dates = self.of_rollup[ROLLUP].c.as_of_date
        connection.execute(self.rollup_date.delete())
        if newest := connection.scalar(sa.select(sa.func.max(dates)).where(dates <= reached)):
            connection.execute(self.rollup_date.insert().values(as_of_date=newest))

    def _latest_queries(self) -> dict[str, str]:
        """A market's tables follow its latest run, but its shares and amounts the last run that had shares.

        The roll-up goes when no market has money.
        """
        forecasts, recognition = (self.of_markets[name].name for name in (FORECASTS, RECOGNITION))
        newest = "SELECT market, MAX(as_of_date) AS as_of_date FROM {} GROUP BY market"
        of_shares = newest.format(forecasts)
        of_any = newest.format(f"({of_shares} UNION ALL {newest.format(recognition)}) runs")
        queries = {
            name: f"SELECT t.* FROM {table.name} t JOIN ({of_shares if name in (FORECASTS, AMOUNTS) else of_any}) n "
            "ON t.market = n.market AND t.as_of_date = n.as_of_date"
            for name, table in self.of_markets.items()
        }
        return queries | {
            name: f"SELECT * FROM {table.name} WHERE as_of_date IN (SELECT as_of_date FROM {self.rollup_date.name}) "
            f"AND EXISTS ({queries[RECOGNITION]})"
            for name, table in self.of_rollup.items()
        }


def insert(connection: sa.Connection, table: sa.Table, rows: pd.DataFrame) -> None:
    if gaps := [name for name in rows if name in NULLABLE]:
        rows = rows.assign(**{name: rows[name].astype(object).where(rows[name].notna(), None) for name in gaps})
    if len(rows):
        connection.execute(table.insert(), rows.to_dict("records"))


def _upgrade(connection: sa.Connection, table: sa.Table) -> None:
    """Add the columns that the table lacks. On MySQL, also give it a key, and its text every character."""
    inspector, is_mysql = sa.inspect(connection), connection.engine.name in MYSQL
    there = {column["name"] for column in inspector.get_columns(table.name)}
    narrow = _narrow_columns(connection, table) if is_mysql else set()
    for column in table.columns:
        if column.name not in there or column.name in narrow:
            action = "MODIFY" if column.name in there else "ADD"
            definition = sa.schema.CreateColumn(column).compile(connection)
            connection.exec_driver_sql(f"ALTER TABLE {table.name} {action} COLUMN {definition}")
    if is_mysql and not inspector.get_pk_constraint(table.name)["constrained_columns"]:
        connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD PRIMARY KEY ({', '.join(table.c.keys())})")


def _narrow_columns(connection: sa.Connection, table: sa.Table) -> set[str]:
    query = sa.text(
        "SELECT column_name FROM information_schema.columns "
        "WHERE table_schema = DATABASE() AND table_name = :name AND character_set_name <> 'utf8mb4'"
    )
    return set(connection.scalars(query, {"name": table.name}))


def _define_view(connection: sa.Connection, view: str, query: str) -> None:
    """Replacing a view keeps its grants, and the users' own views of it. SQLite has no way to, nor need."""
    if is_sqlite := connection.engine.name == "sqlite":
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {view}")
    connection.exec_driver_sql(f"CREATE {'' if is_sqlite else 'OR REPLACE '}VIEW {view} AS {query}")

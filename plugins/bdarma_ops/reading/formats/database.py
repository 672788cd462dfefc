"""The result of a SQL query. No message holds the URL's credentials."""

import re
from importlib.util import find_spec
from pathlib import Path

import sqlalchemy as sa

from bdarma_ops.errors import BdarmaError, InputError
from bdarma_ops.reading.cells import limits
from bdarma_ops.reading.cells.table import Column, Table, row_numbers
from bdarma_ops.support.connections import Database, refuse_redshift

_LABEL = "query"
_BATCH_ROWS = 100_000
# SQLSTATE classes: lost connection, deadlock, out of resources, lock not available, shutdown or timeout.
_PASSING_STATES = ("08", "40", "53", "55", "57")


def load_query(query: str, database: Database) -> Table:
    """Run the query in a transaction that is never committed."""
    engine = _engine(database) if isinstance(database, str) else database
    refuse_redshift(engine)
    try:
        try:
            connection = engine.connect()
        except sa.exc.SQLAlchemyError as error:
            raise BdarmaError(
                f"Cannot connect to the {engine.name} database: {_cause(error, engine.url)} "
                "Check that it is up, and the URL."
            ) from None
        with connection:
            return _fetch(connection, query)
    except sa.exc.SQLAlchemyError as error:
        if _may_pass(error):
            raise BdarmaError(f"The database broke off the query: {_cause(error, engine.url)} Try again.") from None
        raise InputError(f"The query failed: {_cause(error, engine.url)} Correct query (--query).") from None
    finally:
        engine.dispose()


def _engine(url: str) -> sa.Engine:
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        parsed = None
    if parsed is None or "@" in (parsed.host or ""):
        raise InputError(
            "url is not a SQLAlchemy URL. Write it as dialect://user:password@host/database, "
            "with any @ in the password as %40."
        )
    file = parsed.database or ":memory:"
    # SQLite would create the missing file, and then report a missing table.
    is_sqlite_file = parsed.get_backend_name() == "sqlite" and not file.startswith((":memory:", "file:"))
    if is_sqlite_file and not Path(file).is_file():
        raise InputError(f"The SQLite database {file} does not exist. Check url (--url).")
    if parsed.drivername in ("postgres", "postgresql"):
        # SQLAlchemy's default driver is psycopg from 2.1 on, while the postgres extra installs psycopg2.
        parsed = parsed.set(drivername="postgresql+" + ("psycopg2" if find_spec("psycopg2") else "psycopg"))
    try:
        return sa.create_engine(parsed)
    except (ImportError, sa.exc.ArgumentError, ValueError) as error:
        raise InputError(
            f"Cannot use a {parsed.drivername} URL: {_cause(error, parsed)} Check the dialect, and install "
            "its driver; for PostgreSQL that is bdarma-ops[postgres]."
        ) from None


def _fetch(connection: sa.Connection, query: str) -> Table:
    # Sent as written: a colon or a percent sign in it is not a parameter.
    result = connection.execution_options(no_parameters=True, stream_results=True).exec_driver_sql(query)
    names = [name.strip() for name in result.keys()]  # noqa: SIM118
    limits.check_columns(_LABEL, names)
    pieces = [[Column.from_values(name, [])] for name in names]
    rows = 0
    for batch in result.partitions(_BATCH_ROWS):
        rows += len(batch)
        limits.check_rows(_LABEL, rows)
        for name, column, values in zip(names, pieces, zip(*batch, strict=True), strict=True):
            column.append(Column.from_values(name, values))
    return Table(_LABEL, [Column.join(column) for column in pieces], row_numbers(1, rows))


def _may_pass(error: sa.exc.SQLAlchemyError) -> bool:
    if not isinstance(error, sa.exc.DBAPIError):
        return False
    state = getattr(error.orig, "sqlstate", None) or getattr(error.orig, "pgcode", None) or ""
    is_busy = getattr(error.orig, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
    return error.connection_invalidated or is_busy or str(state).startswith(_PASSING_STATES)


def _cause(error: Exception, url: sa.URL) -> str:
    text = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
    options = [value for values in url.normalized_query.values() for value in values if len(value) >= 8]
    for secret in filter(None, [url.password, url.username, *options, *url.normalized_query.get("password", ())]):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return text.rstrip(".") + "."

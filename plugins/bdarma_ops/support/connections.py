"""Find the database that the configuration names: by a URL, or by an id that only the scheduler can look up."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeAlias

from bdarma_ops.errors import InputError
from bdarma_ops.support.locations import require_set

if TYPE_CHECKING:
    from sqlalchemy import Engine

Database: TypeAlias = "str | Engine"
"""A SQLAlchemy URL, or an engine where a URL cannot hold all the settings."""

_look_up: ContextVar[Callable[[str], Database] | None] = ContextVar("look_up", default=None)


@contextmanager
def connections_from(look_up: Callable[[str], Database]) -> Iterator[None]:
    token = _look_up.set(look_up)
    try:
        yield
    finally:
        _look_up.reset(token)


def find_database(connection: str | None, url: str | None, url_setting: str) -> Database:
    """The connection where it can be looked up, and otherwise the URL."""
    if connection is not None and (look_up := _look_up.get()):
        return look_up(connection)
    if url is None:
        raise InputError(f"The Airflow connection {connection!r} is known only inside Airflow. Set {url_setting}.")
    return require_set(url)


def refuse_redshift(engine: "Engine") -> None:
    """Redshift answers PostgreSQL's driver, and then rejects SQLAlchemy's first query. So it is asked before that."""
    from sqlalchemy import event

    if engine.name == "postgresql":
        event.listen(engine, "connect", _check_server, insert=True)


def _check_server(connection: Any, _: object) -> None:
    with closing(connection.cursor()) as cursor:
        cursor.execute("SELECT version()")
        (version,) = cursor.fetchone()
    connection.rollback()
    if "Redshift" in version:
        connection.close()
        raise InputError(
            "The database is Amazon Redshift, which cannot be used as PostgreSQL. To read from it, UNLOAD the fees "
            "to Parquet on S3 and set source.path. To publish to it, COPY the lake's Parquet tables."
        )

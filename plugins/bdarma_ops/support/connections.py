"""Databases that the configuration names by a connection id, which only the scheduler can look up."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeAlias

from bdarma_ops.errors import InputError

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
    return url

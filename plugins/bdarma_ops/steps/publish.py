"""Publish a run's tables to Parquet and SQL."""

from bdarma_ops.config import Config
from bdarma_ops.errors import InputError
from bdarma_ops.progress import working
from bdarma_ops.steps.forecast import stamped_tables
from bdarma_ops.steps.reference import Ref
from bdarma_ops.steps.workspace import Workspace
from bdarma_ops.store.sql import SqlTarget
from bdarma_ops.store.tables import FORECASTS, PublishedTable


def publish(config: Config, ref: Ref) -> Ref:
    """SQL goes first: if the database is down, nothing at all changes."""
    space = Workspace(config, ref)
    tables = stamped_tables(space.folder / ref.fit, ref)
    with space.lock("publish"), working(f"{ref.market}: publishing"):
        if target := sql_target(config):
            target.replace(ref.market, ref.as_of, tables)
        for name, table in reversed(tables.items()):
            PublishedTable(space.files, name, ref.market).publish(ref.as_of, table)
    return ref.with_(table_uri=space.files.uri(PublishedTable(space.files, FORECASTS, ref.market).name(ref.as_of)))


def sql_target(config: Config) -> SqlTarget | None:
    if config.database is None:
        return None
    if config.database.url is None:
        raise InputError(
            f"The connection {config.database.connection!r} is known only inside Airflow. Set database.url."
        )
    return SqlTarget(config.database.url, config.name)

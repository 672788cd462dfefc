"""Where tables are published besides the lake. A new target is a class like `SqlTarget`, and a line in `targets`."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Protocol

import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.store.sql import SqlTarget
from bdarma_ops.support.connections import find_database


class Target(Protocol):
    """Each change is whole or not made, and may be repeated. A fault raises `BdarmaError`."""

    def replace(self, market: str, as_of: dt.date, tables: Mapping[str, pd.DataFrame]) -> None:
        """Replace all that is published for a market and as-of date. With no tables, remove it."""

    def replace_rollup(
        self, as_of: dt.date, tables: Mapping[str, pd.DataFrame], expired: Sequence[dt.date], superseded: bool
    ) -> None:
        """Replace an as-of date's roll-up, which becomes the latest unless `superseded`. Remove the `expired` dates."""

    def check(self) -> None:
        """Raise unless the target can be reached."""


def targets(config: Config) -> list[Target]:
    found: list[Target] = []
    if database := config.database:
        found.append(SqlTarget(find_database(database.connection, database.url, "database.url"), config.name))
    return found

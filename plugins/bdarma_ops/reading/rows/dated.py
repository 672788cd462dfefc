"""A table whose dates have been read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.parallel import constant
from bdarma_ops.data.source import ColumnRole
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.reading.cells.table import Column, Table
from bdarma_ops.reading.shapes.roles import Layout


@dataclass(frozen=True, eq=False)
class Dated:
    """A table's usable rows. `dates` holds their days by role, and `unused` the columns that play no part.

    `instants` has seconds from 1970, for the roles whose time of day matters.
    """

    table: Table
    layout: Layout
    dates: dict[ColumnRole, Dates]
    instants: dict[ColumnRole, NDArray[np.int64]]
    amounts: list[Column]
    unused: list[Column]

    @property
    def days(self) -> Dates:
        return self.dates["booked_on" if self.layout.has_leads else "date"]

    def column(self, role: ColumnRole) -> Column:
        return self.table.columns[self.layout.roles[role]]

    def day_numbers(self, role: ColumnRole, otherwise: int) -> NDArray[np.int32]:
        if role not in self.dates:
            return constant(otherwise, np.int32, len(self.table.rows))
        return np.where(np.isnat(self.dates[role]), np.int32(otherwise), self.dates[role].astype(np.int32))

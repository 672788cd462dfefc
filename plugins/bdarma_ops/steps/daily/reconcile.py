"""Reconcile a run's books with those of the last run that was published, by month of recognition."""

import datetime as dt
import logging

import pandas as pd

from bdarma_ops.books.reconciliation import reconcile
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.monthly.booked.opening import open_books
from bdarma_ops.monthly.settings import Money
from bdarma_ops.store.tables import FORECASTS, RECOGNITION, RECONCILIATION, PublishedTable
from bdarma_ops.workspace.market import Workspace

log = logging.getLogger(__name__)


def reconciliation_table(space: Workspace) -> pd.DataFrame | None:
    """opening + new + cancelled + changed - recognised = closing, in whole cents. Shares have no such table.

    `opening` is what the last run published. So `changed` holds re-pricing and moves, and any correction of the past.
    """
    allocations, as_of = space.allocations, space.ref.as_of
    if allocations.unit == "shares" or not (space.config.money or len(allocations.leads)):
        return None
    try:
        ledger = open_books(allocations, space.timeline, space.config.money or Money())
    except InputError:
        if space.config.money:
            raise
        return None
    earlier = [day for day in PublishedTable(space.files, FORECASTS, space.name).dates() if day < as_of]
    previous = max(earlier, default=None)
    return reconcile(space.name, ledger, previous, _published(space, previous) if previous else None)


def _published(space: Workspace, day: dt.date) -> pd.Series | None:
    """What that run said was on the books. An earlier release published only the months of its horizon."""
    for name, column in ((RECONCILIATION, "closing"), (RECOGNITION, "booked")):
        table = PublishedTable(space.files, name, space.name)
        try:
            if day in table.dates():
                return table.read(day).set_index("month")[column]
        except DamagedFileError as error:
            log.warning("%s The reconciliation opens with the books of that day as they now stand.", error)
    return None

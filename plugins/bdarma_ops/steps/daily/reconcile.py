"""Post a run's books, and reconcile them with those of the last run that was published."""

import datetime as dt
import logging

import pandas as pd

from bdarma_ops.books.accounts import Accounts, keep_accounts
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.monthly.booked.opening import open_books
from bdarma_ops.monthly.settings import Money
from bdarma_ops.periods.own_calendar import closing_of
from bdarma_ops.store.postings import PublishedPostings
from bdarma_ops.store.tables import FORECASTS, RECOGNITION, RECONCILIATION, PublishedTable
from bdarma_ops.workspace.market import Workspace

log = logging.getLogger(__name__)


def accounts_of(space: Workspace) -> Accounts | None:
    """Shares have none."""
    allocations, as_of, config = space.allocations, space.ref.as_of, space.config
    if allocations.unit == "shares" or not (config.money or len(allocations.leads)):
        return None
    try:
        books = open_books(allocations, space.timeline, config.money or Money())
    except InputError:
        if config.money:
            raise
        return None
    closing, stored = closing_of(config.periods, config.source), PublishedPostings(space.files, space.name)
    days = [day for day in PublishedTable(space.files, FORECASTS, space.name).dates() if day < as_of]
    previous = max(days, default=None)
    then = stored.read(previous) if previous else None
    published = _published(space, previous) if previous and not then else None
    return keep_accounts(space.name, books, closing, then or previous, stored.last(as_of), published)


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

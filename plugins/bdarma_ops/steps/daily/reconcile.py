"""Reconcile a run's books with those of the last run that was published, by month of recognition."""

import datetime as dt
import logging

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.changes import Kind
from bdarma_ops.errors import DamagedFileError, InputError
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.booked.books import open_ledger
from bdarma_ops.monthly.settings import Money
from bdarma_ops.store.tables import FORECASTS, RECOGNITION, RECONCILIATION, PublishedTable
from bdarma_ops.workspace.market import Workspace

log = logging.getLogger(__name__)

BALANCES = ["opening", "new", "cancelled", "changed", "recognised", "closing"]


def reconciliation_table(space: Workspace) -> pd.DataFrame | None:
    """opening + new + cancelled + changed - recognised = closing, in whole cents. Shares have no such table.

    `opening` is what the last run published. So `changed` holds re-pricing and moves, and any correction of the past.
    """
    allocations, as_of = space.allocations, space.ref.as_of
    if allocations.unit == "shares" or not (space.config.money or len(allocations.leads)):
        return None
    try:
        ledger = open_ledger(allocations, space.timeline, space.config.money or Money())
    except InputError:
        if space.config.money:
            raise
        return None
    earlier = [day for day in PublishedTable(space.files, FORECASTS, space.name).dates() if day < as_of]
    previous = max(earlier, default=None)
    return reconcile(space.name, ledger, previous, _published(space, previous) if previous else None)


def reconcile(market: str, ledger: Books, previous: dt.date | None, published: pd.Series | None = None) -> pd.DataFrame:
    """From the `previous` day's books: as they were `published`, or else as today's tell them."""
    as_of = ledger.as_of.astype(dt.date)
    table = _flows(ledger, None if previous is None else np.datetime64(previous))
    if published is not None:
        table = table.reindex(table.index.union(published.index), fill_value=0.0)
        # A month that a reconciliation lacks had nothing.
        unlisted = 0.0 if published.name == "closing" else table["opening"]
        table["opening"] = published.reindex(table.index).fillna(unlisted)
    cents = (100 * table).round()
    cents["changed"] = cents["closing"] + cents["recognised"] - cents[["opening", "new", "cancelled"]].sum(axis=1)
    shown = cents.any(axis=1) | (cents.index == (as_of + dt.timedelta(1)).replace(day=1))
    table = (cents.loc[shown, BALANCES] / 100 + 0.0).rename_axis("month").reset_index()
    dated = {"market": market, "as_of_date": as_of, "previous_as_of_date": previous}
    return pd.DataFrame(dated, index=table.index).join(table)


def _flows(ledger: Books, previous: np.datetime64 | None) -> pd.DataFrame:
    """By month, as today's books tell it. A first run opens with nothing."""
    as_of, since = ledger.as_of, ledger.as_of if previous is None else previous
    changes = ledger.changes.take((ledger.changes.recognised_on > since) & ~np.isnan(ledger.changes.amounts))
    is_old, due = changes.on <= since if previous is not None else np.zeros(len(changes), bool), changes.recognised_on
    is_new_day = ledger.dates > since if previous is not None else np.ones(len(ledger.dates), bool)
    old_days, new_days = (
        ledger.spread.recognised(ledger.dates[own], np.nan_to_num(ledger.amounts[own]), since)
        for own in (~is_new_day, is_new_day)
    )
    size = max(
        len(old_days), len(new_days), int((due - since).astype(int).max(initial=0)), (as_of - since).astype(int) + 1
    )
    days = since + 1 + np.arange(size)

    def by_day(which: np.ndarray, spread: Floats) -> Floats:
        own = np.bincount((due[which] - since).astype(int) - 1, changes.amounts[which], size)
        return own.astype(float) + np.pad(spread, (0, size - len(spread)))

    standing = by_day(is_old, old_days) + by_day(~is_old, new_days)
    columns = {
        "opening": by_day(is_old, old_days),
        "new": by_day(~is_old & np.isin(changes.kinds, (Kind.NEW, Kind.OPENING)), new_days),
        "cancelled": by_day(~is_old & (changes.kinds == Kind.CANCELLED), np.zeros(0)),
        "recognised": standing * (days <= as_of),
        "closing": standing * (days > as_of),
    }
    return pd.DataFrame(columns).groupby(days.astype("datetime64[M]").astype(object)).sum()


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

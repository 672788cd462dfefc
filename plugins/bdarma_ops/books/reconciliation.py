"""Lead from an earlier day's books to today's, by month of recognition."""

import datetime as dt

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.model.definition.series import Floats

BALANCES = ["opening", "new", "cancelled", "changed", "recognised", "closing"]


def reconcile(market: str, books: Books, previous: dt.date | None, published: pd.Series | None = None) -> pd.DataFrame:
    """From the `previous` day's books: as they were `published`, or else as today's tell them."""
    as_of = books.as_of.astype(dt.date)
    table = _flows(books, None if previous is None else np.datetime64(previous))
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


def _flows(books: Books, previous: np.datetime64 | None) -> pd.DataFrame:
    """By month, as today's books tell it. A first run opens with nothing."""
    as_of, since = books.as_of, books.as_of if previous is None else previous
    changes = books.changes.take((books.changes.recognised_on > since) & ~np.isnan(books.changes.amounts))
    is_old, due = changes.on <= since if previous is not None else np.zeros(len(changes), bool), changes.recognised_on
    is_new_day = books.dates > since if previous is not None else np.ones(len(books.dates), bool)
    old_days, new_days = (
        books.spread.recognised(books.dates[own], np.nan_to_num(books.amounts[own]), since)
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
        "new": by_day(~is_old & np.isin(changes.kinds, (ChangeKind.NEW, ChangeKind.OPENING)), new_days),
        "cancelled": by_day(~is_old & (changes.kinds == ChangeKind.CANCELLED), np.zeros(0)),
        "recognised": standing * (days <= as_of),
        "closing": standing * (days > as_of),
    }
    return pd.DataFrame(columns).groupby(days.astype("datetime64[M]").astype(object)).sum()

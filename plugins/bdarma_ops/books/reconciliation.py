"""Lead from an earlier day's postings to today's, by month of recognition."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.books.postings import ESTIMATED, FLOWS, Postings, by_posted_month
from bdarma_ops.data.months import month_of

BALANCES = ["opening", *FLOWS, "recognised", "closing"]


def reconcile(
    market: str, books: Books, now: Postings, then: Postings | None, published: pd.Series | None = None
) -> pd.DataFrame:
    """opening + new + cancelled + changed - recognised = closing, in whole cents. A first run opens with nothing.

    Each flow is counted: it is what `now` holds of its kind, less what was there `then`. So a restatement has its row
    in the past month, and a correction of a closed period is in the open one, and among its `corrections`.
    `published` is what an earlier release, which kept no postings, said was booked by month on that day.
    """
    previous = None if then is None else then.as_of
    after, before = _by_month(now), _by_month(then or replace(now, released=now.recognised))
    new_days = _new_days(books, previous)
    months = after.index.union(before.index).union(new_days.index).union([pd.Timestamp(month_of(now.as_of + 1).item())])
    if published is not None:
        published = published.set_axis(pd.to_datetime(published.index))
        months = months.union(published.index)
    after, before, new_days = (own.reindex(months, fill_value=0.0) for own in (after, before, new_days))

    moved = after - before
    # Wide input has no rows to follow. Its new days are new, and a day that differs from before has changed.
    flows = moved[FLOWS].assign(new=moved["new"] + new_days, changed=moved["changed"] + moved["estimated"] - new_days)
    table = _in_cents(flows, after, before).assign(corrections=_cents(moved["corrections"]))
    if published is not None:
        # A reconciliation lists every month that had anything. The recognition table stops at its horizon.
        opening = _cents(published).reindex(months).fillna(0.0 if published.name == "closing" else table["opening"])
        table = table.assign(opening=opening, changed=table["changed"] + table["opening"] - opening)

    table = table[table.any(axis=1) | (months == month_of(now.as_of + 1))][[*BALANCES, "corrections"]] / 100 + 0.0
    keys = {"market": market, "as_of_date": now.as_of.item(), "previous_as_of_date": previous and previous.item()}
    return pd.DataFrame(keys | {"month": table.index.date}).join(table.reset_index(drop=True))


def _by_month(postings: Postings) -> pd.DataFrame:
    rows = postings.released
    parts = {name: rows[rows["flow"] == flow] for flow, name in (*enumerate(FLOWS), (ESTIMATED, "estimated"))}
    parts |= {"total": rows, "booked": postings.booked, "corrections": postings.corrections}
    return pd.concat({name: by_posted_month(own) for name, own in parts.items()}, axis=1, sort=True).fillna(0.0)


def _new_days(books: Books, previous: np.datetime64 | None) -> pd.Series:
    """By month, the fees of the booking days after `previous` that are known only by bucket."""
    since = books.as_of if previous is None else previous
    is_new = np.ones(len(books.dates), bool) if previous is None else books.dates > previous
    daily = books.spread.recognised(books.dates[is_new], np.nan_to_num(books.amounts[is_new]), since)
    return pd.Series(daily).groupby(month_of(since + 1 + np.arange(len(daily)))).sum()


def _in_cents(flows: pd.DataFrame, after: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    """The balances are rounded, so each run opens as the last closed. The largest flow takes the odd cent."""
    opening, closing, gained = (
        _cents(before["booked"]),
        _cents(after["booked"]),
        _cents(after["total"]) - _cents(before["total"]),
    )
    table = flows.apply(_cents)
    is_largest = np.eye(len(FLOWS))[flows.abs().to_numpy().argmax(axis=1)]
    table += is_largest * (gained - table.sum(axis=1)).to_numpy()[:, None]
    return table.assign(opening=opening, recognised=opening + gained - closing, closing=closing)


def _cents(amounts: pd.Series) -> pd.Series:
    """Rounding twice keeps half a cent from going up on one day and down on the next."""
    return (100 * amounts).round(3).round()

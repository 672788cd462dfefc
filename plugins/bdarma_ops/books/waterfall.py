"""Deferred revenue: when what was booked is recognised, and how its balance has moved from month to month."""

import numpy as np
import pandas as pd

from bdarma_ops.books.postings import CANCELLED, CHANGED, ESTIMATED, FLOWS, NEW, NOTHING, Postings
from bdarma_ops.data.months import month_of, months_between
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask

WATERFALL = ["market", "as_of_date", "booked_month", "month", "amount", "recognised", "booked", "corrections"]
ROLL_FORWARD = ["market", "month", "opening", *FLOWS, "recognised", "closing", "corrections"]
CORRECTIONS = ["market", "posted_on", "month", "amount"]


def waterfall(market: str, postings: Postings) -> pd.DataFrame:
    """By month of booking and of recognition. `amount` is `recognised`, with its `corrections`, plus `booked`."""
    booked_month, day, posted_on, amounts = _columns(postings.released)
    parts = [posted_on <= postings.as_of, posted_on > postings.as_of, posted_on > day]
    keys, (recognised, booked, corrected) = _by_dates(booked_month, month_of(posted_on), amounts * parts)
    sums = _rounded(np.array([recognised + booked, recognised, booked, corrected]))
    return pd.DataFrame(dict(zip(WATERFALL, (market, postings.as_of.item(), *keys, *sums), strict=True)))


def roll_forward(market: str, postings: Postings) -> pd.DataFrame:
    """By calendar month up to the as-of date: opening + new + cancelled + changed - recognised = closing."""
    (_, _, added_on, added), (_, day, posted_on, released) = _columns(postings.added), _columns(postings.released)
    months = months_between(np.r_[postings.as_of, added_on].min(), postings.as_of)

    def by_month(days: Dates, amounts: Floats, which: Mask) -> Floats:
        return np.bincount(np.searchsorted(months[1:], days[which], "right"), amounts[which], len(months)).astype(float)

    flow = postings.added["flow"].to_numpy()
    flows = [by_month(added_on, added, np.isin(flow, own)) for own in ((NEW, ESTIMATED), CANCELLED, CHANGED)]
    recognised, corrected = (
        by_month(posted_on, released, own) for own in (posted_on <= postings.as_of, posted_on > day)
    )
    closing = (np.sum(flows, axis=0) - recognised).cumsum()
    sums = _rounded(np.array([np.r_[0.0, closing[:-1]], *flows, recognised, closing, corrected]))
    return pd.DataFrame(dict(zip(ROLL_FORWARD, (market, months.astype(object), *sums), strict=True)))


def corrections(market: str, postings: Postings) -> pd.DataFrame:
    """By the day on which they were posted, and the closed `month` that they correct."""
    _, day, posted_on, amounts = _columns(postings.corrections)
    keys, sums = _by_dates(posted_on, month_of(day), amounts[None])
    return pd.DataFrame(dict(zip(CORRECTIONS, (market, *keys, *_rounded(sums)), strict=True)))


def _columns(rows: pd.DataFrame) -> tuple[Dates, Dates, Dates, Floats]:
    booked_month, day, posted_on = (
        rows[name].to_numpy("datetime64[D]") for name in ("booked_month", "day", "posted_on")
    )
    return booked_month, day, posted_on, rows["amount"].to_numpy()


def _by_dates(first: Dates, second: Dates, amounts: Floats) -> tuple[list[np.ndarray], Floats]:
    """Sum `amounts`, `(columns, rows)`, for each pair of dates, in order. A pair with nothing is left out."""
    pairs = (first.astype(np.int64) << 32) + second.astype(np.int64)
    _, firsts, places = np.unique(pairs, return_index=True, return_inverse=True)
    sums = np.array([np.bincount(places, column, len(firsts)) for column in amounts], float)
    kept = (np.abs(sums) > NOTHING).any(axis=0)
    return [dates[firsts[kept]].astype(object) for dates in (first, second)], sums[:, kept]


def _rounded(amounts: Floats) -> Floats:
    """Without floating point's noise. Parts of a cent stay, so that every sum ties."""
    return amounts.round(8) + 0.0

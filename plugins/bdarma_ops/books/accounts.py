"""All that finance gets from a market's books on one day, with no forecast."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.books.closing import Closing
from bdarma_ops.books.postings import Postings, post
from bdarma_ops.books.reconciliation import reconcile
from bdarma_ops.books.waterfall import waterfall


@dataclass(frozen=True, eq=False)
class Accounts:
    postings: Postings
    reconciliation: pd.DataFrame
    waterfall: pd.DataFrame


def keep_accounts(
    market: str,
    books: Books,
    closing: Closing,
    since: Postings | dt.date | None,
    last: Postings | None = None,
    published: pd.Series | None = None,
) -> Accounts:
    """The reconciliation starts from `since`. A day stands for its postings as today's books tell them.

    The periods that the `last` postings had closed stay as they were there. `reconcile` describes `published`.
    """
    now = post(books, closing, last)
    then = post(books.until(np.datetime64(since)), closing) if isinstance(since, dt.date) else since
    return Accounts(now, reconcile(market, books, now, then, published), waterfall(market, now))

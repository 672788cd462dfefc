"""Why a market's months differ from those of an earlier forecast."""

import numpy as np
import pandas as pd

from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.money.outlook import Outlook

CHANGES = ("change", "bookings", "outlook", "new_bookings")


def changes(now: Outlook, then: Outlook, day: np.datetime64, months: Dates) -> pd.DataFrame:
    """A row per month, for what is recognised after `day`. NaN where the earlier month was not complete.

    `change` is the sum of `bookings`, which is how far the `new_bookings` between the two forecasts ran ahead
    of those expected, and of `outlook`, which is the change in what is expected from later booking days.
    """
    new, old = now.seen_from(day, months), then.seen_from(day, months)
    new_bookings, expected = new.booked - old.booked, then.expected_bookings(now.as_of, day, months)
    change = new_bookings + new.to_book.mean(axis=0) - old.to_book.mean(axis=0)
    bookings = new_bookings - expected
    values = np.c_[change, bookings, change - bookings, new_bookings]
    return pd.DataFrame(np.where((old.complete & new.complete)[:, None], values, np.nan), columns=CHANGES)

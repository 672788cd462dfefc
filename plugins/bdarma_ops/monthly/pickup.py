"""Pickup, the trade's usual method: what is booked, plus what was still to come at the same point last year."""

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import a_year_before, fit_to, month_after, month_of
from bdarma_ops.model.definition.series import Floats


def came_last_year(books: Books, as_of: np.datetime64) -> Floats:
    """For each day of the year after `as_of`, what the same date still gained at this point last year.

    It is empty with under a year of history. A 29 February gives its gain to the 28th, and gets none.
    """
    then = a_year_before(as_of)
    if then + 1 < books.start:
        return np.zeros(0)
    # The day after the last is there to tell where the year ends.
    days = np.arange(then + 1, as_of + 2)
    months = month_of(days.astype("datetime64[M]") + 12)
    same_dates = np.minimum(months + (days - month_of(days)), month_after(months) - 1)
    ahead = (same_dates - as_of).astype(int).clip(1) - 1
    return np.bincount(ahead[:-1], fit_to(books.gained(then, as_of), len(days) - 1), ahead[-1]).astype(float)

"""The months beyond the first twelve, of which the books say little."""

import numpy as np

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import a_year_before, by_month, days_until_end, months_from, quotient, shaped
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.methods.named import paced, yearly_growth
from bdarma_ops.monthly.methods.triangle import MONTHS
from bdarma_ops.monthly.methods.vantage import MOST_STRETCH, Vantage


def second_year(books: Books, seen: Vantage, gain: Floats, by_lead: Floats) -> Floats:
    """By day, the net gain of the second twelve months, from that of the first twelve and each lead's part of fees.

    This is pickup again: a month gains what the same month of the first year will have gained since a year ago.
    With no year ago, the twelfth month goes on, and gains from the leads that only later months can reach.
    """
    as_of, months = books.as_of, months_from(books.as_of + 1, 2 * MONTHS)
    first, both = (days_until_end(as_of, each) for each in (months[:MONTHS], months))
    weights = seen.rhythm.weights[seen.triangle.today + 1 :]
    if not seen.has_a_year[-1]:
        reach = weights[:both] * by_lead.cumsum()[np.arange(both).clip(max=len(by_lead) - 1)]
        return (reach * quotient(gain[-1].clip(0), by_month(reach, as_of, months)[MONTHS - 1]))[first:]
    then = a_year_before(as_of)
    since = by_month(books.gained(then, as_of), then, months[:MONTHS]) + gain
    sizes = by_month(seen.rhythm.weights, seen.triangle.start - 1, months)
    stretch = quotient(sizes[MONTHS:], sizes[:MONTHS], 1).clip(max=MOST_STRETCH)
    sums = paced(since.clip(0) * stretch, yearly_growth(seen)[-1, -1:])
    return shaped(weights[first:both], sums, as_of + first, months[MONTHS:])

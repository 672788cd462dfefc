"""Hold each day's fees to the user's capacity."""

from dataclasses import replace

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.months import by_month, days_until_end, fit_to, quotient, shaped
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.booked.standing import Standing
from bdarma_ops.monthly.expectation import Expectation
from bdarma_ops.monthly.methods.ceiling import censored
from bdarma_ops.monthly.methods.surprises import below
from bdarma_ops.monthly.projection import Projection

RECENT_DAYS, ROUNDING = 365, 1.001


def within_capacity(expectation: Expectation, booked: Floats, capacity: float) -> Expectation:
    """Demand is uncertain, so even a day that is expected to fall a little short loses some of it."""
    as_of, months, kept = expectation.as_of, expectation.months, expectation.kept
    booked, cancelled = (fit_to(each, len(kept)) for each in (booked, expectation.cancelled))
    error = np.hypot(expectation.day_scatter(kept + cancelled), shaped(kept, expectation.scale, as_of, months))
    fitting = censored(kept, error, (capacity - booked + cancelled).clip(0))
    return replace(expectation, new=fitting / (1 - expectation.loss))


def held_to(projection: Projection, loss: Floats, capacity: float) -> Projection:
    """No day's mean and no path exceeds the capacity, whatever a plan or an event adds, unless it is booked already.

    `loss` is the part of new fees that is cancelled, for each day of `to_add`.
    """
    as_of, months, count = projection.as_of, projection.months, len(projection.to_add)
    booked, to_add, to_cancel, loss = (
        fit_to(each, days_until_end(as_of, months))
        for each in (projection.booked, projection.to_add, projection.to_cancel, loss)
    )
    headroom = np.maximum(capacity, booked) - (booked + to_add - to_cancel)
    turned_away = quotient((-headroom).clip(0), 1 - loss)
    return replace(
        projection,
        to_add=(to_add - turned_away)[:count],
        to_cancel=to_cancel - turned_away * loss,
        surprises=below(projection.surprises, by_month(headroom.clip(0), as_of, months)),
        headroom=headroom.clip(0),
    )


def capacity_notes(standing: Standing, capacity: float) -> list[Note]:
    days = np.r_[standing.recognised[-RECENT_DAYS:], standing.booked]
    if not (count := int((days > ROUNDING * capacity).sum())):
        return []
    message = (
        f"The capacity is {capacity:,.0f} a day, but {count} days of the last year or on the books hold more, up to "
        f"{days.max():,.0f}. What is booked still counts. Check that money.capacity (--capacity) is in fees a day."
    )
    return [Note("over_capacity", count, message, warning=True)]

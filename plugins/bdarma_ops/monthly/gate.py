"""What keeps a market's months from being published."""

import numpy as np
import pandas as pd

from bdarma_ops.data.months import between, by_month, month_after, months_between
from bdarma_ops.evaluation.gate import COMPARABLE_DAYS
from bdarma_ops.evaluation.settings import Gate
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.model.forecasting.summary import QUANTILES
from bdarma_ops.monthly.booking_days.amounts import BOOKING_DAYS
from bdarma_ops.monthly.projection import Projection, part_booked_within

# Cancellations or new bookings explain a move of what is still to book by this many times their own surprise.
PACE = 2


def invalid_months(table: pd.DataFrame) -> list[str]:
    """Ways in which a recognition table breaks its contract."""
    values = table[["booked", "to_book", "to_cancel", "mean", *QUANTILES]].to_numpy(float)
    return [] if np.isfinite(values).all() else ["some months are not numbers"]


def doubted_months(projection: Projection, previous: Projection | None, gate: Gate) -> list[str]:
    """`previous` is the last forecast published before this one."""
    past = _past_months(projection)
    reasons = _excursions(projection, past, gate.max_month_ratio)
    if previous and _is_comparable(projection, previous):
        reasons += _jumps(projection, previous, past, gate.max_month_jump)
    return reasons


def _is_comparable(now: Projection, previous: Projection) -> bool:
    """A plan explains a jump, and so do methods that are new, as those with a season are after a year."""
    is_recent = (now.as_of - previous.as_of).astype(int) <= COMPARABLE_DAYS
    is_alike = now.currency == previous.currency and now.by_method.keys() ^ previous.by_method.keys() <= {BOOKING_DAYS}
    return is_recent and is_alike and not (now.is_planned or previous.is_planned)


def _past_months(projection: Projection) -> Floats:
    """The whole months that were recognised, as far as they are kept."""
    first = projection.known_from
    months = months_between(first, projection.as_of)
    months = months[(months >= first) & (month_after(months) - 1 <= projection.as_of)]
    return between(projection.recognised, first, months, month_after(months) - 1)


def _excursions(projection: Projection, past: Floats, ratio: float) -> list[str]:
    """A plan may wind a market down, so under one only a figure that is too high is doubted."""
    if not past.any():
        return []
    now, months = projection.by_month(), projection.months
    mean = now.booked + now.to_book.mean(axis=0)
    pickup = np.where(np.isnan(now.pickup), now.booked, now.pickup)
    high = mean > ratio * np.maximum(past.max(), pickup)
    low = (mean < np.minimum(past.min(), now.pickup) / ratio) & now.complete & (months > projection.as_of)
    if not (far := high | low & (not projection.is_planned)).any():
        return []
    at = far.argmax()
    beside = f"the {now.booked[at]:,.0f} booked" if np.isnan(now.pickup[at]) else f"pickup's {now.pickup[at]:,.0f}"
    return [
        f"{_named(months, far)} forecast at {mean[at]:,.0f}, far outside both the past months, of "
        f"{past.min():,.0f} to {past.max():,.0f}, and {beside} (gate.max_month_ratio)"
    ]


def _jumps(projection: Projection, previous: Projection, past: Floats, most: float) -> list[str]:
    """A month may move by its own new bookings, and by the pace of all new bookings against what was expected."""
    day, months = projection.as_of, projection.months
    now, then = projection.by_month(), previous.seen_from(day, months).by_month()
    new, old = (each.booked + each.to_book.mean(axis=0) for each in (now, then))
    is_compared = now.complete & then.complete
    since = part_booked_within(previous.by_lead, int((day - previous.as_of).astype(int)), len(previous.to_add))
    surprise = now.booked - then.booked - by_month(since * previous.to_add, previous.as_of, months, day)
    explained = np.abs(surprise) + PACE * np.abs(surprise[is_compared].sum())
    usual = past.mean() if len(past) else 0
    far = is_compared & (np.abs(new - old) - explained > most * np.maximum(np.minimum(new, old), usual))
    if not far.any():
        return []
    at = far.argmax()
    return [
        f"{_named(months, far)} forecast at {new[at]:,.0f}, against {old[at]:,.0f} as of {previous.as_of}, although "
        f"what is booked for it has moved by only {now.booked[at] - then.booked[at]:,.0f} (gate.max_month_jump)"
    ]


def _named(months: Dates, far: Mask) -> str:
    first = f"{months[far][0].item():%B %Y}"
    return f"{first} is" if far.sum() == 1 else f"{first}, the first of {far.sum()} such months, is"

"""How much of what is booked goes on to be recognised, from the last year's hazard of cancellation at each lead."""

from dataclasses import dataclass

import numpy as np

from bdarma_ops.books.books import RECENT_DAYS, Books
from bdarma_ops.data.changes import ChangeKind
from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.series import Floats

LEADS = 367
FEWEST_WATCHED_DAYS, LEAST_KEPT = 28, 0.05


@dataclass(frozen=True, eq=False)
class Survival:
    """By lead, the part that is kept: of all that is `standing` at the end of a day, and of a day's `new` fees."""

    standing: Floats
    new: Floats


def learn_survival(books: Books) -> Survival:
    """Fees that were booked long ago cancel at their own rate, where the books say which fees were cancelled.

    A few days of watching count as that part of four weeks.
    """
    changes, first = books.changes, max(books.start, books.as_of + 1 - RECENT_DAYS)
    first = first if changes.watched_from is None else max(first, changes.watched_from)
    changes = changes.take((changes.recognised_on >= first) & (changes.on <= changes.recognised_on))
    lead, booked, furthest, nearest = (
        (changes.recognised_on - day).astype(int).clip(0, LEADS - 1)
        for day in (changes.on, changes.booked_on, first, books.as_of)
    )
    amounts, is_loss = (
        np.nan_to_num(changes.amounts),
        np.isin(changes.kinds, (ChangeKind.CANCELLED, ChangeKind.CHANGED)),
    )

    def table(leads: np.ndarray, values: Floats) -> Floats:
        """By the lead at which fees were booked, and by `leads`."""
        return np.bincount(booked * (LEADS + 1) + leads, values, LEADS * (LEADS + 1)).reshape(LEADS, -1).astype(float)

    lost = -table(lead, amounts * (is_loss & (changes.on >= first)))
    until = np.maximum(np.minimum(lead, furthest) + 1, nearest)
    at_risk = (table(nearest, amounts) - table(until, amounts)).cumsum(axis=1) + lost
    credible = min((int((books.as_of - first).astype(int)) + 1) / FEWEST_WATCHED_DAYS, 1)

    def kept(lost: Floats, at_risk: Floats, offset: int) -> Floats:
        hazard = credible * quotient(lost, at_risk).clip(-0.5, 1 - LEAST_KEPT)
        return np.prod(1 - np.tril(np.broadcast_to(hazard, (LEADS, LEADS + 1)), offset), axis=1).clip(LEAST_KEPT, 1)

    # Snapshots and negative rows date a fall by its own day, and not by that of its booking.
    if np.trace(lost) > lost.sum() / 2:
        return Survival(*(kept(lost.sum(axis=0), at_risk.sum(axis=0), offset) for offset in (-1, 0)))
    earlier_lost, earlier_at_risk = (each[::-1].cumsum(axis=0)[::-1] for each in (lost, at_risk))
    return Survival(kept(earlier_lost, earlier_at_risk, -1), kept(lost, at_risk, 0))

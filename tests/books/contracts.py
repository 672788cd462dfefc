"""Synthetic contracts that change from day to day, their exports, and a plain oracle that goes day by day."""

import calendar
import random
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from tests.books.lives import date


@dataclass(frozen=True)
class Contract:
    """It is served on `days` days from `start`. On the day `ended` it was given `how`: cancel, notice or stop."""

    id: int
    booked: int
    start: int
    days: int
    cents: int
    edited: int
    ended: int | None = None
    how: str | None = None


def life(seed, days, spread):
    """For each day, every contract and credit note as it stood that evening."""
    rng, now, evenings = random.Random(seed), {}, []
    for day in range(days):
        for each in list(now.values()):
            draw, change = rng.random() if each.cents > 0 and day <= each.start + each.days + 3 else 1, {}
            if each.ended is not None and draw < 0.01:
                change = {"ended": None, "how": None}
            elif each.ended is not None and draw < 0.02:
                change = {"ended": rng.randint(each.ended, day)}
            elif each.ended is None and draw < 0.015:
                how = rng.choice(["cancel", "cancel", "notice", "stop"])
                change = {"ended": max(day - rng.choice([0, 0, 0, 4]), each.booked), "how": how}
            elif 0.02 <= draw < 0.025:
                change = {"cents": each.cents + 2500}
            elif 0.025 <= draw < 0.03:
                change = {"days": each.days + 10}
            elif 0.03 <= draw < 0.032:
                key = len(now) + 1000
                now[key] = Contract(key, day, each.start, each.days, -each.cents, day)
            now[each.id] = replace(each, edited=day, **change) if change else each
        for _ in range(rng.randint(2, 5)):
            key, length = len(now) + 1000, rng.randint(1, 14 if spread == "nights" else 100)
            now[key] = Contract(key, day, day + rng.randint(-3, 12), length, rng.randint(20_000, 90_000), day)
        evenings.append(dict(now))
    return evenings


def as_table(contracts, spread):
    return pd.DataFrame(
        {
            "contract_id": f"C{each.id}",
            "booked_on": date(each.booked),
            "service_start": date(each.start),
            "service_end": date(each.start + each.days - (spread != "nights")),
            "amount": each.cents / 100,
            "canceled_at": date(each.ended) if each.how in ("cancel", "notice") else None,
            "cancel_at_period_end": each.how == "notice",
            "stopped_on": date(each.ended) if each.how == "stop" else None,
            "updated_at": date(each.edited),
        }
        for each in contracts
    )


def expected(contracts, spread):
    """Amounts by day of recognition."""
    total = Counter()
    for each in contracts:
        served = range(each.start, each.start + each.days)
        weights = [
            1 / calendar.monthrange(*date(day).timetuple()[:2])[1] if spread == "months" else 1 for day in served
        ]
        whole = sum(weights)
        for day, weight in zip(served, weights, strict=True):
            if each.how == "cancel" and not _is_earned(each, day, spread):
                continue
            if each.how == "stop":
                day = min(day, each.ended)
            if each.cents > 0 or spread != "nights":
                day = max(day, each.booked)
            total[date(day)] += each.cents / 100 * weight / whole
    return pytest.approx({day: amount for day, amount in total.items() if abs(amount) > 1e-4}, abs=1e-4)


def _is_earned(cancelled, day, spread):
    if cancelled.ended <= cancelled.start or cancelled.days == 1:
        return False
    if spread == "nights":
        return day < cancelled.ended < cancelled.start + cancelled.days
    return day <= cancelled.ended


def standing(allocations, day=None):
    """The same from the product's books, as they stood on a day."""
    changes = allocations.changes if day is None else allocations.changes.until(np.datetime64(day))
    sums = pd.Series(changes.amounts, changes.recognised_on.tolist()).groupby(level=0).sum()
    return sums[sums.abs() > 1e-4].to_dict()

"""Synthetic bookings that change from day to day, their exports, and a plain oracle of the books."""

import datetime as dt
import random
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bdarma_ops.config import Config
from bdarma_ops.data.source import Source
from bdarma_ops.steps.daily.ingest import ingest
from bdarma_ops.workspace.market import Market, Workspace

FIRST = dt.date(2024, 1, 1)
HISTORY, WINDOW = 45, 6
# Headers for the id, booking day, recognition day, amount, edit and cancellation; how an id is written; a status.
DIALECTS = (
    (("booking_id", "booked_on", "recognized_on", "amount", "updated_at", "cancelled_on"), "B{:05d}", "status"),
    (("Reservation No", "Booking Date", "Check-in", "Revenue", "Last Modified", "Cancellation Date"), "{}", "State"),
    (("uuid", "bookedAt", "arrivalDate", "fee", "modifiedOn", "canceledAt"), "c0ffee-{:x}", "order_status"),
)


def date(day):
    return FIRST + dt.timedelta(day)


@dataclass(frozen=True)
class Booking:
    id: int
    booked: int
    due: int
    cents: int
    edited: int
    nights: int = 1
    cancelled: int | None = None


def life(seed, days, rate=6, nights=1, prices=None):
    """For each day, every booking as it stood that evening. Nothing changes after its first night."""
    rng, now, evenings = random.Random(seed), {}, []
    for day in range(days):
        for key, booking in list(now.items()):
            draw = rng.random() if booking.due >= day else 1
            if booking.cancelled is not None:
                change = {"cancelled": None} if draw < 0.005 else {}
            elif draw < 0.01:
                change = {"cancelled": day}
            elif draw < 0.02:
                change = {"cents": booking.cents + rng.choice([500, 1250, 3000])}
            else:
                change = {"due": booking.due + rng.randint(1, 9)} if draw < 0.03 else {}
            now[key] = replace(booking, edited=day, **change) if change else booking
        for _ in range(np.random.default_rng([seed, day]).poisson(rate) + (day == 0)):
            cents = rng.choice(prices) if prices else rng.randint(5_000, 60_000)
            key = len(now) + 1000
            now[key] = Booking(key, day, day + rng.randint(0, 35), cents, day, rng.randint(1, nights))
        evenings.append(dict(now))
    return evenings


def covers(cover, booking, day):
    """Whether an export of that day speaks for the booking."""
    return {
        "all": True,
        "changes": booking.edited == day,
        "window": booking.booked > day - WINDOW,
        "future": booking.due + booking.nights > day,
    }[cover]


def as_table(bookings, marks, has_id=True, has_stamp=False, dialect=0):
    """A row for each night. `marks` is how a cancellation shows: absent, date, status or flag."""
    names, spelling, status = DIALECTS[dialect]
    rows = []
    for each in bookings:
        is_cancelled = each.cancelled is not None
        for night in range(0 if is_cancelled and marks == "absent" else each.nights):
            row = {names[0]: spelling.format(each.id)} if has_id else {}
            row |= {names[1]: date(each.booked), names[2]: date(each.due + night)}
            row[names[3]] = (each.cents + 100 * night) / 100
            if has_stamp:
                row[names[4]] = f"{date(each.edited)} {each.id % 24:02d}:15:00"
            row |= {
                "absent": {},
                "date": {names[5]: date(each.cancelled) if is_cancelled else None},
                "status": {status: "Cancelled" if is_cancelled else "Confirmed"},
                "flag": {"_fivetran_deleted": is_cancelled},
            }[marks]
            rows.append(row)
    return pd.DataFrame(rows)


def expected(bookings):
    """Cents by recognition day."""
    total = Counter()
    for each in bookings:
        for night in range(each.nights if each.cancelled is None else 0):
            total[date(each.due + night)] += each.cents + 100 * night
    return dict(total)


def standing(allocations, day=None):
    """The same from the product's books, as they stood on a day."""
    changes = allocations.changes if day is None else allocations.changes.until(np.datetime64(day))
    total = Counter()
    for due, amount in zip(changes.recognised_on.tolist(), changes.amounts, strict=True):
        total[due] += 100 * amount
    return {due: round(cents) for due, cents in total.items() if round(cents)}


class Project:
    """A lake whose source is one file, which each export overwrites."""

    def __init__(self, folder, **source):
        self.folder, self.source = folder, {"edges": (0, 7, 21, 90)} | source

    def config(self, **source):
        return Config(
            source=Source(path=str(self.folder / "export.csv"), **self.source | source), lake=str(self.folder / "lake")
        )

    def refs(self, table, as_of=None, confirm=None, reset=False, **source):
        (self.folder / "export.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False))
        return ingest(self.config(**source), as_of, reset=reset, confirm=confirm)

    def take(self, table, *args, **options):
        """The allocations that a run would get."""
        (ref,) = self.refs(table, *args, **options)
        return Workspace(self.config(), ref).allocations

    def refusal(self, table, *args, **options):
        before = self.files()
        (ref,) = self.refs(table, *args, **options)
        assert ref.failure
        assert self.files() == before
        return ref.failure

    def whole(self, market="default"):
        datasets = Market(self.config(), market).datasets
        return datasets.read(datasets.current_key())

    def files(self):
        paths = (path for path in (self.folder / "lake").rglob("*.*") if path.suffix != ".lock")
        return {path: path.read_bytes() for path in paths}

"""What a market or a group has recognised, has booked and is still to book, between any dates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bdarma_ops.data.months import between, by_month, fit_to, month_after, months_from
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.booked.curves import MONTHS, Curves

RECORD_KEY, RECORD_AMOUNTS = ["as_of_date", "month", "ahead"], ["mean", "pickup", "actual"]
_AHEAD = ("booked", "to_add", "to_cancel")


@dataclass(frozen=True, eq=False)
class Periods:
    """`to_book` is `(paths, periods)`, and net of `to_cancel`. The other arrays are `(periods,)`.

    `recognised` is NaN where a period starts before the history. One is `complete` if the horizon covers it.
    """

    recognised: Floats
    booked: Floats
    to_book: Floats
    to_cancel: Floats
    complete: Mask


@dataclass(frozen=True, eq=False)
class Projection:
    """`recognised` is by day up to `as_of`. `booked`, `to_add` and `to_cancel` are expected by day after it.

    `surprises`, `(paths, months)`, is how far each path lies from that in each of `months`. `record` is the
    forecast replayed at past month ends, beside pickup and the actual month.
    """

    as_of: np.datetime64
    covered_until: np.datetime64
    recognised: Floats
    booked: Floats
    to_add: Floats
    to_cancel: Floats
    months: Dates
    surprises: Floats
    curves: Curves | None
    record: pd.DataFrame

    @property
    def known_from(self) -> np.datetime64:
        return self.as_of + 1 - len(self.recognised)

    def between(self, starts: Dates, ends: Dates) -> Periods:
        """The ends are inclusive."""
        booked, to_add, to_cancel = (
            between(daily, self.as_of + 1, starts, ends) for daily in (self.booked, self.to_add, self.to_cancel)
        )
        recognised = between(self.recognised, self.known_from, starts, ends)
        return Periods(
            recognised=np.where(starts >= self.known_from, recognised, np.nan),
            booked=booked,
            to_book=to_add - to_cancel + self.surprises @ self._parts(starts, ends),
            to_cancel=to_cancel,
            complete=ends <= self.covered_until,
        )

    def seen_from(self, day: np.datetime64, months: Dates) -> "Projection":
        """On a later day, and on other months. The days in between count as recognised, as they were expected."""
        gone = int((day - self.as_of).astype(int))
        since = fit_to(self.booked, gone) + fit_to(self.to_add, gone) - fit_to(self.to_cancel, gone)
        return replace(
            self,
            as_of=day,
            recognised=np.r_[self.recognised, since],
            months=months,
            surprises=self.surprises @ self._parts(np.maximum(months, day + 1), month_after(months) - 1),
            curves=self.curves and self.curves.on(months_from(day + 1, MONTHS)),
            **{name: getattr(self, name)[gone:] for name in _AHEAD},
        )

    def times(self, rate: float) -> "Projection":
        curves = self.curves
        return replace(
            self,
            curves=curves and Curves(curves.months, rate * curves.this_year, rate * curves.last_year),
            record=self.record.assign(**{name: rate * self.record[name] for name in RECORD_AMOUNTS}),
            **{name: rate * getattr(self, name) for name in ("recognised", "surprises", *_AHEAD)},
        )

    def _parts(self, starts: Dates, ends: Dates) -> Floats:
        """Each period's part of each month's surprise, `(months, periods)`: that of the money still to move in it."""
        firsts, lasts = np.maximum(self.months, self.as_of + 1), month_after(self.months) - 1
        days = int((lasts[-1] - self.as_of).astype(int))
        moving = fit_to(self.to_add, days) + fit_to(self.to_cancel, days)
        is_still = by_month(moving, self.as_of, self.months) <= 0
        running = np.r_[0, moving.cumsum()]

        def before(dates: Dates) -> Floats:
            index, low, high = (
                (each - self.as_of).astype(int).clip(1, days + 1) - 1
                for each in (dates.clip(firsts[:, None], lasts[:, None] + 1), firsts[:, None], lasts[:, None] + 1)
            )
            evenly = (index - low) / np.maximum(high - low, 1)
            whole = running[high] - running[low]
            return np.divide(running[index] - running[low], whole, out=evenly, where=~is_still[:, None] & (whole > 0))

        return before(ends + 1) - before(starts)


def added(parts: list[Projection], surprises: Floats) -> Projection:
    """The sum of projections that share their as-of date and months, with the joint `surprises` of that sum."""

    def by_day(name: str) -> Floats:
        days = max(len(getattr(part, name)) for part in parts)
        return np.sum([fit_to(getattr(part, name), days) for part in parts], axis=0)

    known = min(len(part.recognised) for part in parts)
    curves = [part.curves for part in parts if part.curves]
    years = np.sum([(each.this_year, each.last_year) for each in curves], axis=0)
    rows = pd.concat([part.record for part in parts]).groupby(RECORD_KEY)[RECORD_AMOUNTS].sum(min_count=len(parts))
    return replace(
        parts[0],
        covered_until=min(part.covered_until for part in parts),
        recognised=np.sum([part.recognised[len(part.recognised) - known :] for part in parts], axis=0),
        booked=by_day("booked"),
        to_add=by_day("to_add"),
        to_cancel=by_day("to_cancel"),
        surprises=surprises,
        curves=Curves(curves[0].months, *years) if len(curves) == len(parts) else None,
        record=rows.dropna(subset="actual").reset_index(),
    )


def record_table(rows: Floats) -> pd.DataFrame:
    """From `(rows, 6)`, in the order of its columns, with dates as days from 1970."""
    keys = rows[:, :3].T.astype(int)
    columns = *keys[:2].astype("datetime64[D]").astype("datetime64[s]"), keys[2], *rows[:, 3:].T
    return pd.DataFrame(dict(zip(RECORD_KEY + RECORD_AMOUNTS, columns, strict=True)))

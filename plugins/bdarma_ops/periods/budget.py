"""The budget of each market and group, in each period that it gives or adds up to."""

import datetime as dt
import logging
import math
from collections.abc import Sequence

import numpy as np

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.budget_file import BudgetLine
from bdarma_ops.periods.calendars import DAY, KINDS, YEAR, Calendar, Period

log = logging.getLogger(__name__)

# No forecast is so many times its budget, or so small a part of it, unless their units differ.
_OTHER_UNIT = 30


class Budget:
    """A quarter or a year that has no line is the sum of its parts, if all of those have a budget."""

    def __init__(self, lines: Sequence[BudgetLine], calendar: Calendar) -> None:
        self._calendar, self._parts = calendar, dict[Period, list[list[Period]]]()
        self.lines = lines
        self._lines: dict[tuple[str, Period], BudgetLine] = {}
        for line in lines:
            if not line.market:
                raise InputError(f"{line.where}: the budget has no market. Name one, or {ALL_MARKETS}.")
            if line.amount < 0:
                raise InputError(f"{line.where}: the budget of {line.period.name} is negative. Correct it.")
            if (first := self._lines.setdefault((line.market, line.period), line)) is not line:
                raise InputError(
                    f"{line.where}: {line.market!r} has a budget for {line.period.name} already, in "
                    f"{first.where}. Remove one."
                )
        for line in lines:
            parts = self._of_parts(line.market, line.period)
            # Each part may have been rounded.
            if abs(parts - line.amount) > max(6 * line.scale, 1e-4 * line.amount):
                raise InputError(
                    f"{line.where}: the budget of {line.period.name} is {line.amount:,.0f}, but its parts add up "
                    f"to {parts:,.0f}. Correct one, or leave the sum out."
                )

    def of(self, name: str, periods: Sequence[Period]) -> Floats:
        """NaN where there is none."""
        return np.array([self._amount(name, period) for period in periods])

    def warn_of_its_years(self, as_of: dt.date, is_naming_assumed: bool) -> None:
        """Of a budget that misses the coming year.

        Where it `is_naming_assumed` that FY2025 ends in 2025, one that starts in a past year may be a year early.
        """
        could_be_misnamed = is_naming_assumed and any(line.has_bare_fiscal_year for line in self.lines)
        if not (periods := [period for _, period in self._lines]):
            return
        first, last = min(each.starts_on for each in periods), max(each.ends_on for each in periods)
        where, year = (
            self.lines[0].where.rpartition(", ")[0],
            self._calendar.holding(as_of + DAY, YEAR),
        )
        is_early = could_be_misnamed and year is not None and first < year.starts_on and last <= year.ends_on
        if last > as_of and not is_early:
            return
        remedy = "Add the coming periods."
        if could_be_misnamed:
            remedy = (
                f"This fiscal year is read as {year}. If yours are named for the year in which they start, set "
                "periods.year_named_for to start (--year-named-for start); if not, to end."
            )
        log.warning("%s: the budget runs from %s to %s, so it misses the coming year. %s", where, first, last, remedy)

    def _amount(self, name: str, period: Period) -> float:
        line = self._lines.get((name, period))
        return line.amount if line else self._of_parts(name, period)

    def _of_parts(self, name: str, period: Period) -> float:
        if period not in self._parts:
            smaller = KINDS[: KINDS.index(period.kind)][::-1] if period.kind in KINDS else ()
            self._parts[period] = [parts for kind in smaller if (parts := self._calendar.parts(period, kind))]
        sums = (sum(self._amount(name, part) for part in parts) for parts in self._parts[period])
        return next((total for total in sums if not math.isnan(total)), math.nan)


def doubt_of_unit(budgets: Floats, means: Floats) -> str:
    """Empty unless the periods that have a budget are, as a whole, nowhere near it."""
    budget, mean = budgets[budgets > 0].sum(), means[budgets > 0].sum()
    if mean <= 0 or 1 / _OTHER_UNIT < budget / mean < _OTHER_UNIT:
        return ""
    size = f"{mean / budget:,.0f} times smaller" if budget < mean else f"{budget / mean:,.0f} times larger"
    return f"The budget is {size} than the fees, so it may be in another unit, such as thousands."

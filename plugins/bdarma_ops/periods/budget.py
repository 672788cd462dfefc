"""The budget of each market and group, in each period that it gives or adds up to."""

import difflib
import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from bdarma_ops.data.currency_signs import sharing
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.budget_file import Entry
from bdarma_ops.periods.calendars import KINDS, Calendar, Period


class Budget:
    """A quarter or a year that has no entry is the sum of its parts, if all of those have a budget."""

    def __init__(self, entries: Sequence[Entry], calendar: Calendar) -> None:
        self._calendar, self._parts = calendar, dict[Period, list[list[Period]]]()
        self._entries: dict[tuple[str, Period], Entry] = {}
        for entry in entries:
            if not entry.market:
                raise InputError(f"{entry.where}: the budget has no market. Name one, or {ALL_MARKETS}.")
            if entry.amount < 0:
                raise InputError(f"{entry.where}: the budget of {entry.period.name} is negative. Correct it.")
            if (first := self._entries.setdefault((entry.market, entry.period), entry)) is not entry:
                raise InputError(
                    f"{entry.where}: {entry.market!r} has a budget for {entry.period.name} already, in "
                    f"{first.where}. Remove one."
                )
        for entry in entries:
            parts = self._of_parts(entry.market, entry.period)
            # Each part may have been rounded.
            if abs(parts - entry.amount) > max(6, 1e-4 * entry.amount):
                raise InputError(
                    f"{entry.where}: the budget of {entry.period.name} is {entry.amount:,.0f}, but its parts add up "
                    f"to {parts:,.0f}. Correct one, or leave the sum out."
                )

    def of(self, name: str, periods: Sequence[Period]) -> Floats:
        """NaN where there is none."""
        return np.array([self._amount(name, period) for period in periods])

    def check_names(self, names: Collection[str]) -> None:
        for entry in self._entries.values():
            if entry.market not in names:
                close = difflib.get_close_matches(entry.market.lower(), names, n=1)
                advice = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join([*names][:50])}."
                raise InputError(f"{entry.where}: the budget is for {entry.market!r}, no market or group. {advice}")

    def check_currencies(self, currencies: Mapping[str, str | None]) -> None:
        """Only a code can contradict a code: a sign such as kr or $ serves several currencies."""
        for entry in self._entries.values():
            shown, own = entry.currency, currencies.get(entry.market) or ""
            are_codes = all(len(code) == 3 and code.isupper() and code != "LEI" for code in (shown, own))
            if are_codes and shown != own and own not in sharing(shown):
                raise InputError(
                    f"{entry.where}: the budget is in {shown}, but {entry.market!r} is in {own}. Convert it."
                )

    def _amount(self, name: str, period: Period) -> float:
        entry = self._entries.get((name, period))
        return entry.amount if entry else self._of_parts(name, period)

    def _of_parts(self, name: str, period: Period) -> float:
        if period not in self._parts:
            smaller = KINDS[: KINDS.index(period.kind)][::-1]
            self._parts[period] = [parts for kind in smaller if (parts := self._calendar.parts(period, kind))]
        sums = (sum(self._amount(name, part) for part in parts) for parts in self._parts[period])
        return next((total for total in sums if not math.isnan(total)), math.nan)

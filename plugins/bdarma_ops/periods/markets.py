"""Whether the rows of a budget or of adjustments fit the markets that they name."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from typing import Protocol

from bdarma_ops.data.currency_signs import sharing
from bdarma_ops.errors import InputError


class ForMarket(Protocol):
    """A row at `where`, whose `currency` is empty unless its file shows one."""

    @property
    def market(self) -> str: ...
    @property
    def currency(self) -> str: ...
    @property
    def where(self) -> str: ...


def check_markets(what: str, rows: Iterable[ForMarket], names: Collection[str]) -> None:
    for row in rows:
        if row.market not in names:
            close = difflib.get_close_matches(row.market.lower(), names, n=1)
            advice = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join([*names][:50])}."
            raise InputError(f"{row.where}: the {what} is for {row.market!r}, no market or group. {advice}")


def check_currencies(what: str, rows: Iterable[ForMarket], currencies: Mapping[str, str | None]) -> None:
    """Only a code can contradict a code: a sign such as kr or $ serves several currencies."""
    for row in rows:
        shown, own = row.currency, currencies.get(row.market) or ""
        are_codes = all(len(code) == 3 and code.isupper() and code != "LEI" for code in (shown, own))
        if are_codes and shown != own and own not in sharing(shown):
            raise InputError(f"{row.where}: the {what} is in {shown}, but {row.market!r} is in {own}. Convert it.")

"""The rates at which markets can be added up."""

from collections.abc import Mapping

from babel.numbers import is_currency

from bdarma_ops.data.allocations import Allocations
from bdarma_ops.data.currency_signs import sharing
from bdarma_ops.errors import InputError
from bdarma_ops.monthly.settings import Money, Rollup


def settle_currency(allocations: Allocations, settings: Money) -> str | None:
    """The setting can name what a sign such as kr leaves open, but cannot contradict a code."""
    shown, stated = allocations.currency, settings.currency
    if shown and is_currency(shown) and stated not in (None, shown, *sharing(shown)):
        raise InputError(
            f"money.currency is {stated}, but the amounts of {allocations.market!r} are in {shown}. Correct it, "
            "under overrides if the markets differ."
        )
    return stated or shown


def exchange_rates(currencies: Mapping[str, str | None], settings: Rollup) -> tuple[str | None, dict[str, float]]:
    """The roll-up's currency, and each market's rate. Markets that all state none are taken to share one."""
    stated = {currency: market for market, currency in currencies.items() if currency}
    unstated = [market for market, currency in currencies.items() if not currency]
    if unstated and (stated or settings.rates):
        other = next((f"{market!r} is in {currency}" for currency, market in stated.items()), "there are rates")
        raise InputError(
            f"The markets cannot be added up: {other}, but the currency of {unstated[0]!r} is not known. "
            "Give the input a currency column, or set money.currency."
        )
    for sign, last in stated.items():
        first = next(market for market, currency in currencies.items() if currency == sign)
        if first != last and sharing(sign) and not is_currency(sign):
            raise InputError(
                f"The markets cannot be added up: {first!r} and {last!r} are both in {sign}, which could be any of "
                f"{', '.join(sharing(sign))}. Give the input a currency column, or set money.currency, under "
                "overrides if the markets differ."
            )
    if settings.currency is None and len(stated) > 1:
        found = ", ".join(f"{market!r} is in {currency}" for currency, market in stated.items())
        raise InputError(
            f"The markets cannot be added up: {found}. Set rollup.currency and rollup.rates (--currency, --rate)."
        )
    target = settings.currency or next(iter(stated), None)
    rates: dict[str | None, float] = {None: 1.0, target: 1.0}
    rates.update(settings.rates.items())
    if lacking := [currency for currency in stated if currency not in rates]:
        raise InputError(
            f"The markets cannot be added up: {stated[lacking[0]]!r} is in {lacking[0]}, which has no rate to "
            f"{target}. Add {', '.join(lacking)} to rollup.rates (--rate {lacking[0]}=...)."
        )
    return target, {market: rates[currency] for market, currency in currencies.items()}


def why_not_added(currencies: Mapping[str, str | None], settings: Rollup) -> str:
    """Empty if the markets can be added up."""
    try:
        exchange_rates(currencies, settings)
    except InputError as error:
        return str(error)
    return ""

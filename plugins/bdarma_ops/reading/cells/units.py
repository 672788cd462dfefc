"""What an amount's header says of it: its currency, its scale, and whether it holds tax."""

import re

import babel.numbers

from bdarma_ops.reading.cells.names import ROLE_NAMES, tokens, word_set
from bdarma_ops.reading.cells.numbers import SAME_CURRENCY, is_currency_sign

_MINOR = word_set("cent cents ct minor pence pennies subunit subunits smallest centavos centimes paise ore rappen")
_THOUSANDS = word_set("000 000s 1000 1000s thousand thousands k tsd keur kusd teur")
_TAXES = word_set("tax taxes vat gst hst mwst ust iva tva btw moms")
_WITH_TAX = word_set("gross brutto incl inc including inclusive ttc total")
_WITHOUT_TAX = word_set("net netto excl ex excluding exclusive ht pretax subtotal revenue before")
_FILLERS = word_set("in of unit units")


def header_currency(name: str) -> str | None:
    """`Amount (EUR)`, `fees_jpy` or `Betrag in €`. A rarer code counts only in brackets, since TOP is one."""
    words = [*tokens(name), *re.findall(r"[A-Z]{0,2}[$¥₩₹₺₽₪฿]", name)]
    found = {word.upper() for word in words if is_currency_sign(word) and (word != name.casefold())}
    found = {each for each in found if not (each.isalpha() and len(each) == 2) or f"({each})" in name.upper()}
    found |= {code for code in re.findall(r"[(\[]([A-Z]{3})[)\]]", name) if babel.numbers.is_currency(code)} - {"ALL"}
    found -= {sign for sign in found for other in found if sign != other and other.endswith(sign)}
    codes = {SAME_CURRENCY.get(each, each) for each in found}
    return codes.pop() if len(codes) == 1 else None


def header_scale(name: str) -> str | None:
    """The value of `amounts_in` that it suggests."""
    words = set(tokens(name))
    return "minor" if words & _MINOR and "per" not in words else "thousands" if words & _THOUSANDS else None


def is_qualified_amount(name: str) -> bool:
    """`amount_eur`, `Net revenue` or `fee_cents`."""
    units = _MINOR | _THOUSANDS | _WITH_TAX | _WITHOUT_TAX | _FILLERS | _TAXES
    rest = [word for word in tokens(name) if word not in units - {"revenue"} and not is_currency_sign(word)]
    return "".join(rest) in (ROLE_NAMES["amount"] - {"share", "y"}) | {"earnings"} and not is_tax(name)


def is_tax(name: str) -> bool:
    words = set(tokens(name))
    return bool(words & _TAXES) and not words & (_WITH_TAX - {"total"} | _WITHOUT_TAX | {"id", "number", "no", "code"})


def includes_tax(name: str) -> bool:
    return bool(set(tokens(name)) & _WITH_TAX) and not excludes_tax(name) and not is_tax(name)


def excludes_tax(name: str) -> bool:
    words = set(tokens(name))
    return bool(words & _WITHOUT_TAX) and not words & (_WITH_TAX - {"total"} | {"type", "date", "account", "code"})

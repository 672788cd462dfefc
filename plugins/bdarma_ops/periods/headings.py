"""What the headings and titles of a finance team's sheet say: its unit, and which rows and columns are sums."""

import re
from collections.abc import Iterable

from bdarma_ops.errors import InputError
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.reading.cells.names import is_total, mentions_total, name_key, tidy, tokens, word_set
from bdarma_ops.reading.cells.numbers import SAME_CURRENCY, is_currency_sign
from bdarma_ops.reading.cells.units import header_currency
from bdarma_ops.reading.cells.wording import quoted

AMOUNTS = ("budget", "amount", "target", "value", "fees", "revenue")

_SCALES = {
    1_000: word_set("thousand thousands 000s 1000s tsd tausend milliers"),
    1_000_000: word_set("million millions mio mn millionen millones"),
}
# These mean a scale only beside a currency, in brackets or after "in", since M may be a name and 000 a number.
_SHORT_SCALES = {"k": 1_000, "000": 1_000, "1000": 1_000, "m": 1_000_000}
_PREFIXES = {"k": 1_000, "t": 1_000, "m": 1_000_000}
_FILLERS = word_set("in of net total monthly fy")
_EVERY_MARKET = word_set("all allmarkets totalmarkets alltotal company consolidated overall")
_OTHER_FIGURES = word_set("actual actuals forecast lastyear prioryear ly py variance var growth")
_SUBTOTAL = re.compile(r"(q[1-4]|quarter[1-4]|h[12](fy)?\d*|fy|year|annual|ytd\d*|(fullyear|yeartotal)(fy)?\d*)")


def unit_of(text: str) -> tuple[int | None, str]:
    """The scale and the currency that a text states: `EUR '000`, `€k`, `TEUR` or `All figures in thousands`."""
    text = re.sub(r"['’`]\s?000|[(\[]\s*000\s*[)\]]", " 000s", text)
    words = re.findall(r"[^\W\d_]+|\d+(?:[.,]\d+)*s?|[^\w\s]", text.casefold())
    currency = header_currency(text) or ""
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        if before[:1].isdigit() and not re.fullmatch(r"(19|20)\d\d", before):
            continue  # "10 million" is an amount, and no unit.
        is_unit = before in ("(", "[", "in", *AMOUNTS) or is_currency_sign(before) or is_currency_sign(after)
        if scale := next((scale for scale, names in _SCALES.items() if word in names), None):
            return scale, currency
        if is_unit and (scale := _SHORT_SCALES.get(word.replace(",", "").replace(".", ""))):
            return scale, currency
        if len(word) == 4 and word[0] in _PREFIXES and is_currency_sign(word[1:]):
            return _PREFIXES[word[0]], word[1:].upper()
    return None, currency or (SAME_CURRENCY.get(text, text.upper()) if is_currency_sign(text) else "")


def shared_unit(texts: Iterable[str], where: str) -> tuple[int, str]:
    """The one scale that any of the texts state, and their currency if they agree on one."""
    units = {text: unit_of(text) for text in texts if text}
    scales = {scale: text for text, (scale, _) in units.items() if scale}
    if len(scales) > 1:
        first, second = map(quoted, scales.values())
        raise InputError(f"{where}: {first} and {second} state different units. Correct one.")
    currencies = {currency for _, currency in units.values() if currency}
    return next(iter(scales), 1), currencies.pop() if len(currencies) == 1 else ""


def names_the_amount(name: str) -> bool:
    """`Budget EUR`, `Revenue target 2025`, or just a unit, as `€k`."""
    units = {*_FILLERS, *_SHORT_SCALES}.union(*_SCALES.values())
    words = [word for word in tokens(name.casefold()) if word not in units and not re.fullmatch(r"(fy)?\d+", word)]
    words = [word for word in words if unit_of(word) == (None, "")]
    return bool(words or unit_of(name)[0]) and set(words) <= set(AMOUNTS)


def market_named(label: str, is_alone: bool) -> str:
    """`All markets` is the group of all, as is a lone `Total` or `Budget`. A unit in brackets is no part of a name."""
    if name_key(label) in _EVERY_MARKET or (is_alone and (is_total(label) or names_the_amount(label))):
        return ALL_MARKETS
    name, bracket, rest = label.partition("(")
    return tidy(name) if bracket and unit_of(bracket + rest)[0] else label


def is_subtotal(label: str) -> bool:
    """A sum of periods that does not say of which year, or that the calendar lacks: `Q1`, `H1 2025`, `Full year`."""
    return mentions_total(label) or bool(_SUBTOTAL.fullmatch(name_key(label)))


def is_other_figure(label: str) -> bool:
    """What a sheet shows beside its budget."""
    return name_key(label) in _OTHER_FIGURES

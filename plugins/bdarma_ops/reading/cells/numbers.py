"""Amounts as people write them: `1.234,50 €`, `($12.00)`, `12%`, `1'234.5`."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bdarma_ops.reading.cells.table import Column, Mask

NOT_CALCULATED = "#NOT CALCULATED"

# Written for both Python's re and Arrow's RE2. A point after a letter ends a currency, as in Fr.12.
_PARTS = (
    r"^(?P<before>[^0-9]*[^0-9.,A-Za-z]|[^0-9]*[A-Za-z]\.?|)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,'’ ]*[0-9])?[.,]?(?:[eE][+-]?[0-9]+)?)(?P<after>[^0-9]*)$"
)
_EMPTY = {"", "na", "n/a", "n.a.", "nan", "null", "none", "<na>", "\\n"}
_ERROR = re.compile(r"#[A-ZÄÉ¡¿/0_]+[!?]|#N/[AD]|#NV|#NOT CALCULATED|#{3,}|Err:\d+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "‐": "-", " ": None, "\u200e": None, "\u200f": None})
_CURRENCY = re.compile(
    "AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KRW|MAD|MXN|"
    "MYR|NOK|NZD|PEN|PHP|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR|FR|FT|KČ|KR|LEI|RM|RP|RS|ZŁ|円|元"
)
SAME_CURRENCY = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "FR": "CHF"}
_LARGEST = 1e100


@dataclass(frozen=True)
class Numbers:
    """`values` has NaN for cells that are empty or `unreadable`.

    `symbols` marks the cells that carry each currency or the percent sign; percentages are given as
    fractions. `dashes` counts the lone dashes, which is how accounting formats show a zero.
    """

    values: NDArray[np.float64]
    unreadable: Mask
    symbols: dict[str, Mask]
    dashes: int = 0


def is_empty(text: str) -> bool:
    return text.casefold() in _EMPTY


def is_currency_sign(text: str) -> bool:
    """`EUR`, `€` or `zł`."""
    return bool(_CURRENCY.fullmatch(text.upper())) or (0 < len(text) < 4 and unicodedata.category(text[-1]) == "Sc")


def is_error(text: str) -> bool:
    return bool(_ERROR.fullmatch(text))


@lru_cache(maxsize=4096)
def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    parts = re.match(_PARTS, unicodedata.normalize("NFKC", text)) if len(text) < 100 else None
    return (
        parts is not None
        and _read_affixes(parts["before"] + "0" + parts["after"]) is not None
        and any(re.match(_digits_pattern(mark), parts["digits"]) for mark in ".,")
    )


def parse_numbers(column: Column, mark: str) -> Numbers:
    """Read the cells with `mark` as the decimal mark."""
    if pa.types.is_integer(column.cells.type) or pa.types.is_floating(column.cells.type):
        return _in_range(Numbers(_floats(column.cells), np.zeros(len(column.cells), bool), {}))
    cells = column.as_text()
    if column.stored is not None and mark != ".":
        cells = pc.if_else(column.stored, pc.replace_substring(cells, ".", mark), cells)
    values, unreadable = np.empty(len(cells)), np.empty(len(cells), bool)
    symbols: dict[str, Mask] = {}
    start = dashes = 0
    for chunk in cells.chunks:
        part = _parse_plain(chunk, mark) or _parse_decorated(chunk, mark)
        span = slice(start, start + len(chunk))
        values[span], unreadable[span] = part.values, part.unreadable
        for symbol, marked in part.symbols.items():
            symbols.setdefault(symbol, np.zeros(len(cells), bool))[span] = marked
        start, dashes = span.stop, dashes + part.dashes
    return _in_range(Numbers(values, unreadable, symbols, dashes))


def _floats(cells: pa.Array | pa.ChunkedArray) -> NDArray[np.float64]:
    return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False).copy()


def _in_range(numbers: Numbers) -> Numbers:
    """Infinity, and anything whose sum could reach it, is unreadable."""
    beyond = (numbers.values > _LARGEST) | (numbers.values < -_LARGEST)
    numbers.values[beyond] = np.nan
    numbers.unreadable[beyond] = True
    return numbers


def _parse_plain(cells: pa.Array, mark: str) -> Numbers | None:
    if mark == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    cells = pc.if_else(pc.equal(cells, ""), None, cells)
    try:
        # A cast that fails is slow, so try it on a few cells first.
        _floats(cells[:100])
        return Numbers(_floats(cells), np.zeros(len(cells), bool), {})
    except pa.ArrowInvalid:
        return None


def _parse_decorated(cells: pa.Array, mark: str) -> Numbers:
    encoded = cells.dictionary_encode()
    texts = pc.utf8_trim_whitespace(pc.utf8_normalize(encoded.dictionary, "NFKC"))
    if pc.any(pc.match_substring_regex(texts, "[.,][-–—]")).as_py():
        # In 12,- the dash stands for no cents, and is no minus sign.
        texts = pc.replace_substring_regex(texts, rf"(\d)[{mark}][-–—]+", r"\1")
    parts = pc.extract_regex(texts, _PARTS)
    digits = pc.struct_field(parts, "digits")
    digits = pc.if_else(pc.match_substring_regex(digits, _digits_pattern(mark)), digits, None)
    for group in _group_marks(mark):
        digits = pc.replace_substring(digits, group, "")
    values = _floats(pc.replace_substring(digits, mark, "."))

    # What surrounds the digits takes few forms, so Python can judge each form.
    around = pc.binary_join_element_wise(pc.struct_field(parts, "before"), pc.struct_field(parts, "after"), "0")
    forms = pc.fill_null(around, "?").dictionary_encode()
    readings = [_read_affixes(form) or (np.nan, "") for form in forms.dictionary.to_pylist()]
    form = forms.indices.to_numpy()
    values /= np.array([divisor for divisor, _ in readings])[form]

    empty = np.array(pc.is_in(pc.utf8_lower(texts), pa.array(sorted(_EMPTY))))
    dashes = np.array(pc.match_substring_regex(texts, r"^\p{Sc}? *[-–—] *\p{Sc}?$"))
    values[dashes] = 0.0
    cell = encoded.indices.to_numpy()
    symbol_of_form = np.array([symbol for _, symbol in readings])
    symbols = {str(symbol): (symbol_of_form == symbol)[form][cell] for symbol in set(symbol_of_form) - {""}}
    return Numbers(values[cell], (np.isnan(values) & ~empty)[cell], symbols, int(dashes[cell].sum()))


def _group_marks(mark: str) -> str:
    return "'’ " + ("," if mark == "." else ".")


def _digits_pattern(mark: str) -> str:
    """Groups are of three digits, or of two as in India."""
    group = f"[{_group_marks(mark)}]"
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}}"
    return rf"^(?:{whole})(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?$"


def _read_affixes(form: str) -> tuple[float, str] | None:
    """The divisor and the symbol that a form such as `($0)` or `0 %` stands for, with 0 for the digits."""
    match = re.fullmatch(r"'?([^-+()0]*)([-+(]?)([^-+()0]*)0([^-+()0]*)([-)]?)([^-+()0]*)", form.translate(_SIGNS))
    if match is None:
        return None
    sign = {"": 1, "+": 1, "-": -1, "()": -1}.get(match[2] + match[5])
    symbol = (match[1] + match[3] + match[4] + match[6]).upper().removesuffix(".")
    is_sign = bool(re.fullmatch(r"[A-Z]{0,3}.", symbol)) and unicodedata.category(symbol[-1]) == "Sc"
    if sign is None or not (symbol in ("", "%") or _CURRENCY.fullmatch(symbol) or is_sign):
        return None
    return sign * (100.0 if symbol == "%" else 1.0), SAME_CURRENCY.get(symbol, symbol)

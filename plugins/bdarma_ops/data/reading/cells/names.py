"""What a column's name or a row's label says that it is, and when two of the user's names are the same."""

import re
import unicodedata
from functools import lru_cache

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.reading.cells.wording import listed, quoted
from bdarma_ops.data.source import Role, Shape, Source

_ODD_SPACES = str.maketrans("\u00a0\u2007\u202f", "   ", "\ufeff\u200b")
_TYPOGRAPHY = str.maketrans("‘’“”–—−", "''\"\"---")


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


NEEDS: dict[Shape, tuple[Role, ...]] = {
    "wide": ("date",),
    "long": ("date", "bucket", "amount"),
    "bookings": ("booked_on", "recognized_on", "amount"),
}
# A market is never guessed from a loose name: `country` may be the guest's.
ROLE_NAMES: dict[Role, frozenset[str]] = {
    "date": _set("date day ds dt datum fecha data jour tag timestamp datetime time week period"),
    "bucket": _set("bucket leadbucket leadtimebucket bucketname leadwindow"),
    "amount": _set("amount fee fees feeamount value revenue share betrag montant importe"),
    "market": _set("market marketname marketid marketcode"),
    "booked_on": _set("bookedon booked bookedat bookeddate bookingdate datebooked"),
    "recognized_on": _set(
        "recognizedon recognisedon recognized recognised recognizedat recognisedat recognizeddate "
        "recogniseddate recognitiondate checkin checkindate arrival arrivaldate"
    ),
}
_TOTALS = _set(
    "total totals totale totaal totaux subtotal grandtotal sum summe somme suma gesamt gesamtsumme "
    "gesamtergebnis zwischensumme 合計 合计 итого"
)
_SUMMARIES = _TOTALS | _set("average avg mean median min max count all")
_TOTAL_COMPANIONS = _set("grand sub row day daily all buckets fee fees amount general of in eur usd gbp chf")
_REMARKS = _set("note notes comment comments remark remarks description")
_COUNTERS = _set("index level0 id row rowid rownumber no nr")
_PLACEHOLDER = re.compile(r"Unnamed: \d+|__index_level_\d+__|\.\.\.\d+")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name without case, spacing, punctuation or a bracketed unit."""
    return "".join(_words(name))


def is_unnamed(name: str) -> bool:
    return not name or bool(_PLACEHOLDER.fullmatch(name))


def is_counter(name: str) -> bool:
    """Whether the name is one that row numbers go by."""
    return is_unnamed(name) or name == "#" or name_key(name) in _COUNTERS


def is_currency(name: str) -> bool:
    return name_key(name) in ("currency", "currencycode", "ccy")


def is_remark(name: str) -> bool:
    return name_key(name) in _REMARKS


def is_total(name: str) -> bool:
    """Whether the name can only mean a total: `Grand Total` or `total_fees`, but not `total_loans`."""
    words = set(_words(name))
    return bool(words & _TOTALS) and words <= _TOTALS | _TOTAL_COMPANIONS


def mentions_total(name: str) -> bool:
    return bool(set(_words(name)) & _TOTALS)


def mentions_summary(label: str) -> bool:
    return bool(set(_words(label)) & _SUMMARIES)


def names_a_date(name: str, source: Source) -> bool:
    return _names(name, ("date", "booked_on", "recognized_on"), source)


def names_a_role(name: str, source: Source) -> bool:
    return _names(name, tuple(ROLE_NAMES), source)


def _names(name: str, roles: tuple[Role, ...], source: Source) -> bool:
    return any(
        name_key(name) in ROLE_NAMES[role] or (role in source.columns and positions(source.columns[role], [name]))
        for role in roles
    )


def _words(name: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].*[)\]]\s*$", "", plain).casefold())


def tidy(name: str) -> str:
    """The name without the differences that cannot be seen."""
    return unicodedata.normalize("NFC", name).translate(_ODD_SPACES).strip()


def positions(wanted: str, names: list[str]) -> list[int]:
    """Where a name is among `names`: as written, or else in any case and spacing."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    return exact or [index for index, name in enumerate(names) if name and _loose(name) == _loose(wanted)]


def lookalikes(name: str, names: list[str], noun: str) -> list[Note]:
    """A warning if other names differ from this one only in case, spacing or typography."""
    alike = [other for other in names if other != name and _loose(other) == _loose(name)]
    if not alike:
        return []
    message = f"Read {quoted(name)} and {listed(alike)} as different {noun}. If they are one, spell it one way."
    return [Note(f"similar_{noun}", len(alike), message, warning=True)]


@lru_cache(maxsize=4096)
def _loose(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold().translate(_TYPOGRAPHY))


def columns_to_load(names: list[str], source: Source) -> list[int]:
    """All columns, except in bookings, where most of a large export can stay unread."""
    found = {role: named_for(role, names, source) for role in (*NEEDS["bookings"], "market")}
    is_bookings = source.shape in ("auto", "bookings") and all(found[role] for role in NEEDS["bookings"])
    if not is_bookings or set(source.columns) - {role for role in found if found[role]}:
        return list(range(len(names)))
    currency = [index for index, name in enumerate(names) if is_currency(name)]
    # The first column is where a total row has its label.
    return sorted({0, *currency, *(index for indexes in found.values() for index in indexes)})


def named_for(role: Role, names: list[str], source: Source) -> list[int]:
    if role in source.columns:
        return positions(source.columns[role], names)
    spoken_for = (*source.ignore_columns, *source.columns.values())
    taken = {index for name in spoken_for for index in positions(name, names)}
    keys = {index: name_key(name) for index, name in enumerate(names) if index not in taken}
    own = [index for index, key in keys.items() if key == name_key(role)]
    return own or [index for index, key in keys.items() if key in ROLE_NAMES[role]]

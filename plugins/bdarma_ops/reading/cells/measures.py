"""What a column of numbers measures, going by its name: `near_count` counts what `near_amount` sums."""

from bdarma_ops.reading.cells.names import ROLE_NAMES, name_key, tokens, word_set
from bdarma_ops.reading.cells.numbers import is_currency_sign

_COUNTS = word_set(
    "count counts cnt n num number # qty quantity anzahl bookings orders transactions txns reservations nights guests "
    "stays units rows"
)
_SHARES = word_set("% share pct percent percentage")
_STATISTICS = word_set(
    "avg average mean median ratio adr revpar occupancy fx exchange temperature ytd mtd qtd cumulative cum running"
)
_AMOUNTS = ROLE_NAMES["amount"] - {"share", "y"} | word_set("amounts amt sum total sales of")


def is_amount(name: str) -> bool:
    """Whether the name says amounts and nothing else, as that of a lone series does."""
    return name_key(name) in ROLE_NAMES["amount"] | word_set("sales target turnover umsatz gbv gmv")


def is_measure(name: str) -> bool:
    """`Count`, `Sum of fees` or `EUR`."""
    return bool(tokens(name)) and not subject(name)


def is_count(name: str) -> bool:
    return bool(_COUNTS & set(tokens(name)))


def is_statistic(name: str) -> bool:
    return bool(_STATISTICS & set(tokens(name)))


def is_derived(name: str) -> bool:
    return is_count(name) or is_statistic(name) or bool(_SHARES & set(tokens(name)))


def subject(name: str) -> tuple[str, ...]:
    """The words that say what is measured."""
    measures = _COUNTS | _SHARES | _STATISTICS | _AMOUNTS
    return tuple(
        word for word in tokens(name) if word not in measures and not (len(word) != 2 and is_currency_sign(word))
    )

"""A market's warnings in a finance reader's words, for the pages and the `note` of the periods."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from bdarma_ops.data.allocations import Note

NAMED_MARKETS = 5

# What a warning means for the figures, and the kinds of note that mean it. The gravest come first.
_MEANINGS = {
    "The export looks cut off: it lacks the bookings for later dates, so the coming months are too low.": "cut_off_end",
    "Most of the books went missing from a recent export. They still count as booked.": "open_dropout",
    "An export failed its checks, and someone confirmed it.": "confirmed_export",
    "The forecast failed a check of plausibility.": "implausible",
    "There is under a year of history, so the forecast knows no season and may miss by more than its range.": (
        "short_history"
    ),
    "Some days' bookings may be missing from the export, so the figures may be too low.": (
        "missed_days silent_days part_day partial_last_day short_snapshots truncated partial_correction"
    ),
    "Some fees may be counted twice, so the figures may be too high.": (
        "repeated_totals repeated_ids running_totals renamed_market"
    ),
    "Cancellations or credits may not be read as they were meant.": (
        "filtered_cancellations filtered_credits contradicting_status cancelled_rows credits"
    ),
    "The unit or the currency of the amounts was guessed.": "amounts_in decimal_mark shared_sign",
    "The amounts may include tax.": "tax_columns",
    "Many fees are booked further ahead than the forecast looks, so distant months are too low.": "tail_left_out",
    "The figures include unusually large bookings, which are not expected to recur.": "one_offs",
    "The export looks cut off at its start, so growth may be overstated.": "cut_off_start",
    "An export was older than the books, and did not replace them.": "older_export older_versions",
    "What is booked is an estimate, as the exact days of recognition are not known.": (
        "booked_not_exact booked_from_plan"
    ),
    "Fees that are dated in the future do not count yet.": "future_bookings",
    "There is no forecast of the shares by lead time. The months come from the books alone.": "missing_shares",
    "The shares by lead time were hard to model. That matters little to the months.": (
        "mostly_empty_buckets empty_buckets new_buckets stopped_buckets outages"
    ),
}
_WORDS = {kind: words for words, kinds in _MEANINGS.items() for kind in kinds.split()}
_GRAVITY = {words: place for place, words in enumerate(_MEANINGS)}
_UNKNOWN_GRAVITY = _GRAVITY[_WORDS["short_history"]] + 0.5
# Who confirmed an export, and why, is for every reader.
_TOLD_IN_FULL = {"confirmed_export"}


@dataclass(frozen=True)
class Doubt:
    """`details` are the notes' own messages, with their places and remedies, unless `words` has them already."""

    words: str
    details: tuple[str, ...] = ()


def doubts_of(notes: Iterable[Note]) -> list[Doubt]:
    """The warnings, gravest first. Those that mean the same are one, and an unknown kind keeps its message."""
    details: dict[str, list[str]] = {}
    for note in sorted((note for note in notes if note.warning), key=_gravity):
        if note.kind in _TOLD_IN_FULL:
            details.setdefault(f"{_WORDS[note.kind]} {note.message}", [])
        elif note.kind in _WORDS:
            details.setdefault(_WORDS[note.kind], []).append(note.message)
        else:
            details.setdefault(note.message, [])
    return [Doubt(words, tuple(dict.fromkeys(messages))) for words, messages in details.items()]


def market_note(notes: Iterable[Note]) -> str:
    return " ".join(doubt.words for doubt in doubts_of(notes))


def markets_by_doubt(notes: Mapping[str, Iterable[Note]]) -> dict[str, list[str]]:
    """From each market's notes: the words of each doubt, gravest first, and the markets that have it."""
    markets: dict[str, list[str]] = {}
    pairs = [(note, market) for market, own in notes.items() for note in own]
    for note, market in sorted(pairs, key=lambda pair: _gravity(pair[0])):
        for doubt in doubts_of([note]):
            markets.setdefault(doubt.words, []).append(market)
    return {words: list(dict.fromkeys(names)) for words, names in markets.items()}


def group_note(notes: Mapping[str, Iterable[Note]]) -> str:
    """From the notes of each of a group's markets."""
    return " ".join(f"{some_of(names)}: {words}" for words, names in markets_by_doubt(notes).items())


def some_of(names: list[str]) -> str:
    others = len(names) - NAMED_MARKETS
    return ", ".join(names[:NAMED_MARKETS]) + (f" and {others} more" if others > 0 else "")


def _gravity(note: Note) -> float:
    return _GRAVITY[_WORDS[note.kind]] if note.kind in _WORDS else _UNKNOWN_GRAVITY

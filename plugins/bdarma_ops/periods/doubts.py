"""A market's warnings in a finance reader's words, for the pages and the `note` of the periods."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from bdarma_ops.data.allocations import Note

NAMED_MARKETS = 5

# What a warning means for the figures, and the kinds of note that mean it. The gravest come first.
_MEANINGS = {
    "The export looks cut off: it lacks the bookings for later dates, so the coming months are too low.": "cut_off_end",
    "Most of the books went missing from a recent export. They still count as booked.": "open_dropout",
    "The size of the bookings jumps on one day, as if their currency or unit had changed.": "step_in_amounts",
    "Older bookings may have lost their true dates in an import, so the forecast may be too high.": "import_day",
    "The forecast failed a check of plausibility.": "implausible",
    "There is under a year of history, too little to show a season, so the forecast may miss by a lot.": (
        "short_history"
    ),
    "Some days' bookings may be missing from the export, so the figures may be too low.": (
        "missed_days part_day short_snapshots truncated partial_correction"
    ),
    "Bookings arrive on another timetable than last year, so the months are expected to end as last year's did.": (
        "new_curve"
    ),
    "Some days hold more than the stated capacity, so that may be wrong and the forecast too low.": "over_capacity",
    "The last day's bookings look incomplete.": "partial_last_day",
    "An unusually long stretch has no bookings, so an export may be missing.": "silent_days",
    "Fees for a stay or a term count on a single day, and are not spread over it.": "service_period",
    "The plan gives none of the coming days, so they are all forecast.": "unplanned_days",
    "Some fees may be counted twice, so the figures may be too high.": (
        "repeated_totals repeated_ids running_totals renamed_market"
    ),
    "Cancellations or credits may not be read as they were meant.": (
        "filtered_cancellations filtered_credits contradicting_status cancelled_rows credits kept_amounts late_ends "
        "credited_ends"
    ),
    "Some contracts have a stop date that was not used, so what is booked may be too high.": "stop_dates",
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
        "mostly_empty_buckets empty_buckets new_buckets stopped_buckets outages bucket_order"
    ),
}
_WORDS = {kind: words for words, kinds in _MEANINGS.items() for kind in kinds.split()}
_GRAVITY = {words: place for place, words in enumerate(_MEANINGS)}
# Other kinds keep their own message. That of a confirmed export, with who and why, is already for every reader.
_OTHERS_GRAVITY = _GRAVITY[_WORDS["implausible"]] + 0.5
# Doubts that are of the shares alone.
MINOR = {_WORDS["missing_shares"], _WORDS["empty_buckets"]}
WINDOW, REPAIRS = "snapshot_window", "repaired_months"


@dataclass(frozen=True)
class Doubt:
    """`details` are the notes' own messages, with their places and remedies, unless `words` has them already."""

    words: str
    details: tuple[str, ...] = ()


def doubts_of(notes: Iterable[Note]) -> list[Doubt]:
    """The warnings, gravest first. Those that mean the same are one, and an unknown kind keeps its message."""
    details: dict[str, list[str]] = {}
    for note in sorted((note for note in notes if note.warning), key=_gravity):
        if note.kind in _WORDS:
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


def remarks_of(notes: Mapping[str, Iterable[Note]]) -> list[str]:
    """What is no warning, but must be known to read the figures of snapshots. From each market's notes."""
    markets: dict[str, list[str]] = {}
    for market, own in notes.items():
        for note in own:
            if note.kind == WINDOW:
                words = f"The books are snapshots that reach {note.count} days ahead, so later days show no bookings."
                markets.setdefault(words, []).append(market)
            elif note.kind == REPAIRS and not note.warning:
                markets.setdefault(note.message, []).append(market)
    shown = [f"{some_of(names)}: {words}" if len(notes) > 1 else words for words, names in markets.items()]
    return shown[:NAMED_MARKETS] + ["Other markets have such notes too."] * (len(shown) > NAMED_MARKETS)


def some_of(names: list[str]) -> str:
    others = len(names) - NAMED_MARKETS
    return ", ".join(names[:NAMED_MARKETS]) + (f" and {others} more" if others > 0 else "")


def _gravity(note: Note) -> float:
    return _GRAVITY[_WORDS[note.kind]] if note.kind in _WORDS else _OTHERS_GRAVITY

"""The natural order of names, the lead days that bucket names spell, and the names that cannot be buckets."""

import re
from collections.abc import Sequence

from bdarma_ops.data.source import MAX_BUCKETS, MIN_BUCKETS, Source
from bdarma_ops.errors import InputError
from bdarma_ops.reading.cells.date_spellings import is_month, is_period
from bdarma_ops.reading.cells.wording import counted, listed

_RANGE = re.compile(r"([^\d<>]*)(\d+)(\s*(?:[-–_, ]|\.\.|to|_to_)\s*)(\d+)([^\d+]*)")
_DAY_WORDS = {"lead", "leads", "leadtime", "time", "lt", "d", "day", "days", "fee", "fees", "bucket", "share"}
_BELOW = re.compile(r"\s*(<|≤|under\b|less than\b|up to\b|below\b)", re.IGNORECASE)
_ABOVE = re.compile(r"\s*(>|≥|over\b|more than\b|above\b)", re.IGNORECASE)
_SIGNED = re.compile(r"[+-]?\d+(\.\d+)?")
_DAYS_IN = {"d": 1, "w": 7, "m": 30, "y": 365}
_DURATION = re.compile(r"\D*(\d+).*?(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)\W*", re.IGNORECASE)


def natural_key(name: str) -> tuple[list[tuple[str, int]], str]:
    """Sorts `2` before `10`."""
    pairs = re.findall(r"(\D*)(\d{0,30})", name.casefold())
    return [(text, int(digits) if digits else -1) for text, digits in pairs], name


def in_natural_order(buckets: Sequence[str]) -> list[str]:
    """`<30`, `30-59`, `120-149`, `365+`, `other`; and `3 days` before `2 weeks`."""
    if all(_SIGNED.fullmatch(name) for name in buckets):
        return sorted(buckets, key=lambda name: (float(name), name))
    durations = {name: _DURATION.fullmatch(name) for name in buckets}

    def key(name: str) -> tuple[str, float, int, object]:
        bound = _BELOW.match(name) or _ABOVE.match(name)
        side = 0 if bound is None else -1 if bound.re is _BELOW else 1
        prefix, number = natural_key(name[bound.end() if bound else 0 :].lstrip(" =[("))[0][0]
        if duration := durations[name]:
            number *= _DAYS_IN[duration[2][0].lower()]
        if re.fullmatch(r"same[ _-]?day", name, re.IGNORECASE):
            prefix, side = "", -1
        return prefix, number, side, natural_key(name)

    return sorted(buckets, key=key)


def spells_range(name: str) -> bool:
    return bool(_RANGE.fullmatch(name))


def spells_upper_bound(name: str) -> bool:
    """`<30`, `up to 60` or `0-89`."""
    spelled = _RANGE.fullmatch(name)
    return bool(_BELOW.match(name) or (spelled and int(spelled[2]) == 0))


def spelled_edges(buckets: Sequence[str]) -> tuple[int, ...] | None:
    """The edges, if the names are day ranges that follow one another, such as `0-29`, `30-59`."""
    matches = [match for name in buckets if (match := _RANGE.fullmatch(name))]
    words = {word for match in matches for word in re.findall(r"[^\W_]+", f"{match[1]} {match[5]}".casefold())}
    if len(matches) < len(buckets) or not words <= _DAY_WORDS:
        return None
    lows = [int(match[2]) for match in matches]
    ends = [int(match[4]) + (0 if match[1].endswith("[") and match[5] == ")" else 1) for match in matches]
    if lows[1:] != ends[:-1] or lows[0] > 1 or any(low >= end for low, end in zip(lows, ends, strict=True)):
        return None
    return (*lows, ends[-1])


def check_buckets(
    label: str, buckets: list[str], source: Source, unused: Sequence[str] = (), final: bool = True
) -> None:
    """Refuse too few buckets, too many, or periods of the calendar. Until it is `final`, some may be subtotals."""
    periods = [name for name in buckets if is_period(name)]
    if len(periods) > 1 and 2 * len(periods) > len(buckets) and not source.buckets:
        raise InputError(
            f"{label}: {listed(periods, 4)} are calendar {'months' if all(map(is_month, periods)) else 'periods'}, not "
            "leads, so none is the same bucket from one day to the next. Export the amounts by lead, or the bookings "
            "(booked_on, recognized_on, amount)."
        )
    if not MIN_BUCKETS <= len(buckets) <= MAX_BUCKETS * (1 if final else 2):
        remedy = "Merge some, or list those to use in buckets (--buckets)."
        if len(buckets) < MIN_BUCKETS:
            remedy = f"Left out {listed(unused)}, as not amounts. " * bool(unused)
            remedy += (
                "One series has no shares: give each bucket a column, or name the bucket column (--column bucket=NAME)."
            )
        raise InputError(
            f"{label} has {counted(len(buckets), 'bucket')}{f' ({listed(buckets, 4)})' if buckets else ''}, "
            f"and {MIN_BUCKETS} to {MAX_BUCKETS} are needed. {remedy}"
        )

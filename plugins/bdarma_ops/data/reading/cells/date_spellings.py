"""The ways in which one date, and the time of day after it, can be written."""

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

Order = Literal["dmy", "mdy", "ymd"]

_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_FILLER = re.compile(r"st|nd|rd|th|er|of|de|[年月日]|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_DAY_AND_HOUR = re.compile(r"(.*?)(?:,? +(?:at )?|T|_)(\d{1,2})")
_REST_OF_TIME = re.compile(
    r"([0-5]\d)(?::([0-5]\d|60)(?:[.,]\d+)?)? ?(?:([AP])\.?M\.?)? ?"
    r"(Z|UTC|GMT)? ?(?:([+-])(\d{1,2}):?(\d\d)?)?(?: \(.*\)| UTC)?",
    re.IGNORECASE,
)
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_YEARS = range(1901, 2200)


@dataclass(frozen=True)
class Unordered:
    """Three numbers, such as 01/02/24, whose meaning depends on the order of day, month and year."""

    parts: tuple[str, str, str]

    def read(self, order: Order) -> datetime.date | None:
        parts = dict(zip(order, self.parts, strict=True))
        return _date(parts["y"], parts["m"], parts["d"])


@dataclass(frozen=True)
class Clock:
    """What follows the hour. `offset` is the zone's seconds east of UTC, where there is a zone."""

    seconds: int
    half: str | None
    offset: int | None


@lru_cache(maxsize=4096)
def is_date(text: str, serials: bool = False) -> bool:
    """Whether a cell is a date. With `serials`, 45292 and 20240101 count."""
    if ":" in text:
        text = split_hour(text.partition(":")[0])[0]
    if not serials and re.fullmatch(r"\d+([.,]\d+)?", text):
        return False
    day = read_day(text)
    return bool(day.read("dmy") or day.read("mdy")) if isinstance(day, Unordered) else day is not None


@lru_cache(maxsize=2**16)
def read_day(text: str) -> datetime.date | Unordered | None:
    if len(text) > 60:
        return None
    text = unicodedata.normalize("NFKD", text).casefold().strip().lstrip("'")
    text = "".join(char for char in text if unicodedata.category(char) not in ("Mn", "Cf")).replace("–", "-")
    if serial := re.fullmatch(r"([1-7]\d{4})([.,]\d+)?", text):
        return _SERIAL_ZERO + datetime.timedelta(int(serial[1]))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\.0)?", text):
        return _date(compact[1], compact[2], compact[3])
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _FILLER.fullmatch(word)]
    if len(words) == 1 and len(numbers) == 2 and (month := _month(words[0])):
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _date(year, str(month), day)
    if words or len(numbers) != 3 or not ("年" in text or _NUMERIC.search(text)):
        return None
    first, second, third = numbers
    if len(first) == 4:
        return _date(first, second, third)
    return Unordered((first, second, third)) if len(first) <= 2 and len(third) in (2, 4) else None


def split_hour(text: str) -> tuple[str, int]:
    """The day and the hour in the text before a timestamp's first colon, or ("", 0) if it has no hour."""
    match = _DAY_AND_HOUR.fullmatch(text.strip())
    return (match[1], int(match[2])) if match and int(match[2]) < 24 else ("", 0)


def read_clock(text: str) -> Clock | None:
    """Read the text after a timestamp's first colon."""
    match = _REST_OF_TIME.fullmatch(unicodedata.normalize("NFKC", text).strip())
    if match is None:
        return None
    minutes, seconds, half, utc, sign, zone_hours, zone_minutes = match.groups()
    offset = 0 if utc else None
    if sign:
        offset = (3600 * int(zone_hours) + 60 * int(zone_minutes or 0)) * (1 if sign == "+" else -1)
    return Clock(60 * int(minutes) + int(seconds or 0), half and half.upper(), offset)


def _month(word: str) -> int | None:
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        return datetime.date(full_year, int(month), int(day)) if full_year in _YEARS else None
    except ValueError:
        return None

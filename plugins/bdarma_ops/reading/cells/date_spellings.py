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
_WEEK = r"(?:w|wk|week|cw|kw) ?(?P<week>\d\d?)"
_ISO_WEEKS = (rf"(?P<year>\d{{4}})[-/_ ]*{_WEEK}(?:-(?P<day>[1-7]))?", rf"{_WEEK}[-/_,. ]+(?P<year>\d{{4}})")
_YEAR, _MONTH = r"(?:19|20)\d\d", r"(?:0?[1-9]|1[0-2])"
_NUMBERED_MONTH = re.compile(
    rf"(?:fy ?)?{_YEAR}(?:[-/._ 年]|[-_ ]?[mp]){_MONTH}月?|{_YEAR}(?:0[1-9]|1[0-2])|[mp]?{_MONTH}[-/._ ]{_YEAR}"
)
_QUARTER_OR_YEAR = re.compile(rf"(?:fy ?)?{_YEAR}(?:[-_ ]?q[1-4])?|q[1-4][-/_ ']*(?:fy)?(?:19|20)?\d\d|fy ?\d\d")
# Seconds to nanoseconds, from 2001 to 2096.
_UNIX_TIME = re.compile(r"[1-3]\d{9}(?:\d{3}){0,3}(?:\.\d+)?")
_NO_DATE = re.compile(
    r"(?:.*\D)?(?:0000|0001|1753|1899|1900|2262|2999|3000|4712|9999).*|0|2958465|253402\d+|00:00:00"
    r"|[-–—]|-?infinity|nat|open|pending|tb[acd]"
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
    """Whether a cell is a date. With `serials`, 45292, 20240101 and Unix times count."""
    if serials and is_unix_time(text):
        return True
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
    text = _plain(text)
    if "w" in text and (week := re.fullmatch(_ISO_WEEKS[0], text) or re.fullmatch(_ISO_WEEKS[1], text)):
        return _day_of_week(int(week["year"]), int(week["week"]), int(week.groupdict().get("day") or 1))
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


def is_unix_time(text: str) -> bool:
    return bool(_UNIX_TIME.fullmatch(text))


def is_month(text: str) -> bool:
    """`2024-01`, `202401`, `2024M01`, `01/2024`, `Jan-24` or `January`."""
    text = _plain(text)
    named = re.fullmatch(rf"(?:{_YEAR}\W*)?([a-z]+)[\W_]*(?:de )?(?:{_YEAR}|\d\d)?", text)
    return bool(_NUMBERED_MONTH.fullmatch(text) or (named and _month(named[1])))


def is_period(text: str) -> bool:
    """Whether the text names a day, week, month, quarter or year of the calendar."""
    return is_date(text) or is_month(text) or bool(_QUARTER_OR_YEAR.fullmatch(_plain(text)))


def stands_for_no_date(text: str) -> bool:
    """`9999-12-31`, and the other things that systems write where there is no date yet."""
    return bool(_NO_DATE.fullmatch(text.casefold()[:10]))


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKD", text).casefold().strip().lstrip("'")
    return "".join(char for char in text if unicodedata.category(char) not in ("Mn", "Cf")).replace("–", "-")


def _day_of_week(year: int, week: int, day: int) -> datetime.date | None:
    try:
        return datetime.date.fromisocalendar(year, week, day) if year in _YEARS else None
    except ValueError:
        return None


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

"""What a column's name or a row's label says that it is, and when two of the user's names are the same."""

import re
import unicodedata
from functools import lru_cache

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.source import ColumnRole, Source
from bdarma_ops.reading.cells.wording import listed, quoted

_ODD_SPACES = str.maketrans("\u00a0\u2007\u202f", "   ", "\ufeff\u200b")
_TYPOGRAPHY = str.maketrans("‘’“”–—−", "''\"\"---")


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# A market is never guessed from a loose name: `country` may be the guest's.
ROLE_NAMES: dict[ColumnRole, frozenset[str]] = {
    "date": word_set("date day ds dt datum fecha data jour tag timestamp datetime time week period ts epoch unixtime"),
    "bucket": word_set("bucket leadbucket leadtimebucket bucketname leadwindow uniqueid"),
    "amount": word_set("amount fee fees feeamount value revenue share betrag montant importe y"),
    "market": word_set("market marketname marketid marketcode"),
    "booked_on": word_set("bookedon booked bookedat bookeddate bookingdate datebooked"),
    "recognized_on": word_set(
        "recognizedon recognisedon recognized recognised recognizedat recognisedat recognizeddate "
        "recogniseddate recognitiondate checkin checkindate arrival arrivaldate"
    ),
    "lead_days": word_set("leaddays lead leadtime lag horizon vorlauf vorlauftage bookingwindow"),
    "ends_on": word_set(
        "endson end ends enddate endsat endat dateend dateto todate to until validto validuntil through checkout "
        "checkoutdate checkoutat departure departuredate abreise serviceend serviceenddate periodend stayend"
    ),
    "nights": word_set("nights numnights numberofnights roomnights lengthofstay los durationdays staylength"),
    "id": frozenset(
        thing + suffix
        for thing in word_set(
            "booking reservation res resv confirmation conf order contract deal sale ticket invoice transaction txn "
            "document doc fee buchung buchungs reservierungs auftrags rechnungs reserva"
        )
        for suffix in ("", *word_set("id no nr num number nummer ref reference code key uuid"))
    )
    - {"fee", "sale", "feecode", "transactioncode", "txncode", "dealcode", "ticketcode"},
    "updated_at": frozenset(
        before + verb + after
        for verb in word_set("updated update modified modification changed change edited amended geandert")
        for before in ("", "last", "date", "datelast", "row", "record", "booking")
        for after in ("", *word_set("at on date time datetime timestamp ts utc atutc am"))
    )
    | word_set("systemmodstamp lastmod version revision rev rowversion versionno versionnumber"),
    "cancelled_on": word_set("cancelledon canceledon stornodatum stornierungsdatum fechacancelacion dateannulation"),
    "at_period_end": frozenset(
        verb + when
        for verb in ("", *word_set("cancel cancels cancelled canceled iscancel end ends"))
        for when in word_set("atperiodend atendofperiod attermend atendofterm atcycleend")
    )
    | word_set("endofterm nonrenewing"),
    # Only its own name will do: in other systems, a stop date is the day from which the rest is lost.
    "stopped_on": frozenset(),
    "snapshot_on": frozenset(
        what + after
        for what in word_set("snapshot snap asof asat otb report extract extracted export exported captured stichtag")
        for after in ("", *word_set("on at date day dt ts time"))
    ),
}
# These name a booking only where no column says so more plainly.
LOOSE_ID_NAMES = word_set("id uuid guid ref reference pnr locator recordlocator recordid rowid lineid")
# These are the day of recognition only beside a booking date and an amount.
START_NAMES = word_set(
    "start starts startdate startson startsat datestart datefrom fromdate validfrom servicestart servicestartdate "
    "servicedate periodstart staystart staydate anreise"
)
_LEAD_WORDS = word_set("lead leadtime lag ahead advance before prior until till to out offset window horizon")
_LEAD_COMPANIONS = word_set("days time in of number n booking arrival check checkin stay start recognition service")
_CALENDAR_WORDS = word_set(
    "year yr quarter qtr month week wk isoweek day weekday dow doy dayofweek dayofyear yearmonth period season "
    "jahr quartal monat woche kw annee mois semaine ano mes semana periode periodo "
    "fiscal financial accounting posting fy fq fm fp fw hour hr"
)
_ID_WORDS = word_set("id key code no nr num number ref sku zip")
_ID = re.compile(
    "(account|booking|branch|client|company|costcenter|customer|hotel|invoice|item|listing|order|product|property"
    "|reservation|series|site|store|user)(id|key|code|no|nr|number)|sku|zip|zipcode|postcode"
)
_END_WORDS = word_set("end ends ending until through thru checkout departure expiry expires bis")
_TOTALS = word_set(
    "total totals totale totaal totaux subtotal grandtotal sum summe somme suma gesamt gesamtsumme "
    "gesamtergebnis zwischensumme 合計 合计 итого"
)
_SUMMARIES = _TOTALS | word_set("average avg mean median min max count all")
_TOTAL_COMPANIONS = word_set("grand sub row day daily all buckets fee fees amount general of in eur usd gbp chf")
_REMARKS = word_set("note notes comment comments remark remarks description")
_COUNTERS = word_set("index level0 id row rowid rownumber no nr")
_PLACEHOLDER = re.compile(r"Unnamed: \d+|__index_level_\d+__|\.\.\.\d+")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name without case, spacing, punctuation or a bracketed unit."""
    return "".join(_words(name))


@lru_cache(maxsize=4096)
def tokens(name: str) -> tuple[str, ...]:
    """All of a name's words and signs, with `camelCase` split and a bracketed unit kept."""
    return tuple(re.findall(r"[^\W_]+|[%#€$£]", _unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).casefold()))


def is_id(name: str) -> bool:
    """`property_id`, `StoreNo` or `id_hotel`."""
    words = tokens(name)
    return words[:1] == ("id",) or (len(words) > 1 and words[-1] in _ID_WORDS) or bool(_ID.fullmatch(name_key(name)))


def is_calendar_part(name: str) -> bool:
    """`Year`, `week no` or `fiscal_period`, but not `same day` or `month 1`."""
    words = set(tokens(name))
    return bool(words & _CALENDAR_WORDS) and words <= _CALENDAR_WORDS | _ID_WORDS | {"of", "iso", "calendar"}


def mentions_calendar(name: str) -> bool:
    return bool(set(tokens(name)) & _CALENDAR_WORDS)


def names_another_unit(name: str) -> bool:
    """Whether a lead of this name is in something other than days."""
    return any(word.startswith(("hour", "week", "month")) for word in tokens(name))


def is_lead_in_days(name: str) -> bool:
    """`lead_days`, `Days to arrival` or `Lead time (days)`."""
    words = set(tokens(name))
    return "days" in words and bool(words & _LEAD_WORDS) and words <= _LEAD_WORDS | _LEAD_COMPANIONS


def is_unnamed(name: str) -> bool:
    return not name or bool(_PLACEHOLDER.fullmatch(name))


def is_counter(name: str) -> bool:
    """Whether the name is one that row numbers go by."""
    return is_unnamed(name) or name == "#" or name_key(name) in _COUNTERS


def is_remark(name: str) -> bool:
    return name_key(name) in _REMARKS


@lru_cache(maxsize=4096)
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
    return _names(name, ("date", "bucket", "amount", "market", "booked_on", "recognized_on"), source)


def _names(name: str, roles: tuple[ColumnRole, ...], source: Source) -> bool:
    return any(
        name_key(name) in ROLE_NAMES[role] or (role in source.columns and positions(source.columns[role], [name]))
        for role in roles
    )


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].*[)\]]\s*$", "", _unaccented(name)).casefold())


def _unaccented(name: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))


def tidy(name: str) -> str:
    """The name without the differences that cannot be seen."""
    return unicodedata.normalize("NFC", name).translate(_ODD_SPACES).strip()


def positions(wanted: str, names: list[str]) -> list[int]:
    """Where a name is among `names`: as written, or else in any case and spacing."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    return exact or [index for index, name in enumerate(names) if name and loose(name) == loose(wanted)]


def lookalikes(name: str, names: list[str], noun: str) -> list[Note]:
    """A warning if other names differ from this one only in case, spacing or typography."""
    alike = [other for other in names if other != name and loose(other) == loose(name)]
    if not alike:
        return []
    message = f"Read {quoted(name)} and {listed(alike)} as different {noun}. If they are one, spell it one way."
    return [Note(f"similar_{noun}", len(alike), message, warning=True)]


@lru_cache(maxsize=4096)
def loose(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold().translate(_TYPOGRAPHY))


def named_for(role: ColumnRole, names: list[str], source: Source) -> list[int]:
    if role in source.columns:
        return positions(source.columns[role], names)
    spoken_for = (*source.ignore_columns, *source.columns.values())
    taken = {index for name in spoken_for for index in positions(name, names)}
    keys = {index: name_key(name) for index, name in enumerate(names) if index not in taken}
    own = [index for index, key in keys.items() if key == name_key(role)]
    if role == "lead_days":
        own = own or [index for index in keys if is_lead_in_days(names[index])]
    found = own or [index for index, key in keys.items() if key in ROLE_NAMES[role]]
    ends = [index for index, key in keys.items() if key not in ROLE_NAMES["at_period_end"]]
    return found or [index for index in ends if role == "ends_on" and _END_WORDS & set(tokens(names[index]))]

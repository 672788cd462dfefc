"""Columns that change what a row means: its currency, its status or its type. Each is told by its name or its cells."""

from collections.abc import Sequence

import babel.numbers

from bdarma_ops.reading.cells.date_spellings import is_date, stands_for_no_date
from bdarma_ops.reading.cells.names import is_id, mentions_calendar, name_key, tokens, word_set
from bdarma_ops.reading.cells.numbers import is_currency_sign, is_empty, is_number

_CURRENCY = word_set("currency currencycode currencyid ccy curr cur wahrung waehrung devise divisa moneda moeda valuta")
_PLAINLY_MONEY = word_set("EUR USD GBP JPY CHF € $ £ ¥")
_ENDED = word_set(
    "cancelled canceled cancel cancellation cancelation cxl cxld void voided deleted delete deletion removed "
    "storniert storno annule annulee cancelado cancelada anulado anulada annullato annullata geannuleerd"
)
_STOPPED = word_set("stop stopped terminated termination ended churn churned")
_VOID = _ENDED | word_set("declined rejected failed expired refunded reversed abandoned draft noshow test")
_CREDITS = word_set(
    "creditnote creditnotes creditmemo creditinvoice crn refund chargeback gutschrift stornorechnung avoir "
    "notadecredito notadicredito creditnota"
)
_NOT_FEES = word_set("payout budget forecast")
_SOUND = word_set(
    "confirmed completed complete paid active booked ok posted approved settled succeeded success final actual "
    "actuals checkedin checkedout checkout reservation pastguest currentlyhosting"
)
_FLAG_WORDS = word_set(
    "is was has flag ind at on date day dt time datetime timestamp ts utc of am reason booking reservation order row "
    "record soft marked fivetran sdc ab cdc airbyte hevo peerdb"
)
_FALSE = word_set("0 0.0 false f no n nein non")
_PARTS = word_set("line item room product sku charge position pos seat ticket service unit article component")
_PART_COMPANIONS = word_set("id no nr num number code name type key order booking invoice")
_TRUE = word_set("1 1.0 -1 true t yes y x ja oui si")
_STATES = word_set("state bookingstate reservationstate orderstate statut estado stato op operation changetype")
_TYPES = word_set(
    "type typ kind rowtype recordtype linetype entrytype transactiontype txntype doctype documenttype eventtype "
    "belegart buchungsart invoicetype vouchertype movetype scenario version metric measure statut estado stato"
)


def is_currency(name: str, cells: Sequence[str]) -> bool:
    """`cells` are some of the column's distinct filled cells, here and below."""
    words = {*tokens(name), name_key(name)}
    if words & _CURRENCY and not mentions_calendar(name) and not names_a_kind(name):
        # A currency may be a numeric code, but a bucket such as `foreign_currency` holds amounts.
        return is_id(name) or name_key(name) in _CURRENCY or not any(map(is_number, cells))
    # One code alone could be an airport's, as MAD is.
    return holds_currencies(cells) and (len(cells) > 1 or cells[0] in _PLAINLY_MONEY)


def holds_currencies(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if not is_empty(cell)]
    return bool(filled) and all(
        babel.numbers.is_currency(cell.upper()) if len(cell) == 3 and cell.isalpha() else _is_sign(cell)
        for cell in filled
    )


def _is_sign(cell: str) -> bool:
    """Two letters are more likely a country, as FR and KR are."""
    return is_currency_sign(cell) and not (cell.isascii() and cell.isalpha())


def is_void_flag(name: str) -> bool:
    """`is_cancelled` or `voided_at`, but not `cancellation_policy`."""
    words = set(tokens(name)) - _FLAG_WORDS
    return bool(words) and (words <= _VOID or name_key(name) in _VOID)


def is_ending_flag(name: str) -> bool:
    """`is_cancelled` or `_fivetran_deleted`. A refund may be partial, and a reason may be only a default."""
    return is_void_flag(name) and bool(_ENDED & set(tokens(name))) and "reason" not in tokens(name)


def is_ended(cell: str) -> bool:
    return is_no_fee(cell) and bool(_ENDED & set(tokens(cell)))


def means_void(text: str) -> bool:
    """Whether a cancellation's column or status says that the row should never have been there."""
    return any(word.startswith(("void", "delet", "removed")) for word in tokens(text))


def names_a_stop(name: str) -> bool:
    """`service_stop_date` or `terminated_on`: a day on which a service ended early, in a way that it does not say."""
    words = set(tokens(name)) - _FLAG_WORDS - {"service", "contract", "subscription", "early", "effective"}
    return len(words) == 1 and words <= _STOPPED


def names_a_part(name: str) -> bool:
    """`line_no`, `Item` or `room`: what may tell one booking's rows apart."""
    words = set(tokens(name))
    return bool(words & _PARTS) and words <= _PARTS | _PART_COMPANIONS


def is_credit_flag(name: str) -> bool:
    """`is_refund`, but not `refund`, which may be an amount, or `refund_date`."""
    return name_key(name) in {form.format(credit) for credit in _CREDITS for form in ("is{}", "{}flag")}


def is_live_flag(name: str) -> bool:
    """`is_active` or `_fivetran_active`."""
    return set(tokens(name)) - _FLAG_WORDS in ({"active"}, {"current"}, {"valid"}, {"live"})


def is_credit(cell: str) -> bool:
    return name_key(cell) in _CREDITS


def is_true(cell: str) -> bool:
    """A flag that is set, or the day on which it was. Any other number could be a fee or a count."""
    return cell.casefold() in _TRUE or is_ended(cell) or (is_date(cell) and not is_false(cell))


def is_false(cell: str) -> bool:
    return is_empty(cell) or cell.casefold() in _FALSE or stands_for_no_date(cell)


def is_no_fee(cell: str) -> bool:
    """`Cancelled by guest`, `No-show` or `Payout`, but not `Not cancelled` or `Free cancellation`."""
    words = tokens(cell)
    if name_key(cell) in _VOID | _NOT_FEES:
        return True
    is_denied = bool({"not", "non", "nicht", "no", "partially", "partly"} & set(words))
    return len(words) <= 4 and not is_denied and any(word in _VOID and word.endswith("ed") for word in words)


def is_sound(cell: str) -> bool:
    return name_key(cell) in _SOUND


def names_a_status(name: str) -> bool:
    """What has become of a row, as against what it is."""
    key = name_key(name)
    return key.endswith(("status", "statuscode", "statusid")) or key in _STATES


def names_a_kind(name: str) -> bool:
    """`Booking status` or `row_type`, but not `room_type`."""
    return name_key(name).endswith(("status", "statuscode", "statusid")) or name_key(name) in _TYPES


def sorts_rows(name: str, cells: Sequence[str]) -> bool:
    """Whether the column may tell rows that are fees from rows that are not."""
    return (
        names_a_kind(name)
        or names_a_status(name)
        or is_void_flag(name)
        or is_credit_flag(name)
        or is_live_flag(name)
        or any(is_no_fee(cell) or is_sound(cell) for cell in cells)
    )

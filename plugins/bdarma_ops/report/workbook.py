"""The periods, the markets and the reconciliation as an Excel workbook."""

import datetime as dt
import io
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xlsxwriter

from bdarma_ops.periods.calendars import KINDS
from bdarma_ops.periods.review import BALANCES, PERIOD, SCOPE, Review

TEXT, DATE, MONTH, PERCENT, GENERAL = "@", "yyyy-mm-dd", "mmm yyyy", "0%", "General"
MONEY, SIGNED, CENTS = "#,##0", "+#,##0;-#,##0;0", "#,##0.00"
WIDEST = 60
# By column of the table: its heading, and its format.
Columns = Mapping[str, tuple[str, str]]

PERIODS: Columns = {
    "market": ("Market", TEXT),
    "level": ("Level", TEXT),
    "kind": ("Kind", TEXT),
    "period": ("Period", TEXT),
    "starts_on": ("Starts on", DATE),
    "ends_on": ("Ends on", DATE),
    "currency": ("Currency", TEXT),
    "recognised": ("Recognised", MONEY),
    "booked": ("Booked", MONEY),
    "to_book": ("Still to come, net", MONEY),
    "mean": ("Expected total", MONEY),
    "q05": ("Low (5%)", MONEY),
    "q50": ("Median", MONEY),
    "q95": ("High (95%)", MONEY),
    "last_year": ("Last year", MONEY),
    "budget": ("Budget", MONEY),
    "gap": ("Gap to budget", SIGNED),
    "chance": ("Chance of reaching it", PERCENT),
    "change": ("Change since last week", SIGNED),
    "complete": ("Complete", GENERAL),
    "as_of_date": ("As of", DATE),
    "note": ("Note", TEXT),
}
RECONCILIATION: Columns = {
    "market": ("Market", TEXT),
    "previous_as_of_date": ("From", DATE),
    "as_of_date": ("To", DATE),
    "month": ("Month", MONTH),
    "currency": ("Currency", TEXT),
    **{name: (name.capitalize(), CENTS) for name in BALANCES},
}


def workbook_bytes(review: Review) -> bytes:
    """Cells hold full precision, and their formats round it. Text is written as text, so no name becomes a formula."""
    periods = review.periods.merge(review.moves[[*SCOPE, *PERIOD, "change"]], "left")
    periods["level"] = periods["is_group"].map({True: "group", False: "market"})
    currencies = {scope.name: scope.currency for scope in review.scopes if not scope.is_group}
    moves = review.reconciliation.reindex(columns=list(RECONCILIATION))
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        created = dt.datetime.combine(review.as_of, dt.time())
        book.set_properties({"title": f"Fees as of {review.as_of}", "created": created})
        _add_sheet(book, "Periods", periods, PERIODS)
        _add_sheet(book, "Markets", *_markets(review, periods, currencies))
        _add_sheet(book, "Reconciliation", moves.assign(currency=moves["market"].map(currencies)), RECONCILIATION)
    return buffer.getvalue()


def _markets(
    review: Review, periods: pd.DataFrame, currencies: Mapping[str, str | None]
) -> tuple[pd.DataFrame, Columns]:
    """A row per market, with the landings of this month, quarter and year where they are complete."""
    rates = review.rolled.rates if review.rolled else {}
    table = pd.DataFrame(
        {
            "market": member.market,
            "status": member.status,
            "as_of": member.projection and member.projection.as_of.item(),
            "currency": currencies.get(member.market),
            "rate": rates.get(member.market) if set(rates.values()) != {1} else None,
            "reason": member.reason,
        }
        for member in review.members
    )
    columns = {"market": ("Market", TEXT), "status": ("Status", TEXT), "as_of": ("Forecast of", DATE)}
    columns |= {
        "currency": ("Currency", TEXT),
        "rate": (f"Rate to {review.rolled and review.rolled.currency}", GENERAL),
    }
    day = review.as_of + dt.timedelta(1)
    current = periods[
        ~periods["is_group"] & periods["complete"] & (periods["starts_on"] <= day) & (periods["ends_on"] >= day)
    ]
    for kind in KINDS:
        own = current[current["kind"] == kind].set_index("market")
        for name in ("mean", "q05", "q95", "last_year", "budget", "gap", "chance", "change") if len(own) else ():
            table[f"{kind} {name}"] = table["market"].map(own[name])
            columns[f"{kind} {name}"] = (f"{own['period'].iloc[0]}: {PERIODS[name][0].lower()}", PERIODS[name][1])
    return table, columns | {"reason": ("Reason", TEXT)}


def _add_sheet(book: xlsxwriter.Workbook, name: str, table: pd.DataFrame, columns: Columns) -> None:
    """A column with nothing in it is left out."""
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#E4EEFA"})
    cells = {key: table[key].astype(object).where(table[key].notna(), "").tolist() for key in columns}
    shown = [key for key in columns if table.empty or any(cell != "" for cell in cells[key])]
    for place, key in enumerate(shown):
        title, form = columns[key]
        style = book.add_format({"num_format": form})
        write = {TEXT: sheet.write_string, DATE: sheet.write_datetime, MONTH: sheet.write_datetime}.get(
            form, sheet.write
        )
        sheet.set_column(place, place, _width(cells[key], form))
        sheet.write_string(0, place, title, heading)
        for row, cell in enumerate(cells[key], start=1):
            if cell != "":
                write(row, place, cell, style)
    sheet.set_row(0, 32)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), len(shown) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _width(cells: list[Any], form: str) -> int:
    """In characters. A spreadsheet shows #### for a number that does not fit."""
    if form == TEXT:
        return min(max(11, 2 + max(map(len, cells), default=0)), WIDEST)
    largest = max((abs(cell) for cell in cells if isinstance(cell, float)), default=0)
    return max(14, len(f"{largest:+,.2f}") + 1)

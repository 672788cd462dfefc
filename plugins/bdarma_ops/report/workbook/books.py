"""The sheets of the books. Each market has a block of rows with a total, and markets of one currency a joint one."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bdarma_ops.periods.review import BALANCES, Review
from bdarma_ops.report.workbook.sheet import CENTS, DATE, MONEY, MONTH, TEXT, Columns, Sheet, Sum

ALL, TOTAL, EARLIER, LATER = "All markets", "Total", "Earlier", "Later"
MONTHS_BACK, MONTHS_AHEAD = 24, 12
_WHO = {"market": ("Market", TEXT), "month": ("Month", MONTH), "currency": ("Currency", TEXT)}
_MOVES = {name: (name.capitalize(), CENTS) for name in BALANCES}
_CORRECTIONS = {"corrections": ("Corrections of closed periods, in Recognised", CENTS)}
_SPAN = {"previous_as_of_date": ("From", DATE), "as_of_date": ("To", DATE)}
Currencies = Mapping[str, str | None]


def book_sheets(review: Review) -> Iterator[Sheet]:
    currencies = {scope.name: scope.currency for scope in review.scopes if not scope.is_group}
    yield _movements("Reconciliation", review.reconciliation, currencies, _SPAN)
    if len(review.roll_forward):
        yield _movements("Roll-forward", review.roll_forward, currencies, {}, is_running=True)
    if len(review.waterfall):
        yield _waterfall(review.waterfall, currencies, review.as_of)
    if len(review.corrections):
        rows = review.corrections.sort_values(["posted_on", "month"])
        columns = _WHO | {"month": ("Corrects", MONTH), "posted_on": ("Posted on", DATE), "amount": ("Amount", CENTS)}
        yield _in_blocks("Corrections", rows, currencies, ["amount"], columns)


def _movements(name: str, rows: pd.DataFrame, currencies: Currencies, more: Columns, is_running: bool = False) -> Sheet:
    """What is recognised leaves the books, so it is negative here, and each row sums across to its closing."""
    rows = rows.reindex(columns=["market", "month", *BALANCES, "corrections", *more])
    rows[["recognised", "corrections"]] = 0.0 - rows[["recognised", "corrections"]]
    corrections = _CORRECTIONS if rows["corrections"].any() else {}
    columns = {**_WHO, **_MOVES, **corrections, **more}
    return _in_blocks(name, rows, currencies, [*_MOVES, *corrections], columns, is_running)


def _waterfall(rows: pd.DataFrame, currencies: Currencies, as_of: dt.date) -> Sheet:
    """A row for each month of booking, and a column for each month of recognition. Distant months are pooled."""
    this_month = np.datetime64(as_of, "M")
    first, last = this_month - MONTHS_BACK, this_month + MONTHS_AHEAD + 1
    booked_in, due_in = (rows[name].to_numpy("datetime64[M]").clip(first, last) for name in ("booked_month", "month"))
    rows = rows.assign(month=booked_in.astype(dt.date), due_in=due_in.astype(dt.date))
    table = rows.groupby(["market", "month", "due_in"])["amount"].sum().unstack()
    names = {first.item(): EARLIER, last.item(): LATER}
    months = {month: (names.get(month, f"{month:%b %Y}"), MONEY) for month in table.columns}
    table = table.join(rows.groupby(["market", "month"])[["amount", "recognised", "booked"]].sum()).reset_index()
    sums = {"amount": (TOTAL, MONEY), "recognised": ("Recognised so far", MONEY), "booked": ("Still booked", MONEY)}
    columns = {**_WHO, "month": ("Booked in ↓, recognised in →", MONTH), **months, **sums}
    sheet = _in_blocks("Waterfall", table, currencies, [*months, *sums], columns)
    sheet.table["month"] = [names.get(month, month) for month in sheet.table["month"]]
    sheet.table["amount"] = [
        cell if isinstance(cell, Sum) else Sum(cell, before=len(months)) for cell in sheet.table["amount"]
    ]
    return sheet


def _in_blocks(
    name: str,
    rows: pd.DataFrame,
    currencies: Currencies,
    amounts: list[Any],
    columns: Columns,
    is_running: bool = False,
) -> Sheet:
    """Where each month opens with the last one's closing, the table `is_running`."""
    rows = rows.assign(currency=[currencies.get(market) or "" for market in rows["market"]])
    by_currency = rows.groupby("currency")
    joint = [
        own.groupby("month")[amounts]
        .sum(min_count=1)
        .reset_index()
        .assign(market=ALL if len(by_currency) == 1 else f"{ALL} in {currency or 'no currency'}", currency=currency)
        for currency, own in by_currency
        if own["market"].nunique() > 1
    ]
    lines: list[dict[Any, Any]] = []
    totals = []
    for block in (*joint, *(own for _, own in rows.groupby("market", sort=False))):
        lines += block.to_dict("records")
        sums = dict(zip(amounts, np.nansum(block[amounts].to_numpy(float), axis=0).tolist(), strict=True))
        total: dict[Any, Any] = {key: Sum(value, above=len(block)) for key, value in sums.items()}
        if is_running:
            opening, closing = block["opening"].to_numpy(), block["closing"].to_numpy()
            # The joint balance jumps where a market's books start or stop, and then no total would sum across.
            if not np.allclose(opening[1:], closing[:-1], rtol=1e-9, atol=0.5):
                continue
            total |= {"opening": opening[0], "closing": closing[-1]}
        totals.append(len(lines))
        lines.append({"market": lines[-1]["market"], "currency": lines[-1]["currency"], "month": TOTAL} | total)
    return Sheet(name, pd.DataFrame(lines, columns=list(columns)), columns, totals, frozen=2)

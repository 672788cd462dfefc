"""The sheets of the periods, the markets and the scenarios."""

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from bdarma_ops.periods.calendars import MONTH, QUARTER, YEAR
from bdarma_ops.periods.doubts import market_note
from bdarma_ops.periods.review import PERIOD, SCOPE, Review
from bdarma_ops.report.workbook.sheet import DATE, GENERAL, MONEY, PERCENT, SIGNED, TEXT, YES_OR_NO, Columns, Sheet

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
    "corrections": ("Corrections of closed periods, in Recognised", SIGNED),
    "closed": ("Closed", YES_OR_NO),
    "complete": ("Complete", YES_OR_NO),
    "as_of_date": ("As of", DATE),
    "note": ("Note", TEXT),
}
_WHERE = {name: PERIODS[name] for name in ("market", "level", "period", "starts_on", "ends_on")}
SCENARIOS: Columns = {
    "scenario": ("Scenario", TEXT),
    **_WHERE,
    "currency": PERIODS["currency"],
    "forecast": ("Forecast", MONEY),
    "adjustment": ("Adjustment", SIGNED),
    "mean": ("Scenario's total", MONEY),
    **{name: PERIODS[name] for name in ("q05", "q95", "budget", "gap", "chance", "complete")},
    "reason": ("Reasons", TEXT),
}
VERDICTS: Columns = {
    "scenario": ("Scenario", TEXT),
    **_WHERE,
    "forecast_on": ("Forecast of", DATE),
    "forecast": ("Forecast", MONEY),
    "adjusted": ("Adjusted", MONEY),
    "actual": ("Actual", MONEY),
    "helped": ("Helped", YES_OR_NO),
    "reason": ("Reasons", TEXT),
}
LANDING = ("mean", "q05", "q95", "last_year", "budget", "gap", "chance", "change")


def forecast_sheets(review: Review) -> Iterator[Sheet]:
    periods = _with_level(review.periods.merge(review.moves[[*SCOPE, *PERIOD, "change"]], "left"))
    if not periods["closed"].any():
        periods[["closed", "corrections"]] = None
    yield Sheet("Periods", periods, PERIODS, periods.index[periods["kind"] == YEAR])
    yield _markets(review, periods)
    if len(review.scenarios):
        touched = _with_level(review.scenarios[review.scenarios["reason"] != ""])
        yield Sheet("Scenarios", touched.assign(forecast=touched["mean"] - touched["adjustment"]), SCENARIOS)
    if len(review.verdicts) and len(judged := review.verdicts.dropna(subset="actual")):
        yield Sheet("Past adjustments", _with_level(judged), VERDICTS)


def _with_level(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(level=rows["is_group"].map({True: "group", False: "market"}))


def _markets(review: Review, periods: pd.DataFrame) -> Sheet:
    """A row per market, then a total for each group, with this month, quarter and year where they are complete.

    The totals are the groups' own figures and not formulas, since ranges and chances do not add up.
    """
    markets = {scope.name: scope for scope in review.scopes if not scope.is_group}
    groups = [scope for scope in review.scopes if scope.is_group]
    rates = groups[0].rates if groups and set(groups[0].rates.values()) != {1} else {}
    rows = [
        {"market": member.market, "is_group": False, "status": member.status, "reason": member.reason}
        | {"as_of": review.reached.get(member.market), "rate": rates.get(member.market)}
        | {"currency": own.currency if own else None, "warnings": market_note(own.projection.notes) if own else ""}
        for member in review.members
        for own in [markets.get(member.market)]
    ]
    rows += [
        {"market": scope.name, "is_group": True, "status": "Total", "currency": scope.currency, "reason": scope.note}
        for scope in [*groups[1:], *groups[:1]]
    ]
    table = pd.DataFrame(rows)
    columns = {"market": ("Market", TEXT), "status": ("Status", TEXT), "as_of": ("Forecast of", DATE)}
    columns |= {"currency": ("Currency", TEXT), "rate": (f"Rate to {groups and groups[0].currency}", GENERAL)}
    day = review.as_of + dt.timedelta(1)
    current = periods[periods["complete"] & (periods["starts_on"] <= day) & (periods["ends_on"] >= day)]
    for kind in (MONTH, QUARTER, YEAR):
        own = current[current["kind"] == kind]
        figures = table[SCOPE].merge(own, "left")
        for name in LANDING if len(own) else ():
            table[f"{kind} {name}"] = figures[name]
            columns[f"{kind} {name}"] = (f"{own['period'].iloc[0]}: {PERIODS[name][0].lower()}", PERIODS[name][1])
    columns |= {"reason": ("Reason", TEXT), "warnings": ("Warnings", TEXT)}
    return Sheet("Markets", table, columns, table.index[table["is_group"]])

"""All that the overview shows, as plain lists and dictionaries. Its scripts only write and draw them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import asdict
from urllib.parse import quote

import pandas as pd

from bdarma_ops.monthly.booked.curves import DAYS_LEFT
from bdarma_ops.monthly.settings import ALL_MARKETS
from bdarma_ops.periods.budget import doubt_of_unit
from bdarma_ops.periods.calendars import QUARTER
from bdarma_ops.periods.review import PERIOD, SCOPE, Review
from bdarma_ops.periods.scopes import Scope
from bdarma_ops.report.overview import cautions, moves, pace
from bdarma_ops.report.packing import Columns, Record, columns_by
from bdarma_ops.report.track_record import track_records
from bdarma_ops.report.wording import title_of

AMOUNTS = ["mean", "q05", "q95", "budget", "gap", "change"]
LISTED = ["id", "complete", *AMOUNTS, "chance", "growth"]
PARTS = ["recognised", "corrections", "booked", "to_book"]
WHOLE = [*LISTED, *PARTS, "history_covers", "horizon_covers", "closed", "last_year", "rise", "gap_part", *moves.STEPS]
ADJUSTED = ["id", "mean", "adjustment", "q05", "q95", "gap", "chance"]
VERDICTS = ["scenario", "period", "forecast_on", "forecast", "adjusted", "actual", "helped", "reason"]
LATEST_VERDICTS = 18


def page_figures(review: Review, links: Mapping[str, str]) -> tuple[Record, list[Record]]:
    """What the page needs at once, and for each scope what it needs only when that is chosen."""
    periods = review.periods[[*PERIOD, "period"]].drop_duplicates().sort_values("starts_on", ignore_index=True)
    periods["is_open"] = periods["ends_on"] > review.as_of
    periods["is_current"] = periods["is_open"] & (periods["starts_on"] <= review.as_of + dt.timedelta(1))
    ids = periods.drop(columns="period").assign(id=periods.index)
    rows = _compared(moves.with_steps(review).merge(ids).sort_values("id"))
    scenarios = _scenarios(review, ids)
    links = {market: quote(link) for market, link in links.items()}
    spans = review.reconciliation.get("previous_as_of_date", pd.Series()).dropna()
    since = spans.mode().iloc[0] if len(spans) else None
    shared = {
        "as_of": review.as_of,
        "last_week": review.last_week,
        "books_since": since,
        "days_left": DAYS_LEFT.tolist(),
        "periods": periods.to_dict("records"),
        "scenarios": list(scenarios),
        "adjustments": _adjustments(review),
        "members": _members(review, rows, scenarios, links),
        "scopes": [
            {"name": each.name, "is_group": each.is_group, "title": title_of(each.name, each.is_group)}
            for each in review.scopes
        ],
        "first": _first(review),
    }
    tables: dict[str, Mapping[tuple[str, bool], object]] = {
        "rows": columns_by(rows, SCOPE, WHOLE),
        "weeks": moves.weeks(review.weeks().merge(ids)),
        "balances": moves.balances(review, since),
        "corrections": moves.corrections(review),
        "verdicts": columns_by(_judged(review.verdicts), SCOPE, VERDICTS),
    }
    adjusted = [columns_by(own, SCOPE, ADJUSTED) for own in scenarios.values()]
    # The page opens on the quarter in hand, or else on the first period that is open.
    rows["is_preferred"] = (rows["kind"] == QUARTER) & rows["is_current"] & rows["is_covered"]
    ranked = rows.sort_values(["is_preferred", "is_open", "ends_on"], ascending=[False, False, True])
    opening = ranked.groupby(SCOPE)["id"].first().to_dict()
    markets = {scope.name: scope for scope in review.scopes if not scope.is_group}
    of_budgets = {
        key: doubt_of_unit(own["budget"].to_numpy(), own["mean"].to_numpy()) for key, own in rows.groupby(SCOPE)
    }
    records = track_records([scope.projection.record for scope in review.scopes])
    reaches = [_markets_of(name, review) for name in review.adjustments.get("market", ())]
    return shared, [
        _about(scope, review, markets, links)
        | cautions.of_scope(scope, review, markets, of_budgets[key])
        | {name: table.get(key, {}) for name, table in tables.items()}
        | {
            "period": opening[key],
            "curves": pace.curves_of(scope),
            "record": asdict(record) | cautions.of_record(scope, record),
            "scenarios": [table.get(key, {}) for table in adjusted],
            "adjustments": [place for place, reach in enumerate(reaches) if not reach.isdisjoint(scope.rates)],
        }
        for scope, record in zip(review.scopes, records, strict=True)
        for key in [(scope.name, scope.is_group)]
    ]


def _compared(rows: pd.DataFrame) -> pd.DataFrame:
    """With the `rise` and `growth` on last year, and without a comparison that would not be like for like."""
    is_covered = rows["history_covers"] & rows["horizon_covers"]
    rise = (rows["mean"] - rows["last_year"]).where(is_covered & (rows["last_year"] > 0))
    budget = rows["budget"].where(rows["gap"].notna())
    return _with_ranges(rows).assign(
        is_covered=is_covered,
        rise=rise,
        growth=rise / rows["last_year"],
        budget=budget,
        gap_part=rows["gap"] / budget.where(budget > 0),
        chance=rows["chance"].where(rows["is_open"]),
    )


def _with_ranges(rows: pd.DataFrame) -> pd.DataFrame:
    """A range is shown only where it has a width, and allows for all the bookings still to come."""
    has_range = rows["horizon_covers"] & (rows["q95"] - rows["q05"] > moves.NOTHING)
    return rows.assign(q05=rows["q05"].where(has_range), q95=rows["q95"].where(has_range))


def _scenarios(review: Review, ids: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By name, the rows that a scenario touches."""
    if review.scenarios.empty:
        return {}
    groups = _with_ranges(review.scenarios.merge(ids)).groupby("scenario", sort=False)
    return {str(name): rows[rows["reason"] != ""] for name, rows in groups}


def _judged(verdicts: pd.DataFrame) -> pd.DataFrame:
    """The latest of the periods that have ended."""
    if verdicts.empty:
        return verdicts
    return verdicts.dropna(subset="actual").sort_values("ends_on", ascending=False).groupby(SCOPE).head(LATEST_VERDICTS)


def _adjustments(review: Review) -> list[Record]:
    currencies = {scope.name: scope.currency for scope in review.scopes}
    rows = review.adjustments.astype(object).where(review.adjustments.notna(), None).to_dict("records")
    return [
        row
        | {"currency": currencies.get(row["market"], review.scopes[0].currency)}
        | {"market": "all markets" if row["market"] == ALL_MARKETS else row["market"]}
        for row in rows
    ]


def _markets_of(name: str, review: Review) -> set[str]:
    """Those of the market or group that an adjustment names. One that names neither is for all."""
    named = [scope for scope in review.scopes if scope.name == name][-1:]
    return {market for scope in named or review.scopes for market in scope.rates}


def _first(review: Review) -> int:
    """A lone market is shown as itself, unless its total is in another currency."""
    is_lone = len(review.members) == 1 and set(review.scopes[0].rates.values()) == {1}
    return len(review.scopes) - 1 if is_lone else 0


def _members(
    review: Review, rows: pd.DataFrame, scenarios: Mapping[str, pd.DataFrame], links: Mapping[str, str]
) -> list[Record]:
    """The table of markets, in the currency of their total if they have one."""
    total = review.scopes[0] if review.scopes[0].is_group else None
    places = {scope.name: place for place, scope in enumerate(review.scopes) if not scope.is_group}

    def listed(table: pd.DataFrame, names: list[str]) -> dict[tuple[str, bool], Columns]:
        own = table[~table["is_group"] & (len(review.members) > 1)]
        rates = own["market"].map(total.rates).astype(float) if total else 1.0
        return columns_by(own.assign(**{name: rates * own[name] for name in names if name in AMOUNTS}), SCOPE, names, 5)

    figures, adjusted = listed(rows, LISTED), [listed(own, ["id", "mean"]) for own in scenarios.values()]
    members = []
    markets = {name: review.scopes[place] for name, place in places.items()}
    for member, caution in zip(review.members, cautions.of_members(review, markets), strict=True):
        place = places.get(name := member.market)
        own = markets.get(name)
        members.append(
            {"name": name, "scope": place, "link": links.get(name), "currency": own and (total or own).currency}
            | {"listed": figures.get((name, False), {}), "scenarios": [each.get((name, False)) for each in adjusted]}
            | caution
        )
    return members


def _about(scope: Scope, review: Review, markets: Mapping[str, Scope], links: Mapping[str, str]) -> Record:
    converted = {markets[name].currency: rate for name, rate in scope.rates.items() if rate != 1}
    inside = {*scope.rates, *scope.missing}
    return {
        "currency": scope.currency,
        "about": [f"{len(scope.rates)} markets"] * (len(scope.rates) > 1)
        + [f"in {scope.currency}"] * bool(scope.currency)
        + [f"1 {currency} = {rate:g} {scope.currency}" for currency, rate in converted.items()],
        "markets": len(scope.rates),
        "members": [index for index, member in enumerate(review.members) if member.market in inside],
        "missing": scope.missing,
        "link": links.get(next(iter(inside))) if len(inside) == 1 else None,
        "known_from": str(scope.projection.known_from),
        "covered_until": str(scope.projection.covered_until),
    }

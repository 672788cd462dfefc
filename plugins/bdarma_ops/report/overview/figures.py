"""The overview's figures as plain lists and dictionaries. Dates are ISO text, and what is unknown is left out."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bdarma_ops.data.months import month_after
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.periods.review import BALANCES, FLOWS, PERIOD, SCOPE, Review
from bdarma_ops.periods.scopes import Scope

LISTED = ["mean", "q05", "q95", "last_year", "budget", "gap", "chance", "change"]
PARTS = ["recognised", "booked", "to_book"]
COVER = ["history_covers", "horizon_covers"]
FEWEST_SCORED = 3
Record = dict[str, Any]
Key = tuple[str, bool]


def page_figures(review: Review, links: Mapping[str, str]) -> tuple[Record, list[Record]]:
    """What the page needs at once, and for each scope what it needs only when that is chosen."""
    periods = review.periods[[*PERIOD, "period"]].drop_duplicates().sort_values("starts_on", ignore_index=True)
    ids = periods[PERIOD].assign(id=periods.index)
    rows = review.periods.merge(review.moves, "left", [*SCOPE, *PERIOD]).merge(ids).sort_values("id")
    is_open = rows["ends_on"] > review.as_of
    coming = _by_scope(rows[is_open], ["id", *COVER, *LISTED])
    details = _by_scope(rows[is_open], ["id", *PARTS, "books", *FLOWS, "compared"])
    past = _by_scope(rows[~is_open], ["id", *COVER, "mean", "last_year", "budget", "gap", "change"])
    balances = _by_scope(review.balances.astype({"month": str}), ["month", *BALANCES, "compared"])
    weeks = _weeks(review.weeks().merge(ids))
    places = {scope.name: place for place, scope in enumerate(review.scopes) if not scope.is_group}
    spans = review.reconciliation.get("previous_as_of_date", pd.Series()).dropna()
    scopes = {(scope.name, scope.is_group): scope for scope in review.scopes}
    thens = {name: _a_year_ago(scopes[name, False].projection, day) for name, day in review.reached.items()}
    shared = {
        "as_of": str(review.as_of),
        "last_week": review.last_week and str(review.last_week),
        "books_since": str(spans.mode().iloc[0]) if len(spans) else None,
        "periods": periods.astype(str).to_dict("records"),
        "members": [
            {"name": member.market, "scope": places.get(member.market), "link": links.get(member.market)}
            for member in review.members
        ],
        "scopes": [_about(scope) | {"rows": coming[key]} for key, scope in scopes.items()],
    }
    return shared, [
        {"details": details[key], "past": past[key], "balances": balances[key], "weeks": weeks[key]}
        | {"curves": _curves(scope, thens), "record": _record(scope.projection.record)}
        for key, scope in scopes.items()
    ]


def _weeks(rows: pd.DataFrame) -> dict[Key, dict[int, list[list[Any]]]]:
    """By period, each week's date, mean and range."""
    weeks: dict[Key, dict[int, list[list[Any]]]] = defaultdict(lambda: defaultdict(list))
    columns = (rows.astype({"as_of_date": str})[name].tolist() for name in (*SCOPE, "id", "as_of_date"))
    for name, is_group, period, day, point in zip(*columns, _rounded(rows[["mean", "q05", "q95"]], 4), strict=True):
        weeks[name, is_group][period].append([day, *point])
    return weeks


def _about(scope: Scope) -> Record:
    return {
        "name": scope.name,
        "is_group": scope.is_group,
        "currency": scope.currency,
        "rates": list(scope.rates.items()),
        "missing": scope.missing,
        "note": scope.note,
        "known_from": str(scope.projection.known_from),
        "covered_until": str(scope.projection.covered_until),
    }


def _by_scope(rows: pd.DataFrame, names: list[str]) -> dict[Key, list[Record]]:
    found = defaultdict(list)
    columns = [_rounded(rows[name], 5) if rows[name].dtype == float else rows[name].tolist() for name in names]
    for market, is_group, *values in zip(rows["market"].tolist(), rows["is_group"].tolist(), *columns, strict=True):
        found[market, is_group].append(
            {key: value for key, value in zip(names, values, strict=True) if value is not None}
        )
    return found


def _a_year_ago(projection: Projection, day: dt.date) -> Floats:
    """What stood for each month a year before `day`, which is earlier for a market that is behind."""
    if not (curves := projection.curves):
        return np.array(np.nan)
    left = (month_after(curves.months) - 1 - np.datetime64(day)).astype(int)
    pairs = zip(left, curves.last_year, strict=True)
    return np.array([np.interp(days, curves.days_left[::-1], line[::-1], right=np.nan) for days, line in pairs])


def _curves(scope: Scope, thens: Mapping[str, Floats]) -> list[Record]:
    """Only months with something on the books, or with a fair start by the same day of last year."""
    projection = scope.projection
    if not (curves := projection.curves):
        return []
    ends = month_after(curves.months) - 1
    today, found = projection.between(curves.months, ends), []
    stood = np.sum([rate * thens[market] for market, rate in scope.rates.items()], axis=0)
    for index, month in enumerate(curves.months):
        left, stands = int((ends[index] - projection.as_of).astype(int)), today.recognised[index] + today.booked[index]
        now, before, then = curves.this_year[index], curves.last_year[index], stood[index]
        if not math.isnan(stands) and (stands > 0 or then > before[-1] / 100):
            expected = stands + today.to_book[:, index].mean() if today.complete[index] else np.nan
            ends_at = dict(zip(("stands", "then", "expected"), _rounded([stands, then, expected], 5), strict=True))
            lines = {"this_year": _rounded(now, 3), "last_year": _rounded(before, 3)}
            found.append({"month": str(month), "left": left, "days_left": curves.days_left.tolist()} | ends_at | lines)
    return found


def _record(record: pd.DataFrame) -> Record | None:
    """Summed absolute errors as parts of the summed actual, on the months that pickup could forecast too."""
    rows = record.dropna(subset=["mean", "pickup"])
    if rows["month"].nunique() < FEWEST_SCORED:
        return None
    errors = rows[["mean", "pickup"]].sub(rows["actual"], axis=0).abs().assign(actual=rows["actual"], count=1)
    sums = errors.groupby(rows["ahead"]).sum().query("actual > 0")
    if sums.empty:
        return None
    return {
        "first": f"{rows['month'].min():%Y-%m-%d}",
        "last": f"{rows['month'].max():%Y-%m-%d}",
        "ahead": sums.index.astype(int).tolist(),
        "count": sums["count"].tolist(),
        **{name: _rounded(sums[name] / sums["actual"], 3) for name in ("mean", "pickup")},
        "overall": _rounded(sums[["mean", "pickup"]].sum() / sums["actual"].sum(), 3),
    }


def _rounded(values: Any, digits: int) -> list[Any]:
    """To significant digits, which keeps the page small. NaN becomes None."""
    values = np.asarray(values, float)
    scale = 10.0 ** (np.floor(np.log10(np.fmax(np.abs(values), 0.1))) + 1 - digits)
    rounded = ((np.round(values / scale) * scale).round(4) + 0.0).astype(object)
    rounded[np.isnan(values)] = None
    return rounded.tolist()

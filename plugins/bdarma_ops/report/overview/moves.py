"""What has moved, by scope: the forecast since last week, the books, and the corrections."""

import datetime as dt
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from bdarma_ops.periods.review import BALANCES, FLOWS, PERIOD, SCOPE, Review
from bdarma_ops.report.packing import Columns, columns_by, shortened

STEPS = ["before", "books", *FLOWS, "other", "outlook", "compared", "restated"]
NOTHING = 0.5
NAMED_MONTHS, LATEST_CORRECTIONS = 6, 12
Key = tuple[str, bool]


def with_steps(review: Review) -> pd.DataFrame:
    """The periods, with the way from last week's figure: `before`, plus `books`, plus `outlook`, is `mean`.

    A period is `restated` if it had ended by then, and the books have changed it since.
    """
    rows = review.periods.merge(review.moves, "left", [*SCOPE, *PERIOD])
    had_ended = rows["ends_on"] <= (review.last_week or dt.date.min)
    rows["change"] = rows["change"].mask(had_ended & (rows["change"].abs() < NOTHING))
    outlook = rows["change"] - rows["books"]
    steps = {
        "before": rows["mean"] - rows["change"],
        "other": (rows["books"] - rows[FLOWS].sum(axis=1, skipna=False)).round(),
    }
    rows = rows.assign(**steps, outlook=outlook, restated=had_ended & (outlook.abs() < NOTHING))
    return rows.assign(**{name: rows[name].where(rows["change"].notna()) for name in STEPS if name != "restated"})


def weeks(rows: pd.DataFrame) -> dict[Key, dict[int, list[list[Any]]]]:
    """By period, each week's date, mean and range."""
    found: dict[Key, dict[int, list[list[Any]]]] = defaultdict(lambda: defaultdict(list))
    columns = (rows.astype({"as_of_date": str})[name].tolist() for name in (*SCOPE, "id", "as_of_date"))
    for name, is_group, period, day, point in zip(*columns, shortened(rows[["mean", "q05", "q95"]], 4), strict=True):
        found[name, is_group][period].append([day, *point])
    return found


def balances(review: Review, since: dt.date | None) -> dict[Key, Columns]:
    """The week's reconciliation: the months that had ended, the next few, the later ones as one, and a total."""
    if since is None:
        return {}
    rows, first = review.balances, np.datetime64(since + dt.timedelta(1), "M")
    ahead = (rows["month"].to_numpy("datetime64[M]") - first).astype(int).clip(-NAMED_MONTHS - 1, NAMED_MONTHS)
    names = {place: f"{(first + place).item():%b %Y}" for place in range(-NAMED_MONTHS, NAMED_MONTHS)}
    names |= {-NAMED_MONTHS - 1: "Earlier", NAMED_MONTHS: "Later", NAMED_MONTHS + 1: "Total"}
    both = pd.concat([rows.assign(ahead=ahead), rows.assign(ahead=NAMED_MONTHS + 1)])
    sums = (
        both.groupby([*SCOPE, "ahead"])
        .agg(dict.fromkeys([*BALANCES, "corrections"], "sum") | {"compared": "max"})
        .reset_index()
    )
    sums = sums.assign(name=sums["ahead"].map(names), has_ended=sums["ahead"] < 0)
    return columns_by(sums, SCOPE, ["name", *BALANCES, "compared", "has_ended", "corrections"])


def corrections(review: Review) -> dict[Key, Columns]:
    """The latest, by the month in which they were posted and the month that they correct."""
    if review.corrections.empty:
        return {}
    posted_in = review.corrections["posted_on"].map(lambda day: day.replace(day=1))
    rows = review.summed(review.corrections.assign(posted_in=posted_in), ["posted_in", "month"], ["amount"])
    rows = rows[rows["amount"].abs() >= NOTHING].sort_values(["posted_in", "month"], ascending=False)
    return columns_by(rows.groupby(SCOPE).head(LATEST_CORRECTIONS), SCOPE, ["posted_in", "month", "amount"])

"""The money in a market's report: its whole calendar months, and the figures that a finance reader looks at first."""

import numpy as np
import pandas as pd

from bdarma_ops.data.months import month_after
from bdarma_ops.monthly.projection import Projection
from bdarma_ops.monthly.scores import FEWEST_MONTHS, comparable
from bdarma_ops.monthly.tables import methods_table, months_table
from bdarma_ops.report.headlines import Headline
from bdarma_ops.report.wording import amount

TOTALS = ["mean", "q05", "q95", "pickup"]


def whole_months(projection: Projection) -> pd.DataFrame:
    """The coming months, each with what it has `recognised` already counted in its totals."""
    table, months = months_table(projection), projection.months
    starts = np.maximum(months, projection.known_from)
    so_far = projection.between(starts, np.maximum(month_after(months) - 1, starts - 1)).recognised
    table[TOTALS] = table[TOTALS].add(so_far, axis=0)
    return table.assign(recognised=so_far, history_covers=months >= projection.known_from)


def money_headlines(projection: Projection, months: pd.DataFrame, currency: str | None) -> list[Headline]:
    """The first two complete months, and all that is still to be recognised in the complete ones."""

    def headline(title: str, mean: float, low: float, high: float, sure: float) -> Headline:
        detail = f"90% range {amount(low)} to {amount(high)}."
        detail += f" {sure / mean:.0%} is on the books." if 0 <= sure <= mean > 0 else ""
        return Headline(title, f"{amount(mean)} {currency or ''}".strip(), detail)

    complete = months[months["complete"]]
    found = [
        headline(f"Expected in {row.month:%b %Y}", row.mean, row.q05, row.q95, row.recognised + row.booked)
        for row in complete[complete["history_covers"]].head(2).itertuples()
    ]
    if len(complete) > len(found):
        last = projection.months[len(complete) - 1 : len(complete)]
        rest = projection.between(projection.months[:1], month_after(last) - 1)
        paths = rest.booked[0] + rest.to_book[:, 0]
        low, high = np.quantile(paths, [0.05, 0.95])
        title = f"Still to recognise through {last[0].item():%b %Y}"
        found.append(headline(title, paths.mean(), low, high, rest.booked[0]))
    return found


def methods(projection: Projection) -> tuple[pd.DataFrame | None, int]:
    """The table of methods, and the months that its errors rest on. It has no errors if those are too few."""
    table = methods_table(projection)
    scored = comparable(projection.record).dropna(subset=["mean", "actual"])["month"].nunique()
    if table is not None and scored < FEWEST_MONTHS:
        table["error"] = np.nan
    return table, scored

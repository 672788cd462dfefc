"""Where the coming periods land, as a few lines for a console."""

import pandas as pd

from bdarma_ops.periods.calendars import MONTH, QUARTER, YEAR
from bdarma_ops.report.wording import amount

MOST_SCOPES = 6
HEADINGS = ("", "Period", "Forecast", "90% range", "Against budget", "")


def landings_text(periods: pd.DataFrame) -> str:
    """From the table of periods: the open month, quarter and year of each group, or else of each market."""
    as_of = periods["as_of_date"].iloc[0]
    rows = periods[(periods["starts_on"] <= as_of + pd.Timedelta(days=1)) & (periods["ends_on"] > as_of)]
    rows = rows[rows["kind"].isin((MONTH, QUARTER, YEAR)) & (rows["is_group"] | ~rows["is_group"].any())]
    names = rows["market"].unique()
    cells = [HEADINGS, *(_cells(row) for row in rows[rows["market"].isin(names[:MOST_SCOPES])].to_dict("records"))]
    columns = [column for column in zip(*cells, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    lines = [
        "  " + "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in zip(*columns, strict=True)
    ]
    lines += [f"  The table of periods has {len(names) - MOST_SCOPES} more."] * (len(names) > MOST_SCOPES)
    return "\n".join([f"Landings as of {as_of}:", *lines])


def _cells(row: dict) -> tuple[str, ...]:
    chance = "over 99%" if row["chance"] > 0.99 else "under 1%" if row["chance"] < 0.01 else f"{row['chance']:.0%}"
    gap = "" if pd.isna(row["gap"]) else f"{'+' * (row['gap'] > 0)}{amount(row['gap'])}, {chance} chance of meeting it"
    return (
        row["market"],
        row["period"],
        f"{amount(row['mean'])} {row['currency']}".strip(),
        f"{amount(row['q05'])} to {amount(row['q95'])}",
        gap,
        "incomplete" if not row["complete"] else "see its note" if row["note"] else "",
    )

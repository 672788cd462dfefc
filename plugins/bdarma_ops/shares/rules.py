"""The checks that data must pass before a fit.

Each rule bounds one column of a table with a row per calendar day. The pipeline hands them to Great
Expectations. The one-shot commands apply them directly, which spares them its slow import.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import calendar
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import repaired_shares
from bdarma_ops.shares.timeline import Timeline, shares_as_read

SUM_TOLERANCE = 1e-6
SHOWN_FAILURES = 5


@dataclass(frozen=True)
class Rule:
    """`fault` describes a failing row, whose number stands for `{value}`. Bounds skip empty cells."""

    name: str
    column: str
    kind: Literal["filled", "unique", "between", "strictly_between"]
    fault: str
    remedy: str
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, eq=False)
class Checklist:
    """`rules` apply to `table`, which has a `date` and an `origin` column to name failures by."""

    table: pd.DataFrame
    rules: tuple[Rule, ...]

    def failing_rows(self, rule: Rule) -> list[int]:
        values = self.table[rule.column]
        if rule.kind == "filled":
            failing = values.isna()
        elif rule.kind == "unique":
            failing = values.duplicated(keep=False)
        else:
            low, high = -np.inf if rule.low is None else rule.low, np.inf if rule.high is None else rule.high
            failing = values.notna() & ~values.between(low, high, "both" if rule.kind == "between" else "neither")
        return np.flatnonzero(failing).tolist()

    def describe(self, rule: Rule, rows: list[int]) -> str:
        first = self.table.iloc[rows[0]]
        fault = rule.fault.replace("{value}", f"{first[rule.column]:g}" if rule.kind != "unique" else "")
        others = ", ".join(self.table["date"].iloc[rows[1:4]]) + (", ..." if len(rows) > 4 else "")
        also = f" Likewise on {len(rows) - 1} more: {others}." if len(rows) > 1 else ""
        return f"{first['origin']}: on {first['date']}, {fault}.{also} {rule.remedy}"


def checklists(timeline: Timeline, policy: DataPolicy) -> dict[str, Checklist]:
    """The shares of the days with fees, and the calendar that they should cover."""
    return {"shares": _shares(timeline, policy), "calendar": _calendar(timeline, policy)}


def check(timeline: Timeline, policy: DataPolicy) -> None:
    failures = [
        checklist.describe(rule, rows)
        for checklist in checklists(timeline, policy).values()
        for rule in checklist.rules
        if (rows := checklist.failing_rows(rule))
    ]
    if failures:
        raise InputError(summarise(failures))


def summarise(failures: list[str]) -> str:
    more = len(failures) - SHOWN_FAILURES
    return "\n".join(failures[:SHOWN_FAILURES] + ([f"{more} more checks failed."] if more > 0 else []))


def _shares(timeline: Timeline, policy: DataPolicy) -> Checklist:
    allocations = timeline.allocations
    shares = shares_as_read(allocations)
    # A day that fails as read is reported once, and not again for its sum or its repair.
    sound = np.where((shares >= 0).all(axis=1), 1, np.nan)
    repaired = repaired_shares(timeline, policy) * sound[:, None]
    columns = {"date": allocations.dates.astype(str), "origin": allocations.origins, "sum": shares.sum(axis=1) * sound}
    columns["absent_buckets"] = np.isnan(allocations.amounts).sum(axis=1)
    by_day = [
        Rule("dates are unique", "date", "unique", "the day appears twice", "Remove one."),
        Rule(
            "all buckets are present",
            "absent_buckets",
            "between",
            "the row is short of amounts, by {value}",
            "Check that the export is whole.",
            # A single empty cell is reported by its bucket alone.
            high=max(1, len(allocations.buckets) // 2),
        ),
        Rule(
            "shares sum to 1",
            "sum",
            "between",
            "the shares sum to {value}, not 1",
            "Correct the row, or add the bucket that is missing.",
            1 - SUM_TOLERANCE,
            1 + SUM_TOLERANCE,
        ),
    ]
    rules = []
    for index, bucket in enumerate(allocations.buckets):
        read, inside = f"amount: {bucket}", f"repaired share: {bucket}"
        columns |= {read: allocations.amounts[:, index], inside: repaired[:, index]}
        rules += [
            Rule(
                "no nulls",
                read,
                "filled",
                f"bucket {bucket!r} is empty",
                "Fill it in, or if it means no fees, set empty_cells to zero (--empty-cells zero).",
            ),
            Rule(
                "no negatives",
                read,
                "between",
                f"bucket {bucket!r} is negative ({{value}})",
                "Correct it, or set negatives to zero (--negatives zero).",
                low=0,
            ),
            Rule(
                "inside the simplex",
                inside,
                "strictly_between",
                f"bucket {bucket!r} has a share of zero",
                "Merge it with a neighbour, or set data.zeros to censor (--zeros censor).",
                low=0,
            ),
        ]
    return Checklist(pd.DataFrame(columns), (*rules, *by_day))


def _calendar(timeline: Timeline, policy: DataPolicy) -> Checklist:
    overdue = np.zeros(len(timeline.dates))
    due = calendar(timeline.dates[-1], timeline.as_of, timeline.cadence)[1:]
    due = due[due > timeline.known_to]
    for period in policy.exclude:
        due = due[(due < np.datetime64(period.start)) | (due > np.datetime64(period.end))]
    overdue[-1] = (timeline.as_of - due[0]).astype(int) + 1 if len(due) else 0
    allocations = timeline.allocations
    previous = np.maximum(np.searchsorted(allocations.dates, timeline.dates, side="right") - 1, 0)
    table = pd.DataFrame(
        {
            "date": timeline.dates.astype(str),
            "origin": np.array(allocations.origins, dtype=object)[previous],
            "gap_days": timeline.gap_days,
            "days_overdue": overdue,
        }
    )
    gap_remedy = "set data.gaps to skip" if policy.gaps == "reject" else "raise data.max_gap_days (--max-gap-days)"
    rules = (
        Rule(
            "calendar is covered",
            "gap_days",
            "between",
            "a gap of {value} missing days begins",
            f"Supply those days, list them in data.exclude (--exclude), or {gap_remedy}.",
            high=policy.max_gap_days if policy.gaps == "skip" else 0,
        ),
        Rule(
            "data is fresh",
            "days_overdue",
            "between",
            f"the data ends, and is {{value}} days stale as of {timeline.as_of}",
            "Supply the newer days, use an earlier as-of date, or raise data.max_staleness_days.",
            high=policy.max_staleness_days,
        ),
    )
    return Checklist(table, rules)

"""The checks that data must pass: those that the books need, and those that only the model of shares needs.

Each rule bounds one column of a table with a row per calendar day. The pipeline hands them to Great
Expectations. The one-shot commands apply them directly, which spares them its slow import.

`check_books` is all that the months need. `shares_failures` says why sound books may still have no shares to model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import calendar
from bdarma_ops.model.definition.lifespans import lifespans
from bdarma_ops.model.definition.resolve import MIN_DAYS
from bdarma_ops.shares.policy import DataPolicy
from bdarma_ops.shares.repair import repaired_shares
from bdarma_ops.shares.timeline import Timeline, shares_as_read

SUM_TOLERANCE = 1e-6
SHOWN_FAILURES = 5

Code = Literal[
    "empty_amount", "negative_amount", "repeated_day", "absent_buckets", "wrong_sum", "gap", "stale",
    "zero_share", "short_history", "frozen_shares", "one_bucket", "odd_interval",
]  # fmt: skip
_OF_SHARES: tuple[Code, ...] = ("zero_share", "short_history", "frozen_shares", "one_bucket", "odd_interval")


@dataclass(frozen=True)
class Failure:
    """Programs tell failures apart by `code`. The `message` is for people, and may be reworded."""

    code: Code
    message: str

    @property
    def spoils_books(self) -> bool:
        """Otherwise it only stands in the way of the model of shares, and is no fault of the export."""
        return self.code not in _OF_SHARES


class FailedChecksError(InputError):
    def __init__(self, failures: Sequence[Failure]) -> None:
        super().__init__(summarise([failure.message for failure in failures]))
        self.failures = tuple(failures)

    def __reduce__(self) -> tuple[type, tuple[Sequence[Failure]]]:
        return type(self), (self.failures,)


@dataclass(frozen=True)
class Rule:
    """`fault` describes a failing row, whose number stands for `{value}`. Bounds skip empty cells."""

    code: Code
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

    def describe(self, rule: Rule, rows: list[int]) -> Failure:
        first = self.table.iloc[rows[0]]
        fault = rule.fault.replace("{value}", f"{first[rule.column]:g}" if rule.kind != "unique" else "")
        others = ", ".join(self.table["date"].iloc[rows[1:4]]) + (", ..." if len(rows) > 4 else "")
        also = f" Likewise on {len(rows) - 1} more: {others}." if len(rows) > 1 else ""
        return Failure(rule.code, f"{first['origin']}: on {first['date']}, {fault}.{also} {rule.remedy}")


def checklists(timeline: Timeline, policy: DataPolicy) -> dict[str, Checklist]:
    """The shares of the days with fees, and the calendar that they should cover."""
    return {"shares": _shares(timeline, policy), "calendar": _calendar(timeline, policy)}


def check(timeline: Timeline, policy: DataPolicy) -> None:
    """Raises `FailedChecksError` if any rule fails."""
    if failures := _broken_rules(timeline, policy):
        raise FailedChecksError(failures)


def check_books(timeline: Timeline, policy: DataPolicy) -> None:
    """As `check`, with only the rules that the books need: no amount is empty or wrong, no day missing or overdue."""
    if failures := [failure for failure in _broken_rules(timeline, policy) if failure.spoils_books]:
        raise FailedChecksError(failures)


def shares_failures(timeline: Timeline, policy: DataPolicy) -> list[Failure]:
    """Why the shares of sound books cannot be modelled. If there is no such reason, a fit may be tried."""
    failures = [failure for failure in _broken_rules(timeline, policy) if not failure.spoils_books]
    dates, shares = timeline.allocations.dates, shares_as_read(timeline.allocations)
    buckets_in_use = lifespans(dates, shares > 0).sum(axis=1)
    if not timeline.allocations.amounts.any():
        failures.append(Failure("one_bucket", "Every fee has a lead beyond the last edge. Raise it (--edges)."))
    elif timeline.odd_interval:
        failures.append(Failure("odd_interval", timeline.odd_interval))
    elif len(dates) < MIN_DAYS:
        message = f"The history has {len(dates)} days with fees, and a fit needs {MIN_DAYS} to model the shares."
        failures.append(Failure("short_history", message))
    elif np.ptp(shares, axis=0).max() < 1e-9:
        message = "The shares are the same on every day, as with contracts of one length, so they need no model."
        failures.append(Failure("frozen_shares", message))
    elif np.count_nonzero(buckets_in_use > 1) < MIN_DAYS // 2:
        message = "Hardly any day has fees in two buckets, so there is no mix to model. Other edges may give one."
        failures.append(Failure("one_bucket", message))
    return failures


def _broken_rules(timeline: Timeline, policy: DataPolicy) -> list[Failure]:
    return [
        checklist.describe(rule, rows)
        for checklist in checklists(timeline, policy).values()
        for rule in checklist.rules
        if (rows := checklist.failing_rows(rule))
    ]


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
        Rule("repeated_day", "dates are unique", "date", "unique", "the day appears twice", "Remove one."),
        Rule(
            "absent_buckets",
            "all buckets are present",
            "absent_buckets",
            "between",
            "the row is short of amounts, by {value}",
            "Check that the export is whole.",
            # A single empty cell is reported by its bucket alone.
            high=max(1, len(allocations.buckets) // 2),
        ),
        Rule(
            "wrong_sum",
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
                "empty_amount",
                "no nulls",
                read,
                "filled",
                f"bucket {bucket!r} is empty",
                "Fill it in, or if it means no fees, set empty_cells to zero (--empty-cells zero).",
            ),
            Rule(
                "negative_amount",
                "no negatives",
                read,
                "between",
                f"bucket {bucket!r} is negative ({{value}})",
                "Correct it, or set negatives to zero (--negatives zero).",
                low=0,
            ),
            Rule(
                "zero_share",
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
            "gap",
            "calendar is covered",
            "gap_days",
            "between",
            "a gap of {value} missing days begins",
            f"Supply those days, list them in data.exclude (--exclude), or {gap_remedy}.",
            high=policy.max_gap_days if policy.gaps == "skip" else 0,
        ),
        Rule(
            "stale",
            "data is fresh",
            "days_overdue",
            "between",
            f"the data ends, and is {{value}} days stale as of {timeline.as_of}",
            "Supply the newer days, use an earlier as-of date, or raise data.max_staleness_days.",
            high=policy.max_staleness_days,
        ),
    )
    return Checklist(table, rules)

"""One self-contained HTML page for all markets."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.money.changes import CHANGES, changes
from bdarma_ops.money.groups.rollup import Member, RolledUp
from bdarma_ops.money.outlook import Outlook
from bdarma_ops.money.settings import ALL_MARKETS
from bdarma_ops.report import charts
from bdarma_ops.report.rendering import render

MOST_MONTHS, NEAR_MONTHS = 13, 3
URGENCY = ("failed", "held", "behind", "no money", "current")


@dataclass(frozen=True, eq=False)
class Line:
    """A market's figures in the roll-up's currency, a row per month. None if it has no forecast."""

    member: Member
    months: pd.DataFrame | None
    compared_with: np.datetime64 | None
    link: str | None


def render_overview(rolled: RolledUp, earlier: Mapping[str, Outlook | None], links: Mapping[str, str]) -> str:
    """`earlier` has each market's forecast of a week ago, and `links` the address of its report."""
    lines = [_line(rolled, member, earlier.get(member.market), links.get(member.market)) for member in rolled.members]
    complete = np.logical_and.reduce([line.months["complete"] for line in lines if line.months is not None])
    shown = min(max(int(complete.sum()), NEAR_MONTHS), MOST_MONTHS, len(rolled.months))
    groups = {
        name: _group(rolled, name, [line for line in lines if line.member.market in markets])
        .assign(complete=complete)
        .head(shown)
        for name, markets in rolled.groups.items()
    }
    everything = groups.pop(ALL_MARKETS)
    near = min(max(int(complete.sum()), 1), NEAR_MONTHS)
    sums = {line: line.months.head(near).sum(skipna=False) for line in lines if line.months is not None}
    compared = [line.compared_with for line in lines if line.compared_with is not None]
    return render(
        "overview.html",
        rolled=rolled,
        everything=everything,
        groups=groups,
        near=everything.head(near),
        chart=charts.recognition_chart(everything),
        # Those that need a person come first, and then the largest.
        lines=sorted(lines, key=lambda line: (URGENCY.index(line.member.status), -sums.get(line, {"mean": 0})["mean"])),
        sums=sums,
        statuses=Counter(member.status for member in rolled.members),
        compared=sorted(set(np.array(compared, "datetime64[D]").tolist())),
        uncompared=len(sums) - len(compared),
        rates={
            member.outlook.currency: rolled.rates[member.market]
            for member in rolled.members
            if member.outlook and member.outlook.currency not in (None, rolled.currency)
        },
    )


def _line(rolled: RolledUp, member: Member, then: Outlook | None, link: str | None) -> Line:
    if (now := member.outlook) is None:
        return Line(member, None, None, link)
    own, rate = now.seen_from(rolled.as_of, rolled.months), rolled.rates[member.market]
    table = rate * pd.DataFrame({"booked": own.booked, "mean": own.booked + own.to_book.mean(axis=0)})
    table["complete"] = own.complete
    if then is None or then.currency not in (None, now.currency):
        return Line(member, table.assign(**dict.fromkeys(CHANGES, np.nan)), None, link)
    return Line(member, table.join(rate * changes(now, then, rolled.as_of, rolled.months)), then.as_of, link)


def _group(rolled: RolledUp, name: str, lines: list[Line]) -> pd.DataFrame:
    """The group's published rows, with the changes of those of its markets that can be compared."""
    rows = rolled.table[rolled.table["market_group"] == name].reset_index(drop=True)
    known = [line.months[list(CHANGES)] for line in lines if line.months is not None and line.compared_with is not None]
    return rows.join(sum(known[1:], known[0])) if known else rows.assign(**dict.fromkeys(CHANGES, np.nan))

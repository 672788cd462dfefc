"""How far to trust a forecast, going by its replay on the books of past month ends."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from bdarma_ops.monthly.scores import FEWEST_MONTHS, PICKUP
from bdarma_ops.periods.calendars import MONTH
from bdarma_ops.reading.cells.wording import counted
from bdarma_ops.report.misses import compared, misses
from bdarma_ops.report.packing import Columns, Record, columns_by
from bdarma_ops.report.wording import percent

ON_PICKUP = "Pickup is the usual method: what is booked, plus what was still to come at the same point last year."
KEY = ["place", "kind"]


@dataclass(frozen=True)
class TrackRecord:
    """In a line, in full, and how it was measured. `by_ahead` has the columns of `misses`, or none."""

    brief: str
    verdict: str
    method: str = ""
    by_ahead: Columns = field(default_factory=dict)


def track_records(records: Sequence[pd.DataFrame]) -> list[TrackRecord]:
    """For each projection's record. A distance ahead counts only if enough months were forecast from it.

    Where pickup can be judged too, both are judged on its months.
    """
    rows = pd.concat([each[["month", "ahead", "mean", PICKUP, "actual"]] for each in records], keys=range(len(records)))
    rows = rows.assign(place=rows.index.get_level_values(0), kind=MONTH, starts_on=rows["month"])
    rows = rows.reset_index(drop=True).dropna(subset=["mean", "actual"])
    found: dict[int, TrackRecord] = {}
    for rival in (None, PICKUP):
        by_ahead = misses(rows, [*KEY, "ahead"], rival).dropna(subset="error")
        scored = rows.dropna(subset=rival or "mean").merge(by_ahead[["place", "ahead"]])
        spans = scored.groupby("place").agg(first=("month", "min"), last=("month", "max"), reach=("ahead", "max"))
        columns = columns_by(by_ahead, KEY, [name for name in by_ahead if name not in KEY])
        for scores in misses(scored, KEY, rival).join(spans, on="place").to_dict("records"):
            found[scores["place"]] = _in_words(scores, columns[scores["place"], MONTH])
    counts = rows.groupby("place")["month"].nunique()
    return [found.get(place) or _untested(counts.get(place, 0)) for place in range(len(records))]


def _untested(months: int) -> TrackRecord:
    so_far = f"only {counted(months, 'past month')}" if months else "no past month"
    brief = f"This forecast is untested: {so_far} could be scored."
    return TrackRecord(brief, f"{brief} To say how far it misses takes {FEWEST_MONTHS} months with fees.")


def _in_words(scores: Record, by_ahead: Columns) -> TrackRecord:
    has_pickup = "rival_error" in scores
    brief = (
        f"Over {counted(scores['count'], 'past month')}, and up to {counted(scores['reach'], 'month')} ahead, "
        f"this forecast missed a month's total by {percent(scores['error'])} on average."
    )
    beside = f" It did {compared(scores['error'], scores['rival_error'], PICKUP)}." if has_pickup else ""
    method = (
        f"The forecast was replayed on the books as they stood at each month's end, for {scores['first']:%b %Y} to "
        f"{scores['last']:%b %Y}. These are not the forecasts that were published then. "
        + (ON_PICKUP if has_pickup else "There is too little history to compare it with pickup, the usual method.")
    )
    return TrackRecord(brief, brief + beside, method, by_ahead)

"""Past errors as a page may show them: each with its count, and none from too few periods."""

import pandas as pd

from bdarma_ops.monthly.scores import FEWEST_MONTHS, summaries
from bdarma_ops.periods.calendars import MONTH, QUARTER
from bdarma_ops.report.wording import percent

FEWEST = {MONTH: FEWEST_MONTHS, QUARTER: 4}
ALIKE = 0.05


def misses(rows: pd.DataFrame, by: list[str], rival: str | None = None) -> pd.DataFrame:
    """The scores of `rows` for each value of `by`, which has `kind`. They are NaN where the `count` is too low.

    That counts periods, each of which may have several `forecasts`. With a `rival` column, only the rows that have
    it are scored, and `rival_error` is its error on those.
    """
    rows = rows.dropna(subset=["mean", "actual", *filter(None, [rival])])
    scores = summaries(rows, by)
    counts = pd.DataFrame({"count": rows.groupby(by)["starts_on"].nunique(), "forecasts": scores.pop("count")})
    if rival:
        scores["rival_error"] = summaries(rows, by, rival)["error"]
    is_enough = counts["count"] >= counts.index.get_level_values("kind").map(FEWEST).to_numpy(float)
    return counts.join(scores[is_enough]).reset_index()


def compared(error: float, rival_error: float, rival: str) -> str:
    """How the forecast did, as in "better than pickup, which missed by 12%"."""
    is_alike = abs(error - rival_error) <= ALIKE * rival_error
    verdict = "about as well as" if is_alike else "better than" if error < rival_error else "worse than"
    return f"{verdict} {rival}, which missed by {percent(rival_error)}"

"""How the forecast has done from past month ends: beside pickup, and for the roll-up to learn from."""

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.data.months import months_from
from bdarma_ops.monthly.groups.dependence import MONTHS_AHEAD, PastErrors
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.replay import Replay
from bdarma_ops.monthly.methods.triangle import MONTHS
from bdarma_ops.monthly.scores import record_table, what_followed


def track_record(past: Replay, books: Books) -> pd.DataFrame:
    """The `record` of a projection. `past` is from month ends, and `books` have their one-offs."""
    seen, tables = past.seen, []
    unseen = seen.by_month(seen.triangle.unseen(seen.origins[:, None], seen.days))
    for row in _scored_rows(past):
        origin = seen.triangle.start + seen.origins[row]
        count = int((~np.isnan(seen.outcome[row, : constants.SCORED_AHEAD])).sum())
        months = months_from(origin + 1, count)
        known = what_followed(books, origin, months)
        stood = known.pop("booked") + unseen[row, :count]
        keys = {"as_of_date": origin.repeat(count), "month": months, "ahead": np.arange(count) + 1}
        methods = {name: stood + gains[row, :count] for name, gains in past.by_method.items()}
        tables.append(keys | {"mean": stood + past.gain[row, :count]} | known | methods)
    return record_table({name: np.concatenate([each[name] for each in tables]) for name in tables[0]} if tables else {})


def past_errors(past: Replay) -> PastErrors:
    """In their first year, markets miss a shared season together. So that year counts only until there is another."""
    rows = _scored_rows(past)
    has_a_year = past.seen.has_a_year[rows, 0]
    rows = rows[has_a_year | (has_a_year.sum() < MONTHS)]
    origins = past.seen.triangle.start + past.seen.origins[rows]
    return PastErrors(origins.astype(int) // 7, past.misses[rows, :MONTHS_AHEAD])


def _scored_rows(past: Replay) -> np.ndarray:
    return np.flatnonzero(~np.isnan(past.seen.outcome[:, 0]))[-constants.SCORED_MONTHS :]

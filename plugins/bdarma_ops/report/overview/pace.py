"""How each coming month is filling, beside last year's."""

import math

import numpy as np

from bdarma_ops.data.months import month_after
from bdarma_ops.periods.scopes import Scope
from bdarma_ops.report.packing import SHOWN_DIGITS, Record, shortened

# As parts of last year's final: a start that is worth a row, and one that is worth a comparison.
A_START, A_FAIR_START = 0.01, 0.02


def curves_of(scope: Scope) -> list[Record]:
    """Only months with something on the books, or with a start by the same day of last year."""
    projection = scope.projection
    if not (curves := projection.curves):
        return []
    ends = month_after(curves.months) - 1
    today, found = projection.between(curves.months, ends), []
    for index, month in enumerate(curves.months):
        stands, then = today.recognised[index] + today.booked[index], curves.a_year_ago[index]
        final = curves.last_year[index, -1]
        if not math.isnan(stands) and (stands > 0 or then > A_START * final):
            expected = stands + today.to_book[:, index].mean() if today.complete[index] else np.nan
            pace = stands / then - 1 if then > max(A_FAIR_START * final, 0) else np.nan
            figures = {"stands": stands, "then": then, "expected": expected, "pace": pace}
            found.append(
                {"month": str(month), "left": int((ends[index] - projection.as_of).astype(int))}
                | dict(zip(figures, shortened(list(figures.values())), strict=True))
                | {
                    "this_year": shortened(curves.this_year[index], SHOWN_DIGITS),
                    "last_year": shortened(curves.last_year[index], SHOWN_DIGITS),
                }
            )
    return found

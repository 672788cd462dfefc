"""All that a stored model keeps of the booking curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bdarma_ops.books.books import Books
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.groups.dependence import PastErrors
from bdarma_ops.monthly.views.calibration import Calibration, calibrate, past_errors
from bdarma_ops.monthly.views.methods import VIEWS, Views, month_bounds, views_on
from bdarma_ops.monthly.views.replay import replay, track_record
from bdarma_ops.monthly.views.survival import Survival
from bdarma_ops.monthly.views.triangle import Triangle

CONSENSUS, PICKUP = "Their consensus", "Pickup"


@dataclass(frozen=True, eq=False)
class Evidence:
    """`views` and `calibration` are on the next twelve months.

    `Books` describes `first_sights`, and `track_record` `record`.
    """

    views: Views
    calibration: Calibration
    survival: Survival
    first_sights: Floats
    record: Floats

    def view_errors(self) -> pd.Series:
        """Each view's summed absolute error in the replay, as a part of the summed months. It may be empty.

        Where some months had the views with a season, all are judged on those alone.
        """
        rows = self.record[~np.isnan(self.record[:, 4])]
        rows = rows if len(rows) else self.record
        if not (actual := rows[:, 5:6]).sum() > 0:
            return pd.Series(dtype=float)
        errors = np.abs(np.c_[rows[:, 6:], rows[:, 3:5]] - actual).sum(axis=0) / actual.sum()
        return pd.Series(errors, [*VIEWS, CONSENSUS, PICKUP]).dropna()


def gather(ledger: Books, ordinary: Books, unknown: Dates) -> tuple[Evidence, PastErrors]:
    """`ordinary` is the ledger without its one-offs. The takings of the `unknown` booking days are no guide."""
    as_of, books = ledger.as_of, Triangle(ordinary, unknown)
    views, past = views_on(books, as_of), replay(books)
    days_ahead = (month_bounds(as_of)[1:] - 1 - as_of).astype(int)
    calibration = calibrate(past, as_of, days_ahead, views.is_seasonal)
    return Evidence(views, calibration, books.survival, ordinary.first_sights, track_record(past, ledger)), past_errors(
        past
    )

"""Keep lumpy booking days out of the fit of the daily total.

A few days at twenty times the usual would pass for a season, a recurring date or a new level.
"""

import numpy as np
import pandas as pd

from bdarma_ops.books.books import RECENT_DAYS
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.model.families.moving.volume import weekdays

MOST_TIMES_USUAL, NEARBY_WEEKS = 3, 7


def without_lumps(dates: Dates, totals: Floats, is_explained: Mask, one_offs: Dates) -> tuple[Floats, float]:
    """`totals`, each held to a few times what is usual nearby for its weekday, and the factor that restores their sum.

    That factor is the last year's, without its `one_offs`. A day that `is_explained` by an event is left as it is.
    """
    by_weekday = pd.Series(totals).groupby(weekdays(dates))
    usual = by_weekday.transform(lambda days: days.rolling(NEARBY_WEEKS, 1, center=True).median()).to_numpy()
    held = np.where(is_explained, totals, np.minimum(totals, MOST_TIMES_USUAL * usual))
    is_one_off = np.isin(dates, one_offs)
    held[is_one_off] = np.minimum(totals, usual)[is_one_off]
    recent = dates > dates[-1] - RECENT_DAYS
    return held, float(np.nansum(np.where(is_one_off, held, totals)[recent]) / np.nansum(held[recent]))

"""The views side by side, for a reader."""

import numpy as np
import pandas as pd

from bdarma_ops.monthly.forecast import MoneyModel
from bdarma_ops.monthly.outlook import Outlook
from bdarma_ops.monthly.views.evidence import CONSENSUS, PICKUP
from bdarma_ops.monthly.views.methods import VIEWS

SHOWN_MONTHS = 6
MEANINGS = VIEWS | {
    "Booking days": "The model's daily totals times its shares, less cancellations. Only a backtest scores it",
    CONSENSUS: "The forecast, before the effects of events and of any plan",
    PICKUP: "For comparison: what was still to come at this point last year",
}


def views_table(money: MoneyModel | None, outlook: Outlook | None) -> pd.DataFrame | None:
    """A row for each view that the history allows: its `meaning`, its replayed `error`, and the next months."""
    if money is None or money.evidence is None or outlook is None:
        return None
    months = outlook.seen_from(outlook.as_of, outlook.months)
    count = min(max(int(months.complete.sum()), 1), SHOWN_MONTHS)
    figures = np.vstack([outlook.views[:, :count], months.pickup[:count]])
    names = [f"{'Rest of ' * bool(month <= outlook.as_of)}{month.item():%b %Y}" for month in outlook.months[:count]]
    table = pd.DataFrame(figures, list(MEANINGS), names).dropna(how="all")
    table.insert(0, "error", money.evidence.view_errors())
    table.insert(0, "meaning", pd.Series(MEANINGS))
    return table.rename_axis("view")

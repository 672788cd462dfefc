"""Turn paths of shares into paths of amounts, and those into months."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.errors import InputError
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.model.forecasting.summary import forecast_table
from bdarma_ops.money.booked.standing import Standing
from bdarma_ops.money.daily_total.plan import Plan
from bdarma_ops.money.daily_total.totals import Totals
from bdarma_ops.money.outlook import Outlook, make_outlook
from bdarma_ops.money.past_errors import PastErrors

# A tail that is larger than this part of all future fees earns a warning.
LARGE_TAIL = 0.05


@dataclass(frozen=True, eq=False)
class MoneyForecast:
    """`amounts` has the columns of the forecast table, for the amounts booked by day and bucket."""

    amounts: pd.DataFrame
    outlook: Outlook


@dataclass(frozen=True, eq=False)
class MoneyModel:
    """All that a market's shares need to become money. Without `totals`, the plan must cover the horizon."""

    market: str
    currency: str | None
    books: Standing
    plan: Plan
    errors: PastErrors
    notes: tuple[Note, ...] = ()
    totals: Totals | None = None

    def forecast(self, paths: Paths, seed: int) -> MoneyForecast:
        rng, count = np.random.default_rng([seed, 1]), len(paths.shares)
        totals = self.plan.simulate(paths.dates, count, rng)
        if (unplanned := np.isnan(totals[0])).any():
            if self.totals is None:
                raise InputError(
                    f"The plan has no amount for {paths.dates[unplanned][0]}, and this model has no forecast of "
                    "the total. Shorten the horizon, or extend the plan and fit again."
                )
            horizon = int((paths.dates[-1] - paths.as_of).astype(int))
            totals = np.where(unplanned, self.totals.simulate(paths.as_of, horizon, count, rng), totals)
        amounts = totals[..., None] * paths.shares
        outlook = make_outlook(self.market, self.currency, self.books, self.errors, paths.dates, amounts, rng)
        return MoneyForecast(
            forecast_table(replace(paths, shares=amounts, mean=outlook.expected), self.market), outlook
        )


def tail_notes(outlook: Outlook) -> tuple[Note, ...]:
    """How much of the future fees lies beyond the last edge, and so is in no bucket."""
    if not (tail := outlook.tail.sum()) > 0:
        return ()
    part = tail / (tail + outlook.expected.sum())
    message = (
        f"Fees still to book with a lead of {outlook.spread.edges[-1]} days or more are not forecast. Going by the "
        f"last year, that leaves out {part:.1%} of future fees, about {tail:,.0f} over the horizon. Those already "
        "booked are counted. To forecast them, raise the last edge (--edges)."
    )
    return (Note("tail_left_out", 1, message, warning=bool(part > LARGE_TAIL)),)

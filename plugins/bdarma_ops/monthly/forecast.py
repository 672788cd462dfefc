"""Turn paths of shares into paths of amounts, and those into months."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bdarma_ops.data.allocations import Note
from bdarma_ops.data.months import month_of, quotient
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.forecasting.paths import Paths
from bdarma_ops.model.forecasting.summary import forecast_table
from bdarma_ops.monthly.booked.standing import Standing
from bdarma_ops.monthly.daily_total.plan import Plan
from bdarma_ops.monthly.daily_total.totals import Totals
from bdarma_ops.monthly.groups.dependence import PastErrors
from bdarma_ops.monthly.outlook import Outlook, make_outlook
from bdarma_ops.monthly.reconciling import BookingDays, reconciled
from bdarma_ops.monthly.views.evidence import Evidence

# A tail that is larger than this part of all future fees earns a warning.
LARGE_TAIL = 0.05


@dataclass(frozen=True, eq=False)
class MoneyForecast:
    """`amounts` has the columns of the forecast table, for the amounts booked by day and bucket."""

    amounts: pd.DataFrame
    outlook: Outlook


@dataclass(frozen=True, eq=False)
class MoneyModel:
    """All that a market's shares need to become money. Without `totals`, the plan must cover the horizon.

    Without `evidence`, the months come from the booking days alone: the input is shares, or the model is of format 2.
    """

    market: str
    currency: str | None
    books: Standing
    plan: Plan
    errors: PastErrors
    notes: tuple[Note, ...] = ()
    totals: Totals | None = None
    evidence: Evidence | None = None

    def forecast(self, paths: Paths, seed: int) -> MoneyForecast:
        rng, count = np.random.default_rng([seed, 1]), len(paths.shares)
        planned = self.plan.simulate(paths.dates, count, rng)
        unplanned, modelled = np.isnan(planned[0]), np.zeros(planned.shape)
        if unplanned.any():
            if self.totals is None:
                raise InputError(
                    f"The plan has no amount for {paths.dates[unplanned][0]}, and this model has no forecast of "
                    "the total. Shorten the horizon, or extend the plan and fit again."
                )
            modelled = self.totals.simulate(paths.as_of, int((paths.dates[-1] - paths.as_of).astype(int)), count, rng)
            modelled *= _to_the_median(paths.dates, modelled) if self.evidence else 1
        totals = np.where(unplanned, modelled, planned)
        direct = totals if self.evidence is None else np.nan_to_num(planned)
        amounts = direct[..., None] * paths.shares
        outlook = make_outlook(self.market, self.currency, self.books, self.errors, paths.dates, amounts, rng)
        if self.evidence:
            expected = np.einsum("pd,pdb->db", modelled, paths.shares) / count
            is_seasonal = self.evidence.views.is_seasonal
            lift = self.totals.lift(paths.dates, is_seasonal) if self.totals else np.ones(len(paths.dates))
            days = BookingDays(paths.dates, expected, lift, unplanned)
            outlook, factors = reconciled(outlook, self.books, self.evidence, days, rng)
            np.multiply(totals[..., None], paths.shares, out=amounts)
            amounts *= factors
        table = forecast_table(replace(paths, shares=amounts, mean=outlook.expected), self.market)
        return MoneyForecast(table, replace(outlook, is_planned=not unplanned.all()))


def _to_the_median(dates: Dates, totals: Floats) -> Floats:
    """The factor for each day that takes its month's mean path to the median one.

    The level wanders in logs, so the less that is known of it, the more a few high paths would raise the mean.
    """
    _, starts, month = np.unique(month_of(dates), return_index=True, return_inverse=True)
    sums = np.add.reduceat(totals, starts, axis=1)
    median = np.median(sums, axis=0)
    return np.where(median > 0, quotient(median, sums.mean(axis=0)), 1)[month]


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

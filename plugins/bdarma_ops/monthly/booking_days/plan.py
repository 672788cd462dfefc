"""The user's own totals, which take the place of the forecast on the days that they cover."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bdarma_ops.data.source import Source
from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.settings import Money
from bdarma_ops.reading.side_tables import read_side_table


@dataclass(frozen=True, eq=False)
class Plan:
    """`amounts` are on the ascending `dates`, and `sds` are their standard deviations as parts of them.

    Any other day has the amount `otherwise`, NaN where it is not planned, and `otherwise_sd`.
    """

    dates: Dates
    amounts: Floats
    sds: Floats
    otherwise: float = np.nan
    otherwise_sd: float = 0.0

    @property
    def is_given(self) -> bool:
        return bool(len(self.dates)) or not np.isnan(self.otherwise)

    def on(self, dates: Dates) -> tuple[Floats, Floats]:
        """The amounts, NaN on a day that is not planned, and their relative standard deviations."""
        rows = np.where(np.isin(dates, self.dates), np.searchsorted(self.dates, dates), -1)
        return np.r_[self.amounts, self.otherwise][rows], np.r_[self.sds, self.otherwise_sd][rows]

    def simulate(self, dates: Dates, paths: int, rng: np.random.Generator) -> Floats:
        """Log-normal totals whose mean is the plan, `(paths, days)`.

        A path misses every day in the same direction. Misses that were independent would cancel within a month.
        """
        amounts, sds = self.on(dates)
        miss = rng.permutation(ndtri((np.arange(paths) + 0.5) / paths))
        factors = np.exp(np.outer(miss, np.sqrt(np.log1p(sds**2))))
        return amounts * factors / factors.mean(axis=0)


def read_plan(settings: Money, market: str, source: Source, frame: pd.DataFrame | None = None) -> Plan:
    """A table has `date` and `amount`, and optionally `market` and `sd`. An empty amount is not planned."""
    given = settings.planned_fees
    if frame is not None and given is not None:
        raise InputError("There are two plans: the DataFrame and planned_fees. Give one.")
    if frame is None and not isinstance(given, str):
        if given is None and settings.plan_sd:
            raise InputError("plan_sd is set, but there is no plan. Set money.planned_fees (--planned-fees) too.")
        nothing = np.zeros(0)
        return Plan(
            nothing.astype("datetime64[D]"), nothing, nothing, np.nan if given is None else given, settings.plan_sd
        )
    table = read_side_table(str(given) if frame is None else frame, ("amount",), market, source, optional=("sd",))
    if (negative := (table.values < 0).any(axis=1)).any():
        raise InputError(
            f"{given or 'The plan'}: the amount or its sd is negative on {negative.sum()} days, from "
            f"{table.dates[negative][0]}. Correct them, or leave the amounts empty to have those days forecast."
        )
    amounts = table.values[:, 0]
    sds = np.full(len(amounts), settings.plan_sd)
    if "sd" in table.names:
        np.divide(table.values[:, 1], amounts, out=sds, where=(amounts > 0) & ~np.isnan(table.values[:, 1]))
    return Plan(table.dates, amounts, sds)

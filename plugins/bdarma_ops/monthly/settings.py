"""The `money` and `rollup` sections. Imported at DAG parse time, so this needs only pydantic."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, StrictStr, StringConstraints, model_validator

from bdarma_ops.support.settings import Settings

ALL_MARKETS = "all"
Currency = Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True, min_length=1)]


class Money(Settings):
    """Each future day's total is forecast, except where `planned_fees` gives it: a constant, or a file.

    `plan_sd` is the standard deviation by which the plan as a whole may be missed, as a part of it.
    `trend_sd` is the prior of the total's growth, for a year. Unset, it is learnt from the history.
    `with_booking_days` adds the model's daily totals times its shares to the methods behind the months.
    `capacity` is the most that one day can recognise. A market with under a year of history borrows the season
    of the older markets in its group, unless it keeps its `own_season`.
    """

    planned_fees: NonNegativeFloat | StrictStr | None = None
    plan_sd: float = Field(0.0, ge=0, le=1)
    edges: tuple[int, ...] | None = None
    currency: Currency | None = None
    trend_sd: float | None = Field(None, gt=0, le=1)
    with_booking_days: bool = False
    capacity: PositiveFloat | None = Field(None, allow_inf_nan=False)
    own_season: bool = False


class Rollup(Settings):
    """`rates` gives the worth in `currency` of one unit of each other. `groups` lists markets by a name."""

    groups: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(default_factory=dict)
    currency: Currency | None = None
    rates: dict[Currency, PositiveFloat] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.rates and self.currency is None:
            raise ValueError("rates need the currency that they convert to; set currency")
        if self.rates.get(str(self.currency), 1) != 1:
            raise ValueError(f"{self.currency} is the currency of the roll-up, so its rate can only be 1")
        if ALL_MARKETS in self.groups:
            raise ValueError(f"the group {ALL_MARKETS!r} is always there, and holds every market; use another name")
        for name, markets in self.groups.items():
            if len(set(markets)) < len(markets):
                raise ValueError(f"the group {name!r} lists a market twice")
        return self

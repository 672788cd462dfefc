"""The methods. Each gives the net gain that the coming months will still have, NaN where the history is too short.

Pickup and its variants are in Weatherford & Kimes (2003).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bdarma_ops.data.months import quotient
from bdarma_ops.model.definition.series import Floats
from bdarma_ops.monthly.methods import constants
from bdarma_ops.monthly.methods.triangle import MONTHS, YEAR_DAYS, YEAR_WEEKS
from bdarma_ops.monthly.methods.vantage import Vantage

BOOKED_LATE = 0.75


@dataclass(frozen=True)
class Method:
    meaning: str
    gain: Callable[[Vantage], Floats]


def grown_pickup(seen: Vantage) -> Floats:
    return paced(seen.came(), yearly_growth(seen))


def steady_pace(seen: Vantage) -> Floats:
    def pace(back: int) -> Floats:
        recent, variance = seen.pace(back, constants.RECENT_WEEKS)
        return yearly_growth(seen, back) + believed(recent - yearly_growth(seen, back), variance)

    return _over_the_years(seen, pace)


def quarters_pace(seen: Vantage) -> Floats:
    def pace(back: int) -> Floats:
        recent, variance = seen.pace(back, constants.QUARTER_WEEKS)
        return np.where(np.isfinite(variance), recent, yearly_growth(seen, back))

    return _over_the_years(seen, pace)


def own_pace(seen: Vantage) -> Floats:
    """The fuller a month was by now, the more its own books say."""
    stood, came = seen.stood(), seen.came()
    filled = quotient(stood, stood + came).clip(0, 1) * seen.was_whole
    ahead = np.log(np.where(seen.booked > 0, quotient(seen.booked, stood, 1), 1))
    return paced(came, filled * ahead + (1 - filled) * yearly_growth(seen))


def last_years_month(seen: Vantage) -> Floats:
    stood, came = seen.stood(), seen.came()
    return np.where(seen.was_whole, np.maximum(stood + came - seen.booked, np.minimum(came, 0)), came)


def quarters_rate(seen: Vantage) -> Floats:
    return _on_a_young_trend(seen, seen.quarters_rate, constants.QUARTER_WEEKS)


def years_rate(seen: Vantage) -> Floats:
    return _on_a_young_trend(seen, seen.years_rate, YEAR_WEEKS)


METHODS = {
    "Grown pickup": Method("Last year's pickup, times the year's growth in takings", grown_pickup),
    "Steady pace": Method(
        "Earlier years' pickup, times the growth since, and as much of the last weeks' change as stands out",
        steady_pace,
    ),
    "Quarter's pace": Method("Earlier years' pickup, times the whole change in the quarter's takings", quarters_pace),
    "Month's own pace": Method("Last year's pickup, times how far the month itself is ahead", own_pace),
    "Last year's month": Method("Enough to reach what the month came to last year", last_years_month),
    "Last quarter's rate": Method("The last quarter's takings by lead, with no season", quarters_rate),
    "Last year's rate": Method("The last year's takings by lead, with no season", years_rate),
}
# These take the place of the combination, or join it, only in the cases that they name.
NEW_LEVEL, NEW_CURVE, GROUPS_SEASON = "At the new level", "On the new curve", "The group's season"
MEANINGS = {name: method.meaning for name, method in METHODS.items()} | {
    NEW_LEVEL: "The last quarter's rate, held between last year's pickup and that times the change in takings",
    NEW_CURVE: "Last year's month, since the booking curve has changed shape",
    GROUPS_SEASON: "This market's takings, times what the group's older markets expect for each unit of theirs",
}


def believed(change: Floats, variance: Floats) -> Floats:
    """Lumpy takings have noisy ratios, so their months repeat. Smooth ones are believed, so their months drift."""
    return change / (1 + variance / constants.USUAL_CHANGE**2)


def yearly_growth(seen: Vantage, back: int = 1) -> Floats:
    """In logs, from the months that lay ahead `back` years before to the coming ones: the last year's goes on."""
    change, variance = seen.pace(1, YEAR_WEEKS)
    coming = np.where(np.isfinite(variance), believed(change, variance), _trend(seen))
    return coming if back == 1 else coming + believed(*seen.pace(back - 1, YEAR_WEEKS))


def _trend(seen: Vantage) -> Floats:
    """The growth of a market that has no earlier year to compare with, as far as it is believed."""
    weeks = (seen.origins[:, None] + 1) / 7
    return believed(*seen.trend) * np.interp(weeks, constants.TREND_WEEKS, (0, 1))


def _on_a_young_trend(seen: Vantage, rate: Floats, weeks: int) -> Floats:
    """In the first year no other method follows growth, so a rate goes on from the middle of its `weeks`."""
    behind = np.minimum(7 * weeks, seen.origins[:, None] + 1) / 2
    # A month's fees are booked, on average, between now and its middle. Most leads are short.
    ahead = BOOKED_LATE * ((seen.bounds[:, :-1] + seen.bounds[:, 1:]) / 2 - seen.origins[:, None])
    return paced(rate, _trend(seen) * ~seen.has_a_year * (behind + ahead) / YEAR_DAYS)


def paced(came: Floats, log_pace: Floats) -> Floats:
    most = np.log(constants.MOST_PACE)
    return came * np.exp(log_pace.clip(-most, most))


def _over_the_years(seen: Vantage, log_pace: Callable[[int], Floats]) -> Floats:
    """The mean of the earlier years' pickups, each at its pace."""
    count = np.clip((len(seen.origins) - 1) // MONTHS, 1, constants.EARLIER_YEARS)
    years = np.array([paced(seen.came(back), log_pace(back)) for back in range(1, count + 1)])
    return quotient(np.nansum(years, axis=0), (~np.isnan(years)).sum(axis=0), np.nan)

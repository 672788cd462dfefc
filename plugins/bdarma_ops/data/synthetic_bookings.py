"""Synthetic bookings with seasons, cancellations and the lumps of real ones, and a budget for them."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import gamma

from bdarma_ops.model.definition.series import Floats

LONGEST_LEAD = 330
BOOKING_WEEK = np.array([1.2, 1.15, 1.1, 1.1, 1.05, 0.7, 0.7])
RECOGNITION_WEEK = np.array([0.95, 0.85, 0.85, 1.0, 1.2, 1.25, 0.9])


@dataclass(frozen=True)
class Profile:
    """`swing` is the season's amplitude and `growth` a year's, both in logs. `peak` is a day of the year."""

    name: str
    per_day: float
    price: float
    mean_lead: float
    peak: int
    swing: float
    growth: float
    cancelled: float
    ambition: float


PROFILES = (
    Profile("city", 55, 330, 55, 165, 0.25, 0.07, 0.36, 0.0),
    Profile("coast", 32, 460, 80, 212, 0.65, 0.04, 0.27, 0.04),
    Profile("mountain", 16, 420, 45, 35, 0.5, 0.11, 0.2, -0.03),
)


def simulate_bookings(markets: int, days: int, end: dt.date, seed: int) -> pd.DataFrame:
    """A row per booking that was made in the `days` up to `end`, as an export on that day shows it."""
    tables = [
        _market(_profile(index), days, np.datetime64(end, "D"), np.random.default_rng([seed, index]))
        for index in range(markets)
    ]
    names = [_name(index) for index in range(markets)]
    table = pd.concat(tables, keys=names, names=["market", "row"]).reset_index("market")
    table = table.sort_values("booked_on", kind="stable", ignore_index=True)
    table.insert(0, "booking_id", [f"B{number:07d}" for number in range(1, len(table) + 1)])
    return table


def simulate_budget(bookings: pd.DataFrame, end: dt.date) -> pd.DataFrame:
    """For each month of this year and the next: the same month a year or two before, grown, in round figures."""
    kept = bookings[bookings["cancelled_on"].isna()]
    month_of = pd.to_datetime(kept["recognized_on"]).dt.to_period("M")
    totals, now = kept["amount"].groupby([kept["market"], month_of]).sum(), pd.Period(end, "M")
    rows = []
    for index in range(bookings["market"].nunique()):
        name, profile = _name(index), _profile(index)
        for month in pd.period_range(f"{end.year}-01", periods=24, freq="M"):
            years = (month - now).n // 12 + 1 if month >= now else 1
            if before := totals.get((name, month - 12 * years)):
                amount = before * np.exp(years * profile.growth + profile.ambition)
                rows.append((name, str(month), float(f"{amount:.2g}")))
    return pd.DataFrame(rows, columns=["market", "period", "amount"])


def _profile(index: int) -> Profile:
    return PROFILES[index % len(PROFILES)]


def _name(index: int) -> str:
    return f"synthetic_{_profile(index).name}" + (f"_{index // len(PROFILES) + 1}" if index >= len(PROFILES) else "")


def _market(profile: Profile, days: int, end: np.datetime64, rng: np.random.Generator) -> pd.DataFrame:
    """Each day of recognition has its demand, which the days before it book at their own uneven pace."""
    dates = np.arange(end - days + 1, end + LONGEST_LEAD + 1)
    calendar, leads = pd.DatetimeIndex(dates), np.arange(LONGEST_LEAD)
    season = profile.swing * np.cos(2 * np.pi * (calendar.day_of_year.to_numpy() - profile.peak) / 365.25)
    level = profile.growth * (dates - end).astype(int) / 365.25 + _wandering(len(dates), 0.07, 90, rng)
    demand = RECOGNITION_WEEK[calendar.day_of_week] * np.exp(0.6 * season + level + _wandering(len(dates), 0.2, 2, rng))
    pace = BOOKING_WEEK[calendar.day_of_week[:days]] * np.exp(
        _wandering(days, 0.15, 20, rng) + rng.normal(-0.15, 0.6, days)
    )
    pace *= np.where(rng.random(days) < 0.015, rng.uniform(2, 4, days), 1)
    by_lead = np.diff(gamma.cdf(np.arange(LONGEST_LEAD + 1), 0.8, scale=profile.mean_lead / 0.8))
    counts = rng.poisson(profile.per_day * pace[:, None] * by_lead * demand[np.arange(days)[:, None] + leads])
    booked, lead = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))

    is_group = rng.random(len(lead)) < 0.008
    size = rng.lognormal(-0.25, 0.7, len(lead)) * np.where(is_group, rng.uniform(5, 25, len(lead)), 1)
    risk = profile.cancelled * 1.4 * -np.expm1(-(lead + 2) / 30)
    cancelled = booked + np.rint(lead * rng.beta(0.8, 0.8, len(lead))).astype(int)
    is_cancelled = (rng.random(len(lead)) < risk) & (cancelled < days)
    return pd.DataFrame(
        {
            "booked_on": dates[booked].astype(object),
            "recognized_on": dates[booked + lead].astype(object),
            "amount": (profile.price * size * np.exp(0.4 * season[booked + lead])).round(2),
            "cancelled_on": np.where(is_cancelled, dates[cancelled].astype(object), None),
        }
    )


def _wandering(days: int, sd: float, memory: float, rng: np.random.Generator) -> Floats:
    """An autoregression that forgets over about `memory` days."""
    keep = np.exp(-1 / memory)
    shocks = rng.normal(0, sd, days) * np.r_[1, np.full(days - 1, np.sqrt(1 - keep**2))]
    return lfilter([1], [1, -keep], shocks)

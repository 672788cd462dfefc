"""Holidays and the user's own events, as named sets of dates."""

import datetime as dt

import holidays
import numpy as np

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.spec import Holidays, ModelSpec


def event_dates(spec: ModelSpec, first: dt.date, last: dt.date) -> dict[str, Dates]:
    """The dates of each effect. The names depend on `first` alone, so a longer history adds no term."""
    named = _holiday_dates(spec.holidays, first.year, last.year) if spec.holidays else {}
    for event in spec.events:
        window = np.arange(-event.days_before, event.days_after + 1)
        named[f"event {event.name}"] = (np.array(event.dates, dtype="datetime64[D]")[:, None] + window).ravel()
    return named


def _holiday_dates(wanted: Holidays, first_year: int, last_year: int) -> dict[str, Dates]:
    """One effect that all holidays share, one per day of the window, and one per yearly holiday."""
    years = range(first_year - 1, max(last_year, first_year) + 2)
    try:
        calendar = holidays.country_holidays(wanted.country, wanted.subdivision, years, language="en_US")
    except NotImplementedError as error:
        raise InputError(
            f"model.holidays: {error}. Use ISO 3166 codes that the `holidays` package lists, such as PT, "
            "or US with subdivision CA."
        ) from error
    days = np.array(sorted(calendar), dtype="datetime64[D]")
    named = {"any holiday": days}
    for offset in range(-wanted.days_before, wanted.days_after + 1):
        if offset:
            named[f"any holiday {offset:+d} d"] = days + offset
    by_name: dict[str, list[dt.date]] = {}
    for day in sorted(calendar):
        for name in calendar.get_list(day):
            by_name.setdefault(name, []).append(day)
    for name, dates in sorted(by_name.items()):
        if {first_year - 1, first_year, first_year + 1} <= {day.year for day in dates}:
            named[f"holiday {name}"] = np.array(dates, dtype="datetime64[D]")
    return named

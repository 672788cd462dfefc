"""Holidays and the user's own events, as named sets of dates."""

import datetime as dt

import holidays
import numpy as np

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.spec import Holidays, ModelSpec


def event_dates(spec: ModelSpec, first: dt.date, last: dt.date) -> dict[str, Dates]:
    """The dates of each effect. The names depend on `first` alone, so a longer history adds no term."""
    named = _holiday_terms(spec.holidays, first.year, last.year) if spec.holidays else {}
    for event in spec.events:
        window = np.arange(-event.days_before, event.days_after + 1)
        named[f"event {event.name}"] = (np.array(event.dates, dtype="datetime64[D]")[:, None] + window).ravel()
    return named


def holiday_dates(wanted: Holidays, years: range) -> dict[str, Dates]:
    """Each holiday's ascending dates, in order of name."""
    try:
        calendar = holidays.country_holidays(wanted.country, wanted.subdivision, years, language="en_US")
    except NotImplementedError as error:
        raise InputError(
            f"model.holidays: {error}. Use ISO 3166 codes that the `holidays` package lists, such as PT, "
            "or US with subdivision CA."
        ) from error
    by_name: dict[str, list[dt.date]] = {}
    for day in sorted(calendar):
        for name in calendar.get_list(day):
            by_name.setdefault(name, []).append(day)
    return {name: np.array(dates, dtype="datetime64[D]") for name, dates in sorted(by_name.items())}


def _holiday_terms(wanted: Holidays, first_year: int, last_year: int) -> dict[str, Dates]:
    """One effect that all holidays share, one per day of the window, and one per yearly holiday."""
    by_name = holiday_dates(wanted, range(first_year - 1, max(last_year, first_year) + 2))
    days = np.unique(np.concatenate([np.array([], "datetime64[D]"), *by_name.values()]))
    named = {"any holiday": days}
    for offset in range(-wanted.days_before, wanted.days_after + 1):
        if offset:
            named[f"any holiday {offset:+d} d"] = days + offset
    for name, dates in by_name.items():
        if {first_year - 1, first_year, first_year + 1} <= {day.year for day in dates.tolist()}:
            named[f"holiday {name}"] = dates
    return named

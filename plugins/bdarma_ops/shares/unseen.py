"""What a model will not see: events and covariates that never change in the history, and outages."""

import numpy as np

from bdarma_ops.data.allocations import Note
from bdarma_ops.model.definition.series import Series
from bdarma_ops.model.definition.spec import ModelSpec
from bdarma_ops.model.families.moving.outages import find_outages


def unseen_notes(spec: ModelSpec, series: Series) -> tuple[Note, ...]:
    return (*_unvarying_terms(spec, series), *_outages(spec, series))


def _outages(spec: ModelSpec, series: Series) -> tuple[Note, ...]:
    if not (spec.states and spec.states.skip_outages and (found := find_outages(series))):
        return ()
    message = (
        f"The fit leaves out stretches with far less than the usual amount: the {'; the '.join(found)}. "
        "To keep them, set model.states.skip_outages to false."
    )
    return (Note("outages", len(found), message, warning=True),)


def _unvarying_terms(spec: ModelSpec, series: Series) -> tuple[Note, ...]:
    days = series.dates[series.observed]
    covered = days[:, None] + np.arange(7 if series.cadence == "weekly" else 1)
    causes = []
    for event in spec.events:
        window = np.array(event.dates, "datetime64[D]")[:, None] + np.arange(-event.days_before, event.days_after + 1)
        falls_on = np.isin(covered, window).any(axis=1)
        if falls_on.all() or not falls_on.any():
            causes.append(f"The event {event.name!r} falls on {'every' if falls_on.any() else 'no'} day of the history")
    for name in spec.covariates:
        values = series.covariates.column(name, days, np.ones(len(days), bool))
        if np.ptp(values) == 0:
            causes.append(f"The covariate {name!r} is {values[0]:g} on every day of the history")
    consequence = (
        "so the data cannot tell its effect. Where it differs, the forecast shows only the prior. Supply a history "
        "in which it varies, or take it out of the model."
    )
    return tuple(Note("unseen_terms", 1, f"{cause}, {consequence}", warning=True) for cause in causes)

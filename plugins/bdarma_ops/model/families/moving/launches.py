"""A new bucket's ramp: its share goes as a power of its age, which a constant slope cannot follow."""

import numpy as np

from bdarma_ops.model.definition.design import YEAR_DAYS
from bdarma_ops.model.definition.series import Floats, Mask, Series

PREFIX = "launch of "
AGES, MAX_COEFFICIENTS = range(28, 731), 200  # a younger bucket's ramp would be mostly noise
FIRST_AGE = 7  # in days: the power of 0 has no logarithm
# The prior sd of the power. At 1 a share grows in a straight line. The other buckets have no part in it.
OWN_SD, OTHERS_SD = 0.5, 1e-3


def find_launches(series: Series, exists: Mask) -> tuple[str, ...]:
    """Their terms' names, the latest first."""
    seen = exists[series.observed]
    ages = (series.dates[series.observed][-1] - series.dates[exists.argmax(axis=0)]).astype(int)
    new = [bucket for bucket in np.argsort(ages) if seen[-1, bucket] > seen[0, bucket] and ages[bucket] in AGES]
    return tuple(PREFIX + series.buckets[bucket] for bucket in new[: MAX_COEFFICIENTS // len(ages)])


def log_age(name: str, series: Series, exists: Mask, years: Floats) -> Floats:
    """The term's values, at `years` since the first day of the history."""
    first = series.dates[exists[:, series.buckets.index(name.removeprefix(PREFIX))].argmax()]
    return np.log(FIRST_AGE + np.maximum(years * YEAR_DAYS - (first - series.dates[0]).astype(int), 0))


def prior_sds(name: str, buckets: tuple[str, ...]) -> Floats:
    return np.array([OWN_SD if name == PREFIX + bucket else OTHERS_SD for bucket in buckets])

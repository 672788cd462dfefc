"""Spread each booking's amount evenly over the days of its service."""

import numpy as np
from numpy.typing import NDArray

from bdarma_ops.data.reading.cells import limits
from bdarma_ops.data.reading.cells.table import Mask


def spread_over_days(
    label: str, days: NDArray[np.int32], leads: NDArray[np.int32], lengths: NDArray[np.int16], fees: NDArray[np.float64]
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64], Mask]:
    """The booking day, lead and sum of each day of service that has fees, and a mask that keeps them all.

    A booking day's fees are a running sum of the daily rates that start and stop, so the work does not grow with the
    number of nights. Days of service before the booking count as a lead of zero.
    """
    parts, count = [(days[:0], leads[:0], fees[:0])], 0
    order = days.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(days[order])) + 1) if len(days) else ():
        first = leads[rows].min()
        starts, rates = leads[rows] - first, np.nan_to_num(fees[rows]) / lengths[rows]
        stops = starts + lengths[rows]
        size = stops.max() + 1
        sums = np.cumsum(np.bincount(starts, rates, size) - np.bincount(stops, rates, size))
        sums[np.abs(sums) < 1e-12 * np.abs(rates).sum()] = 0.0
        sums[starts[np.isnan(fees[rows])]] = np.nan
        filled = np.flatnonzero(sums)
        count += len(filled)
        limits.check_rows(f"{label}, once spread,", count)
        parts.append((np.full(len(filled), days[rows[0]]), (filled + first).astype(np.int32), sums[filled]))
    days, leads, fees = map(np.concatenate, zip(*parts, strict=True))
    return days, leads, fees, np.ones(count, bool)

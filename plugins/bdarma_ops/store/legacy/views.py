"""How a model of format 3 made its months: a consensus of seven stored views of the books, and its booking days."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtri, gammaincinv, ndtr, ndtri

from bdarma_ops.books.spread import Spread
from bdarma_ops.data.months import between, by_month, fit_to, month_after, month_of, months_from, quotient, shaped
from bdarma_ops.model.definition.cadence import Dates
from bdarma_ops.model.definition.series import Floats, Mask
from bdarma_ops.monthly.booking_days.totals import NAMED_EFFECTS, Totals

Arrays = dict[str, np.ndarray]
MONTHS = 12


def with_views(
    planned: Arrays,
    stored: Arrays,
    spread: Spread,
    totals: Totals | None,
    modelled: Floats,
    unplanned: Mask,
    rng: np.random.Generator,
) -> tuple[Arrays, Floats]:
    """Add the unplanned days and the cancellations to the outlook of the `planned` days.

    `modelled` is the model's fees by booking day and bucket. Also gives the factors that scale them to the months.
    """
    as_of, dates, months = stored["as_of"][0], planned["dates"], planned["months"]
    monthly = partial(by_month, as_of=as_of, months=months)
    standing_lost, new_lost = 1 - stored["survival"]
    daily_cancelled = stored["booked"].clip(0) * fit_to(standing_lost[1:], len(stored["booked"]), standing_lost[-1])
    losing = replace(spread, weights=spread.weights * fit_to(new_lost, spread.edges[-1], new_lost[-1]))
    booked, cancelled = monthly(stored["booked"]), monthly(daily_cancelled)
    cancelled[:MONTHS] *= quotient(stored["views_booked"][: len(months)], booked[:MONTHS], 1).clip(0, 1)

    # The booking days' own view. The days beyond the horizon are taken to be like those within it.
    usual = modelled / _lift(totals, dates, not np.isnan(stored["gains"][0, 0]))[:, None]
    later = np.arange(dates[-1] + 1, months_from(dates[-1] + spread.edges[-1], 2)[1])
    all_dates = np.r_[dates, later]
    all_days = np.r_[usual, np.tile(usual.sum(axis=0) / (dates[-1] - as_of).astype(int), (len(later), 1))]
    gross, gross_lost = (monthly(each.recognised(all_dates, all_days, as_of)) for each in (spread, losing))
    kept, by_day = (
        1 - quotient(gross_lost, gross),
        np.bincount((all_dates - as_of).astype(int) - 1, all_days.sum(axis=1)),
    )
    own = (gross + monthly(np.convolve(by_day, stored["first_sights"]).astype(float))) * kept - cancelled
    is_seen = (month_after(months) - 1 <= dates[-1] + spread.edges[0]) & modelled.any()
    within = quotient(monthly(spread.recognised(dates, usual, as_of)), gross, 1).clip(0, 1)
    gain, scale = _gains(stored, months, booked, own, is_seen)

    wanted = (gain + cancelled).clip(0) / kept if unplanned.any() else np.zeros(len(months))
    cancelled = np.maximum(cancelled, -gain) if unplanned.any() else cancelled
    factors = quotient(wanted, gross) ** within * quotient(wanted[is_seen].sum(), gross[is_seen].sum(), 1) ** (
        1 - within
    )
    daily = spread.recognised(dates, modelled * unplanned[:, None], as_of)
    added = factors * monthly(daily)
    lost = added * (1 - kept) + monthly(losing.recognised(dates, planned["expected"], as_of))
    room = added * kept - cancelled + np.minimum(booked.clip(0), 3 * cancelled)
    scale *= quotient(added + cancelled, np.maximum(wanted, gain + cancelled) + cancelled).clip(max=1)
    surprises = _surprises(room, scale, stored["misses"], len(planned["to_book"]), rng)

    days, rhythm = as_of + 1 + np.arange(len(daily)), stored["rhythm"]
    daily *= rhythm[:7].mean() + rhythm[7:] @ np.array([days == month_of(days), days + 1 == month_of(days + 1)])
    to_add = planned["to_add"] + shaped(daily, added, as_of, months)
    length, cells = max(len(to_add), len(daily_cancelled)), spread.by_month(dates, months) @ factors
    return planned | {
        "expected": planned["expected"] + modelled * unplanned[:, None] * cells,
        "to_book": planned["to_book"] + added - cancelled - lost + surprises,
        "to_add": to_add,
        "to_cancel": shaped(fit_to(daily_cancelled, length), cancelled, as_of, months)
        + shaped(fit_to(to_add, length), lost, as_of, months),
    }, np.where(unplanned[:, None], cells, 1)


def _lift(totals: Totals | None, dates: Dates, is_seasonal: bool) -> Floats:
    """The trend counted too, until there were four weeks to compare with those of a year before."""
    if totals is None:
        return np.ones(len(dates))
    if not is_seasonal:
        return totals.lift(dates, False, (*NAMED_EFFECTS, "trend"))
    unseen = np.clip(1 - ((totals.seen[-1] - totals.seen[0]).astype(int) - 364) / 28, 0, 1)
    return totals.lift(dates, True, NAMED_EFFECTS) * totals.change_in_a_year(dates, ("trend",)) ** unseen


def _gains(stored: Arrays, months: Dates, booked: Floats, own: Floats, is_seen: Mask) -> tuple[Floats, Floats]:
    """Each month's net gain and its standard error. Beyond a year, the booking days' `own` view is corrected."""
    gain, guess = _consensus(stored, fit_to(np.where(is_seen, own, np.nan), MONTHS, np.nan))
    scale, recognised = guess * stored["scales"], stored["recognised"]
    years, same = np.divmod(np.arange(len(months)), MONTHS)
    stands = booked.copy()
    stands[0] += between(recognised, stored["as_of"][0] + 1 - len(recognised), months[:1], months[:1] + 31)[0]
    later = (stands + own) * quotient(stands[same] + gain[same], (stands + own)[same], 1) - stands
    furthest = (
        quotient(scale[1:].sum(), (stored["views_booked"] + gain)[1:].sum()) * np.sqrt(1 + years) * (stands + later)
    )
    return np.where(years, np.maximum(later, own.clip(max=0)), gain[same]), np.where(years, furthest, scale[same])


def _consensus(stored: Arrays, modelled: Floats) -> tuple[Floats, Floats]:
    (usual, noise, drift), booked, is_known = (
        stored["takings"],
        stored["views_booked"],
        ~np.isnan(stored["gains"][:, 0]),
    )
    # Under a drift, the two views that repeated last year gave their weight to the steady pace.
    gains, weights = stored["gains"][is_known], (1 + drift * np.array([-1, 1, 0, 0, -1, 0, 0]))[is_known]
    gain, scatter = _centre(gains, weights)
    with_it, _ = _centre(np.vstack([gains, np.nan_to_num(modelled)]), np.r_[weights, 1])
    gain = np.maximum(np.where(np.isnan(modelled), gain, with_it), -booked.clip(0))
    variance = ((0.1 * gain) ** 2 + (0.03 * (booked + gain)) ** 2 + (0.01 * usual) ** 2) * (1 if is_known[0] else 4)
    return gain, np.sqrt(variance + (scatter**2 + noise * np.abs(gain)) / 4)


def _centre(gains: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """One step of Welsch's robust mean from the median, and the median deviation."""
    median = _median(gains, weights)
    scatter = _median(np.abs(gains - median), weights)
    apart = quotient(gains - median, 5 * (scatter + 0.02 * np.abs(median)), np.inf)
    near = weights[:, None] * np.exp(-(apart**2) / 2)
    return median + quotient((near * (gains - median)).sum(axis=0), near.sum(axis=0)), scatter


def _median(values: Floats, weights: Floats) -> Floats:
    """The mean of the middle tenth of the weight."""
    order = values.argsort(axis=0)
    bounds = np.vstack([np.zeros(values.shape[1]), weights[order].cumsum(axis=0)]) / weights.sum()
    return np.average(np.take_along_axis(values, order, 0), 0, np.diff(bounds.clip(0.45, 0.55), axis=0))


def _surprises(room: Floats, scale: Floats, misses: Floats, paths: int, rng: np.random.Generator) -> Floats:
    """`(paths, months)` with mean 0, none below `-room`: correlated Gammas, whose common scale is itself uncertain."""
    (freedom, correlation), months = misses, np.arange(len(room))
    doubt = np.sqrt(freedom / chdtri(freedom, 1 - rng.permutation(np.arange(paths) + 0.5) / paths))
    root = np.linalg.cholesky(correlation ** np.sqrt(np.abs(months - months[:, None])))
    ranks = (rng.standard_normal((paths, len(room))) @ root.T).argsort(axis=0).argsort(axis=0)
    levels, is_open = ndtr(ndtri((ranks + 0.5) / paths)), (room > 0) & (scale > 0)
    shape = ((room[is_open] / scale[is_open] / doubt[:, None]) ** 2).clip(0.2, 1e8)
    drawn = np.ones(levels.shape)
    drawn[:, is_open] = gammaincinv(shape, levels[:, is_open]) / shape
    return room * (drawn / drawn.mean(axis=0) - 1)

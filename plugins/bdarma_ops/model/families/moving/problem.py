"""The moving-states model bound to a series: its terms, its windows and the layout of its coefficients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from bdarma_ops.errors import InputError
from bdarma_ops.model.definition.cadence import Dates, days_a_week
from bdarma_ops.model.definition.design import TREND, Regressors, Term, design
from bdarma_ops.model.definition.lifespans import lifespans
from bdarma_ops.model.definition.resolve import MIN_DAYS, check_size, resolve
from bdarma_ops.model.definition.series import Floats, Mask, Series
from bdarma_ops.model.definition.spec import ModelSpec, States
from bdarma_ops.model.families.moving import launches, outages, recurring, steps, trends
from bdarma_ops.model.families.moving.volume import Volume

GAINS = ("fast", "slow", "level", "weekday")
# What each state keeps of itself: the first two in a day, the last in a week.
KEEP_SLOW, KEEP_LEVEL, KEEP_WEEKDAY = 0.97, 0.998, 0.99
MAX_RHO = 0.9
# Above the knee an error flattens towards knee + reach.
KNEE, REACH = 3.0, 2.0
# A window must leave out this many days to be worth a fit of its own.
MIN_LEFT_OUT = 100
MAX_RECURRING_COEFFICIENTS = 400
NEW_BUCKET_MOVES = 0.9  # its prior chance of a lasting move
FOUND = (recurring.PREFIX, steps.PREFIX, outages.PREFIX, launches.PREFIX, trends.BEND_PREFIX, trends.MOVE_PREFIX)


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Leading axes, if any, are draws.

    `mean` (β) is `(..., terms, buckets)` and `precision` (γ) `(..., terms)`, with the volume last. `gain_logits` is
    `(..., 4, buckets)` in the order of `GAINS`. `kappa` and `rho` are `(..., buckets)`.
    """

    mean: Floats
    precision: Floats
    kappa: Floats
    gain_logits: Floats
    rho: Floats

    @property
    def gains(self) -> Floats:
        """A bucket's four sum to less than 1."""
        odds = np.exp(self.gain_logits)
        return odds / (1 + odds.sum(axis=-2, keepdims=True))


class MovingProblem:
    """The coefficient vector (θ) holds β term by term, γ, and then by bucket log κ and the logits of the gains and ρ.

    Every window has that layout. A stored model passes its `event_terms`, which include all that it found.
    `move_chance` is the least prior chance that a bucket is on a lasting move.
    """

    kappa_sd = 1.0
    """The prior sd of each bucket's log κ. The daily total narrows it."""

    def __init__(
        self, spec: ModelSpec, series: Series, event_terms: tuple[str, ...] | None = None, move_chance: float = 0.0
    ) -> None:
        self.spec = spec = resolve(spec, series)
        self.series, self.rows = series, np.flatnonzero(series.observed)
        self.exists: Mask = np.zeros(series.actual.shape, bool)
        self.exists[self.rows] = lifespans(series.dates[self.rows], series.actual[self.rows] > 0)
        self.open: Mask = self.exists[self.rows[-1]].copy()
        self._move_chances = np.where(self.open & ~self.exists[self.rows[0]], NEW_BUCKET_MOVES, move_chance)
        if (self.exists.sum(axis=1) > 1).sum() < MIN_DAYS // 2:
            raise InputError("Hardly any day has two buckets in use, so there is no mix to model. Try other edges.")
        is_looking = event_terms is None and self.states.skip_outages
        found = outages.find_outages(series) if is_looking else event_terms or ()
        self.outages = tuple(name for name in found if name.startswith(outages.PREFIX))
        is_out = outages.in_outage(series, self.outages)
        self.exists &= ~is_out
        self.volume = Volume(series, is_out.sum(axis=1) == len(series.buckets))
        self.event_terms = event_terms or ()
        if event_terms is None:
            self.event_terms = (*self._find_event_terms(), *self.outages)
            self.event_terms += (
                (*self.trends.found, *launches.find_launches(series, self.exists)) if self.learns_trend else ()
            )
        self._centres = [_centres(part, series) for part in self._uncentred(series.dates, series.observed)]
        self.mean, self.precision = self.regressors(series.dates, series.observed)
        buckets = len(series.buckets)
        sizes = [len(self.mean.terms) * buckets, len(self.precision.terms) + 1, buckets, 4 * buckets, buckets]
        ends = np.cumsum(sizes).tolist()
        self.mean_part, self.precision_part, self.kappa_part, self.gain_part, self.rho_part = map(
            slice, [0, *ends], ends
        )
        self.size: int = ends[-1]
        check_size(self.size, series)

    @property
    def states(self) -> States:
        return self.spec.states or States()

    @property
    def learns_trend(self) -> bool:
        return self.states.trend_sd is None and self.spec.trend != "none"

    @cached_property
    def trends(self) -> trends.Trends:
        mean, _ = self._uncentred(self.series.dates, self.series.observed)
        known = mean.values[:, [term.kind in ("shift", "covariate") for term in mean.terms]]
        known = (known - known.mean(axis=0)) / known.std(axis=0).clip(1e-12)
        whole = self.exists & ~outages.in_outage(self.series, self.outages).any(axis=1, keepdims=True)
        return trends.learn_trends(self.series, whole, known, self._move_chances)

    @property
    def moving_buckets(self) -> list[str]:
        """Those that were found to be on a lasting move."""
        return [bucket for bucket in self.series.buckets if trends.MOVE_PREFIX + bucket in self.event_terms]

    @property
    def step_days(self) -> float:
        return 7 / days_a_week(self.series.cadence)

    @property
    def keeps(self) -> tuple[float, float, float]:
        """What the slow, level and weekday states keep at an update. Weekly data has no use for the last."""
        return KEEP_SLOW**self.step_days, KEEP_LEVEL**self.step_days, KEEP_WEEKDAY * (self.step_days < 7)

    @cached_property
    def windows(self) -> tuple[int, ...]:
        """Each window's first day, the longest first. All end with the history."""
        rows = np.flatnonzero(self.exists.any(axis=1))
        dates, starts = self.series.dates[rows], [int(rows[0])]
        for length in sorted(self.states.windows, reverse=True):
            inside = rows[dates > dates[-1] - length]
            left_out = (self.series.dates[inside[0]] - self.series.dates[starts[-1]]).astype(int)
            if left_out > MIN_LEFT_OUT and len(inside) >= MIN_DAYS:
                starts.append(int(inside[0]))
        return tuple(starts)

    def regressors(self, dates: Dates, needed: Mask) -> tuple[Regressors, Regressors]:
        """The mean's, and the precision's other than the volume. The trend is 0 on the history's last day."""
        mean, precision = (
            Regressors(part.terms, part.values - centres)
            for part, centres in zip(self._uncentred(dates, needed), self._centres, strict=True)
        )
        return mean, precision

    def _uncentred(self, dates: Dates, needed: Mask) -> tuple[Regressors, Regressors]:
        named = tuple(name for name in self.event_terms if not name.startswith(FOUND))
        mean, precision = design(self.spec, self.series, dates, needed, named)
        columns = dict(zip(mean.terms, mean.values.T, strict=True))
        if found := [name for name in self.event_terms if name.startswith(recurring.PREFIX)]:
            names = recurring.names_of(dates)
            columns |= {Term(name, "recurring"): (names == name).any(axis=1) for name in found}
        for name in self.event_terms:
            if name.startswith(steps.PREFIX):
                columns[Term(name, "shift")] = dates >= np.datetime64(name.removeprefix(steps.PREFIX))
            elif name.startswith(trends.BEND_PREFIX):
                columns[Term(name, "trend")] = trends.bend(name, self.series.dates[0], columns[TREND])
            elif name.startswith(launches.PREFIX):
                columns[Term(name, "trend")] = launches.log_age(name, self.series, self.exists, columns[TREND])
        return Regressors(tuple(columns), np.column_stack(list(columns.values()))), precision

    def _find_event_terms(self) -> tuple[str, ...]:
        mean, _ = design(self.spec, self.series, self.series.dates, self.series.observed)
        events = [index for index, term in enumerate(mean.terms) if term.kind == "event"]
        most = min(self.states.recurring_dates, MAX_RECURRING_COEFFICIENTS // len(self.series.buckets))
        found = recurring.recurring_dates(self.series, mean.values[:, events].sum(axis=1) > 0, most)
        found += steps.lasting_step(self.series, self.exists, mean, self.step_days) if self.states.find_step else ()
        return (*(mean.terms[index].name for index in events), *found)

    def unpack(self, theta: Floats) -> Coefficients:
        draws, buckets = theta.shape[:-1], len(self.series.buckets)
        return Coefficients(
            mean=theta[..., self.mean_part].reshape(*draws, -1, buckets),
            precision=theta[..., self.precision_part],
            kappa=np.exp(theta[..., self.kappa_part]),
            gain_logits=theta[..., self.gain_part].reshape(*draws, -1, buckets),
            rho=MAX_RHO * expit(theta[..., self.rho_part]),
        )

    def logit_coefficients(self, theta: Floats) -> Floats:
        """What each term of the mean adds to each bucket's logit, `(..., terms, buckets)`."""
        return self.unpack(theta).mean

    @property
    def coefficient_terms(self) -> tuple[Term, ...]:
        """The term of each regression coefficient. These lead θ."""
        return (*(term for term in self.mean.terms for _ in self.series.buckets), *self.precision.terms)

    @property
    def summary(self) -> str:
        return f"fitted from {' and from '.join(map(str, self.series.dates[list(self.windows)]))}"

    @cached_property
    def names(self) -> tuple[str, ...]:
        buckets = self.series.buckets
        by_bucket = ("log dispersion", *(f"{state} gain logit" for state in GAINS), "fast keep logit")
        return (
            *(f"mean[{bucket}] {term.name}" for term in self.mean.terms for bucket in buckets),
            *(f"precision {term.name}" for term in self.precision.terms),
            "precision volume",
            *(f"{name}[{bucket}]" for name in by_bucket for bucket in buckets),
        )


def _centres(part: Regressors, series: Series) -> Floats:
    """What to take off each term, so that the intercept stands for an ordinary day at the end of the history."""
    last, usual = part.values[-1], part.values[series.observed].mean(axis=0)
    kinds = np.array([term.kind for term in part.terms])
    return np.select([np.isin(kinds, ("trend", "shift")), kinds == "covariate"], [last, usual])


def open_shares(series: Series, exists: Mask) -> tuple[Floats, Floats]:
    """Shares among the buckets that exist, 0 elsewhere: as the density takes them, and as the states do.

    They differ in censored cells, which are at their detection limit in the first and 0 in the second.
    """
    parts = np.array([series.shares, np.nan_to_num(series.actual) if series.censor else series.shares]) * exists
    shares, actual = parts / np.maximum(parts.sum(axis=2, keepdims=True), 1e-300)
    return shares, actual

"""Every day's predictors, and their derivatives, for one coefficient vector."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma

from bdarma_ops.model.definition.series import Floats
from bdarma_ops.model.families.arma import dirichlet
from bdarma_ops.model.families.arma.problem import ArmaProblem, Coefficients

CHUNK_VALUES = 250_000


class Predictors:
    """`values` is `(days, coordinates + 1)`: the mean's coordinates, then the log precision.

    Only the problem's scored rows are meaningful. The others have no innovation.
    """

    def __init__(self, problem: ArmaProblem, theta: Floats) -> None:
        self.problem = problem
        self.coefficients: Coefficients = problem.unpack(theta)
        self.centred = problem.spec.innovations == "centred" and problem.spec.method != "tvarma"
        level = problem.mean.values @ self.coefficients.mean.T
        self.deviations = problem.coordinates - level * (problem.spec.ar_on == "deviations")
        for lag, matrix in enumerate(self.coefficients.ar, start=1):
            level[lag:] += self.deviations[:-lag] @ matrix.T
        self.values = np.column_stack([level, problem.precision.values @ self.coefficients.precision])
        self.innovations = np.zeros_like(level)
        if problem.spec.q:
            self._add_moving_average()

    def _add_moving_average(self) -> None:
        link, lags = self.problem.link, self.problem.spec.q
        oldest_first = np.hstack(list(self.coefficients.ma[::-1]))
        for day in self.problem.rows:
            today = self.values[day]
            today[:-1] += oldest_first @ self.innovations[day - lags : day].ravel()
            expected = today[:-1]
            if self.centred:
                expected = digamma(dirichlet.concentrations(link, today)) @ link.contrast
            self.innovations[day] = self.problem.coordinates[day] - expected

    def jacobians(self, first: int = 0) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """Scored rows from `first` on, in chunks, with `(rows, predictors, coefficients)` derivatives."""
        problem = self.problem
        step = max(1, CHUNK_VALUES // ((problem.width + 1) * problem.size))
        recent: deque[tuple[int, Floats]] = deque(maxlen=problem.spec.q)
        needed = problem.rows[problem.rows >= first - self._memory()]
        for start in range(0, len(needed), step):
            rows = needed[start : start + step]
            jacobian = self._direct_jacobian(rows)
            if problem.spec.q:
                self._carry_through_innovations(rows, jacobian, recent)
            if (wanted := np.searchsorted(rows, first)) < len(rows):
                yield rows[wanted:], jacobian[wanted:]

    def _memory(self) -> float:
        """The days after which the MA part has shrunk a derivative a millionfold."""
        if not self.problem.spec.q:
            return 0
        gain = np.linalg.norm(self.coefficients.ma, 2, axis=(1, 2)).sum()
        return self.problem.spec.q * np.log(1e-6) / np.log(max(gain, 0.1)) if gain < 1 else np.inf

    def _direct_jacobian(self, rows: NDArray[np.intp]) -> Floats:
        problem, width = self.problem, self.problem.width
        jacobian = np.zeros((len(rows), width + 1, problem.size))
        by_mean = jacobian[:, :-1, problem.mean_part].reshape(len(rows), width, width, -1, copy=False)
        if len(ar := self.coefficients.ar):
            lagged = np.stack([problem.lagged_terms(rows, lag + 1) for lag in range(len(ar))], axis=1)
            np.matmul(-np.moveaxis(ar, 0, -1), lagged[:, None], out=by_mean)
        by_mean[:, np.arange(width), np.arange(width)] += problem.mean.values[rows, None]
        jacobian[:, -1, problem.precision_part] = problem.precision.values[rows]
        free = np.arange(len(problem.free_row))
        for part, lags, past in (
            (problem.ar_part, problem.spec.p, self.deviations),
            (problem.ma_part, problem.spec.q, self.innovations),
        ):
            for lag in range(lags):
                columns = part.start + lag * len(free) + free
                jacobian[:, problem.free_row, columns] = past[rows - lag - 1][:, problem.free_col]
        return jacobian

    def _carry_through_innovations(
        self, rows: NDArray[np.intp], jacobian: Floats, recent: deque[tuple[int, Floats]]
    ) -> None:
        """`recent` holds the last days' derivatives of the expected coordinates."""
        link, ma = self.problem.link, self.coefficients.ma
        if self.centred:
            concentration = dirichlet.concentrations(link, self.values[rows])
            slope = dirichlet.trigamma(concentration)[..., None] * dirichlet.sensitivity(link, concentration)
            expectation = link.contrast.T @ slope
        for index, day in enumerate(rows):
            today = jacobian[index]
            for earlier, derivative in recent:
                if day - earlier <= len(ma):
                    today[:-1] -= ma[day - earlier - 1] @ derivative
            recent.append((day, expectation[index] @ today if self.centred else today[:-1].copy()))

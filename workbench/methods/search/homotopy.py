"""Every complex eigenvector, by following paths from a system whose solutions are known.

A solution is a row (x, lambda) with |x| = 1. The equations are homogeneous, so each step is taken
orthogonal to x and the result is scaled back: no path runs off to infinity in x.
"""

import itertools
from typing import NamedTuple

import numpy as np

from workbench.methods.objectives.rayleigh import FormObjective
from workbench.tensors.arrays import Array, dot
from workbench.tolerances import INDISTINCT, NOISE, SIGNIFICANT, TINY

_MAX_STEPS = 400  # allowed at the usual accuracy; a finer one gets more
_USUAL_ACCURACY = 1e-2
_FIRST_STEP = 0.02
_CONTRACTION = 0.05  # the second Newton correction must be this much smaller than the first
_POLISH = (1e-3, 1e-6, 1e-9)  # the longest of each Newton step at the end of a path
_STEP_CUT = 0.4  # the factor on a rejected step
_RESOLUTION = 1e-10  # a shorter step has stalled, and a smaller correction is only rounding
_DAMPING = 0.01  # Levenberg and Marquardt's parameter, relative to the squared defect
_RUNGE_KUTTA = ((0.5, 2), (0.5, 2), (1, 1))  # the classical nodes after 0, and weights in sixths


def generic_count(order: int, size: int, kind: str) -> int:
    """The number of eigenpairs of a generic tensor: Cartwright and Sturmfels for Z, else Qi."""
    if kind == "Z":
        return sum((order - 1) ** exponent for exponent in range(size))
    return size * (order - 1) ** (size - 1)


def _power(values: Array, exponent: int) -> Array:
    result = np.ones_like(values)
    for _ in range(exponent):  # far quicker than ** on complex numbers
        result = result * values
    return result


class Linearization(NamedTuple):
    """The left sides of n equations at k rows (x, lambda), and their derivatives."""

    defect: Array  # shape (k, n)
    by_vector: Array  # the derivative by x, of shape (k, n, n)
    by_value: Array  # the derivative by lambda, of shape (k, n)


def _add_diagonal(matrices: Array, diagonals: Array) -> None:
    np.einsum("kii->ki", matrices)[...] += diagonals


class System:
    """A x^(m-1) - lambda B x^(m-1) = 0 for the tensor of norm 1, where Z has x for B x^(m-1)."""

    def __init__(self, objective: FormObjective):
        self.objective = objective
        self.order = objective.order
        self.size = objective.size
        self.scale = objective.norm or 1.0
        self.tensor = objective.tensor.scaled(1 / self.scale)
        # If (x, lambda) is a solution, so is (c x, c^value_degree lambda).
        self.value_degree = self.order - 2 if objective.kind == "Z" else 0

    def __call__(self, rows: Array) -> Linearization:
        points = rows[:, :-1]
        values = rows[:, -1:]
        degree = self.order - 1
        contraction = self.tensor.contract(points)
        jacobians = degree * contraction.matrix
        if self.objective.kind == "B" and self.objective.metric is not None:
            metric_contraction = self.objective.metric.contract(points)
            normals = metric_contraction.vector
            jacobians -= degree * values[:, :, None] * metric_contraction.matrix
        else:
            normal_degree = 1 if self.objective.kind == "Z" else degree
            lower_powers = _power(points, normal_degree - 1)
            normals = lower_powers * points
            _add_diagonal(jacobians, -normal_degree * values * lower_powers)
        return Linearization(contraction.vector - values * normals, jacobians, -normals)

    def normalized(self, rows: Array, factors: Array | float = 1.0) -> Array:
        """The same solutions with |x| = 1, and then multiplied by signs or phases."""
        scales = factors / np.linalg.norm(rows[:, :-1], axis=1, keepdims=True)
        return np.hstack([rows[:, :-1] * scales, rows[:, -1:] * _power(scales, self.value_degree)])

    def with_values(self, points: Array) -> Array:
        """Rows of the points, each with its least-squares lambda."""
        rows = np.pad(points, ((0, 0), (0, 1)))
        defects, _, by_value = self(rows)
        rows[:, -1] = -dot(defects, by_value.conj()) / dot(by_value, by_value.conj())
        return rows

    def refine(self, rows: Array, steps: int) -> Array:
        """Gauss-Newton steps, damped by the defect so that singular solutions attract too."""
        rows = rows.copy()
        active = np.arange(len(rows))
        for _ in range(steps):
            linearization = self(rows[active])
            # With J* = U S V*, the step is U S / (S^2 + damping) V* F. The last entry of F is 0.
            adjoints = bordered(linearization, rows[active]).conj().mT
            left_vectors, singular_values, right_vectors = np.linalg.svd(adjoints)
            components = right_vectors[:, :, :-1] @ linearization.defect[:, :, None]
            damping = _DAMPING * np.linalg.norm(linearization.defect, axis=1)[:, None] ** 2
            inverses = singular_values / (singular_values**2 + damping + INDISTINCT**2)
            corrections = (left_vectors @ (inverses[:, :, None] * components))[:, :, 0]
            rows[active] = self.normalized(rows[active] - corrections)
            active = active[np.linalg.norm(corrections, axis=1) > SIGNIFICANT]
            if not len(active) or self.objective.expired:
                break
        return rows


def bordered(linearization: Linearization, rows: Array) -> Array:
    """The Jacobian, with a last row that keeps steps orthogonal to x."""
    count, size = linearization.defect.shape
    jacobians = np.zeros((count, size + 1, size + 1), rows.dtype)
    jacobians[:, :-1, :-1] = linearization.by_vector
    jacobians[:, :-1, -1] = linearization.by_value
    jacobians[:, -1, :-1] = rows[:, :-1].conj()
    return jacobians


def solved(matrices: Array, right_sides: Array) -> Array:
    """The solutions of a batch of linear systems. One singular matrix must not stop the others."""
    try:
        return np.linalg.solve(matrices, right_sides)
    except np.linalg.LinAlgError:
        return np.linalg.solve(matrices + NOISE * np.eye(matrices.shape[1]), right_sides)


class Homotopy:
    """(1 - t) start + t target, with random complex constants that keep the paths apart.

    For Z the start system is a diagonal tensor's: gamma d_i x_i^(m-1) = lambda x_i.
    Otherwise it is a product: gamma (lambda - mu_i) (x_i^(m-1) - d_i (c.x)^(m-1)) = 0.
    """

    def __init__(self, system: System, rng: np.random.Generator):
        size = system.size
        self.system = system
        phases = np.exp(2j * np.pi * rng.random((2, size)))
        self.diagonal = phases[0]  # d
        self.chart = phases[1] / np.sqrt(size)  # c
        # The start values mu are spread around a circle, so that no two are close.
        self.start_values = np.exp(2j * np.pi * (np.arange(size) + rng.random(size) / 2) / size) / 2
        self.gamma = np.exp(2j * np.pi * rng.random())

    def starts(self) -> Array:
        """The solutions of the start system. For Z, `track` supplies the factor gamma of lambda."""
        solutions_for = self._diagonal_starts if self.system.value_degree else self._product_starts
        rows = np.vstack([solutions_for(index) for index in range(self.system.size)])
        return self.system.normalized(rows)

    def _diagonal_starts(self, index: int) -> Array:
        """The solutions whose first nonzero coordinate is `index`."""
        degree = self.system.order - 2
        later_count = self.system.size - index - 1
        choices = [[0]] * index + [[1]] + [[0, *_roots_of_unity(degree)]] * later_count
        points = np.array(list(itertools.product(*choices))) / self.diagonal ** (1 / degree)
        return np.column_stack([points, np.ones(len(points))])

    def _product_starts(self, index: int) -> Array:
        """The solutions with lambda = mu_index and c.x = 1."""
        degree = self.system.order - 1
        choices = [list(_roots_of_unity(degree))] * self.system.size
        choices[index] = [0]
        points = np.array(list(itertools.product(*choices))) * self.diagonal ** (1 / degree)
        points[:, index] = (1 - points @ self.chart) / self.chart[index]
        return np.column_stack([points, np.full(len(points), self.start_values[index])])

    def _start_system(self, rows: Array) -> Linearization:
        points = rows[:, :-1]
        values = rows[:, -1:]
        degree = self.system.order - 1
        lower_powers = _power(points, degree - 1)
        if self.system.value_degree:
            # Equation i is (gamma d_i x_i^(m-2) - lambda) x_i, so the Jacobian is diagonal.
            ratios = self.gamma * self.diagonal * lower_powers
            jacobians = np.zeros((*points.shape, points.shape[1]), complex)
            _add_diagonal(jacobians, degree * ratios - values)
            return Linearization((ratios - values) * points, jacobians, -points)
        # Equation i is a product of two factors, and only the second depends on x.
        chart_values = (points @ self.chart)[:, None]
        chart_powers = self.diagonal * _power(chart_values, degree - 1)
        value_factors = self.gamma * (values - self.start_values)
        vector_factors = lower_powers * points - chart_powers * chart_values
        jacobians = (-degree * value_factors * chart_powers)[:, :, None] * self.chart
        _add_diagonal(jacobians, degree * value_factors * lower_powers)
        return Linearization(value_factors * vector_factors, jacobians, self.gamma * vector_factors)

    def _correction_and_tangent(
        self, rows: Array, times: Array, base_rows: Array
    ) -> tuple[Array, Array]:
        """The Newton correction and the path's tangent, both orthogonal to the x of `base_rows`."""
        start = self._start_system(rows)
        target = self.system(rows)
        shares = times[:, None]
        by_time = target.defect - start.defect
        by_vector = target.by_vector  # the largest array, which is blended in place
        by_vector -= start.by_vector
        by_vector *= shares[:, :, None]
        by_vector += start.by_vector
        blend = Linearization(
            start.defect + shares * by_time,
            by_vector,
            start.by_value + shares * (target.by_value - start.by_value),
        )
        # Newton's step solves H_z dz = -H, and the tangent H_z z' = -H_t, with the same matrix.
        right_sides = np.zeros((*rows.shape, 2), complex)
        right_sides[:, :-1, 0] = -blend.defect
        right_sides[:, :-1, 1] = -by_time
        solutions = solved(bordered(blend, base_rows), right_sides)
        return solutions[:, :, 0], solutions[:, :, 1]

    def track(self, starts: Array, accuracy: float) -> Array:
        """Follow the paths from t = 0 to t = 1, each with its own step size.

        At the usual accuracy a step has one Newton correction, and may now and then jump to another
        path. At a finer one, a second correction has to show that Newton's method contracts.
        """
        if self.system.value_degree:
            starts = np.column_stack([starts[:, :-1], self.gamma * starts[:, -1]])
        ends = starts.copy()
        active = np.arange(len(starts))
        times = np.zeros(len(starts))
        steps = np.full(len(starts), _FIRST_STEP)
        _, tangents = self._correction_and_tangent(starts, times, starts)
        for _ in range(int(_MAX_STEPS * (_USUAL_ACCURACY / accuracy) ** 0.25)):
            steps = np.minimum(steps, 1 - times)
            rows = ends[active]
            with np.errstate(all="ignore"):
                trial = self._predicted(rows, tangents, times, steps)
                trial, trial_tangents, errors = self._corrected(trial, times + steps, rows)
                accepted = errors <= accuracy
                if accuracy < _USUAL_ACCURACY:
                    trial, trial_tangents, rests = self._corrected(trial, times + steps, rows)
                    accepted &= rests <= _CONTRACTION * errors + _RESOLUTION
                # The predictor's error grows as step^5. Aim well below the accuracy.
                growth = np.clip(0.8 * (0.3 * accuracy / (errors + TINY)) ** 0.2, 0.5, 2)
            moved = self._on_sphere(trial[accepted], trial_tangents[accepted])
            ends[active[accepted]], tangents[accepted] = moved
            times = times + accepted * steps
            steps = steps * np.where(accepted, growth, _STEP_CUT)
            is_running = (times < 1 - INDISTINCT) & (steps > _RESOLUTION)
            active = active[is_running]
            times = times[is_running]
            steps = steps[is_running]
            tangents = tangents[is_running]
            if not len(active) or self.system.objective.expired:
                break
        return self._polished(ends)

    def _polished(self, ends: Array) -> Array:
        """Plain Newton steps at t = 1, which cost less than `refine`, where they are short."""
        for longest in _POLISH:
            with np.errstate(all="ignore"):
                trial, _, errors = self._corrected(ends, np.ones(len(ends)), ends)
            is_short = errors <= longest
            ends[is_short] = self.system.normalized(trial[is_short])
        return ends

    def _predicted(self, rows: Array, tangents: Array, times: Array, steps: Array) -> Array:
        """A Runge-Kutta step. The tangents at its start come with the last step's correction."""
        weighted_sum = tangents.copy()
        for node, weight in _RUNGE_KUTTA:
            stage_rows = rows + node * steps[:, None] * tangents
            _, tangents = self._correction_and_tangent(stage_rows, times + node * steps, rows)
            weighted_sum += weight * tangents
        return rows + steps[:, None] / 6 * weighted_sum

    def _corrected(self, rows: Array, times: Array, base_rows: Array) -> tuple[Array, Array, Array]:
        """The rows after one Newton correction, the tangents, and the corrections' sizes."""
        corrections, tangents = self._correction_and_tangent(rows, times, base_rows)
        corrected = rows + corrections
        corrections[:, -1] /= 1 + np.abs(base_rows[:, -1])  # a large lambda is measured relatively
        return corrected, tangents, np.linalg.norm(corrections, axis=1)

    def _on_sphere(self, rows: Array, tangents: Array) -> tuple[Array, Array]:
        """The same solutions with |x| = 1, and the paths' tangents orthogonal to that x."""
        degrees = np.r_[np.ones(self.system.size), self.system.value_degree]
        scales = np.linalg.norm(rows[:, :-1], axis=1, keepdims=True) ** -degrees
        rows = scales * rows
        tangents = scales * tangents
        # Scaling x moves a solution along (x, value_degree lambda), so that may be subtracted.
        overlaps = dot(rows[:, :-1].conj(), tangents[:, :-1])
        return rows, tangents - overlaps[:, None] * degrees * rows


def _roots_of_unity(degree: int) -> Array:
    return np.exp(2j * np.pi * np.arange(degree) / degree)

"""A region of polynomial constraints, searched by an augmented Lagrangian and polished by SQP."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from workbench.methods.objectives import newton
from workbench.methods.objectives.ascent import projected_gradient
from workbench.methods.objectives.ellipsoids import ACTIVE
from workbench.methods.objectives.manifolds import Space
from workbench.methods.objectives.polynomial_function import PolynomialObjective, with_one
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.objective import Effort, Objective, Region
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot, length, matvec
from workbench.tensors.form import Form
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tolerances import ROUNDING, SIGNIFICANT, TINY

_OUTER_STEPS = 5
_INNER_STEPS = 25
_RESTORATION_STEPS = 70  # at a double root, each one only halves the distance
_DAMPED_STEPS = 18  # of those, for linear constraints; the rest cope with nearly parallel ones
_MOST_POLISHED = 32
_NEAR = 10  # within this distance of the centre, rounding errors are small
_SAME_POINT = 1e-2  # the distance within which two roughly converged points are polished as one


class _TimeIsUpError(Exception):
    """Ends SLSQP from its callback."""


class Box(Space):
    def __init__(self, low: Array, high: Array):
        super().__init__(len(low))
        self.low = low
        self.high = high

    def retract(self, points: Array) -> Array:
        return np.clip(points, self.low, self.high)


class Semialgebraic(Region):
    """g(y) >= 0 for the first `inequality_count` constraints, and g(y) = 0 for the others.

    Attributes
    ----------
    box : Box
        Bounds that follow from the constraints.
    feasible : ndarray
        Feasible points in rows, of which the first stands in for a point that cannot be restored.
    polished : list of ndarray
        Every local optimum that has been polished, and has passed the exact test.
    has_misjudged : bool
        Whether a point that floating point took for feasible has failed the exact test.
    """

    def __init__(
        self,
        constraints: Sequence[Form | Array],
        inequality_count: int,
        box: Box,
        settled: Callable[[Array], Array | None],
    ):
        """A linear constraint is the vector of its coefficients, and any other is homogenised.

        `settled` is the exact test. It gives a feasible point near its argument, or None.
        """
        self.settled = settled
        self.has_misjudged = False
        self.size = box.size
        self.box = box
        self.start_count = min(40 + 4 * self.size, 200)
        self.is_inequality = np.arange(len(constraints)) < inequality_count
        self._linear = np.zeros((len(constraints), self.size + 1))
        self._nonlinear: dict[int, Form] = {}
        for index, constraint in enumerate(constraints):
            if isinstance(constraint, np.ndarray):
                self._linear[index] = constraint
            else:
                self._nonlinear[index] = constraint
        self.feasible = np.zeros((0, self.size))
        self.polished: list[Array] = []

    def constraints(self, points: Array) -> tuple[Array, Array]:
        """The constraints' values (points, constraints), and their gradients."""
        values = with_one(points) @ self._linear.T
        gradients = np.broadcast_to(self._linear[:, :-1], (*values.shape, self.size))
        gradients = gradients.copy() if self._nonlinear else gradients
        for index, form in self._nonlinear.items():
            contraction = form.contract(with_one(points))
            values[:, index] = contraction.value
            gradients[:, index] = contraction.gradient[:, :-1]
        return values, gradients

    def violations(self, values: Array) -> Array:
        return np.where(self.is_inequality, np.minimum(values, 0), values)

    def restore(self, points: Array) -> tuple[Array, Array]:
        """Gauss-Newton steps onto the violated constraints. Also returns which points got there."""
        points = self.box.retract(np.nan_to_num(points))
        rows = np.arange(len(points) if len(self.is_inequality) else 0)
        held = np.zeros((len(points), len(self.is_inequality)), bool)
        with np.errstate(all="ignore"):
            for step in range(_RESTORATION_STEPS):
                values, gradients = map(np.nan_to_num, self.constraints(points[rows]))
                norms = length(gradients) + TINY
                distances = np.abs(self.violations(values)) / norms
                is_violated = distances > ROUNDING * (1 + length(points[rows]))[:, None]
                # Holding the constraints that were reached avoids a zigzag between them.
                held[rows] = is_violated | (held[rows] & (step % 6 > 0)) | ~self.is_inequality
                going = is_violated.any(axis=1)
                if not (rows := rows[going]).size:
                    break
                jacobians = (gradients / norms[..., None])[going] * held[rows, :, None]
                residuals = (values / norms)[going] * held[rows]
                if self._nonlinear or step >= _DAMPED_STEPS:
                    moves = matvec(np.linalg.pinv(jacobians, 1e-9), residuals)
                    points[rows] = self.box.retract(np.nan_to_num(points[rows] - moves))
                else:  # clipping would hide the bounds that have to be held
                    points[rows] -= np.nan_to_num(_damped_solution(jacobians, residuals))
            points = self.box.retract(points)
            values, gradients = self.constraints(points)
            scales = 1 + matvec(np.abs(gradients), np.abs(points))
            is_feasible = (np.abs(self.violations(values)) <= SIGNIFICANT * scales).all(axis=1)
        return points, is_feasible

    def retract(self, points: Array) -> Array:
        points, is_feasible = self.restore(points)
        return np.where(is_feasible[:, None], points, self.feasible[:1])

    def scattered(self, count: int, rng: np.random.Generator) -> Array:
        """Points of the box. Where it has no end, they spread over three orders of magnitude."""
        uniform = rng.uniform(-1, 1, (count, self.size))
        spreads = 10 ** (3 * rng.random((count, 1)) ** 3)
        is_boxed = (self.box.low >= -1.001) & (self.box.high <= 1.001)
        return uniform * np.where(is_boxed, 1, 2 * spreads)

    def random(self, count: int, rng: np.random.Generator) -> Array:
        return self.retract(self.scattered(count, rng))

    def informed_starts(self) -> Array:
        return self.retract(np.zeros((1, self.size)))

    def measure(self, objective: Objective, points: Array) -> tuple[Array, Array]:
        """The residual is the part of the gradient that the active constraints do not explain."""
        values, gradients = objective.gradient(points)
        constraint_values, normals = self.constraints(points)
        residuals = length(gradients)
        for row, is_active in enumerate(np.abs(constraint_values) < ACTIVE):
            columns = np.vstack([-normals[row, is_active], normals[row, ~self.is_inequality]]).T
            if columns.size and np.isfinite(columns).all() and np.isfinite(residuals[row]):
                with contextlib.suppress(RuntimeError):  # at its limit of iterations
                    residuals[row] = scipy.optimize.nnls(columns, gradients[row])[1]
        return values, residuals

    def ascend(self, objective: Objective, starts: Array, effort: Effort) -> Run:
        batch = Batch(objective, starts, 1)
        batch.record(starts, objective.values(starts), False)
        if not batch.running:  # the time is up
            return batch.result()
        points, is_feasible = self.restore(self.lagrangian_ascent(objective, starts))
        # A weak penalty lets a point cross a gap in the region, and it may land lower down.
        has_risen = objective.values(points) >= objective.values(starts)
        is_lost = ~(is_feasible & has_risen & has_reliable_value(objective, points))
        points[is_lost] = starts[is_lost]
        batch.record(points, objective.values(points), True)
        return batch.result()

    def lagrangian_ascent(self, objective: Objective, points: Array) -> Array:
        """The method of multipliers. Its points may be slightly infeasible."""
        multipliers = np.zeros((len(points), len(self.is_inequality)))
        slope = float(np.median(length(objective.gradient(points)[1]))) or 1.0
        # Each start carries its multipliers over the penalty as further coordinates, so that
        # they stay with it when the ascent drops the rows that have ended.
        padding = np.full(multipliers.shape[1], np.inf)
        box = Box(np.r_[self.box.low, -padding], np.r_[self.box.high, padding])
        with np.errstate(all="ignore"):
            for step in range(_OUTER_STEPS):
                lagrangian = _Lagrangian(objective, self, 10 * slope * 4**step, region=box)
                joined = np.hstack([points, multipliers / lagrangian.penalty])
                joined = projected_gradient(lagrangian, joined, 1e-8, _INNER_STEPS).points
                points = joined[:, : self.size]
                # The update is mu - penalty g(x), which an inequality keeps from becoming negative.
                shifted = self.constraints(points)[0] - joined[:, self.size :]
                multipliers = -lagrangian.penalty * self.violations(shifted)
        return points

    def polish(self, objective: Objective, points: Array, effort: Effort) -> Run:
        """Only the distinct points that could be optimal are polished."""
        batch = Batch(objective, points, 1)
        values = objective.values(points)
        points = points.copy()
        chosen: dict[int, Array] = {}
        least = values.max() - 0.02 * (values.max() - np.median(values)) - 1e-3 * objective.norm
        judged_rows = []
        for row in np.argsort(-values):
            twins = [k for k, other in chosen.items() if length(points[row] - other) <= _SAME_POINT]
            is_due = (values[row] >= least or len(chosen) < 3) and len(chosen) < _MOST_POLISHED
            if twins:  # or rounding could let the rough point beat the polished one
                points[row] = points[twins[0]]
                judged_rows.append(row)
            elif is_due and not objective.expired:
                chosen[row] = points[row].copy()
                points[row] = self._judged(self._polished(objective, points[row]))
                judged_rows.append(row)
        # A point that has not passed the exact test must not win.
        while (row := np.argmax(objective.values(points))) not in judged_rows:
            points[row] = self._judged(points[row])
            judged_rows.append(row)
        self.polished += list(points[judged_rows])
        batch.record(points, values, False)
        if batch.running:
            batch.record(points, objective.values(points), True)
        return batch.result()

    def _judged(self, point: Array) -> Array:
        """The point as the exact test corrects it, or else one that is known to be feasible."""
        settled = self.settled(point)
        self.has_misjudged |= settled is None or bool(length(settled - point) > ACTIVE)
        return self.feasible[0] if settled is None else settled

    def _polished(self, objective: Objective, start: Array) -> Array:
        """SLSQP finds the active constraints, and Newton's method then the last digits."""
        scale = max(objective.norm, abs(objective.values(start[None])[0]))
        conditions = [
            {
                "type": kind,
                "fun": lambda y, rows=rows: self.constraints(y[None])[0][0, rows],
                "jac": lambda y, rows=rows: self.constraints(y[None])[1][0, rows],
            }
            for kind, rows in (("ineq", self.is_inequality), ("eq", ~self.is_inequality))
            if rows.any()
        ]

        iterates = [start]

        def stop_when_expired(iterate: Array) -> None:
            iterates[0] = iterate.copy()
            if objective.expired:
                raise _TimeIsUpError  # SLSQP heeds StopIteration only in a recent SciPy

        with np.errstate(all="ignore"):
            try:
                end = scipy.optimize.minimize(
                    lambda y: tuple(-part[0] / scale for part in objective.gradient(y[None])),
                    start,
                    method="SLSQP",
                    jac=True,
                    bounds=scipy.optimize.Bounds(self.box.low, self.box.high),
                    constraints=conditions,
                    options={"ftol": 1e-13, "maxiter": 200},
                    callback=stop_when_expired,
                ).x
            except _TimeIsUpError:
                (end,) = iterates
            candidates = np.vstack([self.retract(end[None]), start])
            end_value, start_value = objective.values(candidates)
            is_better = end_value >= start_value and has_reliable_value(objective, candidates)[0]
            point = candidates[0] if is_better else start
            is_active = np.abs(self.constraints(point[None])[0][0]) < ACTIVE
            return newton.on_active_set(objective, point, lambda y: self._expansion(y, is_active))

    def _expansion(self, point: Array, is_active: Array) -> tuple[Array, Array, Array]:
        """The values, gradients and Hessians of the active constraints."""
        (values,), (gradients,) = self.constraints(point[None])
        hessians = np.zeros((len(values), self.size, self.size))
        for index, form in self._nonlinear.items():
            hessians[index] = form.contract(np.append(point, 1)).hessian[:-1, :-1]
        return values[is_active], gradients[is_active], hessians[is_active]


def has_reliable_value(objective: Objective, points: Array) -> Array:
    """Far out the terms may cancel, and then a high value can be mere rounding error."""
    is_reliable = length(points) < _NEAR
    if isinstance(objective, PolynomialObjective) and not is_reliable.all():
        rows, entries = objective.tensor.nonzero()
        moduli = SparseSymmetricTensor(rows, np.abs(entries), objective.tensor.dimension)
        noise = ROUNDING * moduli.contract(with_one(np.abs(points))).value
        is_reliable |= noise < 1e-3 * np.maximum(np.abs(objective.values(points)), objective.norm)
    return is_reliable


def _damped_solution(jacobians: Array, residuals: Array) -> Array:
    """The step of Levenberg and Marquardt, which costs a tenth of a pseudoinverse."""
    transposes = jacobians.mT
    normal_matrices = transposes @ jacobians + 1e-10 * np.eye(jacobians.shape[2])
    return np.linalg.solve(normal_matrices, transposes @ residuals[..., None])[..., 0]


@dataclass(eq=False)
class _Lagrangian(Objective):
    """f - penalty |violations of g - shifts|^2 / 2. A point holds y, then its fixed shifts."""

    objective: Objective
    feasible_set: Semialgebraic
    penalty: float
    region: Region = field(kw_only=True)

    def __post_init__(self) -> None:
        self.norm = self.objective.norm
        self.deadline = self.objective.deadline

    def gradient(self, points: Array) -> tuple[Array, Array]:
        size = self.feasible_set.size
        values, gradients = self.objective.gradient(points[:, :size])
        constraint_values, normals = self.feasible_set.constraints(points[:, :size])
        violations = self.feasible_set.violations(constraint_values - points[:, size:])
        slopes = np.zeros_like(points)
        slopes[:, :size] = gradients - self.penalty * (violations[:, None] @ normals)[:, 0]
        return values - self.penalty * dot(violations, violations) / 2, slopes

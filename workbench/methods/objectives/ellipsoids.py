"""An intersection of ellipsoids with a common centre: the region of chen2012's model (Q)."""

import numpy as np

from workbench.methods.objectives import newton
from workbench.methods.objectives.ascent import RANKING_ACCURACY, projected_gradient
from workbench.methods.protocol.objective import Effort, Objective, Region
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot, length, matvec, normalize
from workbench.tolerances import INDISTINCT, NOISE

ACTIVE = 1e-7  # a constraint with less slack than this is active
_SOLVED = 100 * NOISE  # the duality gap and the constraint violation at which a projection ends
_INTERIOR_STEPS = 80
_ASCENT_STEPS = 80  # few, because each one is a projection


class Ellipsoids(Region):
    """x' Q_j x <= 1 for every matrix Q_j of a stack whose mean is the identity."""

    start_count = 60

    def __init__(self, matrices: Array):
        self.matrices = matrices
        self.size = matrices.shape[1]

    def _images(self, points: Array) -> Array:
        """Q_j x for each point x and each j."""
        flat = points @ self.matrices.reshape(-1, self.size).T
        return flat.reshape(len(points), len(self.matrices), self.size)

    def gauge(self, points: Array) -> Array:
        """The Minkowski functional: at most 1 in the region, and linear along each ray."""
        return np.sqrt(np.maximum(matvec(self._images(points), points).max(axis=1), 0))

    def random(self, count: int, rng: np.random.Generator) -> Array:
        directions = normalize(rng.standard_normal((count, self.size)))
        boundary = directions / self.gauge(directions)[:, None]
        return boundary * rng.random((count, 1)) ** (1 / self.size)

    def informed_starts(self) -> Array:
        return np.zeros((1, self.size))

    def retract(self, points: Array) -> Array:
        """Feasible points on the same rays."""
        return points / np.maximum(self.gauge(points), 1)[:, None]

    def support(self, directions: Array) -> Array:
        points = np.zeros_like(directions)
        nonzero = directions.any(axis=1)
        points[nonzero] = self._maximize(normalize(directions[nonzero]), np.zeros(nonzero.sum()))
        return points

    def project(self, points: Array) -> Array:
        points = points.copy()
        outside = self.gauge(points) > 1
        points[outside] = self._maximize(normalize(points[outside]), 1 / length(points[outside]))
        return points

    def measure(self, objective: Objective, points: Array) -> tuple[Array, Array]:
        """The residual is the length of a projected gradient step."""
        values, gradients = objective.gradient(points)
        scale = objective.norm or 1
        return values, scale * length(self.project(points + gradients / scale) - points)

    def ascend(self, objective: Objective, starts: Array, effort: Effort) -> Run:
        return projected_gradient(objective, starts, RANKING_ACCURACY**2, _ASCENT_STEPS)

    def polish(self, objective: Objective, points: Array, effort: Effort) -> Run:
        """Gradient steps find the active constraints, but leave only half the digits correct."""
        run = projected_gradient(objective, points, NOISE, 10 * _ASCENT_STEPS)
        run.points = np.array([self._refined(objective, point) for point in run.points])
        return run

    def _refined(self, objective: Objective, start: Array) -> Array:
        active = self.matrices[1 - self.matrices @ start @ start < ACTIVE]

        def expansion(point: Array) -> tuple[Array, Array, Array]:
            return 1 - active @ point @ point, -2 * active @ point, -2 * active

        return newton.on_active_set(objective, start, expansion)

    def _maximize(self, directions: Array, penalties: Array) -> Array:
        """Maximise g'x - penalty |x|^2 / 2 over the region, for unit rows g.

        For multipliers z >= 0 the best x is M^-1 g, with M = penalty I + sum z_j Q_j. The dual is
        a smooth convex problem in z, whose gradient is the slack (1 - x'Q_j x) / 2. A primal-dual
        interior-point method solves it, for all rows at once.
        """
        count = len(self.matrices)
        identity = np.eye(self.size)
        solutions = np.zeros_like(directions)
        rows = np.arange(len(directions))
        multipliers = np.full((len(rows), count), 1 / count)
        slacks = np.full((len(rows), count), 0.3)
        for _ in range(_INTERIOR_STEPS):
            if not len(rows):
                break
            matrices = np.tensordot(multipliers, self.matrices, 1)
            inverses = np.linalg.inv(matrices + (penalties[rows, None, None] + NOISE) * identity)
            solutions[rows] = points = matvec(inverses, directions[rows])
            images = self._images(points)
            true_slacks = (1 - matvec(images, points)) / 2
            gaps = np.abs(multipliers * true_slacks).sum(axis=1)
            unsolved = (gaps > _SOLVED) | (true_slacks.min(axis=1) < -_SOLVED)
            hessians = images @ inverses @ images.mT
            multipliers, slacks = _interior_step(hessians, true_slacks, multipliers, slacks)
            rows = rows[unsolved]
            multipliers = multipliers[unsolved]
            slacks = slacks[unsolved]
        return self.retract(solutions)


def _interior_step(
    hessians: Array, true_slacks: Array, multipliers: Array, slacks: Array
) -> tuple[Array, Array]:
    """One damped Newton step towards multiplier * slack = barrier and slack = true slack."""
    diagonal = np.einsum("kii->ki", hessians)
    diagonal += slacks / multipliers + INDISTINCT * diagonal
    gaps = dot(multipliers, slacks)
    defects = dot(multipliers, np.abs(true_slacks - slacks))
    target_gaps = np.maximum(0.05 * gaps, np.minimum(0.2 * defects, 0.8 * gaps))
    barriers = target_gaps[:, None] / slacks.shape[1]
    steps = np.linalg.solve(hessians, (barriers / multipliers - true_slacks)[:, :, None])[:, :, 0]
    slack_steps = (barriers - slacks * steps) / multipliers - slacks
    shrinkage = np.maximum(-steps / multipliers, -slack_steps / slacks).max(axis=1, keepdims=True)
    sizes = 0.97 / np.maximum(shrinkage, 0.97)  # stay strictly inside the positive orthant
    return multipliers + sizes * steps, slacks + sizes * slack_steps

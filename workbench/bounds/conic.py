"""Small semidefinite programs, solved to high accuracy.

    maximise  c'y   subject to   E y = e1   and   every block B_k(y) >= 0.

The dual finds Gram matrices Q_k >= 0 and multipliers w with E'w - c = sum B_k*(Q_k); w[0] is the
bound. A zero optimum has to be proved to 1e-8, which general solvers do not reach on degenerate
forms, and they carry a dense system with a row for each Gram entry where this one has a row for
each moment.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from workbench.bounds.budget import Budget
from workbench.tensors.arrays import Array

_TYPICAL_STEPS = 20
_MAX_STEPS = 60
_WORKSPACE = 2_000_000


@dataclass
class Program:
    objective: Array
    equalities: Array
    blocks: list[Any]  # sparse matrices from moments to flattened symmetric matrices

    @property
    def sides(self) -> list[int]:
        return [math.isqrt(block.shape[0]) for block in self.blocks]

    def matrices(self, moments: Array) -> list[Array]:
        pairs = zip(self.blocks, self.sides, strict=True)
        return [(block @ moments).reshape(side, side) for block, side in pairs]

    def adjoint(self, matrices: list[Array]) -> Array:
        pairs = zip(self.blocks, matrices, strict=True)
        return np.sum([matrix.ravel() @ block for block, matrix in pairs], axis=0)


class Iterate(NamedTuple):
    moments: Array
    multipliers: Array
    grams: list[Array]


def step_work(moments: int, side: int) -> float:
    return 4.0 * moments**3 + 12.0 * moments * side**3 + 800.0 * moments * side**2 + 1e8


def refusal(moments: int, side: int, budget: Budget) -> str:
    """Why a whole run of the interior-point method does not fit, or an empty string."""
    work = _TYPICAL_STEPS * step_work(moments, side)
    return budget.refusal(work, 40 * moments**2, f"the relaxation ({moments:,} moments)")


def interior_point(program: Program, budget: Budget) -> Iterator[Iterate]:
    """Mehrotra's predictor-corrector with the HKM direction, until rounding stops it."""
    count, sides = len(program.objective), program.sides
    point = Iterate(np.zeros(count), np.zeros(len(program.equalities)), [np.eye(s) for s in sides])
    slacks = [np.eye(side) for side in sides]
    for _ in range(_MAX_STEPS):
        gap = sum(np.vdot(gram, slack) for gram, slack in zip(point.grams, slacks, strict=True))
        if not 1e-13 < gap < 1e20 or not budget.spend(step_work(count, max(sides))):
            return
        try:
            point, slacks = _Newton(program, point, slacks).advance(float(gap))
        except np.linalg.LinAlgError:
            return
        yield point


class _Newton:
    """The linearised optimality conditions at one iterate."""

    def __init__(self, program: Program, point: Iterate, slacks: list[Array]):
        self.program, self.point, self.slacks = program, point, slacks
        self.roots = [np.linalg.inv(np.linalg.cholesky(matrix)) for matrix in point.grams + slacks]
        self.inverses = [root.T @ root for root in self.roots[len(slacks) :]]
        matrices = program.matrices(point.moments)
        self.defects = [matrix - slack for matrix, slack in zip(matrices, slacks, strict=True)]
        equalities = program.equalities
        self.missing = np.eye(1, len(equalities))[0] - equalities @ point.moments
        # Adding E'E changes no solution, and covers moments that appear in no block.
        schur = equalities.T @ equalities
        for block, gram, inverse in zip(program.blocks, point.grams, self.inverses, strict=True):
            _add_schur(schur, block, gram, inverse)
        schur.flat[:: len(schur) + 1] *= 1 + 1e-14
        self.factor = np.linalg.cholesky(schur)
        self.normals = self._solve(equalities.T)

    def _solve(self, right: Array) -> Array:
        return scipy.linalg.cho_solve((self.factor.T, False), right, check_finite=False)

    def _direction(self, aims: list[Array]) -> tuple[Iterate, list[Array]]:
        """The step with Q + dQ + Q dS / S = aim in every block."""
        program, equalities = self.program, self.program.equalities
        moments, multipliers = np.zeros(len(program.objective)), np.zeros(len(equalities))
        grams, slacks = self._follow(aims, moments)
        for _ in range(3):  # the later passes refine away the rounding in the Schur complement
            missing = self.missing - equalities @ moments
            left = program.objective + program.adjoint(_moved(self.point.grams, grams, 1))
            free = self._solve(left - (self.point.multipliers + multipliers - missing) @ equalities)
            change = np.linalg.solve(equalities @ self.normals, equalities @ free - missing)
            moments, multipliers = moments + free - self.normals @ change, multipliers + change
            grams, slacks = self._follow(aims, moments)
        return Iterate(moments, multipliers, grams), slacks

    def _follow(self, aims: list[Array], moments: Array) -> tuple[list[Array], list[Array]]:
        slacks = _moved(self.defects, self.program.matrices(moments), 1)
        blocks = zip(aims, self.point.grams, slacks, self.inverses, strict=True)
        grams = [aim - gram - gram @ slack @ inverse for aim, gram, slack, inverse in blocks]
        return [(gram + gram.T) / 2 for gram in grams], slacks

    def _lengths(self, grams: list[Array], slacks: list[Array], share: float) -> list[float]:
        """That share of the way to the boundary, at most 1, for the Grams and for the moments."""
        pairs = zip(self.roots, grams + slacks, strict=True)
        lowest = [np.linalg.eigvalsh(root @ step @ root.T)[0] for root, step in pairs]
        halves = (lowest[: len(grams)], lowest[len(grams) :])
        return [share / max(share, -min(half)) for half in halves]

    def advance(self, gap: float) -> tuple[Iterate, list[Array]]:
        point = self.point
        step, slacks = self._direction([0 * gram for gram in point.grams])
        dual, primal = self._lengths(step.grams, slacks, 1)
        ahead = _moved(point.grams, step.grams, dual), _moved(self.slacks, slacks, primal)
        centring = (max(sum(map(np.vdot, *ahead)), 0) / gap) ** 2 * gap / sum(self.program.sides)
        blocks = zip(step.grams, slacks, self.inverses, strict=True)
        aims = [centring * inverse - gram @ slack @ inverse for gram, slack, inverse in blocks]
        step, slacks = self._direction(aims)
        dual, primal = self._lengths(step.grams, slacks, 0.9 + 0.08 * min(dual, primal))
        moved = Iterate(
            point.moments + primal * step.moments,
            point.multipliers + dual * step.multipliers,
            _moved(point.grams, step.grams, dual),
        )
        return moved, _moved(self.slacks, slacks, primal)


def _moved(matrices: list[Array], steps: list[Array], length: float) -> list[Array]:
    return [matrix + length * step for matrix, step in zip(matrices, steps, strict=True)]


def _add_schur(schur: Array, block: Any, gram: Array, inverse: Array) -> None:
    """Add trace(B_a gram B_b inverse) to entry (a, b)."""
    side, rows = len(gram), block.T.tocsr()
    if side**2 <= len(schur) or side < 16:
        dense = rows.toarray()
        schur += (gram @ dense.reshape(-1, side, side) @ inverse).reshape(dense.shape) @ dense.T
        return
    batch = max(1, _WORKSPACE // side**2)
    for start in range(0, len(schur), batch):
        columns = rows[start : start + batch].T.toarray(order="C").reshape(side, -1)
        images = inverse @ (gram @ columns).reshape(side, side, -1)
        schur[:, start : start + batch] += rows @ images.reshape(side**2, -1)


def with_cvxpy(program: Program, solver: str | None = None, **options: Any) -> Iterate | None:
    """The same program by cvxpy: Clarabel when it is small, else SCS."""
    import cvxpy

    moments = cvxpy.Variable(len(program.objective))
    equalities = program.equalities @ moments == np.eye(1, len(program.equalities))[0]
    cones = [
        cvxpy.reshape(block @ moments, (side, side), order="C") >> 0
        for block, side in zip(program.blocks, program.sides, strict=True)
    ]
    problem = cvxpy.Problem(cvxpy.Maximize(program.objective @ moments), [equalities, *cones])
    if solver is None:
        solver, options = ("CLARABEL", {}) if max(program.sides) <= 40 else ("SCS", {"eps": 1e-9})
    with warnings.catch_warnings():
        # Its own view of its accuracy does not matter: the bound is recomputed from the Grams.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(solver=solver, **options)
    if moments.value is None:
        return None
    grams = [np.asarray(cone.dual_value) for cone in cones]
    return Iterate(moments.value, np.atleast_1d(equalities.dual_value), grams)

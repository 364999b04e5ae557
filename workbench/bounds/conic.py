"""Small semidefinite programs, solved to high accuracy.

    maximise  c'y   subject to   u'y = 1   and   every block B_k(y) >= 0.

The dual finds Gram matrices Q_k >= 0 and a ceiling w with w u - c = sum B_k*(Q_k). A zero optimum
has to be proved to 1e-8, which general solvers do not reach on degenerate forms, and they carry a
dense system with a row for each Gram entry where this one has a row for each moment.
"""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from workbench.bounds.blocks import Blocks, Stacks, added, adjoint, inner, shifted
from workbench.bounds.budget import Budget
from workbench.bounds.fit import Shapes
from workbench.tensors.arrays import Array
from workbench.tolerances import INDISTINCT, NOISE

_TYPICAL_STEPS = 20
_MAX_STEPS = 60
_DIVERGED = 1e20
_WORKSPACE = 2_000_000


class Program:
    def __init__(self, objective: Array, unit: Array, blocks: Blocks):
        self.objective, self.unit, self.blocks = objective, unit, blocks
        self.shapes = [(count, side) for count, side, *_ in blocks.families]

    @cached_property
    def matrices(self) -> list["scipy.sparse.csr_array"]:
        """For each block, the map from its flattened Gram matrix to the coefficients."""
        result = []
        for count, side, matrix, weights in self.blocks.families:
            if weights is not None:
                matrix = matrix @ scipy.sparse.kron(weights, scipy.sparse.eye_array(side**2), "csc")
            result += [matrix[:, k * side**2 : (k + 1) * side**2].tocsr() for k in range(count)]
        return result


class Iterate(NamedTuple):
    moments: Array
    ceiling: float
    grams: Stacks


def step_work(moments: int, shapes: Shapes) -> float:
    blocks = sum(count * (12.0 * side**3 + 800.0 * side**2) for count, side in shapes)
    return 4.0 * moments**3 + moments * blocks + 1e8


def refusal(moments: int, shapes: Shapes, budget: Budget) -> str:
    """Why a whole run of the interior-point method does not fit, or an empty string."""
    work = _TYPICAL_STEPS * step_work(moments, shapes)
    return budget.refusal(work, 40 * moments**2, f"the relaxation ({moments:,} moments)")


def interior_point(program: Program, budget: Budget) -> Iterator[Iterate]:
    """Mehrotra's predictor-corrector with the HKM direction, until rounding stops it."""
    count, slacks = len(program.objective), program.blocks.identity()
    point = Iterate(np.zeros(count), 0.0, slacks)
    for _ in range(_MAX_STEPS):
        gap = sum(map(inner, point.grams, slacks))
        if not NOISE < gap < _DIVERGED or not budget.spend(step_work(count, program.shapes)):
            return
        try:
            point, slacks = _Newton(program, point, slacks).advance(gap)
        except np.linalg.LinAlgError:
            return
        yield point


class _Newton:
    """The linearised optimality conditions at one iterate."""

    def __init__(self, program: Program, point: Iterate, slacks: Stacks):
        self.program, self.point, self.slacks = program, point, slacks
        self.roots = [np.linalg.inv(np.linalg.cholesky(stack)) for stack in point.grams + slacks]
        self.inverses = [adjoint(root) @ root for root in self.roots[len(slacks) :]]
        self.defects = added(program.blocks.moments(point.moments), slacks, -1)
        schur = np.outer(program.unit, program.unit)  # changes no solution, and steadies it
        grams, inverses = (
            [own for stack in part for own in stack] for part in (point.grams, self.inverses)
        )
        for matrix, gram, inverse in zip(program.matrices, grams, inverses, strict=True):
            _add_schur(schur, matrix, gram, inverse)
        schur.flat[:: len(schur) + 1] *= 1 + INDISTINCT
        self.factor = np.linalg.cholesky(schur)
        self.normal = self._solve(program.unit)

    def _solve(self, right: Array) -> Array:
        return scipy.linalg.cho_solve((self.factor.T, False), right, check_finite=False)

    def _direction(self, aims: Stacks) -> tuple[Iterate, Stacks]:
        """The step with Q + dQ + Q dS / S = aim in every block."""
        program, point, unit = self.program, self.point, self.program.unit
        moments, ceiling = np.zeros(len(unit)), 0.0
        grams, slacks = self._follow(aims, moments)
        for _ in range(3):  # the later passes refine away the rounding in the Schur complement
            missing = 1 - unit @ point.moments - unit @ moments
            left = program.objective + program.blocks.coefficients(added(point.grams, grams))
            free = self._solve(left - (point.ceiling + ceiling - missing) * unit)
            change = float((unit @ free - missing) / (unit @ self.normal))
            moments, ceiling = moments + free - change * self.normal, ceiling + change
            grams, slacks = self._follow(aims, moments)
        return Iterate(moments, ceiling, grams), slacks

    def _follow(self, aims: Stacks, moments: Array) -> tuple[Stacks, Stacks]:
        slacks = added(self.defects, self.program.blocks.moments(moments))
        blocks = zip(aims, self.point.grams, slacks, self.inverses, strict=True)
        grams = [aim - gram - gram @ slack @ inverse for aim, gram, slack, inverse in blocks]
        return [(gram + adjoint(gram)) / 2 for gram in grams], slacks

    def _lengths(self, grams: Stacks, slacks: Stacks, share: float) -> list[float]:
        """That share of the way to the boundary, at most 1, for the Grams and for the moments."""
        pairs = zip(self.roots, grams + slacks, strict=True)
        lowest = [np.linalg.eigvalsh(root @ step @ adjoint(root)).min() for root, step in pairs]
        halves = (lowest[: len(grams)], lowest[len(grams) :])
        return [share / max(share, -min(half)) for half in halves]

    def advance(self, gap: float) -> tuple[Iterate, Stacks]:
        point, sides = self.point, sum(count * side for count, side in self.program.shapes)
        step, slacks = self._direction(shifted(point.grams, 0, 0))
        dual, primal = self._lengths(step.grams, slacks, 1)
        ahead = added(point.grams, step.grams, dual), added(self.slacks, slacks, primal)
        centring = (max(sum(map(inner, *ahead)), 0) / gap) ** 2 * gap / sides
        blocks = zip(step.grams, slacks, self.inverses, strict=True)
        aims = [centring * inverse - gram @ slack @ inverse for gram, slack, inverse in blocks]
        step, slacks = self._direction(aims)
        dual, primal = self._lengths(step.grams, slacks, 0.9 + 0.08 * min(dual, primal))
        moved = Iterate(
            point.moments + primal * step.moments,
            point.ceiling + dual * step.ceiling,
            added(point.grams, step.grams, dual),
        )
        return moved, added(self.slacks, slacks, primal)


def _add_schur(schur: Array, rows: "scipy.sparse.csr_array", gram: Array, inverse: Array) -> None:
    """Add trace(B_a gram B_b inverse) to entry (a, b)."""
    side = len(gram)
    if side**2 <= len(schur) or side < 16:
        dense = rows.toarray()
        schur += (gram @ dense.reshape(-1, side, side) @ inverse).reshape(dense.shape) @ dense.T
        return
    batch = max(1, _WORKSPACE // side**2)
    for start in range(0, len(schur), batch):
        columns = rows[start : start + batch].T.toarray(order="C").reshape(side, -1)
        images = inverse @ (gram @ columns).reshape(side, side, -1)
        schur[:, start : start + batch] += rows @ images.reshape(side**2, -1)


def with_cvxpy(program: Program) -> Iterator[Iterate]:
    """The same program of one block by cvxpy: Clarabel when it is small, else SCS."""
    import cvxpy

    (matrix,), ((_, side),) = program.matrices, program.shapes
    moments = cvxpy.Variable(len(program.objective))
    normalised = program.unit @ moments == 1
    cone = cvxpy.reshape(matrix.T @ moments, (side, side), order="C") >> 0
    problem = cvxpy.Problem(cvxpy.Maximize(program.objective @ moments), [normalised, cone])
    with warnings.catch_warnings():
        # Its own view of its accuracy does not matter: the bound is recomputed from the Grams.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(**({"solver": "CLARABEL"} if side <= 40 else {"solver": "SCS", "eps": 1e-9}))
    if moments.value is not None:
        yield Iterate(
            moments.value, float(normalised.dual_value), [np.asarray(cone.dual_value)[None]]
        )

"""Lasserre's relaxation of a polynomial over ellipsoids or the sphere.

Polynomials are forms in (x, t) with t = 1. With monomials of degree `half`, it looks for
    ceiling - p = s0 + sum_j s_j (1 - x'Q_j x),
where every s is a sum of squares; on the sphere, the one multiplier may have either sign.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from workbench.bounds import conic
from workbench.bounds.budget import Budget
from workbench.proofs.records import MetricProof, Proof, SquaresProof
from workbench.tensors import monomials
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form


class Relaxed(NamedTuple):
    proof: Proof
    bound: float
    mean: Array  # the first moments
    covariance: Array


def refusal(size: int, half: int, budget: Budget) -> str:
    count, side = monomials.count(size + 1, 2 * half), monomials.count(size + 1, half)
    if count > 10**9:
        return "the relaxation is far too large for any memory"
    return conic.refusal(count, side, budget)


def _times_room(matrix: Array, degree: int) -> Any:
    """Row a holds the coefficients of monomial a times (t^2 - x' matrix x)."""
    size = len(matrix) + 1
    room = np.pad(-matrix, (0, 1))
    room[-1, -1] = 1
    coefficients = np.bincount(monomials.products(size, 1, 1).ravel(), room.ravel())
    table = monomials.products(size, degree, 2)
    starts = np.arange(0, table.size + 1, table.shape[1])
    return scipy.sparse.csr_array((np.tile(coefficients, len(table)), table.ravel().copy(), starts))


def _gram_map(size: int, degree: int, kept: Array | slice = slice(None)) -> Any:
    """From moments of degree 2 `degree` to the flattened matrix v v'."""
    roots = np.sqrt(monomials.multiplicities(size, degree))[kept]
    table = monomials.products(size, degree, degree)[kept][:, kept]
    entries = np.outer(roots, roots).ravel(), table.ravel().copy(), np.arange(table.size + 1)
    return scipy.sparse.csr_array(entries, (table.size, monomials.count(size, 2 * degree)))


def program(tensor: Form, ellipsoids: Array | None, half: int) -> tuple[conic.Program, Array]:
    """The program, and which monomials its moment matrix uses."""
    size, count = tensor.dimension, monomials.count(tensor.dimension, 2 * half)
    rows, values = tensor.nonzero()
    padded = np.pad(rows, ((0, 0), (0, 2 * half - tensor.order)), constant_values=size - 1)
    objective = np.bincount(
        monomials.position(padded, size), values * monomials.orderings(rows), count
    )
    equalities, kept = np.eye(1, count, count - 1), np.ones(monomials.count(size, half), bool)
    if ellipsoids is None:
        # On the sphere t^2 = x.x, so higher powers of t would make every moment matrix singular.
        kept = np.sum(monomials.indices(size, half) == size - 1, axis=1) <= 1
        equalities = np.vstack([equalities, _times_room(np.eye(size - 1), 2 * half - 2).toarray()])
    blocks = [_gram_map(size, half, kept)]
    for matrix in () if ellipsoids is None else ellipsoids:
        blocks.append(_gram_map(size, half - 1) @ _times_room(matrix, 2 * half - 2))
    return conic.Program(objective.astype(float), equalities, blocks), kept


def relax(
    tensor: Form, ellipsoids: Array | None, basis: Array, half: int, budget: Budget
) -> Relaxed | None:
    """Solve in coordinates x = basis y, in which `tensor` and `ellipsoids` are given."""
    size, scale = tensor.dimension, tensor.norm or 1.0
    problem, kept = program(tensor.scaled(1 / scale), ellipsoids, half)
    roots = np.sqrt(monomials.multiplicities(size, 2 * half))
    best, bound = None, math.inf
    for point in conic.interior_point(problem, budget):
        defect = (
            point.multipliers @ problem.equalities
            - problem.objective
            - problem.adjoint(point.grams)
        )
        estimate = point.multipliers[0] + 2**half * np.linalg.norm(defect / roots)
        if estimate < bound:
            best, bound = point, estimate
        if (
            abs(bound - problem.objective @ point.moments) < 1e-9
            and problem.equalities[0] @ point.moments > 0.999
        ):
            break
    if best is None:
        return None
    squares = [math.sqrt(scale) * _root(gram) for gram in best.grams]
    squares[0] = np.eye(len(kept))[:, kept] @ squares[0]
    inner = SquaresProof(scale * float(best.multipliers[0]), tuple(own[None] for own in squares))
    proof = inner if ellipsoids is None else MetricProof(basis, inner)
    # The moments of degree up to 2 are those with the highest powers of t.
    second = best.moments[monomials.products(size, 2 * half - 2, 2)[-1]][
        monomials.products(size, 1, 1)
    ]
    mean = second[-1, :-1]
    return Relaxed(proof, scale * bound, mean, second[:-1, :-1] - np.outer(mean, mean))


def _root(gram: Array) -> Array:
    values, vectors = np.linalg.eigh(gram)
    return vectors * np.sqrt(np.maximum(values, 0))

"""The relaxations of polynomials and states, written out for cvxpy + SCS with nothing of ours.

A polynomial is index rows and their coefficients, with the index n standing for 1.
"""

import itertools
from collections.abc import Callable, Sequence

import cvxpy
import numpy as np
import scipy.sparse

Terms = tuple[np.ndarray, np.ndarray]
Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # terms, and the entry that each is added to
ONE = np.zeros((1, 0), int), np.ones(1)


def monomials(variables: Sequence[int], degree: int) -> np.ndarray:
    return np.array(list(itertools.combinations_with_replacement(variables, degree)))


def _block(basis: np.ndarray, weight: Terms) -> Entries:
    """weight v v', where v has the monomials x_i x_j times sqrt(2), which SCS is faster with."""
    left, right, term = np.indices((len(basis), len(basis), len(weight[1]))).reshape(3, -1)
    roots = np.where(basis[:, 0] == basis[:, -1], 1, np.sqrt(2))
    rows = np.hstack([basis[left], basis[right], weight[0][term]])
    return rows, roots[left] * roots[right] * weight[1][term], left * len(basis) + right


def _highest(
    objective: Terms,
    unit: Terms,
    blocks: Sequence[Entries],
    rewrite: Callable[[Entries], Entries] = lambda entries: entries,
) -> float:
    """Each block is one sparse map from the moments to its matrix."""
    linear = [(rows, values, np.zeros(len(rows), int)) for rows, values in (objective, unit)]
    parts = [rewrite(own) for own in (*linear, *blocks)]
    rows = np.sort(np.vstack([own[0] for own in parts]), axis=1)
    keys, numbers = np.unique(rows @ (rows.max() + 1) ** np.arange(4), return_inverse=True)
    places = np.split(numbers, np.cumsum([len(own[1]) for own in parts]))
    moments = cvxpy.Variable(len(keys))
    value, one, *matrices = (
        scipy.sparse.csr_array((values, (entries, own)), (entries.max() + 1, len(keys))) @ moments
        for (_, values, entries), own in zip(parts, places, strict=False)
    )
    cones = [cvxpy.reshape(own, (round(own.size**0.5),) * 2, order="C") >> 0 for own in matrices]
    return cvxpy.Problem(cvxpy.Maximize(value), [one == 1, *cones]).solve("SCS", eps=1e-6)


def on_sphere(quartic: Terms, n: int) -> float:
    """Over the monomials of degree 2 and 1, with x.x for every pair of ones."""

    def rewrite(entries: Entries) -> Entries:
        rows, values, places = entries
        for _ in range(2):
            rows = np.sort(rows, axis=1)
            sources = np.repeat(np.arange(len(rows)), np.where(rows[:, 2] == n, n, 1))
            rows, values, places = rows[sources], values[sources], places[sources]
            raised = rows[:, 2] == n
            rows[raised, 2:] = np.arange(raised.sum())[:, None] % n
        return rows, values, places

    block = _block(monomials(range(n + 1), 2)[:-1], ONE)
    return _highest(quartic, (np.full((1, 4), n), np.ones(1)), [block], rewrite)


def in_ellipsoids(quartic: Terms, matrices: np.ndarray) -> float:
    n = matrices.shape[1]
    pairs = np.vstack([np.indices((n, n)).reshape(2, -1).T, [n, n]])
    blocks = [_block(np.arange(n + 1)[:, None], (pairs, np.append(-own, 1))) for own in matrices]
    blocks.append(_block(monomials(range(n + 1), 2), ONE))
    return _highest(quartic, (np.full((1, 4), n), np.ones(1)), blocks)


def on_cliques(quartic: Terms, cliques: np.ndarray) -> float:
    """The bound on the smallest H-eigenvalue."""
    powers = np.repeat(np.unique(cliques)[:, None], 4, axis=1)
    blocks = [_block(monomials(clique, 2), ONE) for clique in cliques]
    return -_highest((quartic[0], -quartic[1]), (powers, np.ones(len(powers))), blocks)


def overlap(state: np.ndarray) -> float:
    """The largest mean of the reduced state over the states with positive partial transposes."""
    sizes, unfolding = state.shape[:-1], state.reshape(-1, state.shape[-1])
    side, cones = len(unfolding), []
    density = cvxpy.Variable((side, side), hermitian=True)
    for chosen in itertools.product((False, True), repeat=len(sizes) - 1):
        places = np.arange(side**2).reshape(sizes * 2)
        for mode in np.flatnonzero(chosen) + 1:
            places = places.swapaxes(mode, len(sizes) + mode)
        moved = cvxpy.vec(density, order="C")[places.ravel()]
        cones.append(cvxpy.reshape(moved, (side, side), order="C") >> 0)
    mean = cvxpy.real(cvxpy.sum(cvxpy.multiply(unfolding.conj() @ unfolding.T, density)))
    problem = cvxpy.Problem(cvxpy.Maximize(mean), [cvxpy.real(cvxpy.trace(density)) == 1, *cones])
    return problem.solve("SCS", eps=1e-6) ** 0.5

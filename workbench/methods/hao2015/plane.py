"""hao2015, section 2: the tensor on a plane, and the exact maximum on that plane's unit circle.

The plane has the orthonormal basis p, q. A point of the circle is l1 p + l2 q.
"""

import math
from functools import cache

import numpy as np

from workbench.methods.objectives.rayleigh import FormObjective
from workbench.tensors.arrays import Array, dot
from workbench.tolerances import NOISE, ROUNDING, TINY


@cache
def _binomials(order: int) -> Array:
    return np.array([math.comb(order, power) for power in range(order + 1)], dtype=float)


def binary_monomials(order: int, cosines: Array, sines: Array) -> Array:
    """C(m, j) l1^(m-j) l2^j for j = 0, ..., m, along a new last axis."""
    # Repeated products are several times quicker than **.
    cosine_powers = np.vander(cosines.ravel(), order + 1)
    sine_powers = np.vander(sines.ravel(), order + 1, increasing=True)
    return (_binomials(order) * cosine_powers * sine_powers).reshape(*cosines.shape, order + 1)


@cache
def _interpolation(order: int) -> tuple[Array, Array]:
    """Angles, and the map from A x^(m-1) in the plane at those angles to the entries (2.6)."""
    count = order // 2 + 1  # each angle gives two equations for the m + 1 entries
    angles = np.pi * np.arange(count) / count
    monomials = binary_monomials(order - 1, np.cos(angles), np.sin(angles))
    along_p = np.pad(monomials, ((0, 0), (0, 1)))
    along_q = np.pad(monomials, ((0, 0), (1, 0)))
    return angles, np.linalg.pinv(np.vstack([along_p, along_q])).T


def plane_entries(objective: FormObjective, p: Array, q: Array, gradients: Array) -> Array:
    """(2.6): alpha_j = A p^(m-j) q^j, from ordinary contractions. `gradients` are A p^(m-1)."""
    angles, interpolation = _interpolation(objective.order)
    # The first angle is 0, where the contraction is already known.
    samples = np.concatenate([np.cos(angle) * p + np.sin(angle) * q for angle in angles[1:]])
    sample_gradients = np.concatenate([gradients, objective.contract(samples).vector])
    sample_gradients = sample_gradients.reshape(-1, *p.shape)
    entries = np.vstack([dot(sample_gradients, p), dot(sample_gradients, q)]).T @ interpolation
    # Near an eigenvector alpha_1 is tiny, and interpolation would lose it in rounding error.
    entries[:, 1] = dot(gradients, q)
    return entries


def maximize_on_circle(entries: Array) -> tuple[Array, Array]:
    """Theorem 2.1: the best point (l1, l2) for each two-dimensional tensor, and its value."""
    order = entries.shape[1] - 1
    angles = _candidate_angles(entries)
    if order % 2:
        angles = np.hstack([angles, angles + np.pi])
    monomials = binary_monomials(order, np.cos(angles), np.sin(angles))
    values = dot(monomials, entries[:, None])  # (2.8)
    # Near an eigenvector the gain is lost in rounding, so the angle 0 must not win a tie.
    values[:, 0] -= ROUNDING * np.abs(entries).max(axis=1)
    best_angles = angles[np.arange(len(entries)), values.argmax(axis=1)]
    return np.column_stack([np.cos(best_angles), np.sin(best_angles)]), values.max(axis=1)


def _candidate_angles(entries: Array) -> Array:
    """Angles among which are those of all eigenvectors, from the roots a = l1 / l2 of (2.7)."""
    order = entries.shape[1] - 1
    binomials = _binomials(order - 1)
    coefficients = np.zeros_like(entries)
    coefficients[:, 1:] += binomials * entries[:, :-1]
    coefficients[:, :-1] -= binomials * entries[:, 1:]
    # The leading coefficient vanishes if (1, 0) is an eigenvector. So keep it away from 0, and
    # always add the angle 0 as a candidate.
    floors = NOISE * np.abs(entries).max(axis=1, keepdims=True) + TINY
    leading = np.where(np.abs(coefficients[:, :1]) < floors, floors, coefficients[:, :1])
    companions = np.tile(np.eye(order, k=-1), (len(entries), 1, 1))
    companions[:, 0] = -coefficients[:, 1:] / leading
    roots = np.linalg.eigvals(companions).real
    angles = np.pad(np.arctan2(1, roots), ((0, 0), (1, 0)))
    # Of two opposite points, take the one nearer to (1, 0).
    return np.where(angles > np.pi / 2, angles - np.pi, angles)

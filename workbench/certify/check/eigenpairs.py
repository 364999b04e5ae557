"""Prove that points are near eigenpairs, that those differ, and that there is no other.

Each point is the centre of a small ball in which a simplified Newton's method contracts. As many
disjoint balls as Bezout's theorem allows hold all the solutions. docs/certificate-format.md gives
the argument in full.
"""

from typing import NamedTuple

import numpy as np

from workbench.certify.check.equations import Equations
from workbench.certify.check.floats import UNDERFLOW, Array, require, rounding
from workbench.certify.check.records import doubles

LARGEST_RADIUS = 1e-6  # of a ball, for equations whose largest entry is about 1
_UNIT = 1e-9  # how far the length of a centre may be from 1
_REACH = 1 + 2 * LARGEST_RADIUS  # so no point of a ball is longer than this
_SAFE = 1 + 2.0**-30  # covers the rounding of the norms and the few products that make up a bound
_ENTRIES_AT_ONCE = 200_000  # of the Jacobians, so that they stay in the processor's cache
_LEAST_DOUBLE = 5e-324


class Balls(NamedTuple):
    """Around each of some vectors. All but `values` are NaN where nothing is proved.

    Attributes
    ----------
    radii : ndarray
        One solution of the scaled equations, a nonsingular one, lies within this distance.
    values : ndarray
        The eigenvalue at the centre, on the user's scale.
    value_errors, vector_errors : ndarray
        The exact eigenvalue, and an exact unit eigenvector, are at most this far away.
    """

    radii: Array
    values: Array
    value_errors: Array
    vector_errors: Array


def balls_around(equations: Equations, vectors: Array) -> Balls:
    """A real vector proves a real eigenpair, since the conjugate solution is in the same ball."""
    require(vectors.shape[1:] == (equations.size,), "the vectors have the wrong length")
    per_vector = max(equations.size**2, len(equations.left.kernel))
    parts = np.array_split(vectors, 1 + len(vectors) * per_vector // _ENTRIES_AT_ONCE)
    with np.errstate(all="ignore"):
        balls = [_balls(equations, part) for part in parts]
    return Balls(*map(np.concatenate, zip(*balls, strict=True)))


def _norms(arrays: Array) -> Array:
    """An upper bound on the Frobenius norm of each item."""
    entries = np.ascontiguousarray(arrays).view(float)
    entries = entries.reshape(len(arrays), int(np.prod(entries.shape[1:])))
    return np.sqrt(np.einsum("ki,ki->k", entries, entries)) * _SAFE + UNDERFLOW


def _balls(equations: Equations, points: Array) -> Balls:
    left, right, size = equations
    images, image_jacobians = left.at(points)
    normals, normal_jacobians = right.at(points)
    # Any mu would do for the centre. This one has the least residual.
    multipliers = np.sum(normals.conj() * images, axis=1) / np.sum(np.abs(normals) ** 2, axis=1)
    multipliers = np.where(np.isfinite(multipliers), multipliers, 0)
    moduli = np.abs(multipliers)
    growth = _REACH**left.degree

    # The last equation, x0* (x - x0) = 0, picks one multiple of each eigenvector.
    jacobians = np.zeros((len(points), size + 1, size + 1), points.dtype)
    jacobians[:, :-1, :-1] = image_jacobians - multipliers[:, None, None] * normal_jacobians
    jacobians[:, :-1, -1] = -normals
    jacobians[:, -1, :-1] = points.conj()
    residual_errors = (left.error + moduli * right.error) * growth
    jacobian_errors = left.degree * residual_errors + right.error * growth
    residuals = _norms(images - multipliers[:, None] * normals) + residual_errors

    # In the ball, the Jacobian changes by at most this many times the distance from the centre.
    bending = (moduli + LARGEST_RADIUS) * (right.degree - 1) + 2
    lipschitz = left.degree * (left.degree - 1) * left.norm + right.degree * bending * right.norm

    # The map z - Y F(z) moves the centre by at most half the radius. If it also halves every
    # distance, it has exactly one fixed point in the ball.
    inverses = _approximate_inverses(jacobians)
    inverse_norms = _norms(inverses)
    radii = 2 * inverse_norms * residuals * _SAFE
    uncertainty = rounding(size + 4) * _norms(jacobians) + jacobian_errors
    contraction = _norms(np.eye(size + 1) - inverses @ jacobians)
    contraction += inverse_norms * (uncertainty + lipschitz * growth * radii)
    length_errors = np.abs(np.linalg.norm(points, axis=1) - 1) + rounding(size)
    is_proved = (contraction * _SAFE < 0.5) & (radii <= LARGEST_RADIUS) & (length_errors <= _UNIT)
    radii = np.where(is_proved, radii, np.nan)

    weights = np.sum(points.conj() * normals, axis=1).real
    values, value_errors = _eigenvalues(equations, multipliers, weights, radii)
    # The solution is within the radius of the centre, and so within that much of its length.
    return Balls(radii, values, value_errors, (2 * radii + length_errors) * _SAFE)


def _approximate_inverses(matrices: Array) -> Array:
    """Nothing is assumed about these, so a singular matrix may get any."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.zeros_like(matrices)
        return np.concatenate([_approximate_inverses(matrix[None]) for matrix in matrices])


def _eigenvalues(
    equations: Equations, multipliers: Array, weights: Array, radii: Array
) -> tuple[Array, Array]:
    """mu / q^p on the user's scale, and its error. The weight q is x* B x at the centre."""
    _, right, size = equations
    power = equations.power
    values = multipliers
    errors = radii
    if power:
        weight_errors = (2 * radii + rounding(size + 2)) * right.norm + right.error
        least_weights = weights - weight_errors * _REACH**2 * _SAFE
        least_weights = np.where(least_weights > 0, least_weights, np.nan)
        # The function q^-p is convex, so it changes most towards the least q.
        changes = (weights / least_weights) ** power * (1 + rounding(2 * power + 8)) - 1
        # A scaled weight is below 1e3 and the power at most 15, so this cannot overflow.
        values = multipliers / weights**power
        errors = (radii + (np.abs(multipliers) + radii) * changes) / weights**power
    exponent = equations.exponent
    values = np.ldexp(np.ascontiguousarray(values).view(float), exponent).view(values.dtype)
    # Scaling is exact unless it underflows.
    errors = np.ldexp(errors * _SAFE, exponent) + 2 * _LEAST_DOUBLE
    return values, np.where(np.isfinite(values) & np.isfinite(errors), errors, np.nan)


def are_apart(vectors: Array, radii: Array) -> bool:
    """Whether no two balls hold multiples of one vector.

    The angle between two complex lines is a metric, and a solution is within its radius of the
    centre in that metric. The cosine of the angle to a fixed line changes by no more than the
    angle does, so only balls whose cosines are close need to be compared.
    """
    size = vectors.shape[1]
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    reaches = radii * _REACH + rounding(4 * size + 16)
    direction = np.random.default_rng(0).standard_normal(2 * size).view(complex)
    cosines = np.abs(units @ direction) / np.linalg.norm(direction)
    order = np.argsort(cosines - reaches)
    units = units[order]
    reaches = reaches[order]
    lows = cosines[order] - reaches
    highs = cosines[order] + reaches
    firsts = np.arange(len(units))
    for offset in range(1, len(units)):
        firsts = firsts[firsts + offset < len(units)]
        firsts = firsts[lows[firsts + offset] <= highs[firsts]]
        if not len(firsts):
            break
        seconds = firsts + offset
        overlaps = np.sum(units[firsts].conj() * units[seconds], axis=1, keepdims=True)
        sines = np.linalg.norm(units[seconds] - overlaps * units[firsts], axis=1)
        if not (sines > reaches[firsts] + reaches[seconds]).all():
            return False
    return True


def are_all(equations: Equations, vectors: Array, radii: Array, nonreal: object) -> bool:
    """Whether these balls, and those around `nonreal` and their conjugates, hold every solution.

    A solution that differs from its conjugate is not real. So if they do, and `vectors` are real,
    those are all the real solutions.
    """
    others = doubles(nonreal, 2, complex)
    if len(vectors) + 2 * len(others) != equations.generic_count:
        return False
    other_radii = balls_around(equations, others).radii
    all_radii = np.concatenate([radii, other_radii, other_radii])
    all_vectors = np.vstack([vectors, others, others.conj()])
    return bool(np.isfinite(all_radii).all()) and are_apart(all_vectors, all_radii)


def errors_of(equations: Equations, balls: Balls, values: Array) -> Array:
    """For each listed pair, a bound on the errors of both its value and its vector, or NaN."""
    with np.errstate(all="ignore"):
        distances = np.abs(values - balls.values)
        scales = np.abs(balls.values) + np.ldexp(equations.left.norm, equations.exponent)
        errors = np.maximum((distances + balls.value_errors) * _SAFE, balls.vector_errors)
        # A value that is far from its vector's would be covered by a large radius, but is wrong.
        is_near = distances <= _UNIT * scales + 2 * balls.value_errors
    return np.where(is_near & np.isfinite(errors), errors, np.nan)


def largest_bound(equations: Equations, real: object, nonreal: object) -> float:
    """A bound on every real eigenvalue, from the vectors of all the solutions."""
    vectors = doubles(real, 2)
    balls = balls_around(equations, vectors)
    require(are_all(equations, vectors, balls.radii, nonreal), "the solutions are not all there")
    # If the order is odd, -x is a Z-eigenvector for the opposite eigenvalue.
    values = np.abs(balls.values) if equations.power % 1 else balls.values
    return float(np.nextafter(np.max(values + balls.value_errors), np.inf))

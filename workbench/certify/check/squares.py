"""Check an SOS identity: gamma - f = sum over blocks of w(x) |L' v(x)|^2 + r(x).

No weight w is negative on the region, so there f <= gamma + |r|. That holds whatever the factors L
are; a good proof merely makes the remainder r tiny. Each public function supplies the weights of
one kind of region, and bounds the remainder on it.
"""

import math
from collections.abc import Sequence

import numpy as np

from workbench.certify.check import algebra, numbering
from workbench.certify.check.algebra import Groups, InexactForm, Terms
from workbench.certify.check.floats import Array, above, norm, require, rounding
from workbench.certify.check.records import (
    BlockProof,
    Proof,
    factor_stacks,
    gamma_and_factors,
    real,
)

_MAX_RELAXATION_ORDERS = 16  # counted from the lowest order that the degree allows
MAX_DEVIATION = 0.5  # from the identity, of a matrix that a stored basis should turn into it


def _halved(groups: Groups) -> Groups:
    return tuple((size, degree // 2) for size, degree in groups)


def _negated_remainder(
    form: InexactForm,
    gamma: float,
    unit: InexactForm,
    factors: Sequence[Array],
    weights: Sequence[InexactForm] = (),
) -> InexactForm:
    """-r = f - gamma * unit + sum of w |L' v|^2, where the form `unit` is 1 on the region.

    The first block has the weight 1, and the others have the quadratic `weights`.
    """
    half_groups = _halved(form.groups)
    remainder = form.plus(-gamma, unit).plus(1, algebra.from_squares(factors[0], half_groups))
    for factor, weight in zip(factors[1:], weights, strict=True):
        ((size, half_degree),) = half_groups
        multiplier = algebra.from_squares(factor, ((size, half_degree - 1),))
        remainder = remainder.plus(1, multiplier.times(weight))
    return remainder


def _extra_order(half_groups: Groups, factor: Array) -> int:
    """How far the proof's relaxation order is above the lowest, judged by the rows of L."""
    for extra in range(_MAX_RELAXATION_ORDERS):
        side = math.prod(numbering.count(size, degree + extra) for size, degree in half_groups)
        if side == len(factor):
            return extra
    raise ValueError("the squares do not fit the tensor")


def on_spheres(form: InexactForm, proof: Proof) -> float:
    """A bound on a form of even degree in each of some unit vectors."""
    gamma, factors = gamma_and_factors(proof)
    require(not any(degree % 2 for _, degree in form.groups), "the order must be even")
    for _ in range(_extra_order(_halved(form.groups), factors[0])):
        for axis in range(len(form.groups)):
            form = form.raised(axis)
    remainder = _negated_remainder(form, gamma, algebra.one(form.groups), factors)
    return above(gamma + remainder.modulus_bound)


def by_blocks(terms: Terms, proof: BlockProof) -> float:
    """A bound on a form on the unit sphere. Only the monomials that occur are formed."""
    gamma = real(proof.ceiling)
    size = terms.size
    half_degree, parity = divmod(terms.rows.shape[1], 2)
    require(parity == 0, "the order must be even")
    stacks = factor_stacks(proof)
    require(numbering.count(size, half_degree) <= sum(stack.size for stack in stacks), "too few")
    halves = numbering.rows(size, half_degree).astype(np.int64)
    rows = [terms.rows, np.repeat(halves, 2, axis=1)]
    coefficients = [terms.coefficients, -gamma * numbering.orderings(halves)]
    moduli = [np.abs(part) for part in coefficients]
    for stored, stack in zip(proof.monomials, stacks, strict=True):
        blocks = np.sort(np.asarray(stored).astype(np.int64, casting="safe"))
        require(blocks.shape == (*stack.shape[:2], half_degree), "the monomials do not fit")
        require(0 <= blocks.min() <= blocks.max() < size, "the monomials do not fit")
        weights = np.sqrt(numbering.orderings(blocks.reshape(-1, half_degree)))
        factors = stack * weights.reshape(*stack.shape[:2], 1)
        pairs = np.broadcast_arrays(blocks[:, :, None], blocks[:, None])
        rows.append(np.sort(np.concatenate(pairs, axis=3).reshape(-1, 2 * half_degree)))
        coefficients.append((factors @ factors.transpose(0, 2, 1)).ravel())
        moduli.append((np.abs(factors) @ np.abs(factors).transpose(0, 2, 1)).ravel())
    distinct, (sums, sizes), sum_error = algebra.collect(
        np.vstack(rows), np.concatenate(coefficients), np.concatenate(moduli)
    )
    # The allowance covers the inner products in L L', and the collection of like terms.
    errors = (sum_error + rounding(max(stack.shape[2] for stack in stacks))) * sizes
    remainder = norm((np.abs(sums) + errors) / np.sqrt(numbering.orderings(distinct)))
    return above(gamma + remainder)


def power_of_t(groups: Groups) -> InexactForm:
    """The constant 1, homogenised: the highest power of the last variable t of each group."""
    coefficients = np.zeros([numbering.count(*group) for group in groups])
    coefficients.flat[-1] = 1
    return InexactForm(coefficients, groups)


def in_ellipsoids(form: InexactForm, quadratics: Sequence[InexactForm], proof: Proof) -> float:
    """A bound on form(y, 1) where q(y, 0) <= 1 for each q, from a Putinar certificate.

    The mean of the `quadratics` q must be close to y.y.
    """
    gamma, factors = gamma_and_factors(proof)
    ((size, degree),) = form.groups
    lowest_order = (degree + 1) // 2
    order = lowest_order + _extra_order(((size, lowest_order),), factors[0])
    form = form.times(power_of_t(((size, 2 * order - degree),)))
    t_squared = power_of_t(((size, 2),))
    weights = [t_squared.plus(-1, quadratic) for quadratic in quadratics]
    remainder = _negated_remainder(form, gamma, power_of_t(form.groups), factors, weights)

    # The mean weight is nearly t^2 - y.y, so y.y <= 1 + deviation |(y, 1)|^2 on the region.
    ball = t_squared.plus(1, t_squared).plus(-1, algebra.one(t_squared.groups))
    weight_sum = weights[0]
    for weight in weights[1:]:
        weight_sum = weight_sum.plus(1, weight)
    deviation = above(weight_sum.plus(-len(weights), ball).modulus_bound / len(weights))
    require(deviation < MAX_DEVIATION, "the basis does not whiten the ellipsoids")

    # The remainder is bounded at unit vectors, and grows with |(y, 1)|^(2 order).
    squared_radius = 2 / (1 - deviation)
    return above(gamma + above(remainder.modulus_bound * squared_radius**order))


def lifted_on_spheres(terms: Terms, spheres: Sequence[Sequence[int]], proof: Proof) -> float:
    """A bound on a polynomial where the variables of each sphere form a unit vector.

    The spheres partition the variables, and the index `terms.size` stands for 1. Each sphere gets
    a further variable t = 1, which makes the polynomial a form of even degree in that sphere.
    """
    gamma, factors = gamma_and_factors(proof)
    local_rows = []  # for each sphere, the terms in its variables, with t for all the others
    half_groups = []
    for variables in spheres:
        t_index = len(variables)
        local_indices = np.full(terms.size + 1, t_index)
        local_indices[list(variables)] = range(t_index)
        rows = np.sort(local_indices[terms.rows], axis=1)
        degree = int(np.sum(rows < t_index, axis=1).max(initial=1))
        local_rows.append(rows)
        half_groups.append((t_index + 1, (degree + 1) // 2))
    extra = _extra_order(tuple(half_groups), factors[0])
    groups = tuple((size, 2 * (half_degree + extra)) for size, half_degree in half_groups)

    local_positions = []
    for rows, (size, degree) in zip(local_rows, groups, strict=True):
        padded_with_t = [*rows.T, *[np.array(size - 1)] * degree]
        local_positions.append(numbering.positions(padded_with_t[:degree], size))
    unit = power_of_t(groups)
    shape = unit.coefficients.shape
    positions = np.ravel_multi_index(local_positions, shape)
    sums = np.bincount(positions, terms.coefficients, math.prod(shape)).reshape(shape)
    moduli = np.bincount(positions, np.abs(terms.coefficients), math.prod(shape)).reshape(shape)
    # The error is that of adding up the terms that fall on one monomial.
    most_summands = np.bincount(positions).max(initial=0)
    form = InexactForm(sums, groups, rounding(most_summands) * InexactForm(moduli, groups).norm)
    remainder = _negated_remainder(form, gamma, unit, factors)
    return above(gamma + _modulus_where_t_is_one(remainder, 0))


def _modulus_where_t_is_one(form: InexactForm, axis: int) -> float:
    """A bound on the modulus where t = |x| = 1, in the vectors from number `axis` on.

    With x.x put for t^2, an even and an odd form in x are left, and the norm of each bounds it.
    """
    if axis == len(form.groups):
        return form.modulus_bound
    size, degree = form.groups[axis]
    t_exponents = np.sum(numbering.rows(size, degree) == size - 1, axis=1)
    parts = []  # homogeneous in x, of degree 0, 1, 2, ...
    for x_degree in range(degree + 1):
        coefficients = form.coefficients.compress(t_exponents == degree - x_degree, axis)
        groups = (*form.groups[:axis], (size - 1, x_degree), *form.groups[axis + 1 :])
        parts.append(InexactForm(coefficients, groups))

    # The form's error holds at unit vectors, whereas each (x, t) has the length sqrt(2).
    total_degree = sum(group_degree for _, group_degree in form.groups[axis:])
    bound = form.error * 2.0 ** (total_degree // 2)
    for parity in (0, 1):
        homogenized, *higher_parts = parts[parity::2]
        for part in higher_parts:
            homogenized = homogenized.raised(axis).plus(1, part)
        bound += _modulus_where_t_is_one(homogenized, axis + 1)
    return above(bound)


def by_transposes(unfolding: Array, sizes: Sequence[int], proof: Proof) -> float:
    """A bound on w* U U* w over tensor products w of complex unit vectors of these sizes.

    The v of block k is w with some factors conjugated: factor j + 1 if k has bit j. So the block's
    polynomial is that of the partial transpose of L L* in those factors.
    """
    gamma, factors = gamma_and_factors(proof, complex)
    side = len(unfolding)
    require(all(len(factor) == side for factor in factors), "the squares do not fit the tensor")
    require(factors, "there is no block")
    remainder = (unfolding @ unfolding.conj().T - gamma * np.eye(side)).reshape([*sizes, *sizes])
    for block, factor in enumerate(factors):
        gram = (factor @ factor.conj().T).reshape(remainder.shape)
        for mode in range(1, len(sizes)):
            if (block >> (mode - 1)) & 1:
                gram = gram.swapaxes(mode, len(sizes) + mode)
        remainder = remainder + gram

    # An entry of M M* is a complex inner product, with two real terms for each column of M.
    # It then passes through the sum of all the matrices, and so does gamma times the identity.
    matrices = [unfolding, *factors]
    error = sum(
        rounding(2 * matrix.shape[1] + len(matrices)) * norm(matrix) ** 2 for matrix in matrices
    )
    error += rounding(len(matrices)) * abs(gamma) * math.sqrt(side)
    return above(gamma + above(norm(remainder) + error))

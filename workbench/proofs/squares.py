"""The one statement: ceiling - f = sum of weight(x) |L' v(x)|^2 + rest.

No weight is negative on the region, so there f <= ceiling + |rest|. That holds whatever the
matrices L are; a good proof merely makes the rest tiny. Each function below supplies a region's
weights, and bounds the rest on it.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from workbench.proofs import algebra
from workbench.proofs.algebra import Array, Groups, Polynomial, Terms, above, require, rounding
from workbench.proofs.records import Proof, blocks

_HIGHEST_LEVEL = 16


def _rest(
    form: Polynomial,
    ceiling: float,
    unit: Polynomial,
    factors: Sequence[Array],
    weights: Sequence[Polynomial] = (),
) -> Polynomial:
    """Minus the rest. `unit` is 1 on the region. The first block has the weight 1, and each of the
    others a quadratic one."""
    halves = tuple((size, degree // 2) for size, degree in form.groups)
    rest = form.plus(-ceiling, unit).plus(1, algebra.from_squares(factors[0], halves))
    for factor, weight in zip(factors[1:], weights, strict=True):
        ((size, half),) = halves
        rest = rest.plus(1, algebra.from_squares(factor, ((size, half - 1),)).times(weight))
    return rest


def _level(halves: Groups, factor: Array) -> int:
    """By how much the degrees of v must rise for it to have an entry for each row of `factor`."""
    for level in range(_HIGHEST_LEVEL):
        if math.prod(algebra.count(size, half + level) for size, half in halves) == len(factor):
            return level
    raise ValueError("the squares do not fit the tensor")


def on_spheres(form: Polynomial, proof: Proof) -> float:
    """The maximum of a form of even degree in each of some unit vectors."""
    ceiling, factors = blocks(proof)
    require(not any(degree % 2 for _, degree in form.groups), "the order must be even")
    for _ in range(_level(tuple((size, degree // 2) for size, degree in form.groups), factors[0])):
        form = reduce(Polynomial.raised, range(len(form.groups)), form)
    return above(ceiling + _rest(form, ceiling, algebra.one(form.groups), factors).peak)


def _constant(groups: Groups) -> Polynomial:
    """The highest power of the last variable, t = 1, of each group."""
    coefficients = np.zeros([algebra.count(*group) for group in groups])
    coefficients.flat[-1] = 1
    return Polynomial(coefficients, groups)


def in_ellipsoids(form: Polynomial, matrices: Sequence[Polynomial], proof: Proof) -> float:
    """The maximum of form(y, 1) where each quadratic form in `matrices` is at most 1 at (y, 0).
    Their mean must be close to y.y."""
    (ceiling, factors), ((size, degree),) = blocks(proof), form.groups
    half = (degree + 1) // 2 + _level(((size, (degree + 1) // 2),), factors[0])
    form, unit = form.times(_constant(((size, 2 * half - degree),))), _constant(((size, 2),))
    weights = [unit.plus(-1, matrix) for matrix in matrices]
    rest = _rest(form, ceiling, _constant(form.groups), factors, weights)
    # The weights add up to count (t^2 - y.y), nearly. So y.y <= 1 + spread |(y, t)|^2.
    count, ball = len(weights), unit.plus(1, unit).plus(-1, algebra.one(unit.groups))
    total = reduce(lambda total, weight: total.plus(1, weight), weights)
    spread = above(total.plus(-count, ball).peak / count)
    require(spread < 0.5, "the basis does not whiten the ellipsoids")
    return above(ceiling + above(rest.peak * (2 / (1 - spread)) ** half))


def lifted_on_spheres(terms: Terms, spheres: Sequence[Sequence[int]], proof: Proof) -> float:
    """The maximum of a polynomial where the variables of each sphere form a unit vector.

    The spheres share out all the variables, and an index `terms.size` stands for 1. Each sphere
    gets a variable t = 1 of its own, which makes the polynomial a form of even degree in it.
    """
    (ceiling, factors), local_rows, halves = blocks(proof), [], []
    for own in spheres:
        numbers = np.full(terms.size + 1, len(own))
        numbers[list(own)] = range(len(own))
        local_rows.append(np.sort(numbers[terms.rows], axis=1))
        degree = int(np.sum(local_rows[-1] < len(own), axis=1).max(initial=1))
        halves.append((len(own) + 1, (degree + 1) // 2))
    level = _level(tuple(halves), factors[0])
    groups = tuple((size, 2 * (half + level)) for size, half in halves)
    places = [
        algebra.number([*rows.T, *[np.array(size - 1)] * degree][:degree], size)
        for rows, (size, degree) in zip(local_rows, groups, strict=True)
    ]
    unit = _constant(groups)
    flat, shape = np.ravel_multi_index(places, unit.coefficients.shape), unit.coefficients.shape
    sums, sizes = (
        Polynomial(np.bincount(flat, values, math.prod(shape)).reshape(shape), groups)
        for values in (terms.coefficients, np.abs(terms.coefficients))
    )
    form = sums._replace(error=rounding(np.bincount(flat).max(initial=0)) * sizes.norm)
    return above(ceiling + _where_t_is_one(_rest(form, ceiling, unit, factors), 0))


def _where_t_is_one(form: Polynomial, axis: int) -> float:
    """A bound on the modulus where t = |x| = 1, in the vectors from number `axis` on. With x.x
    put for t^2, an even and an odd form in x are left, and the norm of each bounds it."""
    if axis == len(form.groups):
        return form.peak
    (size, degree), later = form.groups[axis], form.groups[axis + 1 :]
    powers = np.sum(algebra.rows(size, degree) == size - 1, axis=1)
    parts = [
        Polynomial(
            form.coefficients.compress(powers == degree - own, axis),
            (*form.groups[:axis], (size - 1, own), *later),
        )
        for own in range(degree + 1)
    ]
    total = form.error * 2.0 ** (sum(degree for _, degree in form.groups[axis:]) // 2)
    for parity in (0, 1):
        folded = reduce(lambda low, part: low.raised(axis).plus(1, part), parts[parity::2])
        total += _where_t_is_one(folded, axis + 1)
    return above(total)


def by_transposes(unfolding: Array, sizes: Sequence[int], proof: Proof) -> float:
    """The maximum of w* U U* w over products w of complex unit vectors of these sizes.

    The v of block k is w with some factors conjugated: factor j + 1 if k has bit j. So its
    polynomial is that of L L*, transposed in those factors.
    """
    (ceiling, factors), side = blocks(proof, complex), len(unfolding)
    require(all(len(factor) == side for factor in factors), "the squares do not fit the tensor")
    require(factors, "there is no block")
    rest = (unfolding @ unfolding.conj().T - ceiling * np.eye(side)).reshape([*sizes, *sizes])
    for number, factor in enumerate(factors):
        gram = (factor @ factor.conj().T).reshape(rest.shape)
        for mode in range(1, len(sizes)):
            gram = gram.swapaxes(mode, len(sizes) + mode) if number >> (mode - 1) & 1 else gram
        rest = rest + gram
    parts = [unfolding, *factors]
    error = sum(rounding(2 * own.shape[1] + len(parts)) * algebra.norm(own) ** 2 for own in parts)
    error += rounding(len(parts)) * abs(ceiling) * math.sqrt(side)
    return above(ceiling + above(algebra.norm(rest) + error))

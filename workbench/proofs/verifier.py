"""Recomputes a bound from a tensor and a proof, trusting nothing else.

Every function returns an upper bound that holds in exact arithmetic, whatever the proof contains.
A proof that does not fit raises ValueError. The mathematics is in docs/certificates.md.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from workbench.proofs import algebra, records
from workbench.proofs.algebra import UNDERFLOW, Array, Polynomial, above, norm, rounding


class Terms(NamedTuple):
    """A symmetric tensor as the sorted indices and the values of its nonzero unique entries."""

    indices: Array
    values: Array
    size: int


class Packed(NamedTuple):
    entries: Array
    size: int
    degree: int


Tensor = Array | Packed | Terms


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _form(tensor: Tensor) -> Polynomial:
    if isinstance(tensor, Packed):
        return algebra.from_entries(*tensor)
    _require(isinstance(tensor, np.ndarray) and len(set(tensor.shape)) == 1, "not cubical")
    return algebra.from_array(np.asarray(tensor))


def dense(tensor: Tensor) -> Array:
    """The exact dense array of a tensor as given."""
    if isinstance(tensor, Packed):
        return algebra.unpack(*tensor)
    _require(isinstance(tensor, np.ndarray), "the proof needs the tensor's own entries")
    return np.asarray(tensor)


def _ceiling(
    form: Array,
    length: float,
    groups: Sequence[tuple[int, int]],
    proof: records.SphereProof | records.MultilinearProof,
) -> float:
    """The maximum, on a product of spheres, of a form whose norm is at most `length`.

    ceiling |v|^2 - form |x|^(2 level) - |squares' v|^2 = r, so the form is at most ceiling + |r|.
    """
    raised = [(size, degree + proof.level) for size, degree in groups]
    side, columns = proof.squares.shape
    fits = 0 <= proof.level <= 32 and side == math.prod(algebra.count(*g) for g in raised)
    _require(fits, "the squares do not fit the tensor")
    for level in range(proof.level):
        for size, degree in groups:
            form = algebra.times_norm(form, size, 2 * (degree + level))
            length *= math.sqrt(size)
    gram = proof.ceiling * np.eye(side) - proof.squares @ proof.squares.T
    residual = algebra.gram_coefficients(gram, raised) - form
    weights = [algebra.multiplicities(size, 2 * degree) for size, degree in raised]
    mismatch = norm(residual / np.sqrt(reduce(np.multiply.outer, weights)))
    # A coefficient sums at most `side` entries of the Gram matrix, each of `columns` products.
    terms = side + columns + proof.level * sum(size for size, _ in groups)
    sizes = norm(proof.squares) ** 2 + abs(proof.ceiling) * math.sqrt(side) + length
    return above(proof.ceiling + above(mismatch + rounding(terms) * sizes + UNDERFLOW))


def _sphere(form: Polynomial, proof: records.SphereProof) -> float:
    size, degree = form.size, form.degree
    if degree % 2 == 0:
        bound = _ceiling(form.coefficients, form.norm, [(size, degree // 2)], proof)
        return above(bound + form.error)
    # Odd degree: f(x) t has the maximum of f times t |x|^m, at t^2 = 1 / (m + 1).
    _require(len(proof.squares) >= size, "the squares do not fit the tensor")
    lifted = algebra.times_new_variable(form)
    bound = _ceiling(lifted, form.norm, [(size + 1, (degree + 1) // 2)], proof)
    return above(bound * math.sqrt(degree + 1) * (1 + 1 / degree) ** (degree / 2) + form.error)


def _unfolded(
    unfolding: Array, groups: Sequence[tuple[int, int]], proof: records.MultilinearProof
) -> float:
    """Cauchy-Schwarz: the form is at most the length of the partly contracted tensor."""
    _require(len(unfolding) <= len(proof.squares), "the squares do not fit the tensor")
    length = norm(unfolding) ** 2
    square = _ceiling(
        algebra.gram_coefficients(unfolding @ unfolding.T, groups), length, groups, proof
    )
    return above(math.sqrt(max(square, 0) + rounding(sum(unfolding.shape)) * length))


def _rows(tensor: Tensor, weights: Array, moduli: bool = False) -> tuple[float, int]:
    """Collatz-Wielandt: no H-eigenvalue exceeds the largest weighted row sum. Also the order."""
    if isinstance(tensor, Terms):
        indices, values, size = tensor
        coefficients = values * algebra.orderings(indices)
    else:
        # Take moduli before any sum, so that rounding errors stay relative.
        form = _form(_off_diagonal_moduli(tensor) if isinstance(tensor, np.ndarray) else tensor)
        size, kept = form.size, form.coefficients != 0
        indices, coefficients = algebra.rows(size, form.degree)[kept], form.coefficients[kept]
    _require(weights.shape == (size,) and (weights > 0).all(), "the weights must be positive")
    widest = 1e290 ** (1 / (indices.shape[1] - 1))  # so that no product of ratios underflows
    _require(weights.max() <= weights.min() * widest, "the weights differ too much")
    pure, degree = indices[:, 0] == indices[:, -1], indices.shape[1]
    diagonal = np.bincount(indices[pure, 0], coefficients[pure], size)
    diagonal = np.abs(diagonal) if moduli else diagonal
    sizes, columns = np.abs(coefficients[~pure]) / degree, indices[~pure].T
    factors, sums = weights[columns], np.zeros(size)
    for column, own in zip(columns, factors, strict=True):
        sums += np.bincount(column, sizes * np.prod(factors / own, axis=0), size)
    terms = np.bincount(columns.ravel(), minlength=size)
    if isinstance(tensor, np.ndarray):
        terms = terms + algebra.multiplicities(size, degree).max()
    errors = 2.0**-52 * terms * sums + rounding(0) * (sums + np.abs(diagonal))
    return above(float(np.max(diagonal + sums + errors)) + UNDERFLOW), degree


def _off_diagonal_moduli(array: Array) -> Array:
    result, diagonal = np.abs(array), (np.arange(len(array)),) * array.ndim
    result[diagonal] = array[diagonal]
    return result


def _core(array: Array, bases: Sequence[Array]) -> tuple[Array, float, float]:
    """A core, by how much the bases can stretch its values, and the norm of what they miss."""
    core = algebra.mode_products(array, bases)
    back = [basis.T for basis in bases]
    slices = zip(array, np.tensordot(bases[0], core, (1, 0)), strict=True)
    missed = norm(
        np.array([norm(part - algebra.mode_products(own, back[1:])) for part, own in slices])
    )
    missed += rounding(sum(core.shape)) * norm(core) * math.prod(map(norm, bases))
    squares = [
        1 + norm(basis.T @ basis - np.eye(basis.shape[1])) + rounding(len(basis)) * norm(basis) ** 2
        for basis in bases
    ]
    return core, above(math.sqrt(math.prod(squares))), above(missed + UNDERFLOW)


def on_sphere(tensor: Tensor, proof: records.Proof) -> float:
    """The maximum of A x^m on the unit sphere."""
    match proof:
        case records.SphereProof():
            return _sphere(_form(tensor), proof)
        case records.RowProof():
            bound, degree = _rows(tensor, proof.weights)
            if degree % 2:
                return _rows(tensor, proof.weights, moduli=True)[0]
            # The form is at most bound * sum x_i^m, and that sum lies in [n^(1 - m/2), 1].
            return max(bound, above(bound * float(len(proof.weights)) ** (1 - degree / 2)))
        case records.UnfoldingProof():
            form = _form(tensor)
            inner = records.MultilinearProof((0,), 0, proof.ceiling, proof.squares)
            bound = _unfolded(algebra.unfolding(form), [(form.size, 1)], inner)
            return above(bound + form.error + rounding(0) * form.norm)
        case records.CoreProof():
            array = dense(tensor)
            core, stretch, missed = _core(array, proof.bases[:1] * array.ndim)
            return above(max(on_sphere(core, proof.core), 0) * stretch + missed)
    raise ValueError("not a proof about a form on the sphere")


def on_spheres(array: Array, proof: records.Proof) -> float:
    """The maximum of |F(x1, ..., xm)| over unit vectors."""
    if isinstance(proof, records.CoreProof):
        _require(len(proof.bases) == array.ndim, "one basis is needed for each mode")
        core, stretch, missed = _core(array, proof.bases)
        return above(on_spheres(core, proof.core) * stretch + missed)
    if not isinstance(proof, records.MultilinearProof):
        raise ValueError("not a proof about a multilinear form")
    moved = np.moveaxis(array, proof.modes, range(len(proof.modes)))
    sizes = moved.shape[: len(proof.modes)]
    return _unfolded(moved.reshape(math.prod(sizes), -1), [(size, 1) for size in sizes], proof)


def asymmetry(tensor: Tensor) -> float:
    """The distance from the symmetric tensor of the same form."""
    if not isinstance(tensor, np.ndarray):
        return 0.0
    form = _form(tensor)
    entries = form.coefficients / algebra.multiplicities(form.size, form.degree)
    distance = norm(tensor - algebra.unpack(entries, form.size, form.degree))
    return above(distance + form.error + rounding(0) * form.norm)


def _ratio(form: Polynomial, metric: Polynomial, floor: float, proof: records.Proof) -> float:
    if not isinstance(proof, records.RatioProof):
        raise ValueError("not a proof about a ratio")
    _require(form[1:3] == metric[1:3] and form.degree % 2 == 0, "the metric does not fit")
    _require(floor > 0, "the metric is not shown to be positive definite")
    excess = _sphere(form.plus(-proof.multiple, metric), proof.difference)
    return above(proof.multiple + above(max(excess, 0) / floor))


def h_eigenvalue(tensor: Tensor, proof: records.Proof) -> float:
    """The largest H-eigenvalue."""
    if isinstance(proof, records.RowProof):
        return _rows(tensor, proof.weights)[0]
    form = _form(tensor)
    floor = float(form.size) ** (1 - form.degree / 2)  # of sum x_i^m on the sphere
    if not isinstance(proof, records.RatioProof):
        _require(form.degree % 2 == 0, "the order must be even")
        return above(max(on_sphere(tensor, proof), 0) / floor)
    powers = (algebra.multiplicities(form.size, form.degree) == 1).astype(float)
    return _ratio(form, Polynomial(powers, form.size, form.degree, 0.0), floor, proof)


def metric_eigenvalue(tensor: Tensor, kind: str, metric: Tensor, proof: records.Proof) -> float:
    """The maximum of A x^m / (x'Dx)^(m/2), or of A x^m / B x^m."""
    if not isinstance(proof, records.MetricProof):
        raise ValueError("not a proof for a metric")
    size = len(proof.basis)
    _require(proof.basis.shape == (size, size), "the basis must be square")
    array, error = algebra.substitute(dense(tensor), proof.basis)
    weight, doubt = algebra.substitute(dense(metric), proof.basis)
    # A definite metric in the new coordinates also shows that the basis is invertible.
    if kind == "D":
        spread = above(norm(weight - np.eye(size)) + doubt)
        _require(weight.ndim == 2 and spread < 0.5, "the basis does not whiten the metric")
        bound = above(on_sphere(array, proof.inner) + error)
        return above(bound / (1 - math.copysign(spread, bound)) ** (array.ndim / 2))
    floor = -above(on_sphere(-weight, proof.floor or records.Proof()) + doubt)
    if not isinstance(proof.inner, records.RatioProof):
        _require(floor > 0, "the metric is not shown to be positive definite")
        return above(max(on_sphere(array, proof.inner) + error, 0) / floor)
    forms = algebra.from_array(array, error), algebra.from_array(weight, doubt)
    return _ratio(*forms, floor, proof.inner)


def in_region(array: Array, ellipsoids: Array | None, proof: records.Proof) -> float:
    """The maximum of p(x) = array (x, 1)^m where every x'Qx <= 1, or where x'x = 1."""
    if not isinstance(proof, records.RegionProof):
        raise ValueError("not a proof for a region")
    size, half = len(array), proof.half_degree
    _require(proof.basis.shape == (size - 1, size - 1), "the basis does not fit")
    _require(len(proof.squares[0]) == algebra.count(size, half), "the squares do not fit")
    _require(array.ndim <= 2 * half, "the degree is too low")
    basis = np.eye(size)
    basis[:-1, :-1] = proof.basis
    one = Polynomial(np.eye(size)[-1], size, 1, 0.0)  # the last variable, which is 1
    form = algebra.from_array(*algebra.substitute(array, basis))
    residual = reduce(Polynomial.times, [one] * (2 * half - form.degree), form)
    residual = residual.plus(-proof.ceiling, reduce(Polynomial.times, [one] * (2 * half)))
    residual = residual.plus(1, algebra.from_squares(proof.squares[0], size, half))
    if ellipsoids is None:
        ellipsoids = np.eye(size - 1)[None]
        coefficients = np.asarray(proof.multiplier).reshape(algebra.count(size, 2 * half - 2))
        multipliers = [Polynomial(coefficients, size, 2 * half - 2, 0.0)]
    else:
        multipliers = [algebra.from_squares(part, size, half - 1) for part in proof.squares[1:]]
    total, doubt = np.zeros((size - 1, size - 1)), 0.0
    for ellipsoid, multiplier in zip(ellipsoids, multipliers, strict=True):
        matrix, error = algebra.substitute(ellipsoid, proof.basis)
        room = np.pad(-matrix, (0, 1))
        room[-1, -1] = 1
        residual = residual.plus(1, multiplier.times(algebra.from_array(room, error)))
        total += matrix
        doubt += error + rounding(len(ellipsoids)) * norm(matrix)
    # The mean of the ellipsoids is close to the unit ball, and holds the whole region.
    spread = above(norm(total / len(ellipsoids) - np.eye(size - 1)) + doubt / len(ellipsoids))
    _require(spread < 0.5, "the basis does not whiten the ellipsoids")
    reach = (1 + 1 / (1 - spread)) ** half  # of |(y, 1)|^(2 half)
    return above(proof.ceiling + above((residual.norm + residual.error + UNDERFLOW) * reach))

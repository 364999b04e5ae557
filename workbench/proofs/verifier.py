"""Recomputes a bound from a tensor and a proof, trusting nothing else.

Every function returns an upper bound that holds in exact arithmetic, whatever the proof contains.
A proof that does not fit raises ValueError. The mathematics is in docs/certificates.md.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from workbench.proofs import algebra, records, squares
from workbench.proofs.algebra import Array, Polynomial, Terms, above, norm, require, rounding
from workbench.proofs.records import Proof, doubles
from workbench.proofs.rows import clique_bound, row_bound
from workbench.tensors.form import Form
from workbench.tensors.sparse import SparseSymmetricTensor

Tensor = Form | Array


def _form(tensor: Tensor | Polynomial, moduli: bool = False) -> Polynomial:
    if isinstance(tensor, Polynomial):
        return tensor
    numbers = tensor.packed().entries if isinstance(tensor, Form) else tensor
    numbers = np.abs(numbers) if moduli else numbers
    if isinstance(tensor, Form):
        return algebra.from_entries(numbers, tensor.dimension, tensor.order)
    return algebra.from_array(numbers)


def _shape(tensor: Tensor | Polynomial) -> tuple[int, int]:
    """The number of variables and the degree."""
    if isinstance(tensor, Polynomial):
        return tensor.groups[0]
    return tensor.shape[0], len(tensor.shape)


def _summed(tensor: Tensor) -> float:
    """How many of the tensor's numbers one coefficient adds up."""
    return 1 if isinstance(tensor, Form) else float(algebra.multiplicities(*_shape(tensor)).max())


def terms_of(tensor: Form | Polynomial) -> Terms:
    if isinstance(tensor, Form):
        rows, values = tensor.nonzero()
        return Terms(rows, values * algebra.orderings(rows), tensor.dimension)
    used = tensor.coefficients != 0
    return Terms(algebra.rows(*_shape(tensor))[used], tensor.coefficients[used], _shape(tensor)[0])


def _transformed(tensor: Tensor, basis: Array) -> Polynomial:
    return algebra.transformed(_form(tensor), _form(tensor, moduli=True), _summed(tensor), basis)


def _by_rows(
    tensor: Tensor | Polynomial, proof: records.RowProof | records.CliqueProof, moduli: bool = False
) -> float:
    """A bound on H-eigenvalues. A polynomial's own error is left to the caller."""
    if isinstance(proof, records.CliqueProof):
        if not isinstance(tensor, np.ndarray):
            return clique_bound(terms_of(tensor), proof)
        form = _form(tensor)
        return above(_by_rows(form, proof) + form.error / _least_power_sum(*_shape(form)))
    weights = doubles(proof.weights, 1)
    if not isinstance(tensor, np.ndarray):
        return row_bound(terms_of(tensor), weights, 0, moduli)
    # Take moduli before any sum, so that rounding errors stay relative.
    sizes, diagonal = np.abs(tensor), (np.arange(len(tensor)),) * tensor.ndim
    sizes[diagonal] = tensor[diagonal]
    return row_bound(terms_of(_form(sizes)), weights, _summed(tensor), moduli)


def _least_power_sum(size: int, degree: int) -> float:
    """The minimum of sum x_i^m on the sphere. Its maximum is 1."""
    require(degree % 2 == 0, "the order must be even")
    return float(size) ** (1 - degree // 2)


def on_sphere(tensor: Tensor | Polynomial, proof: Proof | None) -> float:
    """The maximum of A x^m on the unit sphere."""
    size, degree = _shape(tensor)
    match proof:
        case records.SquaresProof():
            return _by_squares(_form(tensor), proof)
        case records.RowProof() | records.CliqueProof():
            bound = _by_rows(tensor, proof, moduli=degree % 2 == 1)
            if bound < 0:
                bound = above(bound * _least_power_sum(size, degree))
            return above(bound + (tensor.error if isinstance(tensor, Polynomial) else 0))
        case records.LengthProof():
            form = _form(tensor)
            bound = _by_length(algebra.unfolding(form), (size,), proof.square)
            return above(bound + form.error + rounding(0) * form.norm)
        case records.SupportProof() if isinstance(tensor, Form):
            rows, values = tensor.nonzero()
            used, places = np.unique(rows, return_inverse=True)
            inner = SparseSymmetricTensor(places.reshape(rows.shape), values, len(used))
            return max(on_sphere(inner, proof.inner), 0)
        case records.SupportProof():
            form = _form(tensor)
            rows, values, _ = terms_of(form._replace(coefficients=algebra.entries(form)))
            bound = on_sphere(SparseSymmetricTensor(rows, values, size), proof)
            return above(bound + form.error + rounding(0) * form.norm)
        case records.CoreProof():
            form, (basis,) = _form(tensor), (doubles(basis, 2) for basis in proof.bases)
            stretch, core = _stretch(basis), algebra.substitute(form, basis)
            moduli = core._replace(coefficients=np.abs(core.coefficients))
            missed = form.plus(-1, algebra.transformed(core, moduli, 1, basis.T)).peak
            return above(max(on_sphere(core, proof.core), 0) * stretch**degree + missed)
    raise ValueError("not a proof about a form on the sphere")


def _by_squares(form: Polynomial, proof: Proof) -> float:
    size, degree = _shape(form)
    if degree % 2 == 0:
        return squares.on_spheres(form, proof)
    # f(x) t has the maximum of f times t |x|^m, at t^2 = 1 / (m + 1).
    lifted = np.zeros(algebra.count(size + 1, degree + 1))
    places = algebra.number([*algebra.rows(size, degree).T, np.array(size)], size + 1)
    lifted[places] = form.coefficients
    bound = squares.on_spheres(Polynomial(lifted, ((size + 1, degree + 1),)), proof)
    return above(
        above(bound * math.sqrt(degree + 1) * (1 + 1 / degree) ** (degree / 2)) + form.error
    )


def _by_length(unfolding: Array, sizes: Sequence[int], proof: Proof) -> float:
    """Cauchy-Schwarz: the form is at most the length of the partly contracted tensor."""
    if np.iscomplexobj(unfolding):
        return above(math.sqrt(max(squares.by_transposes(unfolding, sizes, proof), 0)))
    side = len(records.blocks(proof)[1][0])
    require(len(unfolding) <= side, "the squares do not fit the tensor")  # before any allocation
    square = algebra.from_squares(unfolding, tuple((size, 1) for size in sizes))
    return above(math.sqrt(max(squares.on_spheres(square, proof), 0)))


def _stretch(basis: Array) -> float:
    """An upper bound on the spectral norm of a matrix with nearly orthonormal columns."""
    require(0 < basis.shape[1] <= len(basis), "the basis is not orthonormal")
    spread = norm(basis.T @ basis - np.eye(basis.shape[1]))
    spread += rounding(len(basis)) * norm(basis) ** 2
    require(spread < 0.5, "the basis is not orthonormal")
    return math.sqrt(1 + spread) * (1 + rounding(0))


def _mode_products(array: Array, matrices: Sequence[Array]) -> Array:
    return reduce(lambda done, matrix: np.tensordot(done, matrix, (0, 0)), matrices, array)


def multilinear(array: Array, proof: Proof) -> float:
    """The maximum of |F(x1, ..., xm)| over unit vectors, complex ones if the array is complex."""
    if isinstance(proof, records.LengthProof):
        modes = [records.whole(mode, 0, array.ndim - 1) for mode in proof.modes]
        moved = np.moveaxis(array, modes, range(len(modes)))
        sizes = moved.shape[: len(modes)]
        return _by_length(moved.reshape(math.prod(sizes), -1), sizes, proof.square)
    if (
        not isinstance(proof, records.CoreProof)
        or len(proof.bases) != array.ndim
        or np.iscomplexobj(array)
    ):
        raise ValueError("not a proof about a multilinear form")
    bases = [doubles(basis, 2) for basis in proof.bases]
    stretch, core = math.prod(map(_stretch, bases)), _mode_products(array, bases)
    back = [basis.T for basis in bases[1:]]
    slices = zip(array, np.tensordot(bases[0], core, (1, 0)), strict=True)
    missed = norm(np.array([norm(part - _mode_products(own, back)) for part, own in slices]))
    missed += rounding(sum(core.shape)) * norm(core) * math.prod(map(norm, bases))
    return above(multilinear(core, proof.core) * stretch + missed)


def asymmetry(array: Array) -> float:
    """The distance from the symmetric tensor of the same form."""
    form = _form(array)
    distance = norm(array - algebra.unpack(algebra.entries(form), *_shape(array)))
    return above(distance + form.error + rounding(0) * form.norm)


def _ratio(form: Polynomial, metric: Polynomial, least: float, proof: Proof) -> float:
    """f - c g <= e and g >= least on the sphere give f / g <= c + e / least."""
    require(least > 0, "the metric is not shown to be positive definite")
    ratio = proof if isinstance(proof, records.RatioProof) else records.RatioProof(0.0, proof)
    multiple = records.real(ratio.multiple)
    excess = on_sphere(form.plus(-multiple, metric), ratio.difference)
    return above(multiple + above(max(excess, 0) / least))


def h_eigenvalue(tensor: Tensor, proof: Proof) -> float:
    """The largest H-eigenvalue."""
    if isinstance(proof, records.RowProof | records.CliqueProof):
        return _by_rows(tensor, proof)
    form = _form(tensor)
    rows = algebra.rows(*_shape(form))
    powers = Polynomial((rows[:, 0] == rows[:, -1]).astype(float), form.groups)
    return _ratio(form, powers, _least_power_sum(*_shape(form)), proof)


def _square_basis(proof: Proof, size: int) -> tuple[Array, records.MetricProof]:
    """A definite metric in the new coordinates will also show that the basis is invertible."""
    if not isinstance(proof, records.MetricProof) or np.shape(proof.basis) != (size, size):
        raise ValueError("not a proof in other coordinates")
    return doubles(proof.basis, 2), proof


def d_eigenvalue(tensor: Tensor, metric: Tensor, proof: Proof) -> float:
    """The maximum of A x^m / (x'Dx)^(m/2)."""
    size, degree = _shape(tensor)
    basis, proof = _square_basis(proof, size)
    spread = _transformed(metric, basis).plus(-1, algebra.one(((size, 2),))).peak
    require(spread < 0.5, "the basis does not whiten the metric")
    bound = on_sphere(_transformed(tensor, basis), proof.inner)
    return above(bound / (1 - math.copysign(spread, bound)) ** (degree / 2))


def b_eigenvalue(tensor: Tensor, metric: Tensor, proof: Proof) -> float:
    """The maximum of A x^m / B x^m."""
    basis, proof = _square_basis(proof, _shape(tensor)[0])
    weight = _transformed(metric, basis)
    least = -on_sphere(weight._replace(coefficients=-weight.coefficients), proof.floor)
    return _ratio(_transformed(tensor, basis), weight, least, proof.inner)


def in_ellipsoids(homogenized: Form, matrices: Array, proof: Proof) -> float:
    """The maximum of p(x) = homogenized(x, 1) where every x'Qx <= 1."""
    basis, proof = _square_basis(proof, homogenized.dimension - 1)
    change = np.pad(basis, (0, 1))
    change[-1, -1] = 1
    whitened = [_transformed(np.pad(matrix, (0, 1)), change) for matrix in matrices]
    return squares.in_ellipsoids(_transformed(homogenized, change), whitened, proof.inner)

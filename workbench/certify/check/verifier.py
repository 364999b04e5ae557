"""Recompute a bound from a tensor and a proof, trusting nothing else.

There is a function for each kind of maximum. It follows the proof's reductions down to `squares`
or `rows`, and returns an upper bound that holds in exact arithmetic, whatever the proof contains.
A proof that does not fit raises ValueError. The mathematics is in docs/certificates.md.
"""

import math
from collections.abc import Sequence

import numpy as np

from workbench.certify.check import algebra, numbering, records, splitting, squares
from workbench.certify.check.algebra import InexactForm, Terms
from workbench.certify.check.bloch import bloch_polynomial
from workbench.certify.check.floats import Array, above, norm, require, rounding
from workbench.certify.check.records import Proof, doubles
from workbench.certify.check.rows import clique_bound, row_bound
from workbench.certify.check.squares import MAX_DEVIATION
from workbench.tensors.form import Form
from workbench.tensors.sparse import SparseSymmetricTensor

Tensor = Form | Array


def _as_form(tensor: Tensor | InexactForm, moduli: bool = False) -> InexactForm:
    """The form of the tensor, or with `moduli` that of the moduli of its entries."""
    if isinstance(tensor, InexactForm):
        return tensor
    entries = tensor.packed().entries if isinstance(tensor, Form) else tensor
    if moduli:
        entries = np.abs(entries)
    if isinstance(tensor, Form):
        return algebra.from_entries(entries, tensor.dimension, tensor.order)
    return algebra.from_array(entries)


def _size_and_degree(tensor: Tensor | InexactForm) -> tuple[int, int]:
    if isinstance(tensor, InexactForm):
        return tensor.groups[0]
    return tensor.shape[0], len(tensor.shape)


def _summands(tensor: Tensor) -> float:
    """The largest number of stored entries that add up to one coefficient."""
    if isinstance(tensor, Form):
        return 1
    return float(numbering.multiplicities(*_size_and_degree(tensor)).max())


def terms_of(tensor: Form | InexactForm) -> Terms:
    """The nonzero terms of the form."""
    if isinstance(tensor, Form):
        rows, entries = tensor.nonzero()
        return Terms(rows, entries * numbering.orderings(rows), tensor.dimension)
    size, degree = _size_and_degree(tensor)
    nonzero = tensor.coefficients != 0
    return Terms(numbering.rows(size, degree)[nonzero], tensor.coefficients[nonzero], size)


def _transformed(tensor: Tensor, basis: Array) -> InexactForm:
    """The form of the tensor in coordinates x = basis y."""
    form = _as_form(tensor)
    moduli = _as_form(tensor, moduli=True)
    return algebra.transformed(form, moduli, _summands(tensor), basis)


def _plus_error_of_entries(bound: float, form: InexactForm) -> float:
    """Turn a bound that was computed from `algebra.entries(form)` into one for the exact form.

    The allowances cover the form's error, and the rounding of its coefficients to entries.
    """
    return above(bound + form.error + rounding(0) * form.norm)


def _least_power_sum(size: int, degree: int) -> float:
    """The minimum of sum x_i^m on the unit sphere. Its maximum is 1."""
    require(degree % 2 == 0, "the order must be even")
    return float(size) ** (1 - degree // 2)


def on_sphere(tensor: Tensor | InexactForm, proof: Proof | None) -> float:
    """A bound on A x^m on the unit sphere, and so on the largest Z-eigenvalue."""
    size, degree = _size_and_degree(tensor)
    match proof:
        case records.SquaresProof():
            return _by_squares(_as_form(tensor), proof)
        case records.RowProof() | records.CliqueProof():
            # Here f <= bound * sum |x_i|^m, and the sum lies between its minimum and 1.
            bound = _by_rows(tensor, proof, diagonal_moduli=degree % 2 == 1)
            if bound < 0:
                bound = above(bound * _least_power_sum(size, degree))
            form_error = tensor.error if isinstance(tensor, InexactForm) else 0
            return above(bound + form_error)
        case records.LengthProof():
            form = _as_form(tensor)
            bound = _by_length(algebra.unfolding(form), (size,), proof.square)
            return _plus_error_of_entries(bound, form)
        case records.BlockProof() if isinstance(tensor, Form):
            return squares.by_blocks(terms_of(tensor), proof)
        case records.BlockProof():
            form = _as_form(tensor)
            return above(squares.by_blocks(terms_of(form), proof) + form.error)
        case records.SplitProof():
            return _by_split(_as_form(tensor), proof)
        case records.SupportProof():
            return _by_support(tensor, proof)
        case records.CoreProof():
            return _by_core(_as_form(tensor), proof)
    raise ValueError("not a proof about a form on the sphere")


def _by_squares(form: InexactForm, proof: Proof) -> float:
    size, degree = _size_and_degree(form)
    if degree % 2 == 0:
        return squares.on_spheres(form, proof)
    # For odd order, bound the even form f(x) t on the sphere of (x, t). Its maximum is that of f
    # times the maximum of t |x|^m, which is attained at t^2 = 1 / (m + 1).
    coefficients = np.zeros(numbering.count(size + 1, degree + 1))
    positions = numbering.positions([*numbering.rows(size, degree).T, np.array(size)], size + 1)
    coefficients[positions] = form.coefficients
    lifted_bound = squares.on_spheres(InexactForm(coefficients, ((size + 1, degree + 1),)), proof)
    bound = above(lifted_bound * math.sqrt(degree + 1) * (1 + 1 / degree) ** (degree / 2))
    return above(bound + form.error)


def _by_rows(
    tensor: Tensor | InexactForm,
    proof: records.RowProof | records.CliqueProof,
    diagonal_moduli: bool = False,
) -> float:
    """A bound on H-eigenvalues. The caller must add the error of an `InexactForm`."""
    if isinstance(proof, records.CliqueProof):
        if not isinstance(tensor, np.ndarray):
            return clique_bound(terms_of(tensor), proof)
        form = _as_form(tensor)
        bound = clique_bound(terms_of(form), proof)
        # The form's error holds on the sphere, and is divided by sum x_i^m as f is.
        return above(bound + form.error / _least_power_sum(*_size_and_degree(form)))
    weights = doubles(proof.weights, 1)
    if not isinstance(tensor, np.ndarray):
        return row_bound(terms_of(tensor), weights, 0, diagonal_moduli)
    # Take the moduli before any sum, so that rounding errors stay relative.
    majorant = np.abs(tensor)
    diagonal = (np.arange(len(tensor)),) * tensor.ndim
    majorant[diagonal] = tensor[diagonal]
    return row_bound(terms_of(_as_form(majorant)), weights, _summands(tensor), diagonal_moduli)


def _by_length(unfolding: Array, sizes: Sequence[int], proof: Proof) -> float:
    """Cauchy-Schwarz: the form is at most the length of the partly contracted tensor."""
    if np.iscomplexobj(unfolding):
        squared_bound = squares.by_transposes(unfolding, sizes, proof)
    else:
        # This check comes first so that a small proof cannot ask for a huge Gram matrix.
        _, factors = records.gamma_and_factors(proof)
        require(len(unfolding) <= len(factors[0]), "the squares do not fit the tensor")
        squared_length = algebra.from_squares(unfolding, tuple((size, 1) for size in sizes))
        squared_bound = squares.on_spheres(squared_length, proof)
    return above(math.sqrt(max(squared_bound, 0)))


def _by_support(tensor: Tensor | InexactForm, proof: records.SupportProof) -> float:
    """The bound in the variables that occur, or 0, which is the value on the other axes."""
    if isinstance(tensor, Form):
        rows, entries = tensor.nonzero()
        support, indices = np.unique(rows, return_inverse=True)
        restricted = SparseSymmetricTensor(indices.reshape(rows.shape), entries, len(support))
        return max(on_sphere(restricted, proof.inner), 0)
    form = _as_form(tensor)
    rows, entries, size = terms_of(form._replace(coefficients=algebra.entries(form)))
    bound = _by_support(SparseSymmetricTensor(rows, entries, size), proof)
    return _plus_error_of_entries(bound, form)


def _by_core(form: InexactForm, proof: records.CoreProof) -> float:
    """Tucker compression with a basis U: f(x) = core(U' x) + remainder(x)."""
    _, degree = _size_and_degree(form)
    (basis,) = (doubles(basis, 2) for basis in proof.bases)
    stretch = _spectral_norm(basis)
    # The core needs no error bound, since the remainder is taken from the core as computed.
    core = algebra.substitute(form, basis)
    core_moduli = core._replace(coefficients=np.abs(core.coefficients))
    remainder = form.plus(-1, algebra.transformed(core, core_moduli, 1, basis.T)).modulus_bound
    # |U' x| lies between 0 and the stretch.
    return above(max(on_sphere(core, proof.core), 0) * stretch**degree + remainder)


def _by_split(form: InexactForm, proof: records.SplitProof) -> float:
    """Reflect the candidate onto the first axis, and bound the form that the split leaves."""
    size, degree = _size_and_degree(form)
    (vector,) = (doubles(vector, 1) for vector in proof.vectors)
    require(len(vector) == size, "the vector does not fit")
    basis = splitting.reflection(vector)
    deviation = _deviation(basis)
    moduli = form._replace(coefficients=np.abs(form.coefficients))
    reflected = algebra.transformed(form, moduli, 1, basis)
    bound = on_sphere(splitting.split_form(reflected, splitting.proved_eigenvalue), proof.inner)
    # At a unit y, |basis y|^2 is within the deviation of 1. Take the less favourable end.
    return above(above(bound / (1 - math.copysign(deviation, bound)) ** (degree / 2)) + form.error)


def _deviation(basis: Array) -> float:
    """An upper bound on the distance of U'U from the identity, which must be small."""
    require(0 < basis.shape[1] <= len(basis), "the basis is not orthonormal")
    deviation = norm(basis.T @ basis - np.eye(basis.shape[1]))
    # This allowance covers the inner products in U'U.
    deviation += rounding(len(basis)) * norm(basis) ** 2
    require(deviation < MAX_DEVIATION, "the basis is not orthonormal")
    return deviation


def _spectral_norm(basis: Array) -> float:
    """An upper bound on the spectral norm of a matrix U with nearly orthonormal columns."""
    # The allowance covers the sum and the square root.
    return math.sqrt(1 + _deviation(basis)) * (1 + rounding(0))


def _mode_products(array: Array, matrices: Sequence[Array]) -> Array:
    """The array with each mode contracted with the rows of its matrix."""
    for matrix in matrices:
        array = np.tensordot(array, matrix, (0, 0))
    return array


def multilinear(array: Array, proof: Proof) -> float:
    """A bound on |F(x1, ..., xm)| over unit vectors, complex ones if the array is complex."""
    if isinstance(proof, records.LengthProof):
        modes = [records.whole(mode, 0, array.ndim - 1) for mode in proof.modes]
        permuted = np.moveaxis(array, modes, range(len(modes)))
        sizes = permuted.shape[: len(modes)]
        return _by_length(permuted.reshape(math.prod(sizes), -1), sizes, proof.square)
    if isinstance(proof, records.BlochProof):
        require(isinstance(proof.symmetric, bool), "bad symmetry")
        terms, spheres, error, distance = bloch_polynomial(array, proof.symmetric)
        squared_bound = squares.lifted_on_spheres(terms, spheres, proof.inner)
        return above(math.sqrt(max(above(squared_bound + error), 0)) + distance)
    if isinstance(proof, records.SplitProof) and not np.iscomplexobj(array):
        vectors = [doubles(vector, 1) for vector in proof.vectors]
        norms, error = splitting.split_array(array, vectors, splitting.proved_eigenvalue)
        return above(multilinear(norms, proof.inner) + error)
    if (
        not isinstance(proof, records.CoreProof)
        or len(proof.bases) != array.ndim
        or np.iscomplexobj(array)
    ):
        raise ValueError("not a proof about a multilinear form")

    bases = [doubles(basis, 2) for basis in proof.bases]
    stretch = math.prod(map(_spectral_norm, bases))
    core = _mode_products(array, bases)
    # The core is expanded one slice at a time, to save memory.
    transposes = [basis.T for basis in bases[1:]]
    core_slices = np.tensordot(bases[0], core, (1, 0))
    slice_distances = [
        norm(array_slice - _mode_products(core_slice, transposes))
        for array_slice, core_slice in zip(array, core_slices, strict=True)
    ]
    remainder = norm(np.array(slice_distances))
    # The allowance covers the expansion, which takes one inner product in each mode of the core.
    remainder += rounding(sum(core.shape)) * norm(core) * math.prod(map(norm, bases))
    return above(multilinear(core, proof.core) * stretch + remainder)


def asymmetry(array: Array) -> float:
    """A bound on the array's distance from the symmetric tensor of the same form."""
    form = _as_form(array)
    symmetric = algebra.unpack(algebra.entries(form), *_size_and_degree(array))
    return _plus_error_of_entries(norm(array - symmetric), form)


def _quotient(
    numerator: InexactForm, denominator: InexactForm, least_denominator: float, proof: Proof
) -> float:
    """On the sphere, f - c g <= e and g >= g0 > 0 give f / g <= c + max(e, 0) / g0."""
    require(least_denominator > 0, "the metric is not shown to be positive definite")
    if not isinstance(proof, records.RatioProof):
        proof = records.RatioProof(0.0, proof)
    multiple = records.real(proof.multiple)
    excess = on_sphere(numerator.plus(-multiple, denominator), proof.difference)
    return above(multiple + above(max(excess, 0) / least_denominator))


def h_eigenvalue(tensor: Tensor, proof: Proof) -> float:
    """A bound on the largest H-eigenvalue."""
    if isinstance(proof, records.RowProof | records.CliqueProof):
        return _by_rows(tensor, proof)
    form = _as_form(tensor)
    size, degree = _size_and_degree(form)
    rows = numbering.rows(size, degree)
    power_sum = InexactForm((rows[:, 0] == rows[:, -1]).astype(float), form.groups)
    return _quotient(form, power_sum, _least_power_sum(size, degree), proof)


def _square_basis(proof: Proof, size: int) -> tuple[Array, records.MetricProof]:
    """The basis of a change of coordinates, and the proof that holds it.

    Each caller shows its metric to be definite in the new coordinates, so the basis is invertible.
    """
    if not isinstance(proof, records.MetricProof) or np.shape(proof.basis) != (size, size):
        raise ValueError("not a proof in other coordinates")
    return doubles(proof.basis, 2), proof


def d_eigenvalue(tensor: Tensor, metric: Tensor, proof: Proof) -> float:
    """A bound on A x^m / (x'Dx)^(m/2), and so on the largest D-eigenvalue."""
    size, degree = _size_and_degree(tensor)
    basis, proof = _square_basis(proof, size)
    deviation = _transformed(metric, basis).plus(-1, algebra.one(((size, 2),))).modulus_bound
    require(deviation < MAX_DEVIATION, "the basis does not whiten the metric")
    bound = on_sphere(_transformed(tensor, basis), proof.inner)
    # At a unit y, x'Dx is within the deviation of 1. Take the end that makes the quotient larger.
    worst_metric = 1 - math.copysign(deviation, bound)
    return above(bound / worst_metric ** (degree / 2))


def b_eigenvalue(tensor: Tensor, metric: Tensor, proof: Proof) -> float:
    """A bound on A x^m / B x^m, and so on the largest B-eigenvalue."""
    size, _ = _size_and_degree(tensor)
    basis, proof = _square_basis(proof, size)
    denominator = _transformed(metric, basis)
    negated = denominator._replace(coefficients=-denominator.coefficients)
    least_denominator = -on_sphere(negated, proof.floor)
    return _quotient(_transformed(tensor, basis), denominator, least_denominator, proof.inner)


def in_ellipsoids(homogenized: Form, matrices: Array, proof: Proof) -> float:
    """A bound on p(x) = homogenized(x, 1) where x'Qx <= 1 for each of the matrices Q."""
    basis, proof = _square_basis(proof, homogenized.dimension - 1)
    # The homogenising variable t stays as it is.
    extended_basis = np.pad(basis, (0, 1))
    extended_basis[-1, -1] = 1
    quadratics = [_transformed(np.pad(matrix, (0, 1)), extended_basis) for matrix in matrices]
    form = _transformed(homogenized, extended_basis)
    return squares.in_ellipsoids(form, quadratics, proof.inner)

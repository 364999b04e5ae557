"""A tensor with its metric, rescaled and in coordinates where the metric is well conditioned."""

import math

import numpy as np

from workbench.errors import InputError, one_of
from workbench.tensors.accurate import accurate_quotient
from workbench.tensors.arrays import Array, binary_exponent, dot, length, normalize
from workbench.tensors.compression import balanced_basis
from workbench.tensors.convert import as_form
from workbench.tensors.form import Form, Names
from workbench.tensors.metrics import scaling_exponent, whitening
from workbench.tensors.sparse import SparseSymmetricTensor, diagonal_tensor
from workbench.tensors.symmetric import SymmetricTensor, packed_size

# A change of coordinates may enlarge the form by this factor, so that its squares stay finite.
_MAX_STRETCH = 1e60
_MAX_EXPONENT = 1000  # double precision ends near 2^1024 and 2^-1022
_MAX_PACKED_POWER_SUM = 5000  # with a larger packed size, the sum of powers stays sparse


class Pencil:
    """The generalised Rayleigh quotient of a tensor A and a metric B, in well-scaled coordinates.

    With x = basis y, the quotient A x^m / B x^m equals 2^shift * numerator(y) / denominator(y).
    Here the x are called vectors, and the y points.

    Attributes
    ----------
    tensor : Form
        The tensor A as it was given.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue.
    metric : SymmetricTensor or None
        The matrix of kind "D" or the tensor of kind "B", as it was given.
    numerator : Form
        The numerator in the coordinates y.
    denominator : Form or None
        The denominator in the coordinates y. None stands for (y.y)^(m/2).
    basis : ndarray or None
        The change of coordinates. None stands for the identity.
    exponent, metric_exponent : int
        The tensor is divided by 2^exponent, and the metric by 2^metric_exponent.
    shift : int
        The exponent of the power of two that undoes both divisions in the quotient.
    norm : float
        The |A| in tolerances. A large metric makes all eigenvalues small, and this norm too.
    """

    def __init__(self, tensor: Form, kind: str = "Z", metric: SymmetricTensor | None = None):
        self.tensor = tensor
        self.kind = kind
        self.metric = metric
        self.exponent = scaling_exponent(tensor.norm)
        self.metric_exponent = 0
        self.shift = self.exponent
        self._scaled_tensor = tensor.scaled(2.0**-self.exponent) if self.exponent else tensor
        self.numerator = self._scaled_tensor
        self.denominator = _power_sum(tensor) if kind == "H" else None
        self.basis: Array | None = None
        if metric is not None:
            self._whiten(metric)
        self.norm = min(tensor.norm, math.ldexp(self.numerator.norm, self.shift))

    def _whiten(self, metric: SymmetricTensor) -> None:
        """Change to coordinates in which the metric is the Euclidean one, or close to it."""
        order = self.tensor.order
        self.metric_exponent = binary_exponent(metric.norm)
        if order % 2:
            # The quotient takes a square root of the metric, which is exact for an even exponent.
            self.metric_exponent -= self.metric_exponent % 2
        self.shift -= self.metric_exponent * order // metric.order
        scaled_metric = metric.scaled(2.0**-self.metric_exponent)
        if self.kind == "B":
            basis = _balanced_basis(scaled_metric)
        else:
            basis = whitening(np.asarray(scaled_metric), "The metric")
        if not np.abs(basis).max() < _MAX_STRETCH ** (1 / order):
            raise InputError("The metric is too badly conditioned for double precision.")
        self.basis = basis
        self.numerator = self._scaled_tensor.packed().transformed(basis)
        self.denominator = scaled_metric.transformed(basis) if self.kind == "B" else None
        if abs(self.shift + math.log2(self.numerator.norm or 1)) > _MAX_EXPONENT:
            raise InputError("The eigenvalues are beyond double precision. Rescale the metric.")

    def points(self, vectors: Array) -> Array:
        """Convert unit vectors x, in rows, to unit points y."""
        if self.basis is None:
            return vectors
        return normalize(np.linalg.solve(self.basis, vectors.T).T)

    def vectors(self, points: Array) -> Array:
        """Convert unit points y, in rows, to unit vectors x."""
        return points if self.basis is None else normalize(points @ self.basis.T)

    def values(self, vectors: Array) -> Array:
        """A x^m / B x^m for unit rows x."""
        points = self.points(vectors)
        denominators = 1 if self.denominator is None else self.denominator(points)
        return np.ldexp(self.numerator(points) / denominators, self.shift)

    def value(self, vector: Array) -> float:
        """The quotient at one vector, without the rounding errors of the change of coordinates."""
        if self.metric is None:
            return float(self.values(normalize(vector[None]))[0])
        return accurate_quotient(self.tensor, self.metric, vector)

    def residuals(self, vectors: Array, values: Array) -> Array:
        """|A x^(m-1) - value B x^(m-1)| for unit rows x."""
        order = self.tensor.order
        # B x^(m-1) is normal to the surface B x^m = 1.
        if self.metric is None:
            normals = vectors if self.kind == "Z" else vectors ** (order - 1)
        else:
            scaled_metric = self.metric.scaled(2.0**-self.metric_exponent)
            normals = scaled_metric.contract(vectors).vector
            normals *= dot(normals, vectors)[:, None] ** (order / self.metric.order - 1)
        contractions = self._scaled_tensor.contract(vectors).vector
        scaled_values = np.ldexp(values, -self.shift)
        residuals = contractions - scaled_values[:, None] * normals
        return np.ldexp(length(residuals), self.exponent)


def _power_sum(tensor: Form) -> Form:
    """The form x1^m + ... + xn^m of the tensor's shape: the metric of H-eigenvalues."""
    power_sum = diagonal_tensor(np.ones(tensor.dimension), tensor.order)
    if packed_size(tensor.order, tensor.dimension) < _MAX_PACKED_POWER_SUM:
        return power_sum.packed()
    return power_sum


def _balanced_basis(metric: SymmetricTensor) -> Array:
    """Coordinates in which the surface B x^m = 1 is about as round as a linear map can make it."""
    diagonal = metric.diagonal()
    if not (diagonal > 0).all():
        raise InputError("The metric is not positive definite: a diagonal entry is not positive.")
    return balanced_basis(metric, np.diag(diagonal ** (-1 / metric.order)), evenness=1.5, steps=12)


def as_pencil(tensor: Form, kind: str, metric: object) -> Pencil:
    """Pair the tensor with its metric, after checking that this suits the kind of eigenvalue."""
    return Pencil(tensor, kind, _checked_metric(metric, tensor, kind))


def _checked_metric(given: object, tensor: Form, kind: str) -> SymmetricTensor | None:
    one_of(kind, "kind", ("Z", "H", "D", "B"))
    needs_metric = kind in ("D", "B")
    has_metric = given is not None
    if has_metric != needs_metric:
        raise InputError(
            'Kind "D" needs a matrix as metric and kind "B" a tensor; "Z" and "H" take none.'
        )
    if not has_metric:
        return None
    if tensor.order % 2 and kind == "B":
        raise InputError(f'Kind "B" needs a tensor of even order, not {tensor.order}.')
    try:
        metric = as_form(given)[0].packed()
    except InputError as error:
        raise InputError(f"The metric is unusable. {error}") from None
    expected_shape = tensor.shape[:2] if kind == "D" else tensor.shape
    if metric.shape != expected_shape:
        raise InputError(f"The metric must have shape {expected_shape}, not {metric.shape}.")
    return _reordered(metric, tensor.names)


def _reordered(metric: SymmetricTensor, names: Names) -> SymmetricTensor:
    """The metric with its variables in the tensor's order, where both have names."""
    if not names or metric.names in (None, names):
        return metric
    if set(metric.names or ()) != set(names):
        raise InputError(f"The tensor has the variables {names}, but the metric {metric.names}.")
    rows, values = metric.nonzero()
    new_indices = np.array([names.index(name) for name in metric.names or ()])
    return SparseSymmetricTensor(new_indices[rows], values, len(names), names).packed()

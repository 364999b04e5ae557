"""The relaxations of nie2014 for eigenvalues and best rank-1 approximations.

Each problem is written as the maximum of one even form in one or several unit vectors, which needs
a single Gram matrix. Each higher relaxation order multiplies the form by x.x for every vector x.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from workbench.budget import Budget
from workbench.certify.check.records import LengthProof, Proof, RatioProof, SquaresProof
from workbench.certify.find import bases, burer_monteiro
from workbench.certify.find.gram_map import GramMap, Stacks, adjoint, split
from workbench.certify.find.relaxation import Relaxation, SquaredRelaxation, sample_range
from workbench.tensors.arrays import Array, normalize
from workbench.tensors.compression import balanced_basis
from workbench.tensors.form import Form
from workbench.tensors.multilinear import outer
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.symmetric import SymmetricTensor

_UNBALANCED_RATIO = 4  # a form is balanced first if its singular values differ by this factor
_MAX_AMPLIFICATION = 1e5  # balancing may magnify rounding errors by this much


class OneBlock(Relaxation):
    """The relaxation of an even form on a product of spheres.

    `first_groups` is the monomial basis at the least relaxation order, and `groups` at this one.
    """

    def __init__(self, first_groups: bases.Groups, level: int):
        self.first_groups = first_groups
        self.level = level
        self.groups = tuple((size, degree + level) for size, degree in first_groups)
        self.shapes = [(1, bases.length(self.groups))]
        self.moment_count = bases.length(bases.doubled(self.groups))

    @cached_property
    def gram_map(self) -> GramMap:
        return GramMap([bases.gram_block(self.groups)])

    def _raised(self, coefficients: Array) -> Array:
        """Multiply a form by (x.x)^level for every vector x."""
        if not self.level:
            return coefficients
        multiplication = bases.kronecker(
            bases.times_squared_norm(size, degree, self.level)
            for size, degree in bases.doubled(self.first_groups)
        )
        return multiplication @ coefficients

    def kernels(self, points: Array) -> Stacks:
        return [bases.evaluate(self.groups, self.vectors(points))[None]]

    def rounded_points(self, moments: Stacks, count: int, rng: np.random.Generator) -> Array:
        samples = sample_range(moments, count, rng)
        return self.points(bases.nearest_vectors(self.groups, samples))

    @abstractmethod
    def vectors(self, points: Array) -> list[Array]:
        """Convert points of the original problem to the unit vectors of the even form."""

    @abstractmethod
    def points(self, vectors: Sequence[Array]) -> Array:
        """Convert unit vectors of the even form to points of the original problem."""


def _coefficients(tensor: Form) -> Array:
    """The form's coefficients, scaled as `bases` describes."""
    return tensor.packed().entries * bases.roots(tensor.dimension, tensor.order)


class EvenForm(OneBlock):
    """A form of even order on the unit sphere: (2.3) in nie2014."""

    def __init__(self, tensor: Form, level: int):
        size = tensor.dimension + tensor.order % 2  # `OddForm` adds a variable
        half_degree = (tensor.order + 1) // 2
        super().__init__(((size, half_degree),), level)
        self.tensor = tensor

    @cached_property
    def objective(self) -> Array:
        return self._raised(_coefficients(self.tensor))

    def vectors(self, points: Array) -> list[Array]:
        return [points]

    def points(self, vectors: Sequence[Array]) -> Array:
        return vectors[0]

    def fit_sos(self, gamma: float, points: Array | None, budget: Budget) -> burer_monteiro.Fit:
        """Fit in balanced coordinates if the target is far larger in some directions than others.

        Being a sum of squares does not depend on the coordinates, but the feasible margin does.
        """
        ((size, half_degree),) = self.groups
        degree = 2 * half_degree
        target = gamma * self.normalization - self.objective
        form = SymmetricTensor.from_entries(target / bases.roots(size, degree), degree, size)
        transform = _balancing_transform(form)
        if transform is None:
            return super().fit_sos(gamma, points, budget)

        # Fit in the coordinates y, where x = transform @ y.
        kernels = None
        if points is not None:
            optima = normalize(np.linalg.solve(transform, self.vectors(points)[0].T).T)
            kernels = [bases.evaluate(self.groups, [optima])[None]]
        fit = self._fit_sos(_coefficients(form.transformed(transform)), kernels, budget)

        # Return to x. Moment matrices transform like v(x), and Gram matrices contragrediently.
        moment_transform = bases.substitution(transform, half_degree)
        gram_transform = bases.substitution(np.linalg.inv(transform), half_degree).T
        factors = fit.factors and [gram_transform @ fit.factors[0]]
        if factors:
            gram = factors[0] @ adjoint(factors[0])
        else:
            gram = gram_transform @ fit.grams[0] @ gram_transform.T
        moments = fit.moments and [moment_transform @ fit.moments[0] @ moment_transform.T]
        return burer_monteiro.Fit(factors, [gram], moments)


def _balancing_transform(form: SymmetricTensor) -> Array | None:
    """A change of variables that evens out the form's singular values. None if they are even."""
    unfolding = form.flattening(1)
    eigenvalues = np.linalg.eigvalsh(unfolding @ unfolding.T)
    if eigenvalues[-1] <= _UNBALANCED_RATIO**2 * eigenvalues[0] or eigenvalues[-1] == 0:
        return None
    transform = balanced_basis(form, np.eye(form.dimension), 2, steps=4)
    left, stretches, right = np.linalg.svd(transform)
    # Undoing the change multiplies a rounding error by the m-th power of its condition number.
    largest_stretch = stretches[-1] * _MAX_AMPLIFICATION ** (1 / form.order)
    return left * np.minimum(stretches, largest_stretch) @ right


class OddForm(EvenForm):
    """A form f of odd order, as the even form f(x) t on the sphere of (x, t): (2.10) in nie2014."""

    def __init__(self, tensor: Form, level: int):
        super().__init__(tensor, level)
        # Every maximiser of f(x) t has these values of |t| and |x|.
        self._optimal_t = 1 / math.sqrt(tensor.order + 1)
        self._optimal_radius = math.sqrt(1 - self._optimal_t**2)

    @cached_property
    def objective(self) -> Array:
        size = self.tensor.dimension
        degree = self.tensor.order + 1
        indices, entries = self.tensor.nonzero()
        indices = np.column_stack([indices, np.full(len(indices), size)])  # t has index `size`
        lifted = SparseSymmetricTensor(indices, entries / degree, size + 1)
        return self._raised(_coefficients(lifted))

    def gamma_for(self, value: float) -> float:
        return value * self._optimal_t * self._optimal_radius**self.tensor.order

    def value_for(self, gamma: float) -> float:
        return gamma / self.gamma_for(1)

    def vectors(self, points: Array) -> list[Array]:
        t = np.full(len(points), self._optimal_t)
        return [np.column_stack([points * self._optimal_radius, t])]

    def points(self, vectors: Sequence[Array]) -> Array:
        return dehomogenized(vectors[0])


def dehomogenized(vectors: Array) -> Array:
    """The unit vector sign(t) x / |x| for each row (x, t): (2.12) in nie2014."""
    return normalize(vectors[:, :-1] * np.copysign(1, vectors[:, -1:]))


class FormRatio(EvenForm):
    """The ratio f / g of two forms, with g >= least_metric on the sphere as the normalization."""

    def __init__(self, tensor: Form, metric: Form, least_metric: float, level: int):
        super().__init__(tensor, level)
        self.metric = metric
        self.least_normalization = least_metric

    @cached_property
    def normalization_grams(self) -> Stacks:
        return self.gram_map.grams(self._raised(_coefficients(self.metric)))

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        return RatioProof(gamma, SquaresProof(excess, tuple(factors)))


def unfold(array: Array, modes: Sequence[int]) -> Array:
    """The unfolding whose rows are indexed by the given modes."""
    row_count = math.prod(array.shape[mode] for mode in modes)
    return np.moveaxis(array, modes, range(len(modes))).reshape(row_count, -1)


class SquaredNorm(OneBlock, SquaredRelaxation):
    """The best rank-1 weight of a general tensor: (2.13) in nie2014.

    The form is the squared norm of the vector that is left when all modes but the largest are
    contracted. `modes` lists the contracted ones.
    """

    def __init__(self, array: Array, level: int):
        free_mode = array.ndim - 1 - int(np.argmax(array.shape[::-1]))  # the last of the largest
        self.array = array
        self.modes = tuple(mode for mode in range(array.ndim) if mode != free_mode)
        super().__init__(tuple((array.shape[mode], 1) for mode in self.modes), level)

    @cached_property
    def objective(self) -> Array:
        first_map = GramMap([bases.gram_block(self.first_groups)]) if self.level else self.gram_map
        unfolding = unfold(self.array, self.modes)
        return self._raised(first_map.coefficients([(unfolding @ unfolding.T)[None]]))

    def vectors(self, points: Array) -> list[Array]:
        factors = split(points, self.array.shape)
        return [factors[mode] for mode in self.modes]

    def points(self, vectors: Sequence[Array]) -> Array:
        # The contraction gives the factor of the free mode: Step 2 of Algorithm 2.4 in nie2014.
        free_factor = normalize(outer(vectors).conj() @ unfold(self.array, self.modes))
        factors = dict(zip(self.modes, vectors, strict=True))
        return np.hstack([factors.get(mode, free_factor) for mode in range(self.array.ndim)])

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        return LengthProof(self.modes, super().proof(gamma, excess, factors))

"""Lasserre's relaxations of non-homogeneous polynomials over spheres or ellipsoids.

Each vector x gets a homogenising variable t = 1, which makes the polynomial a form of even degree
in (x, t). Each higher relaxation order raises that degree by two.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
import scipy

from workbench.certify.check.records import Proof, SquaresProof
from workbench.certify.find import bases
from workbench.certify.find.forms import dehomogenized
from workbench.certify.find.gram_map import BlockFamily, GramMap, Stacks, split
from workbench.certify.find.relaxation import Relaxation, sample_range
from workbench.methods.objectives.ellipsoids import ACTIVE
from workbench.methods.objectives.polynomial_function import with_one
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, dot
from workbench.tensors.form import Form

_LEAST_T = 0.5  # rounding divides by no smaller t, since t >= |x| in the region


class _Homogenized(Relaxation):
    """A polynomial as a form in one pair (x, t) for each of its vectors.

    The polynomial is the form of `tensor` with its last variable set to 1. Its other variables are
    vectors of the given sizes, one after another.
    """

    def __init__(self, tensor: Form, sizes: Sequence[int], level: int):
        self.sizes = sizes
        self.level = level
        terms, entries = tensor.nonzero()
        self._coefficients = entries * monomials.orderings(terms)
        self._local_terms = []  # each term's indices within each vector, with t for all others
        degrees = []
        for size, end in zip(sizes, np.cumsum(sizes), strict=True):
            start = end - size
            is_in_vector = (terms >= start) & (terms < end)
            self._local_terms.append(np.sort(np.where(is_in_vector, terms - start, size), axis=1))
            degrees.append(np.sum(is_in_vector, axis=1))
        self._degrees = np.array(degrees)  # of each term, in a row for each vector
        orders = (self._degrees.max(axis=1, initial=1) + 1) // 2 + level
        self.set_orders(orders.tolist())

    def set_orders(self, orders: Sequence[int]) -> None:
        """Choose the relaxation order of each vector."""
        self.groups = tuple(
            (size + 1, order) for size, order in zip(self.sizes, orders, strict=True)
        )

    def _homogenized_coefficients(self) -> Array:
        """The coefficients of the form, scaled as `bases` describes."""
        groups = bases.doubled(self.groups)
        indices = np.zeros(len(self._coefficients), int)
        for terms, (size, degree) in zip(self._local_terms, groups, strict=True):
            # Add or drop factors t until every term has the full degree.
            terms = np.pad(terms, ((0, 0), (0, degree)), constant_values=size - 1)[:, :degree]
            indices = indices * monomials.count(size, degree) + monomials.position(terms, size)
        roots = reduce(np.multiply.outer, [bases.roots(*group) for group in groups]).ravel()
        return np.bincount(indices, self._coefficients, len(roots)) / roots

    def _symmetric_images(self, points: Array) -> list[Array]:
        """The vectors (x, 1) of the points, under every change of signs that keeps all terms."""
        parities = np.unique(self._degrees % 2, axis=1)
        flips = np.array(list(itertools.product((0, 1), repeat=len(self.sizes))))
        is_symmetry = ~(flips @ parities % 2).any(axis=1)
        symmetries = 1 - 2 * flips[is_symmetry]
        vectors = split(points, self.sizes)
        return [
            with_one(np.kron(signs[:, None], rows))
            for signs, rows in zip(symmetries.T, vectors, strict=True)
        ]


def _powers_of_t(size: int, degree: int) -> Array:
    """The exponent of the last variable in each monomial."""
    return np.sum(monomials.indices(size, degree) == size - 1, axis=1)


class OnSpheres(_Homogenized):
    """A polynomial on a product of unit spheres.

    There is one block and no multiplier. The constraint is used by substituting x.x for t^2, so
    the basis needs only the monomials in which t has the power 0 or 1.
    """

    def set_orders(self, orders: Sequence[int]) -> None:
        super().set_orders(orders)
        self.shapes = [(1, _reduced_length(self.groups))]
        self.moment_count = _reduced_length(bases.doubled(self.groups))

    @cached_property
    def _group_scales(self) -> list[Array]:
        """For each vector, factors of the monomials such that |v| = 1 on the sphere.

        Once multiplied by x.x, the square of a monomial with t adds to n coefficients. The weight
        of these monomials keeps A close to an isometry all the same.
        """
        scales = []
        for size, order in self.groups:
            weight = (size / 3 + 1) ** -0.25
            scale_by_power = np.r_[1, weight / math.sqrt(order), np.zeros(order)]
            scale_by_power /= math.hypot(1, weight)
            scales.append(scale_by_power[_powers_of_t(size, order)])
        return scales

    @cached_property
    def _scales(self) -> Array:
        """The factor of each monomial of the full basis, which is 0 for those left out."""
        return reduce(np.multiply.outer, self._group_scales).ravel()

    @cached_property
    def _reduction(self) -> "scipy.sparse.csc_array":
        return bases.kronecker(_sphere_reduction(*group) for group in bases.doubled(self.groups))

    @cached_property
    def gram_map(self) -> GramMap:
        block = bases.gram_block(self.groups, self._group_scales)
        return GramMap([block._replace(matrix=(self._reduction @ block.matrix).tocsc())])

    @cached_property
    def objective(self) -> Array:
        return self._reduction @ self._homogenized_coefficients()

    def kernels(self, points: Array) -> Stacks:
        vectors = self._symmetric_images(points)
        columns = self._scales[:, None] * bases.evaluate(self.groups, vectors)
        return [columns[None, self._scales != 0]]

    def _in_full_basis(self, columns: Array) -> Array:
        """Insert zero rows for the monomials that the basis leaves out."""
        padded_columns = np.zeros((len(self._scales), columns.shape[1]))
        padded_columns[self._scales != 0] = columns
        return padded_columns

    def rounded_points(self, moments: Stacks, count: int, rng: np.random.Generator) -> Array:
        samples = self._in_full_basis(sample_range(moments, count, rng).T).T
        vectors = bases.nearest_vectors(self.groups, samples)
        return np.hstack([dehomogenized(rows) for rows in vectors])

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        factor = self._scales[:, None] * self._in_full_basis(factors[0][0])
        return SquaresProof(gamma + excess, (factor[None],))


def _reduced_length(groups: bases.Groups) -> int:
    """The number of monomials in which each t has the power 0 or 1."""
    return math.prod(
        monomials.count(size - 1, degree) + monomials.count(size - 1, degree - 1)
        for size, degree in groups
    )


def _sphere_reduction(size: int, degree: int) -> "scipy.sparse.csc_array":
    """The matrix that substitutes x.x for t^2 in a form in (x, t).

    Its image is an even and an odd form in x, whose sum equals the form where t = |x| = 1.
    """
    # There is a row of blocks for each parity, and a column of blocks for each power of t.
    blocks: list[list[scipy.sparse.csc_array | None]] = [[None] * (degree + 1) for _ in range(2)]
    for power in range(degree + 1):
        substitution = bases.times_squared_norm(size - 1, degree - power, power // 2)
        blocks[power % 2][power] = math.sqrt(math.comb(degree, power)) * substitution
    permutation = np.argsort(_powers_of_t(size, degree), kind="stable")
    return scipy.sparse.block_array(blocks, format="csc")[:, np.argsort(permutation)]


class InEllipsoids(_Homogenized):
    """A polynomial on the intersection of ellipsoids x'Q_k x <= 1, where the mean of the Q_k is I.

    The certificate has Putinar's form, with sums of squares s_k:

        gamma - f = s_0 + sum_k s_k (t^2 - x'Q_k x).

    The first family of blocks holds s_0, and the second holds the multipliers s_k.
    """

    def __init__(self, tensor: Form, matrices: Array, level: int):
        super().__init__(tensor, [matrices.shape[1]], level)
        self.matrices = matrices
        ((self._size, self._order),) = self.groups  # the size counts t
        multiplier_side = monomials.count(self._size, self._order - 1)
        self.shapes = [(1, bases.length(self.groups)), (len(matrices), multiplier_side)]
        self.moment_count = monomials.count(self._size, 2 * self._order)

    @cached_property
    def _multiplier_scales(self) -> Array:
        """Factors of the multipliers' monomials, such that A(I) is the constant 2^d at order d.

        With r = x.x, the identity is (1 + r)^d + (1 - r) sum_k r^k sum_(j > k) C(d, j) = 2^d.
        """
        order = self._order
        weights = np.empty(order)
        for k in range(order):
            binomial_tail = sum(math.comb(order, j) for j in range(k + 1, order + 1))
            weights[k] = binomial_tail / math.comb(order - 1, k)
        return np.sqrt(weights[::-1][_powers_of_t(self._size, order - 1)] / len(self.matrices))

    @cached_property
    def gram_map(self) -> GramMap:
        size = self._size
        order = self._order
        # The matrices of the quadratic forms t^2 - x'Qx, and then their coefficients.
        constraints = np.pad(-self.matrices, ((0, 0), (0, 1), (0, 1)))
        constraints[:, -1, -1] = 1
        weights = constraints[:, *monomials.indices(size, 2).T] * monomials.multiplicities(size, 2)
        scales = self._multiplier_scales * bases.roots(size, order - 1)
        matrix = bases.weighted_gram_matrix(size, order, 2, scales)
        multipliers = BlockFamily(*self.shapes[1], matrix, weights.T)
        return GramMap([bases.gram_block(self.groups), multipliers])

    @cached_property
    def objective(self) -> Array:
        return 2.0**self._order * self._homogenized_coefficients()

    def kernels(self, points: Array) -> Stacks:
        (vectors,) = self._symmetric_images(points)
        x = vectors[:, :-1]
        # By complementary slackness, a multiplier vanishes where its constraint is inactive.
        is_inactive = 1 - dot(x @ self.matrices, x) > ACTIVE
        multiplier_groups = ((self._size, self._order - 1),)
        columns = self._multiplier_scales[:, None] * bases.evaluate(multiplier_groups, [vectors])
        return [bases.evaluate(self.groups, [vectors])[None], columns * is_inactive[:, None]]

    def rounded_points(self, moments: Stacks, count: int, rng: np.random.Generator) -> Array:
        (vectors,) = bases.nearest_vectors(self.groups, sample_range(moments, count, rng))
        t = vectors[:, -1:]
        return vectors[:, :-1] / np.copysign(np.maximum(np.abs(t), _LEAST_T), t)

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        scale = 2.0 ** (-self._order / 2)  # undoes the factor 2^d of the objective
        multiplier_factors = scale * self._multiplier_scales[:, None] * factors[1]
        return SquaresProof(gamma + excess, (scale * factors[0], multiplier_factors))

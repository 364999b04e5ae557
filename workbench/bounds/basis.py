"""Gram matrices of forms on a product of spheres.

v(x) holds the monomials of degree d, each times the root of its multiplicity, so that
|v(x)| = |x|^d. On several spheres it is the Kronecker product of one such vector a sphere.
Then v' F v <= the largest eigenvalue of F, for every F that represents the form.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from workbench.tensors import monomials
from workbench.tensors.arrays import Array, mode_products, normalize
from workbench.tensors.symmetric import SymmetricTensor

Groups = tuple[tuple[int, int], ...]  # (variables, degree of v) for each sphere


def side(groups: Groups) -> int:
    """The size of the Gram matrix."""
    return math.prod(monomials.count(size, degree) for size, degree in groups)


def moment_count(groups: Groups) -> int:
    return math.prod(monomials.count(size, 2 * degree) for size, degree in groups)


def _roots(size: int, degree: int) -> Array:
    return np.sqrt(monomials.multiplicities(size, degree))


def action(matrix: Array, degree: int) -> Array:
    """S with v(matrix @ y) = S @ v(y)."""
    roots = _roots(len(matrix), degree)
    return roots[:, None] * monomials.substitution(matrix, degree) / roots


class Classes:
    """Each entry of a Gram matrix feeds one coefficient, `classes`, with a weight.

    The weights of a class have unit length, so `matrix` is an isometry and `coefficients` its
    adjoint. The range of `matrix` is the space of moment matrices.
    """

    def __init__(self, classes: Array, weights: Array, count: int):
        self.classes, self.weights, self.count = classes, weights, count
        self.side = len(classes)

    def coefficients(self, gram: Array) -> Array:
        return np.bincount(self.classes.ravel(), (self.weights * gram).ravel(), self.count)

    def matrix(self, coefficients: Array) -> Array:
        result = coefficients.astype(self.weights.dtype).take(self.classes, mode="clip")
        result *= self.weights
        return result

    def project(self, gram: Array, coefficients: Array) -> Array:
        """The nearest Gram matrix that has these coefficients."""
        return gram + self.matrix(coefficients - self.coefficients(gram))

    def single(self) -> "Classes":
        return Classes(self.classes, self.weights.astype(np.float32), self.count)

    def without_first(self) -> tuple["Classes", Array]:
        """The classes once the first row and column are gone, and the length each has left."""
        classes, weights = self.classes[1:, 1:].copy(), self.weights[1:, 1:]
        lengths = np.sqrt(np.bincount(classes.ravel(), (weights**2).ravel(), self.count))
        return Classes(classes, weights / lengths[classes], self.count), lengths


class Basis(Classes):
    def __init__(self, groups: Groups):
        self.groups = groups
        self.counts = [monomials.count(size, degree) for size, degree in groups]
        classes, weights = np.zeros((1, 1), dtype=np.intp), np.ones((1, 1))
        for size, degree in groups:
            table, roots = monomials.products(size, degree, degree), _roots(size, degree)
            classes = classes[:, None, :, None] * monomials.count(size, 2 * degree) + table[:, None]
            own = np.outer(roots, roots) / _roots(size, 2 * degree)[table]
            weights = weights[:, None, :, None] * own[:, None]
            shape = (len(classes) * len(table),) * 2
            classes, weights = classes.reshape(shape), weights.reshape(shape)
        super().__init__(classes, weights, moment_count(groups))

    def reflection(self, vectors: Sequence[Array]) -> list[Array]:
        """For each sphere, the action on v of a reflection that swaps e1 and +-vector."""
        actions = []
        for vector, (size, degree) in zip(vectors, self.groups, strict=True):
            normal = vector.copy()
            normal[0] += math.copysign(1, vector[0])
            mirror = np.eye(size) - 2 * np.outer(normal, normal) / (normal @ normal)
            actions.append(action(mirror, degree))
        return actions

    def form(self, gram: Array) -> SymmetricTensor:
        """The tensor of v' gram v, on one sphere."""
        ((size, degree),) = self.groups
        entries = self.coefficients(gram) / _roots(size, 2 * degree)
        return SymmetricTensor.from_entries(entries, 2 * degree, size)

    def reflect(self, actions: Sequence[Array], matrix: Array) -> Array:
        """The transpose of (Kronecker product of the symmetric actions) @ matrix."""
        columns = matrix.shape[1]
        return mode_products(matrix.reshape(*self.counts, columns), actions).reshape(columns, -1)

    def raised(self, coefficients: Array) -> Array:
        """The coefficients here of a form of one level lower, times x.x on every sphere."""
        lower = [(size, 2 * degree - 2) for size, degree in self.groups]
        array = coefficients.reshape([monomials.count(*group) for group in lower])
        for size, degree in lower:
            squares = monomials.products(size, 1, 1).diagonal()
            plain = np.moveaxis(array, 0, -1) * _roots(size, degree)
            array = np.zeros((*plain.shape[:-1], monomials.count(size, degree + 2)))
            for targets in monomials.products(size, degree, 2)[:, squares].T:
                array[..., targets] += plain
            array /= _roots(size, degree + 2)
        return array.ravel()

    def unweighted(self, moments: Array) -> Array:
        """The moment matrix in plain monomials, as nie2014 writes it."""
        roots = reduce(np.multiply.outer, [_roots(*group) for group in self.groups]).ravel()
        return moments / np.outer(roots, roots)

    def extract(self, moments: Array) -> list[Array]:
        """nie2014 (2.5) and (2.16): read a point off the column of the largest pure moment."""
        pure = [np.flatnonzero(_roots(*group) == 1) for group in self.groups]
        diagonal = moments.diagonal().reshape(self.counts)[np.ix_(*pure)]
        axes = np.unravel_index(diagonal.argmax(), diagonal.shape)
        where = [rows[axis] for rows, axis in zip(pure, axes, strict=True)]
        column = moments[np.ravel_multi_index(where, self.counts)].reshape(self.counts)
        vectors = []
        for place, (size, degree) in enumerate(self.groups):
            power = monomials.position(np.full(degree - 1, axes[place]), size)
            rows = monomials.products(size, degree - 1, 1)[power]
            line = column[(*where[:place], rows, *where[place + 1 :])]
            vectors.append(normalize(line / _roots(size, degree)[rows]))
        return vectors

    def nearest_points(self, samples: Array) -> list[Array]:
        """For each row, unit vectors x whose v(x) is roughly parallel to it."""
        array, result = samples.reshape(len(samples), *self.counts), []
        for place, (size, degree) in enumerate(self.groups):
            entries = np.moveaxis(array, place + 1, -1) / _roots(size, degree)
            unfolded = entries[..., monomials.products(size, degree - 1, 1)]
            unfolded = (unfolded * _roots(size, degree - 1)[:, None]).reshape(len(array), -1, size)
            result.append(np.linalg.eigh(unfolded.transpose(0, 2, 1) @ unfolded)[1][..., -1])
        return result

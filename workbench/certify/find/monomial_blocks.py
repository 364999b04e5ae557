"""Relaxations of an even form in which each block has its own list of monomials.

Both correlative sparsity (`cliques`) and sign symmetry (`symmetries`) come to this.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.certify.find.gram_map import BlockFamily, GramMap, Stacks, scatter_matrix, split
from workbench.certify.find.relaxation import Relaxation
from workbench.tensors import monomials
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.tensors.sparse import sort_rows


class _Numbering(NamedTuple):
    """Where the monomials of degree m stand in the vector of coefficients."""

    terms: Array  # the indices of the form's terms
    pure_powers: Array  # the indices of the x_i^m
    products: list[Array]  # for each family, the index of each Gram entry's monomial
    factors: list[Array]  # for each family, the factor with which the entry adds to it
    scales: Array  # a factor for each coefficient, such that A A' = I


class MonomialBlocks(Relaxation):
    """`blocks` holds, for each family, an array of monomials of shape (members, side, m / 2).

    Terms that are no product of two monomials of one block are left out of the objective.
    """

    def __init__(self, tensor: Form, blocks: list[Array]):
        self.tensor = tensor
        self.blocks = blocks
        self.shapes = [(len(family), family.shape[1]) for family in blocks]

    @cached_property
    def _roots(self) -> list[Array]:
        """The square roots of the multiplicities of each block's monomials."""
        rows = (family.reshape(-1, family.shape[2]) for family in self.blocks)
        roots = (np.sqrt(monomials.orderings(family)) for family in rows)
        return [root.reshape(shape) for root, shape in zip(roots, self.shapes, strict=True)]

    @cached_property
    def _numbering(self) -> _Numbering:
        order = self.tensor.order
        terms, _ = self.tensor.nonzero()
        pure_powers = np.repeat(np.arange(self.tensor.dimension)[:, None], order, axis=1)
        monomial_lists = [terms, pure_powers]
        for family in self.blocks:
            rows, columns = np.triu_indices(family.shape[1])
            products = np.concatenate([family[:, rows], family[:, columns]], axis=2)
            monomial_lists.append(np.sort(products.reshape(-1, order)))
        # Equal monomials get the same index, whichever lists they are in.
        all_monomials = np.vstack(monomial_lists)
        permutation, is_first = sort_rows(all_monomials)
        indices = np.empty_like(permutation)
        indices[permutation] = np.cumsum(is_first) - 1
        lengths = [len(rows) for rows in monomial_lists]
        term_indices, power_indices, *triangles = split(indices, lengths)
        product_roots = np.sqrt(monomials.orderings(all_monomials[permutation[is_first]]))

        product_indices = []
        factors = []
        squared_norms = np.zeros(len(product_roots))
        for triangle, roots in zip(triangles, self._roots, strict=True):
            count, side = roots.shape
            targets = triangle.reshape(count, -1)[:, monomials.products(side, 1, 1)]
            product_indices.append(targets)
            factors.append(roots[:, :, None] * roots[:, None] / product_roots[targets])
            squared_norms += np.bincount(
                targets.ravel(), factors[-1].ravel() ** 2, len(product_roots)
            )
        scales = np.divide(
            1, np.sqrt(squared_norms), out=0 * squared_norms, where=squared_norms > 0
        )
        return _Numbering(term_indices, power_indices, product_indices, factors, scales)

    @cached_property
    def gram_map(self) -> GramMap:
        _, _, products, factors, scales = self._numbering
        families = [
            BlockFamily(*shape, scatter_matrix(targets, factor * scales[targets], len(scales)))
            for shape, targets, factor in zip(self.shapes, products, factors, strict=True)
        ]
        return GramMap(families)

    @cached_property
    def objective(self) -> Array:
        scales = self._numbering.scales
        terms, entries = self.tensor.nonzero()
        coefficients = entries * np.sqrt(monomials.orderings(terms))
        return scales * np.bincount(self._numbering.terms, coefficients, len(scales))

    @cached_property
    def normalization_grams(self) -> Stacks:
        """If the problem is a ratio, its normalization is the sum of x_i^m."""
        if self.least_normalization is None:
            return self.gram_map.identity()
        scales = self._numbering.scales
        coefficients = np.bincount(self._numbering.pure_powers, minlength=len(scales))
        return self.gram_map.moments(scales * coefficients)

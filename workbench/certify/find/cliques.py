"""Correlative sparsity: a relaxation with one small block for each clique of variables.

Two variables are adjacent if they share a term of the form. The polynomial |x|^m would join all
variables, so the normalization is the sum of x_i^m instead, and the bound is on H-eigenvalues.
"""

import heapq
from collections import defaultdict

import numpy as np
import scipy

from workbench.certify.check.records import CliqueProof, Proof
from workbench.certify.find import bases
from workbench.certify.find.gram_map import Stacks, assembled
from workbench.certify.find.monomial_blocks import MonomialBlocks
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, normalize
from workbench.tensors.form import Form

_DENSE_SIDE = 500  # up to this side, one block over all variables is quick, and it is tighter
# For a bound of 0 the cliques lose nothing, and one dense block leaves a fit no margin.
_DENSE_SIDE_AT_ZERO = 45
_MAX_CLIQUE_SIDE = 300
_MAX_TERMS = 1_000_000
_LEAST_SAVING = 4  # the terms and the blocks must be this many times smaller than the dense ones
_POWER_STEPS = 30
_SHARPENING_POWERS = (1, 2, 6)  # rounding gives one point for each


def cliques_of(tensor: Form, at_zero: bool = False) -> list[Array] | None:
    """The maximal cliques of a chordal extension of the correlative sparsity graph.

    The cliques of each size are the rows of one array. The result is None if a dense relaxation is
    the better choice. `at_zero` says that the bound to prove is 0.
    """
    if tensor.order % 2:
        return None
    dense_terms = monomials.count(tensor.dimension, tensor.order)
    if tensor.term_count > min(_MAX_TERMS, dense_terms / _LEAST_SAVING):
        return None
    half_degree = tensor.order // 2
    terms, _ = tensor.nonzero()
    used_variables = np.unique(terms).tolist()
    dense_side = monomials.count(len(used_variables) or 1, half_degree)
    if dense_side <= (_DENSE_SIDE_AT_ZERO if at_zero else _DENSE_SIDE):
        return None

    graph = _sparsity_graph(terms, tensor.dimension)
    neighbours = {
        variable: set(graph.indices[graph.indptr[variable] : graph.indptr[variable + 1]].tolist())
        for variable in used_variables
    }
    max_side = min(_MAX_CLIQUE_SIDE, dense_side / _LEAST_SAVING)
    cliques_by_size = _eliminate(neighbours, half_degree, max_side)
    if cliques_by_size is None:
        return None
    # Each variable that appears in no term is a clique by itself.
    cliques_by_size[1] += np.argwhere(np.diff(graph.indptr) == 0).tolist()
    return [np.array(cliques) for cliques in cliques_by_size.values() if cliques]


def _sparsity_graph(terms: Array, size: int) -> "scipy.sparse.csr_array":
    """The adjacency matrix, with loops, of the variables that share a row of `terms`."""
    row_starts = np.arange(0, terms.size + 1, terms.shape[1])
    arrays = (np.ones(terms.size), terms.ravel(), row_starts)
    incidence = scipy.sparse.csr_array(arrays, (len(terms), size))
    return (incidence.T @ incidence).tocsr()


def _eliminate(
    neighbours: dict[int, set[int]], half_degree: int, max_side: float
) -> defaultdict[int, list[list[int]]] | None:
    """The maximal cliques by size, from a minimum-degree elimination that consumes `neighbours`.

    Each variable counts as its own neighbour. The result is None if a block exceeds `max_side`.
    """
    cliques_by_size = defaultdict(list)
    cliques_containing: defaultdict[int, list[set[int]]] = defaultdict(list)
    heap = sorted((len(adjacent), variable) for variable, adjacent in neighbours.items())
    while heap:
        clique_size, variable = heapq.heappop(heap)
        clique = neighbours[variable]
        if clique_size != len(clique):  # this entry of the heap is out of date
            continue
        if monomials.count(clique_size, half_degree) > max_side:
            return None
        neighbours[variable] = set()
        is_maximal = not any(clique <= earlier for earlier in cliques_containing.pop(variable, ()))
        if is_maximal:
            cliques_by_size[clique_size].append(sorted(clique))
        # Join the neighbours to one another, which makes the graph chordal.
        for neighbour in clique - {variable}:
            neighbours[neighbour] |= clique
            neighbours[neighbour].discard(variable)
            heapq.heappush(heap, (len(neighbours[neighbour]), neighbour))
            if is_maximal:
                cliques_containing[neighbour].append(clique)
    return cliques_by_size


class Cliques(MonomialBlocks):
    """The sparse relaxation of a form of even order m in n variables.

    `on_sphere` turns the bound on H-eigenvalues into one on Z-eigenvalues, by the fact that the
    sum of x_i^m lies between n^(1 - m/2) and 1 on the unit sphere.
    """

    is_sparse = True

    def __init__(self, tensor: Form, cliques: list[Array], on_sphere: bool):
        self.cliques = cliques
        self.half_degree = tensor.order // 2
        blocks = [
            family[:, monomials.indices(family.shape[1], self.half_degree)] for family in cliques
        ]
        super().__init__(tensor, blocks)
        self.moment_count = sum(
            len(family) * monomials.count(family.shape[1], tensor.order) for family in cliques
        )
        exponent = self.half_degree - 1
        self._norm_ratio = float(tensor.dimension) ** exponent if on_sphere else 1.0
        # A(I) is the sum of |x_C|^m, and |x_C|^m <= |C|^(m/2 - 1) times the sum of x_i^m over C.
        variable_weights = [
            np.bincount(family.ravel(), minlength=tensor.dimension) * family.shape[1] ** exponent
            for family in cliques
        ]
        self.least_normalization = 1 / float(np.sum(variable_weights, axis=0).max())

    def gamma_for(self, value: float) -> float:
        return min(value, value * self._norm_ratio)

    def value_for(self, gamma: float) -> float:
        return max(gamma, gamma / self._norm_ratio)

    def kernels(self, points: Array) -> None:
        """No facial reduction: an optimum decays away from its peak, where it is mere noise."""

    def rounded_points(self, moments: Stacks, count: int, rng: np.random.Generator) -> Array:
        """Assemble points from the cliques' moment matrices, each of which estimates x x' locally.

        The diagonal of their sum gives the magnitudes of the entries. Its leading eigenvectors give
        signs on which the cliques agree.
        """
        size = self.tensor.dimension
        second_moments = scipy.sparse.csr_array((size, size))
        for cliques, stack in zip(self.cliques, moments, strict=True):
            clique_size = cliques.shape[1]
            moment_rows = stack.reshape(-1, stack.shape[1]).astype(float)
            (estimates,) = bases.second_moments(((clique_size, self.half_degree),), moment_rows)
            entries = estimates.reshape(len(cliques), -1, clique_size**2).sum(axis=1)
            second_moments = second_moments + assembled(cliques, entries, size)

        magnitudes = second_moments.diagonal() ** (1 / (4 * self.half_degree))
        magnitudes = magnitudes / (magnitudes.max() or 1)
        signs = rng.standard_normal((size, len(_SHARPENING_POWERS)))
        for _ in range(_POWER_STEPS):
            signs = normalize((second_moments @ signs).T).T
        # The moments are noise away from where the form is negative, and powers suppress that.
        return np.copysign(magnitudes ** np.array(_SHARPENING_POWERS)[:, None], signs.T)

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        return CliqueProof(tuple(self.cliques), tuple(factors))

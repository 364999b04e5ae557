"""The Schur complement: the linear system that an interior-point step solves for the moments.

Its entry (a, b) is the sum over the blocks of trace(B_a G B_b S^-1). Here G is the Gram matrix, S
is the moment matrix, and B_a is the derivative of S with respect to moment a.
"""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
import scipy

from workbench.certify.find.gram_map import (
    BlockFamily,
    GramMap,
    Shapes,
    Stacks,
    assembled,
    block_work,
)
from workbench.tensors.arrays import Array
from workbench.tolerances import INDISTINCT

Solve = Callable[[Array], Array]

_BATCH_ENTRIES = 2_000_000  # the size of the temporary arrays
_SMALL_SIDE = 16  # below this side, a block is handled with dense products


def step_cost(moment_count: int, shapes: Shapes, is_sparse: bool) -> tuple[float, float]:
    """The estimated work of one interior-point step, and the bytes that it needs."""
    if is_sparse:
        # A block of side s involves at most s^2 / 2 moments.
        entries = sum(count * side**4 / 8 for count, side in shapes)
        return 6e3 * entries + 1e8, 60 * entries
    work_per_moment = block_work(shapes, 12.0, 800.0)
    work = 4.0 * moment_count**3 + moment_count * work_per_moment + 1e8
    return work, 40.0 * moment_count**2


class Dense:
    """The Schur complement as a dense matrix.

    It is augmented by u u', where u is the normalization. That changes no solution, and makes the
    last steps more stable.
    """

    is_augmented = True

    def __init__(self, gram_map: GramMap, normalization: Array):
        self._normalization = normalization
        self._block_maps = []  # for each block, the matrix whose row a is B_a, flattened
        for count, side, matrix, weights in gram_map.families:
            entries = side**2
            if weights is not None:
                matrix = matrix @ scipy.sparse.kron(weights, scipy.sparse.eye_array(entries), "csc")
            for block in range(count):
                self._block_maps.append(matrix[:, block * entries : (block + 1) * entries].tocsr())

    def factorize(self, grams: Stacks, inverses: Stacks) -> Solve:
        """A solver for the system at the Gram matrices G and the inverses S^-1."""
        schur = np.outer(self._normalization, self._normalization)
        blocks = zip(self._block_maps, chain(*grams), chain(*inverses), strict=True)
        for block_map, gram, inverse in blocks:
            _add_block(schur, block_map, gram, inverse)
        schur.flat[:: len(schur) + 1] *= 1 + INDISTINCT  # keeps it definite despite rounding
        upper = np.linalg.cholesky(schur).T
        return lambda vector: scipy.linalg.cho_solve((upper, False), vector, check_finite=False)


def _add_block(
    schur: Array, block_map: "scipy.sparse.csr_array", gram: Array, inverse: Array
) -> None:
    """Add one block's terms to the Schur complement, in place."""
    side = len(gram)
    involved = np.flatnonzero(np.diff(block_map.indptr))
    if len(involved) < len(schur) / 2:  # a block of a sparse relaxation has few of the moments
        part = np.zeros((len(involved), len(involved)))
        _add_block(part, block_map[involved], gram, inverse)
        schur[np.ix_(involved, involved)] += part
        return
    if side**2 <= len(schur) or side < _SMALL_SIDE:
        rows = block_map.toarray()
        schur += (gram @ rows.reshape(-1, side, side) @ inverse).reshape(rows.shape) @ rows.T
        return
    batch_size = max(1, _BATCH_ENTRIES // side**2)
    for start in range(0, len(schur), batch_size):
        batch = slice(start, start + batch_size)
        columns = block_map[batch].T.toarray(order="C").reshape(side, -1)
        images = inverse @ (gram @ columns).reshape(side, side, -1)
        schur[:, batch] += block_map @ images.reshape(side**2, -1)


class Sparse:
    """The Schur complement of a relaxation by cliques, as a sparse matrix.

    It relies on each Gram entry belonging to one moment, in the same pattern throughout a family.
    """

    is_augmented = False

    def __init__(self, gram_map: GramMap):
        self._families = gram_map.families
        self._moment_count = gram_map.families[0].matrix.shape[0]

    def factorize(self, grams: Stacks, inverses: Stacks) -> Solve:
        """A solver for the system at the Gram matrices G and the inverses S^-1."""
        schur = scipy.sparse.csc_array((self._moment_count, self._moment_count))
        for family, gram, inverse in zip(self._families, grams, inverses, strict=True):
            for terms in _family_terms(family, gram, inverse, self._moment_count):
                schur = schur + terms
        schur.setdiag(schur.diagonal() * (1 + INDISTINCT))
        try:
            factorization = scipy.sparse.linalg.splu(
                schur, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
        except RuntimeError as singular:
            raise np.linalg.LinAlgError from singular
        return factorization.solve


def _family_terms(
    family: BlockFamily, grams: Array, inverses: Array, moment_count: int
) -> Iterator["scipy.sparse.coo_array"]:
    """The terms that a family adds to the Schur complement, one batch of blocks at a time."""
    count, side, matrix, _ = family
    moment_indices = matrix.indices.reshape(count, -1)
    factors = matrix.data.reshape(count, 1, -1)
    _, first_entries, pattern = np.unique(moment_indices[0], return_index=True, return_inverse=True)
    local_count = len(first_entries)
    incidence = pattern == np.arange(local_count)[:, None]  # of a block's moments and its entries
    batch_size = _BATCH_ENTRIES * 8 // side**4 + 1
    for start in range(0, count, batch_size):
        batch = slice(start, start + batch_size)
        block_maps = incidence * factors[batch]
        derivatives = block_maps.reshape(-1, local_count, side, side)
        images = grams[batch, None] @ derivatives @ inverses[batch, None]
        entries = images.reshape(block_maps.shape) @ block_maps.mT
        moments = moment_indices[batch][:, first_entries]
        yield assembled(moments, entries, moment_count)


System = Dense | Sparse

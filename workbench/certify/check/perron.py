"""The largest H-eigenvalue of an array with no negative entry off its diagonal, symmetric or not.

Its first index stays free. The eigenvalue is the largest of those of its irreducible blocks, and
Collatz and Wielandt's ratios enclose each of those.
"""

import numpy as np
import scipy

from workbench.certify.check.floats import UNDERFLOW, Array, require, rounding
from workbench.certify.check.records import doubles

LEAST_POWER = 1e-150  # of a weight's power m - 1, so that no underflow matters in a ratio


def irreducible_blocks(array: Array) -> list[Array]:
    """The indices of each block. A block comes before those on which its rows depend.

    Index i leads to j if j occurs in a nonzero entry of row i. The strongly connected parts of
    that graph are split again, since their own entries may connect less (Hu, Huang and Qi,
    Science China Mathematics 57, 2014).
    """
    is_nonzero = array != 0
    blocks = []
    pending = [np.arange(len(array))]
    while pending:
        indices = pending.pop()
        parts = _strong_components(principal(is_nonzero, indices))
        if len(parts) == 1:
            blocks.append(indices)
        else:
            pending += [indices[part] for part in reversed(parts)]
    return blocks


def principal(array: Array, indices: Array) -> Array:
    """The entries whose indices are all among these, which are sorted."""
    return array if len(indices) == len(array) else array[np.ix_(*[indices] * array.ndim)]


def _strong_components(is_nonzero: Array) -> list[Array]:
    """The strongly connected parts, in an order in which no part leads to an earlier one."""
    contracted = set(range(1, is_nonzero.ndim))
    leads_to = np.any([is_nonzero.any(axis=tuple(contracted - {mode})) for mode in contracted], 0)
    graph = scipy.sparse.csr_array(leads_to)
    _, labels = scipy.sparse.csgraph.connected_components(graph, connection="strong")
    crossing = leads_to & (labels[:, None] != labels)
    inflows = crossing.sum(axis=0)
    is_left = np.ones(len(labels), bool)
    parts = []
    while is_left.any():
        is_source = is_left & (np.bincount(labels, inflows)[labels] == 0)
        part = np.flatnonzero(labels == labels[np.flatnonzero(is_source)[0]])
        parts.append(part)
        is_left[part] = False
        inflows -= crossing[part].sum(axis=0)
    return parts


def split_diagonal(array: Array) -> tuple[Array, Array]:
    """The diagonal, and a copy of the array without it."""
    positions = (np.arange(len(array)),) * array.ndim
    off_diagonal = np.array(array, order="C")
    off_diagonal[positions] = 0
    return array[positions], off_diagonal


def enclosure(array: Array, stored_weights: object) -> tuple[float, float]:
    """A lower and an upper bound on the largest real H-eigenvalue, from any positive weights."""
    weights = doubles(stored_weights, 1)
    degree = array.ndim - 1
    require(weights.shape == (len(array),) and (weights > 0).all(), "the weights must be positive")
    require(weights.max() <= 1 and weights.min() ** degree >= LEAST_POWER, "bad weights")
    diagonal, off_diagonal = split_diagonal(array)
    require(off_diagonal.min() >= 0, "an entry off the diagonal has the wrong sign")
    lowers = []
    uppers = []
    for indices in irreducible_blocks(off_diagonal):
        block = principal(off_diagonal, indices)
        exponent = np.frexp(block.max())[1]
        images = np.ldexp(block, -exponent)
        for _ in range(degree):
            images = images @ weights[indices]
        ratios = images / weights[indices] ** degree
        # All terms are nonnegative, so the errors of the sums are relative.
        errors = rounding(degree * (len(indices) + 2)) * ratios + UNDERFLOW * bool(block.any())
        # Each step to the next double covers the rounding of one operation.
        least = np.nextafter(np.ldexp(ratios - errors, exponent), -np.inf)
        most = np.nextafter(np.ldexp(ratios + errors, exponent), np.inf)
        require(np.isfinite(most).all(), "a ratio overflows")
        lowers.append(np.nextafter(diagonal[indices] + least, -np.inf).min())
        uppers.append(np.nextafter(diagonal[indices] + most, np.inf).max())
    return float(np.max(lowers)), float(np.max(uppers))

"""Bounds of the shape f <= bound * sum |x_i|^m, from weighted row sums.

Their cost grows only with the number of terms of the form, so they suit large sparse tensors.
"""

import numpy as np

from workbench.certify.check import algebra, numbering
from workbench.certify.check.algebra import Terms
from workbench.certify.check.floats import UNDERFLOW, Array, above, require, rounding
from workbench.certify.check.records import CliqueProof, factor_stacks

_WIDEST_RATIO = 1e290  # no product of ratios of weights may underflow


def row_bound(
    terms: Terms, weights: Array, summands: float = 0, diagonal_moduli: bool = False
) -> float:
    """The Collatz-Wielandt bound: no H-eigenvalue exceeds the largest weighted row sum.

    Each coefficient may be a rounded sum of `summands` numbers of one sign. Terms off the diagonal
    count by their moduli, and with `diagonal_moduli` those on it do too.
    """
    rows, coefficients, size = terms
    degree = rows.shape[1]
    require(weights.shape == (size,) and (weights > 0).all(), "the weights must be positive")
    widest_ratio = _WIDEST_RATIO ** (1 / (degree - 1))
    require(weights.max() / weights.min() <= widest_ratio, "the weights differ too much")

    is_diagonal = rows[:, 0] == rows[:, -1]
    diagonal = np.bincount(rows[is_diagonal, 0], coefficients[is_diagonal], size)
    if diagonal_moduli:
        diagonal = np.abs(diagonal)

    # Any other term gives an equal share to the row of each of its m factors.
    shares = np.abs(coefficients[~is_diagonal]) / degree
    columns = rows[~is_diagonal].T
    factor_weights = weights[columns]
    row_sums = np.zeros(size)
    for column, row_weights in zip(columns, factor_weights, strict=True):
        ratios = np.prod(factor_weights / row_weights, axis=0)
        row_sums += np.bincount(column, shares * ratios, size)

    # One allowance covers the sum along each row. The other covers each summand: its coefficient,
    # and the m divisions, m products and m partial sums above.
    row_lengths = np.bincount(columns.ravel(), minlength=size)
    sum_errors = 2.0**-52 * row_lengths * row_sums
    term_errors = rounding(summands + 3 * degree) * (row_sums + np.abs(diagonal))
    errors = sum_errors + term_errors
    return above(float(np.max(diagonal + row_sums + errors)) + UNDERFLOW)


def clique_bound(terms: Terms, proof: CliqueProof) -> float:
    """The row bound of f + sum |L' v|^2, which is at least f.

    In a good proof all the terms of that form nearly cancel, except for the x_i^m.
    """
    size = terms.size
    degree = terms.rows.shape[1]
    require(degree % 2 == 0, "the order must be even")
    row_blocks = [terms.rows]
    coefficient_blocks = [terms.coefficients]
    sos_errors = np.zeros(size)  # the squares are off by at most sum sos_errors[i] x_i^m
    for stored, stack in zip(proof.cliques, factor_stacks(proof), strict=True):
        cliques = np.asarray(stored).astype(np.int64, casting="safe")
        count, width = cliques.shape
        require(count == len(stack) and 0 <= cliques.min() <= cliques.max() < size, "bad cliques")
        coefficients, block_errors = algebra.sums_of_squares(stack, ((width, degree // 2),))
        row_blocks.append(np.sort(cliques[:, numbering.rows(width, degree)]).reshape(-1, degree))
        coefficient_blocks.append(coefficients.ravel())
        # The error of a block is a multiple of |x_C|^m, where C is its clique, and that is at most
        # |C|^(m/2 - 1) times the sum of x_i^m over C.
        block_errors = block_errors * float(width) ** (degree // 2 - 1)
        sos_errors += np.bincount(cliques.ravel(), np.repeat(block_errors, width), size)

    coefficients = np.concatenate(coefficient_blocks)
    rows, (sums, moduli), sum_error = algebra.collect(
        np.vstack(row_blocks), coefficients, np.abs(coefficients)
    )
    weights = np.ones(size)
    # The errors of collecting like terms are themselves a form, which its row sums bound.
    error = row_bound(Terms(rows, sum_error * moduli, size), weights) + sos_errors.max()
    return above(row_bound(Terms(rows, sums, size), weights) + float(error))

"""Bounds of the shape f <= bound * sum |x_i|^m, which cost only as much as the form has terms."""

import numpy as np

from workbench.proofs import algebra
from workbench.proofs.algebra import UNDERFLOW, Array, Terms, above, require, rounding
from workbench.proofs.records import CliqueProof, stacks

_WIDEST_RATIO = 1e290  # no product of ratios of weights may underflow


def row_bound(terms: Terms, weights: Array, summed: float = 0, moduli: bool = False) -> float:
    """Collatz-Wielandt: no H-eigenvalue exceeds the largest weighted row sum.

    Each coefficient may be a rounded sum of `summed` numbers of one sign. With `moduli` the
    diagonal counts by its modulus, like the rest.
    """
    (rows, coefficients, size), degree = terms, terms.rows.shape[1]
    require(weights.shape == (size,) and (weights > 0).all(), "the weights must be positive")
    widest = _WIDEST_RATIO ** (1 / (degree - 1))
    require(weights.max() / weights.min() <= widest, "the weights differ too much")
    pure = rows[:, 0] == rows[:, -1]
    diagonal = np.bincount(rows[pure, 0], coefficients[pure], size)
    diagonal = np.abs(diagonal) if moduli else diagonal
    sizes, columns = np.abs(coefficients[~pure]) / degree, rows[~pure].T
    factors, sums = weights[columns], np.zeros(size)
    for column, own in zip(columns, factors, strict=True):
        sums += np.bincount(column, sizes * np.prod(factors / own, axis=0), size)
    lengths = np.bincount(columns.ravel(), minlength=size)
    errors = 2.0**-52 * lengths * sums + rounding(summed + 3 * degree) * (sums + np.abs(diagonal))
    return above(float(np.max(diagonal + sums + errors)) + UNDERFLOW)


def clique_bound(terms: Terms, proof: CliqueProof) -> float:
    """f is at most f + sum |L' v|^2, in which nearly all but the terms x_i^m cancel."""
    size, degree = terms.size, terms.rows.shape[1]
    require(degree % 2 == 0, "the order must be even")
    rows, values, errors = [terms.rows], [terms.coefficients], np.zeros(size)
    for stored, stack in zip(proof.cliques, stacks(proof), strict=True):
        cliques = np.asarray(stored).astype(np.int64, casting="safe")
        count, width = cliques.shape
        require(count == len(stack) and 0 <= cliques.min() <= cliques.max() < size, "bad cliques")
        coefficients, doubts = algebra.sums_of_squares(stack, ((width, degree // 2),))
        rows.append(np.sort(cliques[:, algebra.rows(width, degree)]).reshape(-1, degree))
        values.append(coefficients.ravel())
        # An error is a multiple of |x_C|^m, which is at most |C|^(m/2 - 1) sum x_i^m over C.
        doubts = doubts * float(width) ** (degree // 2 - 1)
        errors += np.bincount(cliques.ravel(), np.repeat(doubts, width), size)
    every = np.concatenate(values)
    monomials, (sums, sizes), summing = algebra.collect(np.vstack(rows), every, np.abs(every))
    doubt = row_bound(Terms(monomials, summing * sizes, size), np.ones(size)) + errors.max()
    return above(row_bound(Terms(monomials, sums, size), np.ones(size)) + float(doubt))

"""Certificates pass for their own tensor alone, and their bounds hold in exact arithmetic."""

import itertools
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from math import factorial, prod

import numpy as np
import pytest
import reference
from reference import rotation, symmetric_array, transformed

import workbench as wb

QUARTIC = symmetric_array(3, 4)
GENERAL = np.random.default_rng(0).standard_normal((2, 3, 4))
CASES = {
    "even": (wb.largest_eigenpair, QUARTIC, {}),
    "smallest": (wb.smallest_eigenpair, QUARTIC, {}),
    "odd": (wb.largest_eigenpair, symmetric_array(3, 3), {}),
    "core": (wb.largest_eigenpair, transformed(QUARTIC, rotation(6)[:3]), {}),
    "modulus": (wb.best_rank_one, QUARTIC, {}),
    "general": (wb.best_rank_one, GENERAL, {}),
    "general core": (wb.best_rank_one, np.pad(GENERAL, (0, 1)), {}),
    "rows": (wb.largest_eigenpair, np.abs(symmetric_array(3, 3)), {"kind": "H"}),
    "region": (wb.maximize, QUARTIC, {"ellipsoids": [np.eye(3), np.diag([2, 0, 1])]}),
    **{
        kind: (
            wb.largest_eigenpair,
            QUARTIC,
            {"kind": kind, "metric": reference.metric_for(kind, 3)},
        )
        for kind in "HDB"
    },
}


@cache
def solved(case):
    solve, tensor, options = CASES[case]
    return tensor, solve(tensor, **options)


@pytest.mark.parametrize("case", CASES)
def test_another_tensor_is_rejected(case):
    tensor, result = solved(case)
    assert result.certificate.verify(tensor)
    assert not result.certificate.verify(1.001 * tensor)
    assert not result.certificate.verify(np.ones((7,) * tensor.ndim))


def multiplicity(row):
    return factorial(len(row)) // prod(map(factorial, Counter(row).values()))


def is_definite(matrix):
    while len(matrix):
        if matrix[0, 0] <= 0:
            return False
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / matrix[0, 0]
    return True


@pytest.mark.parametrize(("size", "order"), [(2, 2), (2, 4), (3, 4), (2, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_in_exact_arithmetic(size, order, seed):
    """Round the proof to an exact Gram matrix of bound |x|^m - f, and factor that exactly."""
    array = symmetric_array(size, order, seed)
    exact = np.vectorize(Fraction, otypes=[object])
    certificate = wb.largest_eigenpair(array).certificate
    bound, (proof,) = Fraction(certificate.proved_bound(array)), certificate.proofs
    rows = list(itertools.combinations_with_replacement(range(size), order // 2))
    counts = np.array([multiplicity(row) for row in rows])
    squares = exact(np.sqrt(counts)[:, None] * proof.squares[0][0])
    gram = squares @ squares.T + np.diag(exact(counts) * (bound - Fraction(proof.ceiling)))
    missing = defaultdict(Fraction)
    for index, value in np.ndenumerate(array):
        missing[tuple(sorted(index))] -= Fraction(value)
    pairs = [(a, b, tuple(sorted(rows[a] + rows[b]))) for a, b in np.ndindex(gram.shape)]
    for a, b, row in pairs:
        missing[row] += (a == b) * int(counts[a]) * bound - gram[a, b]
    for a, b, row in pairs:
        gram[a, b] += missing[row] * int(counts[a] * counts[b]) / multiplicity(row)
    assert is_definite(gram)


def test_row_bounds_hold_in_exact_arithmetic():
    array, result = solved("rows")
    weights = [Fraction(weight) for weight in result.certificate.proofs[0].weights]
    sums = [Fraction(0)] * 3
    for index, value in np.ndenumerate(array):
        for variable in index:
            sums[variable] += Fraction(value) * prod(weights[k] for k in index) / 3
    exact = max(total / weight**3 for total, weight in zip(sums, weights, strict=True))
    assert 0 <= Fraction(result.certificate.proved_bound(array)) - exact < 1e-11

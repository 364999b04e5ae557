import ast
import dataclasses
import itertools
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from math import factorial, prod
from pathlib import Path

import numpy as np
import pytest
import reference
from reference import rotation, symmetric_array, transformed

import workbench as wb
from workbench.proofs import algebra, verifier
from workbench.proofs.records import Proof

QUARTIC, GENERAL = symmetric_array(3, 4), np.random.default_rng(0).standard_normal((2, 3, 4))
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


def tampered(proof):
    """Copies of a proof, each with one field changed."""
    for field in dataclasses.fields(proof):
        value = getattr(proof, field.name)
        if isinstance(value, Proof):
            changes = list(tampered(value))
        elif isinstance(value, np.ndarray):
            changes = [0 * value, -value, value[:-1], value * np.nan, 1e200 * value, 0.9 * value]
        elif isinstance(value, tuple):
            changes = [(), value[:1], value[::-1], tuple(0 * item for item in value)]
        else:
            changes = [] if value is None else [value - 1, value + 1, 0 * value]
        yield from (dataclasses.replace(proof, **{field.name: change}) for change in changes)


@pytest.mark.parametrize("case", CASES)
def test_no_tampering_proves_a_false_bound(case):
    tensor, result = solved(case)
    certificate, sign = result.certificate, -1 if case == "smallest" else 1
    assert certificate.verify(tensor)
    optimum = abs(result.value) if certificate.claim == "modulus" else result.value
    false = dataclasses.replace(certificate, bound=optimum - sign * 1e-9)
    assert not false.verify(tensor)
    for proof in tampered(certificate.proofs[-1]):
        changed = dataclasses.replace(false, proofs=(*certificate.proofs[:-1], proof))
        assert not changed.verify(tensor)
    for exponent in (-1, 1, -1074, 1080, 5000):
        assert not dataclasses.replace(false, exponent=exponent).verify(tensor)
        assert not dataclasses.replace(false, metric_exponent=exponent).verify(tensor)


@pytest.mark.parametrize("case", CASES)
def test_another_tensor_is_rejected(case):
    tensor, result = solved(case)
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
    array, exact = symmetric_array(size, order, seed), np.vectorize(Fraction, otypes=[object])
    certificate = wb.largest_eigenpair(array).certificate
    bound, (proof,) = Fraction(certificate.proved_bound(array)), certificate.proofs
    rows = list(itertools.combinations_with_replacement(range(size), order // 2))
    counts = np.array([multiplicity(row) for row in rows])
    squares = exact(np.sqrt(counts)[:, None] * proof.squares)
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
        for place in index:
            sums[place] += Fraction(value) * prod(weights[k] for k in index) / 3
    exact = max(total / weight**3 for total, weight in zip(sums, weights, strict=True))
    assert 0 <= Fraction(result.certificate.proved_bound(array)) - exact < 1e-11


@pytest.mark.parametrize("module", [algebra, verifier])
def test_the_verifier_shares_no_code_with_the_search(module):
    nodes = ast.walk(ast.parse(Path(module.__file__).read_text("utf-8")))
    imports = [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
    ours = [line for line in imports if "workbench" in line and "proofs.algebra" not in line]
    assert ours in ([], ["from workbench.proofs import algebra, records"])

"""Each allowance for rounding against exact fractions, and proofs that are a little off."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

import workbench as wb
from workbench.certify.check import algebra, records, verifier
from workbench.certify.check.algebra import InexactForm
from workbench.certify.check.frames import framed
from workbench.certify.check.rows import row_bound

SEEDS = pytest.mark.parametrize("seed", range(6))
exact = np.vectorize(Fraction, otypes=[object])
POINTS = [exact(pair) / 5 for pair in ([5, 0], [0, 5], [3, 4], [-4, 3], [4, 3])]


def at(coefficients, point):
    """A form in two variables."""
    degree = len(coefficients) - 1
    rows = combinations_with_replacement(point, degree)
    terms = zip(coefficients, rows, strict=True)
    return sum(Fraction(coefficient) * math.prod(row) for coefficient, row in terms)


def assert_within_error(form, truth, most=1e-12):
    worst = max(abs(at(form.coefficients, point) - truth(point)) for point in POINTS)
    assert worst <= form.error <= most


def contracted(array, point):
    array = exact(array)
    while np.ndim(array):
        array = array @ point
    return array


@SEEDS
def test_each_operation_is_within_its_error(seed):
    rng = np.random.default_rng(seed)
    left, right = (InexactForm(row, ((2, 3),)) for row in rng.standard_normal((2, 4)))
    f = partial(at, left.coefficients)
    g = partial(at, right.coefficients)
    array = rng.standard_normal((2, 2, 2))
    basis = rng.standard_normal((2, 2))
    factor = rng.standard_normal((2, 3))
    assert_within_error(left.plus(-0.3, right), lambda x: f(x) - Fraction(0.3) * g(x))
    assert_within_error(left.times(right), lambda x: f(x) * g(x))
    assert_within_error(left.raised(0), f)
    assert_within_error(algebra.from_array(array), lambda x: contracted(array, x))
    entries = left.coefficients
    weighted = exact(entries) * [1, 3, 3, 1]
    assert_within_error(algebra.from_entries(entries, 2, 3), lambda x: at(weighted, x))
    squares = algebra.from_squares(factor, ((2, 1),))
    assert_within_error(squares, lambda x: sum((x @ exact(factor)) ** 2))
    moved = verifier._transformed(array, basis)
    assert_within_error(moved, lambda x: contracted(array, exact(basis) @ x))


def test_errors_are_handed_on():
    """x^2 + y^2, known to within 1/2, may be 1.5 times that."""
    rough = InexactForm(np.array([1.0, 0, 1]), ((2, 2),), 0.5)
    sharp = rough._replace(error=0.0)
    assert_within_error(rough.plus(2, rough), lambda x: 4.5, 2)
    assert_within_error(sharp.plus(-2, rough), lambda x: -2, 2)
    assert_within_error(rough.times(rough), lambda x: 2.25, 2)
    assert_within_error(sharp.times(rough), lambda x: 1.5, 1)
    assert_within_error(rough.times(sharp), lambda x: 1.5, 1)
    assert_within_error(rough.raised(0), lambda x: 1.5, 1)


NOTHING = records.SquaresProof(0.0, (np.zeros((1, 1, 1)),))


@pytest.mark.parametrize(
    ("degree", "proof"),
    [
        (2, NOTHING),
        (3, records.SquaresProof(0.0, (np.zeros((1, 3, 1)),))),
        (2, records.RowProof(np.ones(1))),
        (2, records.CliqueProof((), ())),
        (2, records.LengthProof((0,), NOTHING)),
        (2, records.SupportProof(NOTHING)),
        (2, records.CoreProof((np.ones((1, 1)),), NOTHING)),
    ],
)
def test_every_proof_allows_for_the_error_of_its_form(degree, proof):
    assert 11 <= verifier.on_sphere(InexactForm(np.ones(1), ((1, degree),), 10.0), proof) < 13


@SEEDS
def test_a_long_row_holds_exactly(seed):
    """Each of the small entries is lost when it is added to the first."""
    size = 5000
    small = 2.0**-53 * np.random.default_rng(seed).uniform(0.9, 1)
    rows = np.column_stack([np.zeros(size, int), np.arange(1, size + 1)])
    terms = algebra.Terms(rows, 2 * np.r_[1, np.full(size - 1, small)], size + 1)
    assert 1 + (size - 1) * Fraction(small) <= row_bound(terms, np.ones(size + 1)) < 1 + 1e-11


@SEEDS
def test_the_framed_form_lies_below(seed):
    rng = np.random.default_rng(seed)
    terms = {exponents: rng.standard_normal() for exponents in product(range(3), repeat=2)}
    homogenized = wb.from_polynomial(terms).homogenized
    frame = rng.uniform(1, 50, (2, 2))

    def value(form, point):
        return sum(
            Fraction(entry)
            * Fraction(24, math.prod(map(math.factorial, Counter(row).values())))
            * math.prod([*point, 1][index] for index in row)
            for row, entry in zip(*form.nonzero(), strict=True)
        )

    lower = framed(homogenized, frame)
    for point in exact(rng.standard_normal((5, 2))):
        truth = value(homogenized, exact(frame[0]) + exact(frame[1]) * point)
        assert 0 <= truth - value(lower, point) < 1e-11 * lower.norm


def weakened(node, rng):
    """A proof with every number off by some percent, and each gamma too low."""
    if isinstance(node, tuple):
        return tuple(weakened(item, rng) for item in node)
    if isinstance(node, records.Proof):
        return type(node)(**{name: weakened(item, rng) for name, item in vars(node).items()})
    if isinstance(node, np.ndarray) and node.dtype.kind in "fc":
        return node * rng.choice([0, 1, 1, rng.uniform(0.87, 1.1)])
    return node - rng.uniform(0, 1) * abs(node) if isinstance(node, float) else node


SKEW = np.arange(8.0).reshape(2, 2, 2) ** 2 - 9


@pytest.mark.parametrize(
    ("solve", "tensor", "options"),
    [
        (wb.largest_eigenpair, "x^3 - 2x*y^2", {}),
        (wb.largest_eigenpair, "(x + y + z)^4 - (x - y)^4", {}),
        (wb.largest_eigenpair, "x^4 - x^3y", {"kind": "H"}),
        (wb.largest_eigenpair, "x^4 - x^3y", {"kind": "D", "metric": np.diag([2, 3])}),
        (wb.smallest_eigenpair, "x^4 + y^4", {"kind": "D", "metric": np.diag([2, 3])}),
        (wb.largest_eigenpair, "x^4 - x^3y", {"kind": "B", "metric": "x^4 + 5y^4"}),
        (wb.maximize, "x^4 + x^3 + x^2 + x + 1", {"ellipsoids": [np.eye(1)]}),
        (wb.maximize, "x^2 + x + 1", {"ellipsoids": [np.eye(1), np.eye(1) / 2]}),
        (wb.maximize, "x*y + x + y + 1", {"spheres": [["x"], ["y"]]}),
        (wb.best_rank_one, np.pad(SKEW, (0, 1)), {}),
        (wb.best_rank_one, np.ones((2, 3, 2)), {}),
        (wb.entanglement, SKEW * 1j / np.linalg.norm(SKEW), {}),
    ],
)
def test_no_weakened_proof_gets_past_the_optimum(solve, tensor, options):
    result = solve(tensor, **options)
    rng = np.random.default_rng(0)
    certificate = result.certificate
    bounds = []
    for _ in range(40):
        fields = vars(certificate) | {"proofs": weakened(certificate.proofs, rng)}
        bounds.append(certificate.sign * wb.Certificate(**fields).proved_bound(tensor))
    assert certificate.sign * result.value <= min(bounds) < math.inf


def test_a_basis_cannot_magnify_what_underflow_has_lost():
    proof = records.MetricProof(np.array([[1e60]]), NOTHING)
    certificate = wb.Certificate("largest", 0.0, (proof,), "D", np.array([[1e-120]]), exponent=1022)
    assert 1e220 <= certificate.proved_bound("1e-20x^4") < math.inf


@SEEDS
def test_a_substitution_that_cancels_keeps_its_error(seed):
    basis = 1 + 1e-6 * np.random.default_rng(seed).random((2, 2))
    moved = verifier._transformed(wb.from_polynomial("(x - y)^3"), basis)
    assert_within_error(moved, lambda x: ([1, -1] @ exact(basis) @ x) ** 3)


def test_rows_that_cancel_keep_their_error():
    terms = verifier.terms_of(wb.from_polynomial("-(x - y)^2"))
    assert 0 <= row_bound(terms, np.ones(2)) < 1e-13


def test_weights_whose_products_could_underflow_are_refused():
    with pytest.raises(ValueError, match="differ too much"):
        row_bound(verifier.terms_of(wb.from_polynomial("x*y^3")), np.array([1, 1e-100]))


def test_cliques_allow_for_the_error_of_their_squares(monkeypatch):
    """Squares that are off by |x|^4 hide up to 2 (x^4 + y^4)."""
    monkeypatch.setattr(algebra, "sums_of_squares", lambda *given: (np.zeros((1, 5)), np.ones(1)))
    proof = records.CliqueProof((np.array([[0, 1]]),), (np.zeros((1, 3, 1)),))
    assert 3 <= verifier.h_eigenvalue(wb.from_polynomial("x^4 + y^4"), proof) < 3.001


def test_a_zero_tensor_has_the_bound_zero_under_a_metric():
    assert wb.largest_eigenpair(np.zeros((2, 2)), kind="D", metric=np.diag([1, 2])).bound == 0

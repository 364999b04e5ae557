"""Certificates under constraints: what verifies is true for the constraints that it names."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from test_forgery import altered, stored_items, variants

import workbench as wb
from workbench.certify.check import putinar
from workbench.certify.check.audit import audit
from workbench.certify.check.feasibility import Feasibility
from workbench.certify.check.records import IdentityProof, PutinarProof
from workbench.certify.check.semialgebraic import Semialgebraic
from workbench.io.archive import decode, encode
from workbench.parsing.constraints.statement import read_constrained
from workbench.parsing.constraints.system import Constraints

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

# Each optimum lies on the grid below, in whose points the formulas are evaluated exactly.
CASES = {
    "box": ("x*y + x", ["x + y <= 1", "x >= -1", "y >= -1"], lambda x, y: x * y + x),
    "equality": ("x*y + y", ["x^2 + y^2 <= 8", "x == 2y"], lambda x, y: x * y + y),
    "margin": ("(x - y)^2 + y^2", ["x >= 1"], lambda x, y: (x - y) ** 2 + y**2),
    "level": ("x^2 + y^2 - 4x", ["y >= x"], lambda x, y: x**2 + y**2 - 4 * x),
    "identity": ("(x - y)^2 + 1", ["x >= 1"], lambda x, y: (x - y) ** 2 + 1),
}
TICKS = np.r_[np.arange(-24, 25) / 8, -1024, -16, 16, 1024]
GRID = np.array(np.meshgrid(TICKS, TICKS)).reshape(2, -1).T


def constraints_of(subject_to, objective="x"):
    return read_constrained(objective, subject_to, None, None)[1]


@cache
def solved(case):
    text, subject_to, _ = CASES[case]
    return wb.minimize(text, subject_to=subject_to)


def values_at(polynomial, points):
    """By contracting the dense array."""
    array = np.asarray(polynomial.homogenized)
    points = np.column_stack([points, np.ones(len(points))])
    values = np.tensordot(points, array, 1)
    for _ in range(array.ndim - 1):
        values = np.einsum("ki...,ki->k...", values, points)
    return values


def is_feasible(constraints, points, tolerance=0.0):
    tests = [values_at(each, points) >= -tolerance for each in constraints.inequalities]
    tests += [np.abs(values_at(each, points)) <= tolerance for each in constraints.equalities]
    return np.all([np.ones(len(points), bool), *tests], axis=0)


def objective_at(case, certificate, points):
    coordinates = dict(zip(certificate.variables or "xy", points.T, strict=True))
    return CASES[case][2](**coordinates)


def check_bound(case, certificate):
    proved = certificate.proved_bound(CASES[case][0])
    if math.isfinite(proved):
        points = GRID[is_feasible(certificate.constraints, GRID)]
        values = objective_at(case, certificate, points)
        assert (certificate.sign * values <= certificate.sign * proved).all()


def check_result(case, result):
    certificate = result.certificate
    points = np.array([result.vector, *result.vectors], float)
    assert is_feasible(certificate.constraints, points, 1e-7).all()
    assert objective_at(case, certificate, points) == pytest.approx(result.value, abs=1e-5)
    assert result.bound <= certificate.proved_bound(CASES[case][0])
    assert result.status != "certified" or result.value - result.bound < 1e-5
    assert result.region == ", ".join(certificate.constraints.texts() or ["all of space"])


def test_the_cases_cover_every_route():
    box, equality, margin, level, identity = (solved(case).certificate.proofs[0] for case in CASES)
    assert (box.margin, level.margin) == (0, 0)
    assert equality.multipliers[0].any()
    assert margin.margin > 0
    assert isinstance(identity, IdentityProof)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_a_result_survives_saving(case, suffix, tmp_path):
    text = CASES[case][0]
    result = solved(case)
    wb.save(tmp_path / f"result.{suffix}", result)
    loaded = wb.load(tmp_path / f"result.{suffix}")
    assert audit(loaded, text) == (True, audit(result, text)[1])
    assert loaded.certificate.constraints.texts() == result.certificate.constraints.texts()
    assert not loaded.certificate.verify(f"{text} - 0.001")


@pytest.mark.parametrize("case", CASES)
def test_whatever_verifies_is_true(case):
    record = json.loads(json.dumps(encode(solved(case))))
    rng = np.random.default_rng(0)
    # Each stored item takes one of its variants. Some lies need two alterations.
    changes = []
    for path, node in stored_items(record):
        items = list(variants(node))
        # The first variants are mostly of the wrong type, and so the later ones are preferred.
        changes.append((path, items[rng.integers(len(items), size=2).max()]))
    pairs = rng.integers(len(changes), size=(10, 2))
    forgeries = [[change] for change in changes] + [[changes[k] for k in pair] for pair in pairs]
    outcomes = []
    for forgery in forgeries:
        try:
            stored = record
            for path, item in forgery:
                stored = altered(stored, path, item)
            forged = decode(stored)
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
            continue  # it does not even load
        try:
            is_verified = audit(forged, CASES[case][0])[0]
        except wb.InputError:
            continue  # it is about another kind of input, which the command reports as an error
        outcomes.append(is_verified)
        if forgery[-1][0][:1] == ("certificate",) and type(forged.certificate) is wb.Certificate:
            check_bound(case, forged.certificate)
        if is_verified:
            check_result(case, forged)
    assert outcomes.count(False) > 10
    assert outcomes.count(True) > 2


@pytest.mark.parametrize("case", ["box", "equality", "margin", "level"])
def test_a_proof_does_not_serve_a_larger_region(case):
    certificate = solved(case).certificate
    inequalities = certificate.constraints.inequalities
    trivial = constraints_of("1 >= 0", "x*y").inequalities
    larger = Constraints(trivial * len(inequalities), ())
    assert not replace(certificate, constraints=larger).verify(CASES[case][0])


@pytest.mark.parametrize("scale", [1e160, 1e200])
def test_squares_that_overflow_prove_nothing(scale):
    certificate = solved("box").certificate
    (proof,) = certificate.proofs
    proof = replace(proof, level=-1e3, squares=tuple(scale * stack for stack in proof.squares))
    assert replace(certificate, proofs=(proof,)).proved_bound(CASES["box"][0]) == -math.inf


def test_an_exponent_cannot_make_a_term_vanish():
    proof = PutinarProof(np.array([[0.0], [1]]), 0.0, 0.0, 0.0, ((),), (np.zeros((1, 3, 1)),), ())
    certificate = wb.Certificate(
        "maximum", 2.0, (proof,), "constraints", exponent=100, constraints=Constraints()
    )
    assert certificate.verify("-1e-200x^4 - x^2")
    assert not certificate.verify("1e-300x^4 - x^2")


def test_an_identity_is_about_the_array_before_it_is_symmetrised():
    proof = IdentityProof(0.0, "1", (("1", "x1 + x2"),))
    certificate = wb.Certificate("minimum", 0.0, (proof,), "constraints", constraints=Constraints())
    assert certificate.verify(np.ones((2, 2)))
    assert not certificate.verify(np.array([[1, 1 + 2.0**-52], [1, 1]]))


def test_a_constraint_of_a_high_degree_is_never_expanded(monkeypatch):
    monkeypatch.setattr(putinar, "generators", lambda *_: pytest.fail("it was expanded"))
    constraints = constraints_of(["x^30 + y^30 <= 1"])
    assert not replace(solved("box").certificate, constraints=constraints).verify("x*y + x")


def test_an_array_may_have_named_variables():
    result = wb.minimize(np.eye(2), subject_to="1 <= a <= 2", variables=["a", "b"])
    assert audit(result, np.eye(2))[0]


def test_a_name_cannot_pass_for_a_number():
    constraint = constraints_of("x >= z").inequalities[0]
    forged = Constraints((replace(constraint, names=("x", "1")),))
    assert forged.texts() == ["x - '1' >= 0"]


def test_a_small_region_far_away_has_a_small_tolerance():
    polynomial, constraints = read_constrained("x", "(x - 1e5)^2 <= 1", None, None)
    region = Semialgebraic(constraints)
    assert region.evaluate(polynomial, [[0]], np.array([1e5 - 1])).value == 1e5 - 1
    assert region.evaluate(polynomial, [[0]], np.array([1e5 - 2])) is None
    assert wb.minimize("x", bounds=(1e8, 1e8 + 1)).active == ("x >= 100000000",)


def test_a_point_at_which_a_constraint_overflows_is_not_feasible():
    polynomial, constraints = read_constrained("x", "x^4 <= 1", None, None)
    with np.errstate(all="ignore"):
        assert Semialgebraic(constraints).evaluate(polynomial, [[0]], np.array([1e100])) is None


def random_constraint(rng, point, scales):
    """A constraint that holds at the point exactly, and most often with equality."""
    terms = []
    value = Fraction(0)
    variable = rng.integers(len(point))
    rows = [rng.integers(len(point), size=rng.integers(1, 5)) for _ in range(rng.integers(3))]
    for row in [*rows, *([variable] * power for power in rng.permutation(4)[:2] + 1)]:
        coefficient = Fraction(int(rng.integers(-30, 31)), 7) / math.prod(scales[k] for k in row)
        terms.append("*".join([f"({coefficient})", *(f"x{k + 1}" for k in row)]))
        value += coefficient * math.prod(point[k] for k in row)
    relation, slack = [("==", 0), ("<=", 0), (">=", 0), ("<=", 1)][rng.integers(4)]
    return f"{' + '.join(terms)} {relation} {value + slack}"


def test_a_box_contains_a_point_that_is_exactly_feasible():
    rng = np.random.default_rng(0)
    tight_ends = 0
    for _ in range(200):
        size = rng.integers(1, 4)
        scales = [Fraction(10) ** int(power) for power in rng.integers(-20, 21, size)]
        point = [scale * Fraction(int(rng.integers(-9, 10)), 3) for scale in scales]
        texts = [random_constraint(rng, point, scales) for _ in range(rng.integers(1, 5))]
        texts += [
            f"{point[k] - scales[k] * int(rng.integers(2))} <= x{k + 1} <= {point[k] + scales[k]}"
            for k in np.flatnonzero(rng.random(size) < 0.6)
        ]
        objective = " + ".join(f"x{k + 1}" for k in range(size))
        box = putinar.feasible_box(constraints_of(texts, objective), size)
        for (low, high), coordinate, scale in zip(box.T.tolist(), point, scales, strict=True):
            assert low <= coordinate <= high, texts
            tight_ends += high - coordinate < 1e-12 * scale
    assert tight_ends > 20


@pytest.mark.parametrize(
    ("text", "inside"),
    [
        ("x^2 <= 1e-170x", [0, 1e-171, 9e-171]),
        ("1e308x^2 <= 1e308x", [0, 1]),
        ("1e200x^2 <= 1e-200x, x*y >= 1e-150, y <= 1e260", [0]),
        ("x <= 1e308 + 1e308y, y <= 1", [1e308]),
    ],
)
def test_a_box_holds_at_the_ends_of_double_precision(text, inside):
    polynomial, constraints = read_constrained("x", text, None, None)
    low, high = putinar.feasible_box(constraints, polynomial.dimension)[:, 0]
    assert low <= min(inside)
    assert max(inside) < high


def test_the_last_digit_of_a_flat_constraint_admits_no_distant_point():
    _, constraints = read_constrained("x", ["0.123456789012345*(x-1)^8 <= 0"], None, None)
    assert Feasibility(constraints).corrected(np.array([1.015]), farthest=1e-6) is None

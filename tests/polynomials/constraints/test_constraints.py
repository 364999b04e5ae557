"""Optimisation and definiteness under constraints."""

import dataclasses
import itertools
import json

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import workbench as wb
from workbench import gallery
from workbench.certify.check.audit import audit
from workbench.certify.check.restatements import same_constraints
from workbench.cli import main
from workbench.parsing.constraints.statement import read_constrained
from workbench.parsing.constraints.system import Constraints

CAMEL = "4x^2 - 2.1x^4 + x^6/3 + x*y - 4y^2 + 4y^4"
HORN = np.array([np.roll([1, -1, 1, 1, -1], shift) for shift in range(5)])
# The minima in closed form, and those of Floudas et al., Handbook of Test Problems in Local and
# Global Optimization (1999), sections 4.9 and 4.10.
PROBLEMS = {
    "disc": ("x + y", "x^2 + y^2 <= 2", -2),
    "corner": ("x + y", ["x >= 1", "y >= 2"], 3),
    "line": ("(x - 3)^2 + (y + 1)^2", "x + y == 1", 0.5),
    "diamond": ("x*y", "-1 <= x + y <= 1, -1 <= x - y <= 1", -0.25),
    "simplex": ("-x*y*z", "simplex", -1 / 27),
    "orthant": ("(x + 1)^2 + (y - 1)^2", "orthant", 1),
    "boundary at 0": ("x^2 - 1", "x >= 1", 0),
    "one point": ("x*y + 3x^2", "(x - 1)^2 + (y + 1)^2 <= 0", 2),
    "signs": ("x*y + y*z + z*x", ["x^2 == 1", "y^2 == 1", "z^2 == 1"], -1),
    "means": ("x + y + z", ["orthant", "x*y*z == 1"], 3),
    "Rosenbrock": ("100(y - x^2)^2 + (1 - x)^2", [], 0),
    "curve": ("y^2 - 7y - 12x", ["0 <= x <= 2", "0 <= y <= 3", "2x^4 + y == 2"], -16.738893),
    "two parts": (
        "-x - y",
        ["0 <= x <= 3", "0 <= y <= 4", "y <= 2x^2(x - 2)^2 + 2", "y <= 4(x - 1)^2(x - 3)^2"],
        -5.508013,
    ),
    "Goldstein-Price": (
        "(1 + (x + y + 1)^2 (19 - 14x + 3x^2 - 14y + 6x*y + 3y^2))"
        "* (30 + (2x - 3y)^2 (18 - 32x + 12x^2 + 48y - 36x*y + 27y^2))",
        [],
        3,
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_known_minima_are_certified(name):
    objective, constraints, minimum = PROBLEMS[name]
    result = wb.minimize(objective, subject_to=constraints)
    assert (result.value, result.status) == (pytest.approx(minimum, abs=1e-6), "certified")
    assert result.violation < 1e-9
    assert audit(result, objective)[0]


def test_every_optimiser_is_listed():
    camel = wb.minimize(CAMEL, subject_to=[])
    assert_allclose(sorted(camel.vectors.tolist()), [[-0.0898, 0.7127], [0.0898, -0.7127]], 1e-3)
    himmelblau = wb.minimize("(x^2 + y - 11)^2 + (x + y^2 - 7)^2", subject_to=[])
    assert_allclose(sorted(himmelblau.vectors[:, 0]), [-3.7793, -2.8051, 3, 3.5844], 1e-4)
    assert 0 <= himmelblau.value < 1e-18


def test_active_constraints_are_shown():
    result = wb.maximize("x + 2y", subject_to="x + y <= 1", bounds=(0, [5, None]))
    assert_allclose(result.vector, [0, 1])
    assert result.active == ("x + y <= 1", "x >= 0")
    assert "x + y <= 1, x >= 0" in str(result)


def test_bounds_serve_an_array():
    """A quadratic form with a zero diagonal is linear in each variable, so a corner is optimal."""
    matrix = np.triu(np.random.default_rng(0).normal(size=(5, 5)), 1)
    matrix += matrix.T
    corners = np.array(list(itertools.product([-1, 2], repeat=5)))
    best = np.einsum("ki,ij,kj->k", corners, matrix, corners).max()
    result = wb.maximize(matrix, bounds=(-1, 2))
    assert (result.value, result.status) == (pytest.approx(best), "certified")


def test_a_sphere_as_a_constraint_gives_the_eigenvalue():
    result = wb.maximize(gallery.kofidis_regalia(), subject_to="x1^2 + x2^2 + x3^2 == 1")
    assert (result.value, result.status) == (pytest.approx(0.8893, abs=1e-4), "certified")


def test_a_strict_inequality_is_closed_with_a_notice():
    with pytest.warns(wb.Notice, match="read with <= or >="):
        assert wb.minimize("x", subject_to="1 < x < 2").value == 1


@pytest.mark.parametrize(
    ("objective", "options", "message"),
    [
        ("x", {"subject_to": "x >= 1, x <= 0"}, "interval arithmetic proves"),
        ("x", {"subject_to": "orthant, x + y <= 1, x*y >= 0.3"}, "a sum of squares proves"),
        ("x", {"subject_to": "(x - y)^4 + 1 <= 0"}, "No point"),
        ("x + y^3", {"subject_to": "0 <= x <= 1"}, r"unbounded below.*y=-1"),
        ("x*y", {"subject_to": []}, "unbounded below"),
        ("x", {"subject_to": "sin(x) <= 1"}, r"In the constraint 'sin\(x\) <= 1'"),
        ("x", {"subject_to": "1/x <= 1"}, "In the constraint"),
        ("x", {"subject_to": "x + z <= 1", "variables": "x y"}, "z"),
        ("x", {"subject_to": "x + 1"}, "needs one of"),
        ("x", {"bounds": (1, 0)}, "No value of x"),
        ("x", {"bounds": (0, 1), "ellipsoids": [np.eye(1)]}, "one kind of region"),
        ("x", {"bounds": (0, 1), "method": "mbi"}, "only method"),
    ],
)
def test_bad_problems_are_refused(objective, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.minimize(objective, **options)


def test_a_relaxation_that_is_too_large_is_declined():
    objective = " + ".join(f"x{k}^7 * x{k % 30 + 1}" for k in range(1, 31))
    result = wb.minimize(objective, bounds=(-1, 1), starts=2)
    assert result.status != "certified"
    assert "GB of memory" in result.reason


def test_horns_matrix_is_copositive_by_an_identity():
    result = wb.definiteness(HORN, subject_to="orthant")
    assert (result.verdict, result.proved) == ("positive semidefinite", True)
    squares = result.squares
    vector = sympy.Matrix([sympy.Symbol(name) ** 2 for name in squares.variables])
    left = sympy.sympify(squares.multiplier) * (vector.T * sympy.Matrix(HORN) * vector)[0]
    pairs = zip(squares.weights, squares.roots, strict=True)
    right = sum(sympy.Rational(weight) * sympy.sympify(root) ** 2 for weight, root in pairs)
    assert sympy.expand(left - right) == 0
    assert wb.definiteness(HORN).verdict == "not positive semidefinite"


def test_a_matrix_that_is_not_copositive_has_a_nonnegative_witness():
    matrix = HORN - 0.01 * np.eye(5)
    witness = wb.definiteness(matrix, subject_to="orthant").witness
    assert (witness >= 0).all()
    assert witness @ matrix @ witness < 0


SIGNS = [
    ("x^3 + y^3 + z^3 - 3x*y*z", "orthant", "positive semidefinite", True),
    ("x^3 + y^3 + z^3 - 2x*y*z", "orthant", "positive definite", True),
    ("x*y", "x >= 0, y <= 0", "not positive semidefinite", True),
    ("x^2 - y^2", "x >= 2y, y >= 0", "positive definite", True),
    ("1 - x*y", "simplex", "positive definite", True),
    ("x*y - 0.1", "simplex", "not positive semidefinite", True),
    ("x + y^3", "x >= 1", "not positive semidefinite", True),
    ("x - 1", "1 <= x <= 2", "positive semidefinite", False),
    ("x + y", "x^2 + y^2 == 3", "not positive semidefinite", False),
]


@pytest.mark.parametrize(("polynomial", "constraints", "verdict", "proved"), SIGNS)
def test_verdicts_under_constraints(tmp_path, polynomial, constraints, verdict, proved):
    wb.save(tmp_path / "r.json", wb.definiteness(polynomial, subject_to=constraints))
    result = wb.load(tmp_path / "r.json")
    assert (result.verdict, result.proved) == (verdict, proved)
    assert ("to within" in str(result)) is not proved
    assert audit(result, polynomial)[0]
    assert audit(result, polynomial, exact=True)[0] is proved
    for other in {"positive definite", "positive semidefinite", "not positive semidefinite"}:
        if other != verdict:
            assert not audit(dataclasses.replace(result, verdict=other), polynomial)[0]


def test_a_verdict_cannot_be_moved_to_another_region():
    results = [
        wb.definiteness("x*y + x", subject_to=constraints)
        for constraints in ("orthant", "x >= 0, y <= 0", "1 <= x <= y <= 2", "1 <= x <= -y <= 2")
    ]
    for result, other in [results[:2], results[1::-1], results[2:], results[:1:-1]]:
        moved = dataclasses.replace(result, constraints=other.constraints)
        assert not audit(moved, "x*y + x")[0]
        assert not audit(dataclasses.replace(result, constraints=None), "x*y + x")[0]


def test_sympys_signs_are_constraints():
    a, b = sympy.Symbol("a", positive=True), sympy.Symbol("b", negative=True)
    with pytest.warns(wb.Notice, match="taken as the constraints a >= 0, b <= 0"):
        assert wb.definiteness(a**3 - b**3 - a * b**2).verdict == "positive definite"


def test_options_that_cannot_apply_are_refused():
    with pytest.raises(wb.InputError, match="apply only if"):
        wb.definiteness("x*y", subject_to="simplex", kind="H")


def test_what_a_result_says_about_its_points_is_audited():
    result = wb.minimize("x*y", subject_to="x^2 + y^2 <= 1")
    for change in (
        {"vectors": np.array([result.vector, [0, 0]])},
        {"vectors": np.array([result.vector, [1, -0.5]])},
        {"active": ()},
        {"violation": -1.0},
    ):
        assert not audit(dataclasses.replace(result, **change), "x*y")[0]


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.txt").write_text("x*y - x")
    region = ["--subject-to", "-x+y>=-1", "--bounds", "-1,-inf", "2"]
    assert main(["minimize", "p.txt", *region, "--json", "--save", "r.json"]) == 0
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(-1)
    assert main(["verify", "r.json", "p.txt", *region]) == 0
    assert main(["verify", "r.json", "p.txt", *region[:2]]) == 1
    assert "differs in the constraints" in capsys.readouterr().out

    assert main(["definite", "p.txt", "--bounds", "2", "3", "--json", "--save", "d.json"]) == 0
    assert json.loads(capsys.readouterr().out)["verdict"] == "positive definite"
    assert main(["verify", "d.json", "p.txt", "--bounds", "2", "3", "--exact"]) == 0
    assert main(["verify", "d.json", "p.txt", "--subject-to"]) == 1


def test_constraints_are_compared_by_what_they_say():
    def stated(text):
        return read_constrained("x + z", text, None, None)[1]

    assert same_constraints(stated("x == 1, z >= 2"), stated("2 <= z, 1 == x"))
    assert not same_constraints(stated("x == 1"), stated("x >= 1"))
    (product,) = stated("x*z >= 1").inequalities
    nameless = Constraints((wb.Polynomial(product.homogenized, ("x", "")),))
    assert not same_constraints(stated("x >= 1"), nameless)


def test_a_time_limit_leaves_a_feasible_point():
    result = wb.minimize("x", subject_to="x^2 + y^2 <= 1", time_limit=1e-6)
    assert np.linalg.norm(result.vector) <= 1 + 1e-9

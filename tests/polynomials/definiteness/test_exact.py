"""Exact proofs of nonnegativity. SymPy expands every identity."""

import dataclasses
import json
import re
import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy

import workbench as wb
from workbench.certify.check import identity
from workbench.certify.check.audit import audit
from workbench.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

MOTZKIN = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2*z^2 + z^6"
SEMIDEFINITE = {
    "Motzkin": MOTZKIN,
    "Motzkin in the plane": "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1",
    "Robinson": "x^6 + y^6 + z^6 - x^4*(y^2+z^2) - y^4*(x^2+z^2) - z^4*(x^2+y^2) + 3*x^2*y^2*z^2",
    "Choi-Lam quartic": "x^2*y^2 + y^2*z^2 + z^2*x^2 + w^4 - 4*x*y*z*w",
    "Choi-Lam sextic": "x^4*y^2 + y^4*z^2 + z^4*x^2 - 3*x^2*y^2*z^2",
    "Lax-Lax": " + ".join("*".join(f"(x{i} - x{j})" for j in range(5) if j != i) for i in range(5)),
    "Horn": "(a^2+b^2+c^2+d^2+f^2)^2 - 4*(a^2*b^2 + b^2*c^2 + c^2*d^2 + d^2*f^2 + f^2*a^2)",
    "AM-GM 3": "a^6 + b^6 + c^6 - 3*a^2*b^2*c^2",
    "AM-GM 4": "a^4 + b^4 + c^4 + d^4 - 4*a*b*c*d",
    "Rosenbrock": "100*(y - x^2)^2 + (1 - x)^2",
    "Rosenbrock 6": " + ".join(f"100*(x{k + 1} - x{k}^2)^2 + (1 - x{k})^2" for k in range(5)),
    "thirds": "(x/3 - y/7)^2 + (0.1*x - z)^2",
    "irrational zeros": "(x^2 - 2*y^2)^2",
    "badly scaled": "(x + 60*y)^4",
    "zero": "x^2 - x^2",
}
DEFINITE = [
    "(x - y)^2 + 1",
    "(x^2 + 1)*(y^2 + 1)",
    "2*x^8 + x^4*y^4 + y^6 - 4*x^2*y^2 + 3",
    "x^4 + y^4 - x^2*y^2",
    "x^4 + y^2 + x + 7",
    "x^2 + y^2/10^20",
]


def exact(text):
    return sympy.sympify(text, rational=True)


def assert_identity(result, text):
    squares = result.squares
    multiplier = exact(squares.multiplier)
    right = sum(
        w * exact(root) ** 2 for w, root in zip(squares.weights, squares.roots, strict=True)
    )
    left = multiplier * (exact(text) - squares.margin * exact(squares.unit))
    assert sympy.expand(left - right) == 0
    assert all(isinstance(weight, Fraction) and weight > 0 for weight in squares.weights)
    assert result.proved
    assert audit(result, text, exact=True)[0]


@pytest.mark.parametrize("name", SEMIDEFINITE)
def test_textbook_inequalities_are_proved_by_default(name):
    result = wb.definiteness(SEMIDEFINITE[name])
    assert (result.verdict, result.squares.margin) == ("positive semidefinite", 0)
    assert "to within" not in str(result)
    assert_identity(result, SEMIDEFINITE[name])


@pytest.mark.parametrize("text", DEFINITE)
def test_strict_positivity(text):
    assert wb.definiteness(text).verdict == "positive definite"
    result = wb.definiteness(exact(text), exact=True)
    assert result.verdict == "positive definite"
    assert result.squares.margin > 0
    assert_identity(result, text)


@pytest.mark.parametrize(
    "text",
    [
        "(x+60*y)^4 - y^4",
        "(100*x)^8 - y^8",
        "(y*z - x^2)^2 + 100*z^4 - x*z^3",
        "(x^2+1)^3 * (x-100)^2 - 1",
        "(x - y)^2 - y^2/10^30",
        "(x - 10000)^4 + y^2 - 1",
        "(y - x^2)^2 + 1e-8*(x - 1000)^2 - 1e-3",
        "(x^2 - y^2)^2 + x^2 + 1 - 1e-9*x^3",
    ],
)
def test_a_hidden_dip_is_refuted(text):
    result = wb.definiteness(text)
    assert result.verdict == "not positive semidefinite"
    point = dict(zip(result.names, map(Fraction, result.witness), strict=True))
    assert exact(text).subs(point) < 0
    assert audit(result, text, exact=True)[0]


@pytest.mark.parametrize("seed", range(12))
def test_random_squares_never_prove_a_false_claim(seed):
    rng = np.random.default_rng(seed)
    zero = rng.integers(-3, 4, 2) / sympy.Integer(rng.integers(1, 4))
    x, y = (symbol - entry for symbol, entry in zip(sympy.symbols("x y"), zero, strict=True))
    roots = rng.integers(-4, 5, (1 + seed % 4, 5)) @ np.array([x, y, x * x, x * y, y * y])
    polynomial = sympy.expand(sum(roots**2))
    result = wb.definiteness(polynomial)
    assert result.verdict in ("positive semidefinite", "undecided")
    if result.proved:
        assert_identity(result, str(polynomial))
    lowered = wb.definiteness(polynomial - sympy.Rational(1, 10 ** (5 + 3 * seed)))
    assert lowered.squares is None
    assert lowered.verdict == "not positive semidefinite" or not lowered.proved


def test_the_identity_is_short_and_displays_as_text_and_latex():
    squares = wb.definiteness(SEMIDEFINITE["AM-GM 4"]).squares
    assert len(str(squares)) < 160
    assert sympy.expand(exact(str(squares).split("=")[1]) - exact(SEMIDEFINITE["AM-GM 4"])) == 0
    latex = wb.definiteness("(x_1/2 - alpha_b)^2").squares._repr_latex_()
    assert r"\tfrac{1}{4}\,(x_{1} - 2\,\mathit{alpha\_b})^{2}" in latex


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (np.outer([0.1, 0.3], [0.1, 0.3]), {}),
        ("(x - sqrt(2)*y)^2", {"exact": True}),
        ("x^2 - 2*exp(1e-20)*x*y + y^2", {}),
        (MOTZKIN, {"exact": False}),
        ("(x - 1)^2", {"exact": False}),
    ],
)
def test_a_verdict_with_a_tolerance_says_so(source, options):
    result = wb.definiteness(source, **options)
    assert (result.verdict, result.proved, result.squares) == ("positive semidefinite", False, None)
    for view in (str(result), repr(result), result._repr_html_(), audit(result, source)[1]):
        tolerance = float(re.search(r"to within ([\d.e-]+)", view)[1])
        assert -result.smallest.bound <= tolerance < 1e-7
    assert not audit(result, source, exact=True)[0]


def test_an_array_of_whole_numbers_is_proved():
    assert_identity(wb.definiteness(np.array([[1, -1], [-1, 1]])), "(x1 - x2)^2")


def test_a_local_method_seeks_no_identity():
    assert wb.definiteness(MOTZKIN, method="ftr").verdict == "undecided"


def test_a_rounded_copy_of_the_input_verifies_only_to_within_a_tolerance():
    result = wb.definiteness(MOTZKIN)
    array = np.asarray(wb.from_polynomial(MOTZKIN))
    assert "to within" in audit(result, array)[1]
    assert audit(result, array)[0]
    assert not audit(result, array, exact=True)[0]
    assert not audit(result, f"{MOTZKIN} - z^6/10^30")[0]


def test_the_commands_and_a_copy_of_the_checker(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.txt").write_text(MOTZKIN)
    assert main(["definite", "p.txt", "--exact", "--json", "--save", "r.json"]) == 0
    assert json.loads(capsys.readouterr().out)["proved"]
    assert main(["verify", "r.json", "p.txt", "--exact"]) == 0
    assert main(["definite", "p.txt", "--no-exact", "--save", "t.json"]) == 0
    assert main(["verify", "t.json", "p.txt"]) == 0
    assert main(["verify", "t.json", "p.txt", "--exact"]) == 1

    shutil.copy(identity.__file__, "check.py")
    command = [sys.executable, "-I", "-S", "check.py", "r.json"]  # without any installed package
    assert "x**4*y**2" in subprocess.check_output(command, text=True)
    record = json.loads((tmp_path / "r.json").read_text())
    record["content"]["squares"]["weights"]["items"][0]["text"] = "17"
    (tmp_path / "r.json").write_text(json.dumps(record))
    assert subprocess.run(command, capture_output=True).returncode


@pytest.mark.parametrize(
    ("polynomial", "multiplier", "margin", "squares"),
    [
        ("-x**2", "-1", "0", [("1", "x")]),
        ("-x**2", "0**2", "0", []),
        ("-x**2", "(x - x)**2", "0", []),
        ("x", "x", "0", [("1", "x")]),
        ("-x**2", "1", "0", [("-1", "x")]),
        ("-1", "1", "-1", []),
        ("x**2", "1", "1/2", [("1/2", "x")]),
        ("x**2", "1", "0", [("1e0", "x")]),
        ("x**2", "1", "0", [("1/0", "x")]),
        ("x**2", "1", "0", [("9" * 10**6, "x")]),
        ("x**2", "1", "0", [("1", "x**99999999")]),
        ("x**2", "1", "0", [("1", " + ".join(f"1/{10**900 + k}*x" for k in range(10**4)))]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_checker_refuses(polynomial, multiplier, margin, squares):
    with pytest.raises(ValueError):
        identity.check(["x", "y"], polynomial, multiplier, margin, squares)


def test_an_identity_cannot_be_moved_to_another_verdict_or_input():
    result = wb.definiteness("(x - y)^2")
    assert not audit(dataclasses.replace(result, verdict="positive definite"), "(x - y)^2")[0]
    other = wb.definiteness("(x - y)^2 - y^2/10^30", exact=False)
    forged = dataclasses.replace(result, smallest=other.smallest)
    assert not audit(forged, "(x - y)^2 - y^2/10^30")[0]


def test_a_multiple_of_a_typed_tensor_is_not_taken_for_it():
    form = wb.from_polynomial(" + ".join(f"(x{k} - x{k + 1})^4" for k in range(60)))
    assert isinstance(form, wb.SparseSymmetricTensor)
    assert wb.definiteness(-form).verdict == "not positive semidefinite"
    assert (-form).typed is None

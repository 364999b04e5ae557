import contextlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import workbench as wb

X, Y = 0.7, -1.3


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x^4 + y**4 - 3*x^2*y^2", X**4 + Y**4 - 3 * X**2 * Y**2),
        ("3x^2y", 3 * X**2 * Y),
        ("x_1 x2 + x1^2", X * Y + X**2),
        ("(x + y)(x − y)", X**2 - Y**2),
        ("x²y² − ½x⁴", X**2 * Y**2 - X**4 / 2),
        ("1/3 x^2 + 2.5e-1y^2", X**2 / 3 + Y**2 / 4),
        ("-x^2 - -y^2", -(X**2) + Y**2),
        ("f(x, y) = 2[x + y]^3 # a comment\n + 1", 2 * (X + Y) ** 3 + 1),
        ("x₁·x₂ + 1.0D-1", X * Y + 0.1),
        ({(2, 1): 3, (0, 0): -1}, 3 * X**2 * Y - 1),
    ],
)
def test_polynomials_as_people_type_them(text, value):
    assert_allclose(wb.from_polynomial(text)([X, Y]), value)


def test_sympy():
    sympy = pytest.importorskip("sympy")
    x, y = sympy.symbols("x y")
    expression = (x - y / 3) ** 2 * sympy.sqrt(2) + y
    assert_allclose(wb.from_polynomial(expression)([X, Y]), float(expression.subs({x: X, y: Y})))
    with pytest.raises(wb.InputError, match="not a polynomial"):
        wb.from_polynomial(sympy.sin(x))


def test_variables_are_ordered_naturally_and_shown():
    assert wb.from_polynomial("x10^2 + x2^2").names == ("x2", "x10")
    tensor = wb.from_polynomial("width^2 + 2 height^2", ["width", "height"])
    assert "width=0, height=1" in repr(wb.largest_eigenpair(tensor))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x^2 + ?", "column 7"),
        ("x^2 +\n(y", "not closed. At line 2, column 1"),
        ("x^2 + y^2\nx^2 - y^2", "operator is missing"),
        ("x / y", "divide by a variable"),
        ("x^1.5", "whole number"),
        ("sin(x)", "cannot be part"),
        ("__import__('os')", "no meaning"),
        ("x^1000", "limit"),
        ("(a+b+c+d+e+f+g+h+i+j+k+l)^30", "limit"),
        ("(" * 100 + "x" + ")" * 100, "nesting"),
        ("9^9^9^9 x", "double precision"),
        ("x/0", "zero"),
        ("", "expected"),
        ("3", "variable"),
    ],
)
def test_errors_point_at_the_cause(text, message):
    with pytest.raises(wb.InputError, match=message):
        wb.from_polynomial(text)


@pytest.mark.filterwarnings("ignore::workbench.Notice")
def test_fuzzed_text_gives_a_polynomial_or_an_input_error():
    pieces = [*"xy12 0+-*/^()[]._e=#²⁻−½\n", "**", "x_", "1e300", "1e-300", "٣"]
    pieces += [*"{},;%√π\\", "\\frac", "\\sqrt", "sqrt", "*^", "...", "(1)", "->"]
    rng = np.random.default_rng(0)
    parsed = 0
    for _ in range(3000):
        with contextlib.suppress(wb.InputError):
            wb.from_polynomial("".join(rng.choice(pieces, rng.integers(1, 9))))
            parsed += 1
    assert parsed > 50

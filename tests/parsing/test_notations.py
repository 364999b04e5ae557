"""Polynomials as other systems print them."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import workbench as wb

X, Y = 0.7, -1.3
ROOT = np.sqrt(2)
pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")

# Each is x^2 y / 2 - sqrt(2) y^3 + 0.0015, in two variables.
PASTED = {
    "MATLAB": [
        "x(1)*x(1)*x(2)/2 - sqrt(2)*x(2)^3 + 1.5e-3",
        "f = @(x) x(1).^2.*x(2)./2 ... % first\n   - sqrt(2).*x(2).^3 + 3./2000; % done",
        ">> f = @(x,y) .5*x.^2 .* y - 2.^0.5*y.^3 + 1.5e-03;",
        "syms x y real\nf(x, y) = (x^2*y)/2 - 2^(1/2)*y^3 + 3/2000",
        "ans =\n \n(A1_1^2*A1_2)/2 - 2^(1/2)*A1_2^3 + 3/2000\n",
        "X(1,2)^2*X(2, 1)/2 - sqrt(2)*X(2,1)^3 + 3/2...\n/1000",
        "@(vx,vy) vx^2*vy/2 - sqrt(2)*vy^3 + 0.0015",
        r"\frac{{x_{1}}^2\,x_{2}}{2}-\sqrt{2}\,{x_{2}}^3+\frac{3}{2000}",
    ],
    "Mathematica": [
        "x[[1]]^2 x[[2]]/2 - Sqrt[2] x[[2]]^3 + 1.5*^-3",
        "f[x_, y_] := (x^2 y)/2 (* first *) - Sqrt[2] y^3 + 1.5`*^-3;",
        "Out[3]//InputForm= 0.0015`20. + (x[1]^2*x[2])/2 - \n Sqrt[2] \\\n x[2]^3",
        "Subscript[x, 1]^2 Subscript[x,2]/2 - Sqrt[2] Subscript[x, 2]^3 + 15*^-4",
        "Subscript[a, 1, 2]^2 a[[2, 1]]/2 - Sqrt[2] a[2, 1]^3 + 0.0015",
        r"\[Alpha]^2 \[Beta]/2 - 2 Cos[Pi/4] \[Beta]^3 + 0.0015",
        "Indexed[x, {1}]^2 x〚2〛/2 - Sqrt[2] x[[2]]^3 + 0.0015",
    ],
    "Maple": [
        "> f := 1/2*x^2*y - 2^(1/2)*y^3 + .15e-2;",
        "f := (x, y) -> (1/2)*x^2*y - sqrt(2)*y^3 + 0.15e-2:",
        "p := x__1^2*x__2/2 - exp(ln(2)/2)*x[2]^3 + 3/2000;",
        r"1/2\,{x_{{1}}}^{2}x_{{2}}-\sqrt {2}{x_{{2}}}^{3}+{\frac {3}{2000}}",
        r"\frac{\mathit{x1}^{2} \mathit{x2}}{2}-\sqrt{2}\, \mathit{x2}^{3}+ 0.0015",
    ],
    "Julia": [
        "julia> f(x) = 1//2*x[1]^2*x[2] - √2*x[2]^3 + 3//2000",
        "3//2000 - 1.4142135623730951x₂³ + 1//2x₁²x₂",
        "@polyvar x y\np = (1//2)*(x^2)*y .- sqrt(2)y^3 .+ 1.5e-3",
        "x -> 0.5 x[1]²*x[2] - √(2) * x[2]^3 + 0.0015",
        "0.5x₁ˏ₁^2*x₁ˏ₂ - sqrt(2)*x[1][2]^3 + 0.0015",
    ],
    "LaTeX": [
        r"$f(x_1, x_2) = \frac{1}{2} x_{1}^{2} \cdot x_2 - \sqrt{2}x_2^3 + 1.5\times10^{-3}$.",
        r"\[ p(\mathbf{x}) := \tfrac12 x^2_1x_2 - \sqrt2\,x^{3}_{2} + 0.0015, \]",
        r"$$\left(\dfrac{x^2}{2} - \sqrt[4]{4} y^2\right) y + \Bigl\{0.0015\Bigr\}$$",
        "\\begin{align*}\nf &= \\frac{x_{1,2}^2 x_{2,1}}2 \\\\\n"
        " &\\quad - \\sqrt{2} x_{2, 1}^3 + 0.0015\n\\end{align*}",
        r"\(\frac{\alpha^2 \beta}{2} - \sqrt{2}\beta^3 + \frac{0.0015\pi}{\pi}\)",
        r"\mu^2 \nu / 2 - \sqrt{2} \nu^3 + 0.0015",
        r"v_x^2 v_{y} / 2 - \sqrt{2} v_y^3 + 0.0015",
    ],
    "Python": [
        "lambda x, y: x**2*y/2 - sqrt(2)*y**3 + 0.0015",
        ">>> theta1**2*theta2/2 - 2**0.5*theta2**3 + 0.0015",
    ],
}


@pytest.mark.parametrize("text", [text for texts in PASTED.values() for text in texts])
def test_pasted_polynomials(text):
    assert_allclose(wb.from_polynomial(text)([X, Y]), X**2 * Y / 2 - ROOT * Y**3 + 0.0015)


@pytest.mark.parametrize("names", ["x y", "height width", "x_1 x_2", "a[1,2] a[2,1]"])
def test_the_text_of_a_sympy_poly(names):
    sympy = pytest.importorskip("sympy")
    x, y = (sympy.Symbol(name) for name in names.split())
    text = str(sympy.Poly(x**2 * y / 2 - 3 * y**3, x, y))
    assert_allclose(wb.from_polynomial(text)([X, Y]), X**2 * Y / 2 - 3 * Y**3)


def test_a_sympy_poly_is_not_read_as_another_in_silence():
    with pytest.warns(wb.Notice, match="lists y, x"):
        wb.from_polynomial("Poly(y**2 + 2*x**2, y, x, domain='ZZ')")
    with pytest.raises(wb.InputError):
        wb.from_polynomial("Poly(x**2 + y**2, x, y, modulus=5)")
    with pytest.raises(wb.InputError, match="column 13"):
        wb.from_polynomial("Poly(x**2 + ?, x, domain='ZZ')")


def test_indices_are_not_factors():
    assert_allclose(wb.smallest_eigenpair("x(1)*x(1) + 3*x(1)*x(2) + x(2)*x(2)").value, -0.5)
    assert_allclose(wb.smallest_eigenpair("x[[1]] x[[2]]").value, -0.5)
    assert wb.from_polynomial("x_{1,2} x_{12} + x_12^2").names == ("x_{1,2}", "x_{12}")
    assert_allclose(wb.from_polynomial("x^{10} + x^10 + x(y + 1)")([X, Y]), 2 * X**10 + X * (Y + 1))


@pytest.mark.parametrize("kind", ["symbols", "greek", "indexed", "matrix"])
def test_sympy_and_everything_that_it_prints(kind):
    sympy = pytest.importorskip("sympy")
    names = {
        "symbols": sympy.symbols("x1 x2 x10"),
        "greek": sympy.symbols("alpha beta gamma"),
        "indexed": [sympy.IndexedBase("x")[index] for index in (1, 2, 10)],
        "matrix": list(sympy.MatrixSymbol("X", 3, 1)),
    }[kind]
    printers = [lambda same: same, str, sympy.latex]
    if kind in ("symbols", "greek"):
        printers += [sympy.mathematica_code, sympy.maple_code, sympy.julia_code, sympy.octave_code]
    rng = np.random.default_rng(0)
    point = [X, Y, 0.4]
    numbers = [sympy.Rational(-2, 3), sympy.sqrt(3), 1.5e-20, 7, sympy.pi / 5, sympy.log(2), -2.5]
    for _ in range(6):
        first, second, third = rng.choice(np.array(numbers, object), 3)
        x, y, z = rng.permutation(np.array(names, object))
        expression = first * (x - second * y) ** 3 * z + third * z**11 + y / 4
        value = float(expression.xreplace(dict(zip(names, point, strict=True))))
        for printer in printers:
            assert_allclose(wb.from_polynomial(printer(expression))(point), value)
    assert_allclose(wb.from_polynomial(expression, names[::-1])(point[::-1]), value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x1^2 + ... + x5^2", "Write out every term"),
        ("x1^2 + x2^2 ...\n", "Write out every term"),
        (r"x_1^2 + \cdots + x_n^2", "Write out every term"),
        (r"\sum_{i=1}^3 x_i^2", "Write out every term"),
        ("sum(x.^2)", "Write out every term"),
        ("x^2 + y^2 = 1", "not an equation"),
        ("a = 2; f = a*x^2", "one polynomial"),
        ("0,5 x^2", "decimal point"),
        ("x'*A*x", "Multiply"),
        ("x^2 % 2", "no meaning"),
        (r"x^2 & y^2", "no meaning"),
        (r"x^2 \\ y^2", "operator is missing"),
        (r"\!\(\*SuperscriptBox[\(x\), \(2\)]\)", "InputForm"),
        (r"\hat{x}^2", r"variables=\["),
        ("flow_rate^2", r"variables=\["),
        (r"\frac{1}{x}", "divide by a variable"),
        ("Sqrt[x]", "cannot be part"),
        ("sqrt(-2) x", "must be real"),
        ("(-8)^(1/3) x", "must be real"),
        ("exp(1000) x", "double precision"),
        (r"\sin 2x", "brackets"),
        ("1e399 x", "double precision"),
        ("2^x", "exponent"),
        ("√" * 2000 + "2", "nesting"),
    ],
    ids=lambda text: text[:30],
)
def test_what_cannot_be_read_faithfully_is_refused(text, message):
    with pytest.raises(wb.InputError, match=message):
        wb.from_polynomial(text)


@pytest.mark.parametrize(
    ("text", "message", "names"),
    [
        ("vx^2 + vy^2", r"product v\*x", "v x y"),
        ("wx^2 + wy^2", r"product w\*x", "w x y"),
        ("mu*x^2", r"product m\*u", "m u x"),
        ("x2y2", "'x2' is read as one variable", "x2 y2"),
        ("x^4 - 3x2y2 + y^4", "'x2' is read as one variable", "x x2 y y2"),
        ("x(2) + x^2", "one variable", "x x(2)"),
        ("2e+3d", r"'2e\+3' is read as one number", "d"),
        ("d^2 + 2d-3", "'2d-3' is read as one number", "d"),
        ("I*x^2", "imaginary", "I x"),
        ("2i*x^2", "imaginary", "i x"),
        ("E^2 x", "Euler", "E x"),
        ("2πx", "the number", "x"),
        ("x(k)^2", "as a product", "k x"),
        ("x (2)", "as a product", "x"),
        ("x^{(1)} x^{(2)}", "as a power", "x"),
        ("1.5f-3x", "Float32", "f x"),
        ("f(y, x) = x^2 y", "heading lists y, x", "x y"),
        ("f(x, y, z) = x^2 + y^2", "heading lists x, y, z", "x y"),
    ],
)
def test_a_surprising_reading_is_shown(text, message, names):
    with pytest.warns(wb.Notice, match=message) as caught:
        assert wb.from_polynomial(text).names == tuple(names.split())
    assert len(caught) == 1


@pytest.mark.parametrize(
    "text",
    [
        "3xy^2",
        "xy + yz + zx + xyzw",
        "x1x2 + x1y1 + x2y2",
        "x₂y₂ + x_3",
        "x2^2 + x10^2",
        "1e-3x^2 + 2e-3*x + 2.5e+3y",
        "a^2 + x^2 + ax",
        "ab + cd + de",
    ],
)
def test_an_ordinary_reading_is_quiet(text):
    with warnings.catch_warnings(record=True, action="always") as caught:
        wb.from_polynomial(text)
    assert not caught


@pytest.mark.parametrize(
    ("text", "variables", "value"),
    [
        ("vx^2 + vy^2", "vx vy", X**2 + Y**2),
        ("vx^2", "v, x", X * Y**2),
        ("x2y2", "x2 y2", X * Y),
        ("2e+3d", "d e", 2 * Y + 3 * X),
        ("2e+3d", "d x", 2000 * X),
        ("2e-3*d + e", "d e", 0.002 * X + Y),
        ("I*x^2", "I x", X * Y**2),
        ("pi^2 + sqrt(4)s", "pi s", X**2 + 2 * Y),
        ("width(1)^2 + width_2", "width2 width1", Y**2 + X),
        ("A(1,2)^2 + A_{2,1}", "A[1, 2], A[2, 1]", X**2 + Y),
        (r"\hat{x}^2 flow_rate", [r"\hat{x}", "flow_rate"], X**2 * Y),
        (r"\mu^2 + ν", "mu nu", X**2 + Y),
        ({("y", "x", "x"): 3, ("x", "y", "x"): 1, (): 2}, "y x", 4 * X * Y**2 + 2),
    ],
)
def test_variables_settle_it(text, variables, value):
    assert_allclose(wb.from_polynomial(text, variables)([X, Y]), value)


def test_a_banded_quartic_in_many_variables():
    size = 1500
    rng = np.random.default_rng(0)
    rows = np.array([(i, i, i + j, i + 2) for i in range(size - 2) for j in range(3)])
    values = rng.standard_normal(len(rows))
    point = rng.standard_normal(size)
    names = [f"x{index}" for index in range(size)]
    mapping = {tuple(names[i] for i in row): float(v) for row, v in zip(rows, values, strict=True)}
    text = " + ".join(f"{value}*{'*'.join(key)}" for key, value in mapping.items())
    for source, variables in [(text, None), (text, names), (mapping, None)]:
        tensor = wb.from_polynomial(source, variables)
        assert_allclose(tensor(point), values @ point[rows].prod(axis=1))


@pytest.mark.parametrize(
    "text",
    [
        "pow(x, 2)*y + 8*pow(x - y, 3)",
        "power(x(1),2).*x(2) + power(2,3)*power(x(1) - x(2), 1 + 2)",
        "Power[x, 2] y + Power[2 (x - y), 3]",
        "pow(pow(x, 1), pow(2, 1))*y + pow(0.5, -3) pow (x - y, 3.0)",
    ],
)
def test_powers_as_functions(text):
    assert_allclose(wb.from_polynomial(text)([X, Y]), X**2 * Y + 8 * (X - Y) ** 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pow(x)", "base and an exponent"),
        ("pow(x, 2", "base and an exponent"),
        ("pow(x, 2, 5)", "',' has no meaning"),
        ("pow(x, 2), y", "',' has no meaning"),
        ("pow(x, y)", "not a variable"),
        ("pow(x, 0.5)", "whole number"),
        ("pow(" * 99 + "x" + ", 1)" * 99, "nesting"),
    ],
)
def test_bad_powers(text, message):
    with pytest.raises(wb.InputError, match=message):
        wb.from_polynomial(text)

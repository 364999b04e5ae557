"""What SymPy objects, and texts that print them, say about themselves."""

import pytest
import sympy

import workbench as wb
from workbench.parsing.polynomials.symbolic import sign_assumptions

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")
a, x, y = sympy.symbols("a x y")
X, Y = sympy.symbols("X Y", commutative=False)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (X**4 + Y**4 + 3 * (X**2 * Y**2 + Y**2 * X**2), "noncommuting"),
        (x**2 + sympy.Symbol("z", imaginary=True) ** 2, "must be real.* z"),
        (sympy.Poly(x**2 + 4 * y**2, x, y, modulus=5), "finite field"),
        (sympy.Poly(a * x**2, x, domain=sympy.GF(5)[a]), "finite field"),
        (sympy.Dummy("t") * sympy.Dummy("t"), "Dummy"),
    ],
)
def test_what_is_not_a_real_polynomial_is_refused(source, message):
    with pytest.raises(wb.InputError, match=message):
        wb.definiteness(source)


@pytest.mark.parametrize(
    "kind", ["positive", "negative", "nonnegative", "nonpositive", "nonzero", "integer", "complex"]
)
def test_ignored_assumptions_are_named(kind):
    p, q = sympy.symbols("p q", **{kind: True})
    with pytest.warns(wb.Notice, match=rf"ignored \({kind}: p, q\)"):
        wb.from_polynomial(p**3 + q**3 - p**2 * q - p * q**2 + x**3)


def test_sign_assumptions():
    count = sympy.Symbol("n", positive=True, integer=True)
    entry = sympy.IndexedBase("w", nonnegative=True)[1]
    assert sign_assumptions([count, entry, x]) == {"n": "positive", "w[1]": "nonnegative"}


def test_real_symbols_and_plain_polys_give_no_notice():
    u, v = sympy.symbols("u v", real=True)
    for source in (u**2 + 2 * v**2, sympy.Poly(u**2 + 2 * v**2), sympy.Poly(x**2 + 2 * y**2, x, y)):
        assert wb.from_polynomial(source)([1, 3]) == pytest.approx(19)


def test_a_parameter_of_a_poly():
    poly = sympy.Poly(a * x**2 + y**2, x, y)
    with pytest.warns(wb.Notice, match=r"parameters \(a\) are read as variables"):
        assert wb.from_polynomial(poly).names == ("a", "x", "y")
    assert wb.from_polynomial(poly.subs(a, 2))([1, 3]) == pytest.approx(11)
    assert wb.from_polynomial(poly, "x y a")([1, 3, 2]) == pytest.approx(11)


def test_the_order_of_generators():
    poly = sympy.Poly(x**2 + 2 * y**2, y, x)
    with pytest.warns(wb.Notice, match="order x, y.*generators, y, x"):
        assert wb.from_polynomial(poly)([1, 3]) == pytest.approx(19)
    assert wb.from_polynomial(poly, poly.gens)([3, 1]) == pytest.approx(19)


def test_two_symbols_with_one_name():
    with pytest.warns(wb.Notice, match="named x, and are read as one"):
        assert wb.from_polynomial(x * sympy.Symbol("x", real=True)).names == ("x",)


@pytest.mark.parametrize(
    "heading", ["syms a b positive;", "f[a_?Positive, b_Real] :=", "f(a::Real, b::positive) ="]
)
def test_assumptions_in_a_heading(heading):
    with pytest.warns(wb.Notice, match=r"ignored \(positive\)"):
        assert wb.from_polynomial(f"{heading} a^2 b").names == ("a", "b")

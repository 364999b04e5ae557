"""What a result prints is true as printed."""

import dataclasses
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy

import workbench as wb
from workbench.certify.check.audit import audit


def row(result, name):
    return re.search(rf"^{name} +(.*)$", str(result), re.MULTILINE)[1]


@pytest.mark.parametrize(
    "text",
    [
        "(x-10)^2 + (y-x^4)^2 - 1",
        "(x - 123.456)^2 + (y - 1000*x)^2 - 0.01",
        "(x - 0.73519*y)^2 - 1e-11*y^2",
        "x^4 - 3*x^2*y^2 + y^4",
    ],
)
def test_the_printed_witness_is_a_witness(text):
    result = wb.definiteness(text)
    point = dict(re.findall(r"(\w)=([^,)]+)", row(result, "witness")))
    exact = {name: sympy.Rational(number) for name, number in point.items()}
    assert sympy.sympify(text, rational=True).subs(exact) < 0
    assert audit(result, text)[0]


def test_the_audit_checks_the_witness_as_printed():
    text = "(x-10)^2 + (y-x^4)^2 - 1"
    assert not audit(dataclasses.replace(wb.definiteness(text), witness_digits=2), text)[0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("solve", "sign"), [(wb.largest_eigenpair, 1), (wb.smallest_eigenpair, -1)]
)
def test_a_printed_bound_is_rounded_outwards(solve, sign, seed):
    matrix = np.diag(np.random.default_rng(seed).standard_normal(3))
    result = solve(matrix)
    result = dataclasses.replace(result, value=-sign * 9.0, status=wb.Status.BOUNDED)
    excess = sign * (Fraction(row(result, "bound")) - Fraction(result.bound))
    assert 0 <= excess < 1e-5

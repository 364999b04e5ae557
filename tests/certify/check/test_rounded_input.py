"""A proof about the doubles nearest to an input is no proof about that input."""

import dataclasses
from fractions import Fraction

import numpy as np
import pytest
import sympy

import workbench as wb
from workbench.certify.check.audit import audit
from workbench.io.archive import decode, encode
from workbench.parsing.polynomials.exact_terms import has_rounded_entries

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

ALMOST_ONE = 1 - Fraction(1, 10**30)
INDEFINITE = [  # each rounds to a multiple of (x - y)^2
    [[1, -1], [-1, ALMOST_ONE]],
    np.array([[1, -1], [-1, ALMOST_ONE]]),
    sympy.Matrix([[1, -1], [-1, ALMOST_ONE]]),
    np.array([[2**60, -(2**60)], [-(2**60), 2**60 - 1]]),
    [[2.0**60, -(2.0**60)], [-(2.0**60), np.int64(2**60 - 1)]],
]


@pytest.mark.parametrize("matrix", INDEFINITE)
def test_an_entry_that_is_no_double_is_noticed(matrix):
    assert has_rounded_entries(matrix)
    assert not wb.definiteness(matrix, exact=True).proved
    assert not wb.definiteness(matrix, subject_to="orthant").proved
    about_doubles = wb.definiteness(np.array(matrix, dtype=float), exact=True)
    assert about_doubles.proved
    assert not audit(about_doubles, matrix, exact=True)[0]


@pytest.mark.parametrize(
    "data",
    [
        [[1, 0.1], [Fraction(1, 4), 2**60]],
        np.eye(2, dtype=int),
        np.full((2, 2), 0.1, np.float32),
        sympy.Matrix([[1, 0.1], [Fraction(1, 4), 2**60]]),
        sympy.Array([[1, 2], [2, 1]]),
        sympy.Symbol("x") ** 2 / 3,
    ],
)
def test_doubles_and_polynomials_lose_nothing(data):
    assert not has_rounded_entries(data)


@pytest.mark.parametrize("region", [None, "orthant"])
@pytest.mark.parametrize(
    "text",
    [
        "(sqrt(3)*x + y)^2 - 3*x^2 - 2*sqrt(3)*x*y",  # y^2, by way of an irrational
        "(sqrt(2)*x + y)^2 - 2*x^2 - 2*sqrt(2)*x*y + 1 - x/10^9",  # unbounded, but then definite
    ],
)
def test_a_verdict_on_rounded_constants_is_no_theorem(text, region):
    result = decode(encode(wb.definiteness(text, subject_to=region)))
    assert not result.proved
    assert "rounded" in str(result)
    assert audit(result, text)[0]
    forged = dataclasses.replace(result, rounded=False)
    assert "rounded" in audit(forged, text)[1]
    assert not audit(forged, text, exact=True)[0]


def test_a_term_cannot_underflow_to_nothing():
    with pytest.raises(wb.InputError, match="too small"):
        wb.definiteness("x^4 + y^4 + 4e-324*x")


def test_subnormal_coefficients_give_no_false_witness():
    text = "7e-324*(x - y)^2 + z^2"
    forged = dataclasses.replace(
        wb.definiteness(text, exact=False),
        verdict="not positive semidefinite",
        witness=np.array([1e140, 1e140, 0]),
    )
    assert audit(forged, text) == (False, "the form is not negative at the witness")


def test_an_identity_on_the_orthant_is_about_the_entries_as_given():
    symmetric = np.array([[1.0, -1], [-1, 1]])
    lopsided = np.array([[1, -1], [-1 - 2**-52, 1]])  # negative at (1, 1)
    assert wb.definiteness(lopsided, subject_to="orthant", exact=True).squares is None
    result = wb.definiteness(symmetric, subject_to="orthant")
    assert audit(result, symmetric, exact=True)[0]
    assert not audit(result, lopsided, exact=True)[0]

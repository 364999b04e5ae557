"""False claims, each of which is stopped by a single line of the verifier."""

from dataclasses import replace

import numpy as np
import pytest

import workbench as wb
from workbench.certify.check import squares, verdicts
from workbench.certify.check.audit import audit
from workbench.certify.check.records import (
    CoreProof,
    LengthProof,
    MetricProof,
    RatioProof,
    RowProof,
    SquaresProof,
    SupportProof,
)


def no_squares(*sides):
    return SquaresProof(0.0, tuple(np.zeros((1, side, 1)) for side in sides))


ROW = RowProof(np.ones(1))
ROWS = RowProof(np.ones(2))
HOLLOW = np.diag([-1.0, 0])
SKEW = np.array([[0, 1.0], [-1, 0]])
SHORT = MetricProof(np.array([[0.75]]), no_squares(2, 1))
LOOSE_FLOOR = MetricProof(np.eye(2), RatioProof(2.0, ROWS), ROWS)
HALF = {"kind": "D", "metric": np.eye(1) / 2, "metric_exponent": -1}
BALL = {"kind": "ellipsoids", "metric": np.ones((1, 1, 1))}
TINY = {"kind": "complex", "exponent": 600}
OPTIMA = {
    "unused variable": (HOLLOW, 0, "largest", [SupportProof(ROW)], {}),
    "outside the core": (HOLLOW, 0, "largest", [CoreProof((np.eye(2, 1),), ROW)], {}),
    "odd diagonal": ("y^3 - 2x^3", 2, "largest", [ROWS], {}),
    "negative excess": (
        np.diag([0, 4.0]),
        1,
        "largest",
        [LOOSE_FLOOR],
        {"kind": "B", "metric": np.diag([1.0, 4])},
    ),
    "asymmetry": (SKEW, 1, "modulus", [no_squares(2)] * 2, {}),
    "root of the scale": ("x^3", 8**0.5, "largest", [MetricProof(np.eye(1), ROW)], HALF),
    "squares that underflow": (SKEW, 1, "modulus", [LengthProof((0,), no_squares(2))], TINY),
    "short basis": ("(16x + 9)^2", 625, "maximum", [SHORT], BALL),
}


@pytest.mark.parametrize("case", OPTIMA)
def test_no_bound_is_below_the_optimum(case):
    tensor, optimum, claim, proofs, fields = OPTIMA[case]
    bound = wb.Certificate(claim, 0.0, tuple(proofs), **fields).proved_bound(tensor)
    assert optimum <= bound
    assert np.isfinite(bound) or case == "root of the scale"


def test_transposes_allow_for_a_long_sum():
    row = np.full((1, 4096), 1j / 64)
    proof = replace(no_squares(1), ceiling=1.0)
    assert 4096 * 2.0**-53 <= squares.by_transposes(row, (1,), proof) - 1 < 1e-11


def test_a_point_outside_the_region_is_refused():
    result = wb.maximize("x^2 + x", ellipsoids=[np.eye(1)])
    forged = replace(result, vector=2 * result.vector, factors=(2 * result.vector,))
    assert audit(forged, "x^2 + x") == (False, "the result's point is outside the region")


@pytest.mark.parametrize(
    ("verdict", "solve", "options"),
    [
        (verdicts.DEFINITE, wb.largest_eigenpair, {}),
        (verdicts.SEMIDEFINITE, wb.smallest_eigenpair, {}),
        (verdicts.SEMIDEFINITE, wb.smallest_eigenpair, {"kind": "D", "metric": 1e12 * np.eye(2)}),
    ],
)
def test_a_true_eigenpair_does_not_make_a_saddle_positive(verdict, solve, options):
    saddle = np.diag([1.0, -1])
    pair = solve(saddle, **options)
    assert audit(pair, saddle)[0]
    assert not audit(wb.Definiteness(verdict=verdict, witness=None, smallest=pair), saddle)[0]


def test_rounding_makes_no_witness():
    form = wb.from_polynomial("(x - y)^4")
    points = 1 + 1e-6 * np.random.default_rng(0).standard_normal((50, 2))
    assert not any(verdicts.is_negative(form, point) for point in points)

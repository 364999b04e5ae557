import dataclasses
import itertools
from collections import defaultdict

import numpy as np
import pytest
import sympy
from reference import form
from sympy.parsing.sympy_parser import parse_expr

import workbench as wb
from workbench.certify.check.audit import audit

MOTZKIN = "x^4y^2 + x^2y^4 + z^6 - 3x^2y^2z^2"
CHOI_LAM = "x^2y^2 + y^2z^2 + z^2x^2 + w^4 - 4xyzw"


@pytest.mark.parametrize("kind", ["Z", "H"])
@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("x^4 + y^4", "positive definite"),
        ("(x^2 - y^2)^2", "positive semidefinite"),
        ("(x^2 - y^2)^2 - 1e-7(x^2 + y^2)^2", "not positive semidefinite"),
        ("x^4 + 0y^4", "positive semidefinite"),
        ("x^2 + 3xy + y^2", "not positive semidefinite"),
        (f"{MOTZKIN} + 1e-4(x^2 + y^2 + z^2)^3", "positive definite"),
        (f"{CHOI_LAM} + 1e-3(x^2 + y^2 + z^2 + w^2)^2", "positive definite"),
    ],
)
def test_verdicts(text, verdict, kind):
    result = wb.definiteness(text, kind=kind)
    assert result.verdict == verdict
    if verdict.startswith("not"):
        assert form(np.asarray(wb.from_polynomial(text)), result.witness) < 0
    else:
        assert result.witness is None
        assert result.certificate.verify(text)


@pytest.mark.parametrize("text", [MOTZKIN, CHOI_LAM])
def test_nonnegative_forms_that_are_no_sums_of_squares(text):
    assert wb.definiteness(text).verdict == "positive semidefinite"
    assert wb.definiteness(text, method="sdp").verdict == "undecided"


@pytest.mark.parametrize("method", ["sspm", "bfgs", "ftr", wb.methods.SemidefinitenessTest()])
def test_a_local_search_proves_only_the_negative(method):
    assert wb.definiteness("x^4 + y^4", method=method).verdict == "undecided"
    assert wb.definiteness("x^4 - y^4", method=method).verdict == "not positive semidefinite"


def test_odd_order():
    assert wb.definiteness("x^3 + y^3").verdict == "not positive semidefinite"


@pytest.mark.parametrize(
    "text",
    [
        "(x^2 + y^2 - 4)^2 - 1",
        "(x - 100)^4 + y^2 - 1",
        "(x + y - 100)^4 + (x - y)^4 - 0.01",
        "(x^2 - 1e6)^2 - 1",
        "x^4 + y^2 - 1e-9y^4",
        "x^4 + x^2 + 1e-12x",
        "(x*y - 1)^2 + x^2 - 1e-6",
        "100(y - x^2)^2 + (1 - x)^2 - 1e-9",
        "x^3 + y^2 + 1",
        "x + 1",
    ],
)
def test_a_witness_in_the_users_variables(text):
    result = wb.definiteness(text)
    assert result.verdict == "not positive semidefinite"
    exact = parse_expr(text, transformations="all")  # with rational coefficients
    assert exact.subs(zip(result.names, map(sympy.Rational, result.witness), strict=True)) < 0
    assert audit(result, text)[0]


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("x^4y^2 + x^2y^4 - 3x^2y^2 + 1", "positive semidefinite"),
        ("100(y - x^2)^2 + (1 - x)^2", "positive semidefinite"),
        ("(x - 100)^4 + y^2 + 1", "positive definite"),
        ("(x - 100)^4 + y^4 + 1", "positive definite"),
        ("1e-20x^4 + x^2 + 1e20", "positive definite"),
        ("1e300x^2 + 1e300", "positive definite"),
        # These are negative somewhere, but only where rounding hides it, or very far out.
        ("(y - x^2)^2 - 1e-9x + 1", "undecided"),
        ("(y - x^4)^2 + 1 - 0.01x", "undecided"),
        ("(x + y + z)^4 + (x - y)^2 + 1 - 1e-5z", "undecided"),
        ("x^8 + y^8 + 1 + z^2 - 1e-9z^2*x", "undecided"),
    ],
)
def test_polynomials_without_a_witness(text, verdict):
    result = wb.definiteness(text)
    assert result.verdict == verdict
    assert result.certificate.verify(text)
    assert audit(result, text)[0]


def banded(size, floor):
    """The squares of random quadratics in each window of four shuffled variables, and more."""
    rng = np.random.default_rng(0)
    pairs = list(itertools.combinations_with_replacement(range(4), 2))
    names = [f"x{k}" for k in rng.permutation(size)]
    terms = defaultdict(float, {(name,) * 4: floor for name in names})
    for start in range(size - 3):
        parts = list(zip(pairs, rng.standard_normal(len(pairs)), strict=True))
        for (left, one), (right, other) in itertools.product(parts, parts):
            terms[tuple(sorted(names[start + k] for k in left + right))] += one * other
    return wb.from_polynomial(dict(terms))


@pytest.mark.parametrize("kind", ["Z", "H"])
@pytest.mark.parametrize("floor", [1, 1e-4])  # the second is too slim for the fit
def test_a_banded_form_is_proved_by_cliques(floor, kind):
    tensor = banded(80, floor)
    result = wb.definiteness(tensor, kind=kind)
    assert result.verdict == "positive definite"
    assert [cliques.shape for cliques in result.certificate.proofs[0].cliques] == [(77, 4)]
    assert audit(result, tensor)[0]
    assert not result.certificate.verify(banded(80, -0.01))


@pytest.mark.parametrize("size", [20, 40])
def test_the_chain_of_rosenbrock_needs_no_dense_proof(size):
    chain = "+".join(f"(1 - x{k})^2 + 100(x{k + 1} - x{k}^2)^2" for k in range(1, size))
    for text, verdict in [(chain, "positive"), (f"{chain} - 0.1", "not positive")]:
        result = wb.definiteness(text)
        assert result.verdict == f"{verdict} semidefinite"
        assert audit(result, text)[0]
        assert "level" not in result.smallest.reason


def test_rounding_in_the_frame_does_not_end_the_proof_early():
    text = "+".join(f"(x{k} - 1)^4 + (x{k} - x{(k + 1) % 40})^2" for k in range(40))
    assert wb.definiteness(text).verdict == "positive semidefinite"


@pytest.mark.parametrize("depth", [0.3, 1e-3])
def test_the_cliques_point_to_a_hidden_witness(depth):
    """One pair of 300 variables is negative, in a narrow cone away from the axes."""
    terms = {(f"x{k}",) * 4: 1.0 for k in range(300)} | {
        (f"x{k}", f"x{k + 1}") * 2: 5.0 for k in range(299)
    }
    tensor = wb.from_polynomial(terms | {("x100", "x101") * 2: -2 - depth})
    result = wb.definiteness(tensor)
    assert result.verdict == "not positive semidefinite"
    assert tensor(result.witness) < 0


@pytest.mark.parametrize("text", ["1e300((x - 100)^4 + y^2 - 1)", "1e-300(x^2 + 1)"])
def test_a_polynomial_at_the_end_of_double_precision_is_refused(text):
    with pytest.raises(wb.InputError, match="Scale the polynomial"):
        wb.definiteness(text)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("x^4 - x*y", lambda x, y: x**4 - x * y),
        ("x^4 + y^4 - x*y", lambda x, y: x**4 + y**4 - x * y),
        ("x^3 + y^2", lambda x, y: x**3 + y**2),
    ],
)
def test_a_witness_is_clearly_negative_and_has_its_value(text, function):
    result = wb.definiteness(text)
    assert result.witness_value == pytest.approx(function(*result.witness))
    assert -1000 < result.witness_value < -1e-3
    assert f"value      {result.witness_value:.4g}" in str(result)
    assert audit(result, text)[0]
    assert not audit(dataclasses.replace(result, witness_value=-5e3), text)[0]


def test_a_witness_on_a_region_has_the_value_of_the_input():
    for region in ("orthant", "x + y <= 1"):
        result = wb.definiteness("x - y^3", subject_to=region)
        assert result.witness_value == pytest.approx(result.witness[0] - result.witness[1] ** 3)


@pytest.mark.parametrize("text", ["x^2 - 1/3", "(x - 100)^10 - 0.5"])
def test_the_audit_checks_every_shown_digit_of_the_value_at_a_witness(text):
    result = wb.definiteness(text)
    assert audit(result, text)[0]
    for factor in (0, 0.999, 1.001, 1e300):
        forged = dataclasses.replace(result, witness_value=factor * result.witness_value)
        assert not audit(forged, text)[0]

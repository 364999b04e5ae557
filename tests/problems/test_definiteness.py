import numpy as np
import pytest
from reference import form

import workbench as wb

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

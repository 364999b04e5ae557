import numpy as np
import pytest

import workbench as wb
from workbench.tensors.convert import describe

MANY = " + ".join(f"x{index}^4" for index in range(1, 1201))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("x^4 - 3x^2y^2 + y^4", "form of degree 4 in 2 variables (x, y), 3 terms"),
        ("t^3", "form of degree 3 in 1 variable (t), 1 term"),
        ("x^3 - x*y + 1 + y - y", "olynomial of degree 3 in 2 variables (x, y), 3 terms"),
        (MANY, "in 1,200 variables (x1, x2, x3, x4, ..., x1200), 1,200 terms"),
    ],
    ids=["form", "one", "mixed", "many"],
)
def test_it_is_said_how_a_polynomial_was_read(text, line):
    tensor = wb.from_polynomial(text)
    assert line in describe(tensor)
    assert line in repr(tensor)
    assert type(tensor).__name__ in repr(tensor)


def test_it_is_said_how_an_array_was_read():
    assert describe(np.eye(2, 3)) == "array of order 2 and shape (2, 3), 2 nonzero entries"
    assert "\n" not in describe(wb.SymmetricTensor(np.eye(2), ["a\nb", 7]))

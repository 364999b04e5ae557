"""Small awkward problems under constraints, against a grid that is evaluated by NumPy alone."""

import itertools
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from numpy.polynomial.polynomial import polyval2d

import workbench as wb
from workbench.polynomials.constraints import constrained

STEPS = np.r_[np.arange(-48, 49) / 16, -1000, -100, -30, -8, 8, 30, 100, 1000]
X, Y = (axis.ravel() for axis in np.meshgrid(STEPS, STEPS))


def random_polynomial(rng, degree):
    """Whole coefficients, so that its values on the grid are exact."""
    powers = np.add.outer(np.arange(5), np.arange(5))
    return rng.integers(-3, 4, (5, 5)) * (powers <= degree) * (rng.random((5, 5)) < 0.7)


def text(coefficients):
    terms = [f"({c})*x^{i}*y^{j}" for (i, j), c in np.ndenumerate(coefficients) if c]
    return " + ".join(terms) or "0"


def region(rng):
    """Constraints as text, and which points of the grid satisfy them."""
    a, b = rng.integers(-1, 2, 2)
    box = (["-2 <= x <= 1", "-1 <= y <= 2"], (X >= -2) & (X <= 1) & (Y >= -1) & (Y <= 2))
    scale = rng.choice(["1e-9", "1e9"])
    curve = random_polynomial(rng, 2)
    curve[0, 0] -= polyval2d(a, b, curve)  # it passes through (a, b)
    on_curve = polyval2d(X, Y, curve)
    choices = {
        "corners": box,
        "redundant": ([*box[0], *box[0], "x + y <= 3", "x^2 <= 9", "0 <= 1"], box[1]),
        "curved": ([*box[0], f"{text(curve)} >= 0"], box[1] & (on_curve >= 0)),
        "badly scaled": ([*box[0], f"{scale}*({text(curve)}) >= 0"], box[1] & (on_curve >= 0)),
        "curve": ([*box[0], f"{text(curve)} == 0"], box[1] & (on_curve == 0)),
        "line": ([*box[0], f"(x - y - ({a}))^2 <= 0"], box[1] & (a == X - Y)),
        "point": ([f"(x - ({a}))^2 + (y - ({b}))^2 <= 0"], (a == X) & (b == Y)),
        "cusp": (["y^2 <= x^3", "x <= 1"], (Y**2 <= X**3) & (X <= 1)),
        "wide box": (
            ["-1000 <= x <= 1000", "-1000 <= y <= 1000", f"(x - ({a}))^4 + y^4 >= 1"],
            (X - a) ** 4 + Y**4 >= 1,
        ),
        "high power": (
            ["0 <= x <= 100", "-1 <= y <= 2", f"x^{7 + a} >= 1"],
            (X >= 1) & (X <= 100) & (Y >= -1) & (Y <= 2),
        ),
        "decimal equalities": (
            [
                f"0.1*x == 0.1*({a})",
                f"0.2*y == 0.2*({b})",
                f"0.3*x + 0.7*y == {(3 * a + 7 * b) / 10}",
            ],
            (a == X) & (b == Y),
        ),
        "half-plane": ([f"x + ({a})*y >= {b}"], b <= X + a * Y),
        "open curve": ([f"{text(curve)} >= 0"], on_curve >= 0),
    }
    return list(choices.values())[rng.integers(len(choices))]


def exact_violation(constraints, vector):
    """The most by which the point fails a constraint, in SymPy's rational arithmetic."""
    point = dict(zip("xy", map(Fraction, vector.tolist()), strict=True))
    violations = [0]
    for constraint in constraints:
        sides = re.split("[<>=]=", constraint)
        values = [sympy.sympify(side, rational=True).subs(point) for side in sides]
        for left, right in itertools.pairwise(values):
            excess = {"<": left - right, ">": right - left, "=": abs(left - right)}
            violations.append(excess[re.search("([<>=])=", constraint)[1]])
    return max(violations)


@pytest.mark.parametrize("batch", range(10))
def test_no_bound_is_above_a_feasible_value(batch, monkeypatch):
    monkeypatch.setattr(constrained, "LEVELS", range(2))  # higher orders only cost time here
    rng = np.random.default_rng(batch)
    statuses = []
    for _ in range(100):
        objective = random_polynomial(rng, rng.choice([1, 2, 2, 3]))
        constraints, is_feasible = region(rng)
        if len(constraints) == 1 and rng.random() < 0.7:  # most open regions get a minimum
            objective[4, 0] = objective[0, 4] = 1
        problem = (text(objective), constraints)
        lowest = polyval2d(X, Y, objective)[is_feasible].min()
        try:
            result = wb.minimize(problem[0], subject_to=constraints, variables="x y", starts=4)
        except wb.InputError as error:
            assert "proves" not in str(error), problem
            assert "unbounded" not in str(error) or len(constraints) == 1, problem
            continue
        assert result.bound is None or result.bound <= lowest, problem
        # An equality can be missed by the rounding of the point, times the constraint's slope.
        slope = 1e9 if "1e9" in constraints[-1] else 1
        allowed = 1e-13 * slope * (1 + np.abs(result.vector).max()) ** 2
        assert exact_violation(constraints, result.vector) <= allowed, problem
        assert result.value == pytest.approx(polyval2d(*result.vector, objective), 1e-9, 1e-9)
        statuses.append(result.status)
    assert statuses.count("certified") >= 60

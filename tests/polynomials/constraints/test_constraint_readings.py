"""A constraint is read as it was written, or it is refused."""

from fractions import Fraction

import numpy as np
import pytest
import sympy

import workbench as wb
from workbench.parsing.constraints.statement import read_constrained

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

X, Y, AB = sympy.symbols("x y ab")
POSITIVE = sympy.Symbol("x", positive=True)


def read(subject_to=None, bounds=None, objective="x*y"):
    return read_constrained(objective, subject_to, bounds, None)[1]


@pytest.mark.parametrize(
    ("subject_to", "expected"),
    [
        ("0 <= x <= y ≤ 2", ["x >= 0", "x - y <= 0", "y <= 2"]),
        ("2 > x ≥ -1", ["x <= 2", "x >= -1"]),
        ("x = 2y; x^2 == 1", ["x - 2*y == 0", "x^2 == 1"]),
        (r"0 \le 2 \cdot x \leq 1 \text{ and } y \ge 0", ["2*x >= 0", "2*x <= 1", "y >= 0"]),
        ("x >= 0 AND y >= 0", ["x >= 0", "y >= 0"]),
        ("0 <= x; y <= 1", ["x >= 0", "y <= 1"]),
        ("0 <= x, x <= 1", ["x >= 0", "x <= 1"]),
        ("x <= 1  # not this, y <= 2", ["x <= 1"]),
        ("x <= 1  % nor this, y <= 2", ["x <= 1"]),
        ("0.1x + 0.2x <= 0.3x + y", ["y >= 0"]),
        ("0.1x^2y <= 0.7", ["0.1*x^2*y <= 0.7"]),
        ("x <= 1.0000000000000002", ["x <= 1.0000000000000002"]),
        (sympy.And(sympy.Le(X, 1), sympy.Eq(Y, X)), ["x <= 1", "x - y == 0"]),
        (sympy.Not(sympy.Le(X, 1)), ["x >= 1"]),
        (["ab <= 1", sympy.Ge(AB, 0)], ["ab >= 0", "ab <= 1"]),
    ],
)
def test_constraints_are_read_as_written(subject_to, expected):
    assert read(subject_to).texts() == expected


@pytest.mark.parametrize(
    "subject_to",
    [
        *("0 <= x, y <= 1", "x >= 0 y >= 0", r"x \ge 0 \quad y \ge 0", "x >= 0 => y >= 0"),
        *("x <= 1 or y <= 1", "not x <= 1", "~x <= 1", "x <= 1 if y >= 0", "st x <= 1"),
        *("x != 1", "x ≠ 1", "x ~= 1", "1 >= x <= y", "x <= oo", "x <= 1e-320", "x + y"),
        sympy.Ne(X, 1),
        sympy.Or(X <= 1, Y <= 1),
        sympy.Le(sympy.Symbol("z1") + sympy.Symbol("z_1"), 1),
        [POSITIVE >= 0],
        [X == 1],
        [None],
        np.array(1),
    ],
    ids=str,
)
def test_a_doubtful_constraint_is_refused(subject_to):
    with pytest.raises(wb.InputError):
        read(subject_to)


def test_a_constraint_that_sympy_has_settled_comes_back_from_the_symbol():
    with pytest.warns(wb.Notice, match="into True"):
        assert read([POSITIVE >= 0], objective=POSITIVE * Y).texts() == ["x >= 0"]


def test_a_new_variable_does_not_split_a_known_name():
    objective, constraints = read_constrained(AB * Y, "ab + z <= 1", None, None)
    assert objective.names == ("ab", "y", "z")
    assert constraints.texts() == ["ab + z <= 1"]


def test_two_symbols_that_a_text_cannot_tell_apart_are_refused():
    with pytest.raises(wb.InputError, match="Rename"):
        read("x_1 + 2x1 <= 1", objective=sympy.Symbol("x_1") * sympy.Symbol("x1"))


def test_a_new_variable_leaves_a_chosen_order_alone():
    given = wb.from_polynomial("x + 2y", variables=["y", "x"])
    objective, constraints = read_constrained(given, "a == x", ([1, 2, None], None), None)
    assert objective.names == ("y", "x", "a")
    assert objective([1, 0, 0]) == 2
    assert constraints.texts()[:2] == ["y >= 1", "x >= 2"]


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ((0, None), ["x >= 0", "y >= 0"]),
        ((-np.inf, [1, None]), ["x <= 1"]),
        (([0, 1], [2, 1]), ["x >= 0", "x <= 2", "y == 1"]),
        (tuple(np.transpose([(0, 1), (2, None)])), ["x >= 0", "x <= 1", "y >= 2"]),
        ((["0", "-inf"], ["inf"]), ["x >= 0"]),
    ],
)
def test_bounds_are_lows_and_highs(bounds, expected):
    assert read(bounds=bounds).texts() == expected


@pytest.mark.parametrize(
    "bounds",
    [
        *([(0, 1), (2, 3)], ((0, 1), (2, 3)), [[0, 1], [2, 3]], np.array([[0, 1], [2, 3]])),
        *(((0, None), (0, None)), ([-1, 1], [-1, 1])),
        *("01", {0, 1}, {0: 1, 1: 2}, 5, (), (0, 1, 2), ([0, 0, 0], 1)),
        *((0, np.nan), (1, 0), (0, np.complex128(1j)), (0, 10**400), (np.inf, None)),
    ],
    ids=lambda bounds: str(bounds)[:30],
)
def test_doubtful_bounds_are_refused(bounds):
    with pytest.raises(wb.InputError):
        read(bounds=bounds)


def test_a_witness_must_satisfy_what_was_typed():
    one = np.ones(2)
    assert read("x >= 1, y == 1").hold_exactly(one)
    assert not read("x >= 1.00000000000000000001").hold_exactly(one)
    assert not read(bounds=(1 + Fraction(1, 10**20), None)).hold_exactly(one)
    assert not read("x == 0.1").hold_exactly(one / 10)

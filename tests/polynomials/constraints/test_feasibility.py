"""A value counts only if a feasible point attains it, however wide the box or high the power."""

import dataclasses
import signal
import warnings

import numpy as np
import pytest
import scipy.optimize
import scs
import sympy

import workbench as wb
from workbench.certify.check.audit import audit
from workbench.certify.check.feasibility import Feasibility
from workbench.parsing.constraints.statement import read_constrained
from workbench.polynomials.constraints.constrained import ConstrainedProblem
from workbench.solve.options import Options

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")


@pytest.mark.parametrize(
    ("objective", "subject_to", "bounds", "minimum"),
    [
        ("x^2+y^2", "x^4+y^4>=1", (-1000, 1000), 1),
        ("x", "x^8>=1", (0, 100), 1),
        ("x", "x^8>=1e-40", (0, 1), 1e-5),
        ("x+y+z", "x*y*z>=1", (0, 1e5), 3),
        ("(x-y)^2+100", "(x-y)^4>=1", (0, 1e4), 101),
        ("x", ["x==0.1", "y==0.2", "x+y==0.3"], None, 0.1),
        ("x", ["x==0.6", "y==0.8", "x^2+y^2==1"], None, 0.6),
        ("x+y", ["x==sqrt(2)", "x^2==2", "y==x"], None, 8**0.5),
        ("x", "(x-1/3)^2<=0", None, 1 / 3),
    ],
)
def test_the_minimum_is_attained(objective, subject_to, bounds, minimum):
    result = wb.minimize(objective, subject_to=subject_to, bounds=bounds)
    assert result.value == pytest.approx(minimum, rel=1e-7)
    assert result.bound <= minimum
    assert result.violation < 1e-14
    assert audit(result, objective)[0]


def test_a_narrow_well_in_a_wide_box():
    expected = scipy.optimize.minimize_scalar(lambda x: (x * (x - 1) * (x - 3)) ** 2 - x, (3, 3.1))
    result = wb.minimize("x^2*(x-1)^2*(x-3)^2-x", bounds=(0, 1000))
    assert result.value == pytest.approx(expected.fun)


def test_a_region_that_only_rounding_would_fill():
    with pytest.raises(wb.InputError, match="No point"):
        wb.minimize("(x-y)^2+100", subject_to=["(x-y)^4>=1", "x==y"], bounds=(0, 1e4))


def test_a_narrow_valley_without_end():
    with pytest.raises(wb.InputError, match="appears to be unbounded"):
        wb.minimize("(a^2-b^2)^2 - a*b", subject_to=[])


def test_an_infeasible_point_far_out_is_refused():
    result = wb.minimize("(x-y)^2", subject_to="x-y>=10", bounds=(-1e15, 1e15))
    forged = moved(result, [1e14, 1e14], 0.0)
    assert audit(result, "(x-y)^2")[0]
    is_verified, reason = audit(forged, "(x-y)^2")
    assert not is_verified
    assert "region" in reason


@pytest.mark.parametrize(
    ("polynomial", "subject_to", "verdict"),
    [
        ("x+y^2", "x>=0", "positive semidefinite"),
        ("x^2+y^2", "x>=0", "positive definite"),
        ("x*y", ["x+y==0", "x==y"], "positive semidefinite"),
    ],
)
def test_only_a_definite_form_may_vanish_at_the_origin(polynomial, subject_to, verdict):
    result = wb.definiteness(polynomial, subject_to=subject_to)
    assert result.verdict == verdict
    assert audit(result, polynomial)[0]
    if verdict != "positive definite":
        assert not audit(dataclasses.replace(result, verdict="positive definite"), polynomial)[0]


@pytest.mark.parametrize("constant", ["5", 5])
def test_a_constant_objective_gives_a_feasible_point(constant):
    result = wb.minimize(constant, subject_to=["x+y>=3", "x^2+y^2<=9"])
    assert result.value == 5
    assert result.vector.sum() >= 3 and result.vector @ result.vector <= 9


@pytest.mark.parametrize(
    ("objective", "subject_to"),
    [("x_1^2 + x_2^2", "0 <= x_i <= 1"), ("x_1^2 + x_2^2", "x >= 0"), ("(x + 1)^2", "X >= 0")],
)
def test_a_constraint_that_restricts_nothing_is_named(objective, subject_to):
    with pytest.warns(wb.Notice, match="do not restrict the objective"):
        wb.minimize(objective, subject_to=subject_to, certify=False)


def test_a_variable_may_be_tied_through_another():
    result = wb.minimize("x", subject_to=["x >= y", "y >= z", "z >= 2"], bounds=(0, 5))
    assert result.value == pytest.approx(2)


@pytest.mark.parametrize(
    "objective",
    ["+".join(f"x{i}^2" for i in range(400)), "*".join(f"x{i}" for i in range(20))],
    ids=["squares", "product"],
)
def test_a_time_limit_that_cannot_be_kept_is_refused(objective):
    with pytest.raises(wb.InputError, match="too large for this time limit"):
        wb.minimize(objective, bounds=(0, 1), time_limit=1)


def test_scs_gets_the_time_limit_and_passes_an_interrupt_on(monkeypatch):
    settings = {}

    def interrupted(data, cone, **given):
        settings.update(given)
        return {"info": {"status_val": -5, "solve_time": 0, "setup_time": 0, "iter": 0}}

    monkeypatch.setattr(scs, "solve", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(wb.Interrupted):
            tensor = wb.gallery.random_symmetric(12, seed=0)
            wb.largest_eigenpair(tensor, method=wb.methods.SDP(solver="cvxpy"), time_limit=500)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert 0 < settings["time_limit_secs"] <= 500


def moved(result, vector, value, **fields):
    """The result at another point, with a violation that admits any fault."""
    vector = np.array(vector, float)
    point = {"vector": vector, "vectors": vector[None], "factors": (vector,), "violation": 1e300}
    return dataclasses.replace(result, value=value, **point | fields)


@pytest.mark.parametrize(
    ("subject_to", "vector"),
    [
        (["a^4<=b", "b^4<=c", "c<=0", "0<=z<=1"], [0.01, 1e-8, 0, -1e-15]),
        (["0<=a<=1", "0<=y<=1", "0<=z<=1e20"], [1, 5000, 0]),
        (["(a+b+c)^4+a^4+b^4+c^4<=1"], [-1e25, 1e-300, 1e-300]),
    ],
)
def test_no_other_constraint_excuses_a_violation(subject_to, vector):
    with warnings.catch_warnings(action="ignore"):  # of the variables that restrict nothing
        result = wb.maximize("a", subject_to=subject_to)
    is_verified, reason = audit(moved(result, vector, vector[0], status=wb.Status.BOUNDED), "a")
    assert not is_verified
    assert "outside the region" in reason


def test_a_point_has_one_entry_for_each_variable():
    result = wb.definiteness("0.001-a", subject_to="0<=a<=1")
    local = {"bound": None, "certificate": None, "status": wb.Status.LOCAL}
    forged = dataclasses.replace(result, smallest=moved(result.smallest, [0, 7], 0.049, **local))
    assert not audit(forged, "0.001-a")[0]


def test_a_tiny_region_far_from_the_origin():
    with pytest.raises(wb.InputError, match="No point"):
        wb.maximize("x", subject_to="(x-12345.678)^2+y^2<=-1e-7")
    with pytest.warns(wb.Notice, match="moves its boundary"):
        wb.maximize("y", subject_to="(x-12345.678)^2+y^2==1e-8")


@pytest.mark.parametrize("centre", [100, 100.1])
def test_a_region_that_rounding_would_lose(centre):
    with pytest.warns(wb.Notice, match="rounded to 16 digits"):
        result = wb.maximize("x", subject_to=f"(x - {centre})^10 <= 1")
    assert result.value == pytest.approx(centre + 1, abs=1e-9)
    assert result.violation == 0
    assert result.status == "local" and "rounded" in result.reason


@pytest.mark.parametrize(
    "constraint",
    [
        "(x - 100000)^2 + 0.0000001 <= 0",
        "(x - 100000)^2 + (y - 3)^2 == -0.0000001",
        (sympy.Symbol("x") - 100000) ** 2 + 1e-7 <= 0,
    ],
)
def test_an_empty_region_that_rounding_would_fill(constraint):
    with pytest.raises(wb.InputError, match=r"No point.*rounded to 16 digits"):
        wb.maximize("x", subject_to=constraint)


def test_a_small_region_is_not_certified_as_a_point():
    with pytest.warns(wb.Notice, match="rounded to 16 digits"):
        result = wb.maximize("x - 100000", subject_to="(x - 100000)^2 <= 0.00000016")
    assert result.value == pytest.approx(4e-4)
    assert result.bound is None


def test_the_exact_test_ends_with_the_time(monkeypatch):
    steps = []
    linearized = Feasibility._linearized
    monkeypatch.setattr(
        Feasibility, "_linearized", lambda *given: steps.append(1) or linearized(*given)
    )
    _, constraints = read_constrained("x", "(x - 100)^10 <= 0", None, None)
    feasibility = Feasibility(constraints, deadline=0)
    for start in np.linspace(102, 103, 20):
        assert feasibility.corrected(np.array([start])) is None
    assert len(steps) < 250  # one point alone would need 600


def test_a_flat_constraint_is_not_widened_by_its_rounded_coefficients():
    with pytest.warns(wb.Notice, match="rounded to 16 digits"):
        result = wb.minimize("x", subject_to="(x - 1/3)^4 <= 0")
    assert result.value == pytest.approx(1 / 3, rel=1e-12)
    assert result.bound is None
    with pytest.raises(wb.InputError, match="No point"):
        wb.maximize("x", subject_to="(x - 1/3)^4 + 1e-18 <= 0")


def test_the_violation_is_that_of_the_constraints_as_typed():
    constraints = ["x + y/3 <= 1", "x + 0.3333333333333333 y >= 1"]
    assert wb.maximize("y", subject_to=constraints, bounds=(0, 2)).violation > 0


@pytest.mark.parametrize(
    "constraint",
    [
        "sqrt(2)^2 x <= 2x",
        "(x + sqrt(2))^2 <= x^2 + 2 sqrt(2) x + 2",
        "(y + sqrt(2) x)^2 - y^2 - 2x^2 <= 0",
    ],
)
def test_rounded_constants_that_cancel_leave_no_constraint_behind(constraint):
    assert wb.maximize("x", subject_to=constraint, bounds=(0, 5)).value == pytest.approx(5)


def test_rounded_constants_that_nearly_cancel_give_a_notice():
    x = sympy.Symbol("x")
    for constraint in (
        "x (sqrt(10^14 + 1) - 10^7) <= 1",
        x * sympy.sqrt(10**14 + 1) <= 10**7 * x + 1,
    ):
        with pytest.warns(wb.Notice, match="nearly cancel"):
            wb.maximize("x", subject_to=constraint, bounds=(0, 5))


def test_a_point_that_cannot_be_corrected_in_time_gives_way_to_one_that_was(monkeypatch):
    polynomial, constraints = read_constrained("x", "x^2 <= 2", None, None)
    problem = ConstrainedProblem(polynomial, constraints, 1, Options.checked())
    monkeypatch.setattr(Feasibility, "settled", lambda self, vector: None)
    assert problem.vector(np.array([1.5]))[0] ** 2 <= 2


def test_the_time_may_end_inside_slsqp(monkeypatch):
    minimize = scipy.optimize.minimize
    calls = []

    def late(*arguments, callback, **options):
        calls.append(1)
        monkeypatch.setattr("workbench.methods.protocol.referee.is_past", lambda deadline: True)
        callback(arguments[1])  # as SciPy 1.15 calls it, with no regard to StopIteration
        return minimize(*arguments, **options)

    monkeypatch.setattr(scipy.optimize, "minimize", late)
    result = wb.maximize("x*y", subject_to="x + 2y <= 4", bounds=(0, None), certify=False)
    assert calls and 0 <= result.value <= 2


def test_an_exact_shift():
    typed = wb.from_polynomial("(x - 3)^2 * (y + 1)").homogenized.typed
    assert typed.shifted([3, -1], [2, 5]).by_exponents() == {(2, 1): 20}

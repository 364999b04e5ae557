"""Every method on every problem that it applies to."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from reference import form, symmetric_array

import workbench as wb
from workbench import gallery, methods
from workbench.methods.registry import applies, resolve

# NQZ needs a nonnegative tensor, and has tests of its own.
METHODS = {name: name for name in methods.names() if name != "nqz"} | {
    "fixed shift": methods.ShiftedPower(shift=30),
    "annealing anywhere": methods.Annealing(anywhere=True, proposals=5),
    "best of, then sqp": methods.BestOf(then="sqp"),
    "infeasible, then sspm": methods.InfeasibleTrustRegion(then="sspm"),
}
MONOTONE = {"shifted-power", "fixed shift", "sspm", "sspm-random", "ftr", "mbi", "mbi-pairs"}
PROBLEMS = {
    "matrix": (symmetric_array(4, 2), "Z"),
    "cubic": (symmetric_array(4, 3), "Z"),
    "quartic": (np.asarray(gallery.kofidis_regalia()), "Z"),
    "quintic": (symmetric_array(3, 5), "Z"),
    "sextic": (symmetric_array(2, 6), "Z"),
    "diagonal": (np.asarray(gallery.diag_10i(3)), "Z"),
    "scalar": (np.full((1, 1, 1, 1), 2.0), "Z"),
    "zero": (np.zeros((2, 2, 2, 2)), "Z"),
    "huge": (1e150 * symmetric_array(3, 4), "Z"),
    "tiny": (1e-150 * symmetric_array(3, 4), "Z"),
    **{kind: (symmetric_array(3, 4, 1), kind) for kind in "HDB"},
}
PAIRS = [
    (method, problem)
    for method in METHODS
    for problem, (array, kind) in PROBLEMS.items()
    if applies(resolve(METHODS[method]), kind, array.ndim)
    and not (method == "fixed shift" and problem in ("huge", "tiny"))  # a shift has units
]


@pytest.mark.parametrize(
    ("solve", "sign"), [(wb.largest_eigenpair, 1), (wb.smallest_eigenpair, -1)]
)
@pytest.mark.parametrize(("method", "problem"), PAIRS)
def test_runs_end_at_eigenpairs(method, problem, solve, sign):
    array, kind = PROBLEMS[problem]
    metric = reference.metric_for(kind, len(array))
    scale = np.abs(array).max()
    result = solve(array, kind=kind, metric=metric, method=METHODS[method], starts=3)
    assert_allclose(np.linalg.norm(result.vector), 1)
    weight = reference.weight(kind, metric, result.vector[None], array.ndim)
    assert_allclose(result.value, form(array, result.vector) / weight, atol=1e-12 * scale)
    assert result.converged or method == "power"
    assert result.residual <= 1e-3 * scale or not result.converged
    assert len(result.history) == result.iterations + 1
    if method in MONOTONE:
        assert np.all(sign * np.diff(result.history) >= -1e-12 * scale)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "hopm"])
def test_starting_at_an_eigenvector(method):
    tensor = gallery.diag_10i(3)
    for start in ([1, 0, 0], [2**0.5, 1, 0], [1, 2**-0.5, 3**-0.5]):  # maximum, saddle, minimum
        result = wb.largest_eigenpair(tensor, method=METHODS[method], start=start)
        assert result.converged
        assert result.residual < 1e-2


def test_the_power_method_admits_that_it_fails():
    result = wb.largest_eigenpair(gallery.kofidis_regalia(), method="power")
    assert (result.converged, result.iterations) == (False, 1000)


def test_a_users_function():
    def climb(objective, points, rng):
        for _ in range(300):
            points = objective.retract(points + 0.2 * objective.slope(points)[1])
        return points

    tensor = gallery.kofidis_regalia()
    for method, name in ((climb, "climb"), (methods.BestOf(then=climb), "climb-multistart")):
        result = wb.smallest_eigenpair(tensor, method=method, starts=20, certify=True)
        assert (result.method, result.status) == (name, "certified")
    with pytest.raises(wb.InputError, match="one real point for each start"):
        wb.largest_eigenpair(tensor, method=lambda objective, points, rng: None)


def test_settings_are_checked():
    with pytest.raises(wb.InputError, match="tolerance"):
        methods.FTR(tolerance=-1)
    with pytest.raises(wb.InputError, match="count"):
        methods.BestOf(count=0)

"""Which method a name means, what it applies to, and how it is called and imported."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from reference import sphere, symmetric_array

import workbench as wb
from workbench.methods.objectives.multilinear_form import MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.registry import applies, resolve
from workbench.solve.eigen_problem import EigenProblem

PROBLEMS = {
    "odd Z": ("Z", 3),
    "Z": ("Z", 4),
    "D": ("D", 4),
    "H": ("H", 4),
    "B": ("B", 4),
    "rank1": ("rank1", 3),
}


@pytest.mark.parametrize(
    ("names", "problems"),
    [
        ("auto sdp", list(PROBLEMS)),
        ("power sspm sspm-random ftr ftr-annealing", ["odd Z", "Z", "D"]),
        ("bfgs", ["Z", "D", "H", "B"]),
        ("sqp shifted-power", ["odd Z", "Z", "D", "H", "B"]),
        ("mbi mbi-pairs", ["odd Z", "Z", "D", "rank1"]),
        ("hopm", ["rank1"]),
    ],
)
def test_what_each_method_applies_to(names, problems):
    for name in names.split():
        assert [key for key in PROBLEMS if applies(resolve(name), *PROBLEMS[key])] == problems


def test_a_name_means_the_method_of_that_name():
    assert [resolve(name).name for name in wb.methods.names()] == wb.methods.names()


@pytest.mark.parametrize(
    ("method", "message"),
    [("ftrr", "Unknown method"), (["ftr"], "Unknown method"), (wb.methods.FTR, "an instance")],
)
def test_what_is_no_method_is_refused(method, message):
    with pytest.raises(wb.InputError, match=message):
        wb.largest_eigenpair(symmetric_array(2, 4), method=method)


def objective_for(method):
    array = symmetric_array(3, 4)
    if "Z" in method.kinds:
        return FormObjective(wb.SymmetricTensor(array))
    if "H" in method.kinds:
        return EigenProblem(np.abs(array), kind="H").objective
    return MultilinearObjective(array, symmetric=True)


@pytest.mark.parametrize(
    ("method", "function"),
    [
        *((name, "run") for name in wb.methods.names()),
        (wb.methods.SemidefinitenessTest(), "run"),
        ("ftr-multistart", "prepare"),
        ("ftr-annealing", "prepare"),
        ("ftr-infeasible", "prepare"),
    ],
)
def test_the_released_keyword_problem_means_objective(method, function):
    method = resolve(method)
    objective = objective_for(method)
    starts = objective.random(2, np.random.default_rng(0))

    def points(**keyword):
        call = getattr(method, function)
        return call(**keyword, starts=starts.copy(), rng=np.random.default_rng(1)).points

    assert_array_equal(points(problem=objective), points(objective=objective))
    with pytest.raises(TypeError, match="problem"):
        points(problem=objective, objective=objective)


def test_a_batch_takes_the_released_keyword_problem():
    objective = objective_for(wb.methods.FTR())
    starts = sphere(2, 3)
    batch = wb.methods.Batch(problem=objective, starts=starts, max_iterations=5)
    batch.record(starts, objective.values(starts), True)
    assert list(batch.result().contractions) == [1, 1]

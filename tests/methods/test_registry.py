"""Which method a name means, and what it applies to, as docs/methods.md lists it."""

import pytest
from reference import symmetric_array

import workbench as wb
from workbench.methods.registry import applies, resolve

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
        ("power shifted-power sspm sspm-random ftr ftr-annealing", ["odd Z", "Z", "D"]),
        ("bfgs", ["Z", "D", "H", "B"]),
        ("sqp", ["odd Z", "Z", "D", "H", "B"]),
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

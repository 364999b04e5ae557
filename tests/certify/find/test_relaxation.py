import itertools

import cvxpy
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from reference import symmetric_array

import workbench as wb
from workbench import gallery
from workbench.methods import SDP


def moment_bound(array):
    """nie2014 (2.3) for a quartic, written out with nothing from the package."""
    size = len(array)
    moments = {
        row: cvxpy.Variable() for row in itertools.combinations_with_replacement(range(size), 4)
    }

    def moment(*indices):
        return moments[tuple(sorted(indices))]

    pairs = list(itertools.combinations_with_replacement(range(size), 2))
    matrix = cvxpy.bmat([[moment(*left, *right) for right in pairs] for left in pairs])
    norm = sum(moment(i, i, j, j) for i in range(size) for j in range(size))
    objective = sum(value * moment(*index) for index, value in np.ndenumerate(array))
    return cvxpy.Problem(cvxpy.Maximize(objective), [matrix >> 0, norm == 1]).solve("CLARABEL")


@pytest.mark.parametrize("solver", ["interior-point", "admm", "cvxpy"])
def test_solvers_match_an_independent_model(solver):
    choi_lam = np.asarray(wb.from_polynomial("4xyzw - x^2y^2 - y^2z^2 - z^2x^2 - w^4"))
    for array in (symmetric_array(4, 4), choi_lam):
        result = wb.largest_eigenpair(array, method=SDP(solver=solver))
        assert_allclose(result.bound, moment_bound(array), atol=1e-5)
        assert result.certificate.verify(array)


def test_motzkin_levels():
    first, second = (wb.largest_eigenpair(gallery.motzkin(), method=SDP(level=k)) for k in (1, 2))
    assert_allclose([first.value, first.bound], [2, 2.0045964], rtol=1e-7)
    assert (first.status, first.details["moment_rank"]) == ("bounded", 7)
    assert_allclose(first.details["aprxerr"], 0.0045964 / 2.0045964, rtol=1e-4)
    assert second.status == wb.largest_eigenpair(gallery.motzkin()).status == "certified"


def test_choi_levels():
    first = wb.best_rank_one(gallery.choi_339(), method="sdp")
    assert_allclose([first.value**2, first.bound**2], [3, 3.0971675], rtol=1e-7)
    assert first.details["moment_rank"] == 4
    assert wb.best_rank_one(gallery.choi_339()).status == "certified"


@pytest.mark.parametrize("name", ["kolda_mayo", "kofidis_regalia", "qi_333"])
def test_a_moment_matrix_of_rank_one_gives_the_point(name):
    result = wb.best_rank_one(gallery.get(name), method="sdp")
    assert result.details["moment_rank"] == 1
    assert_allclose(result.details["extracted"], abs(result.value), rtol=1e-8)


@pytest.mark.parametrize(("size", "order"), [(12, 4), (14, 3), (6, 6)])
def test_the_burer_monteiro_fit_on_larger_tensors(size, order):
    tensor = gallery.random_symmetric(size, order)
    result = wb.largest_eigenpair(tensor)
    assert result.status == "certified"
    assert result.certificate.verify(np.asarray(tensor))


def test_admm_survives_a_failure_of_the_subset_eigensolver(monkeypatch):
    eigh = scipy.linalg.eigh
    failures = []

    def unreliable(matrix, **options):
        if "subset_by_index" in options:
            failures.append(options)
            raise np.linalg.LinAlgError
        return eigh(matrix, **options)

    monkeypatch.setattr(scipy.linalg, "eigh", unreliable)
    result = wb.largest_eigenpair(gallery.random_symmetric(12), method=SDP(solver="admm"))
    assert failures
    assert result.status == "certified"

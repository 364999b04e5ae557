import inspect
import warnings

import numpy as np
import pytest

import workbench as wb


def cubic_crystal(c11, c12, c44):
    same = np.eye(3)
    shear = np.einsum("ik,jl->ijkl", same, same) + np.einsum("il,jk->ijkl", same, same)
    axes = np.einsum("ij,jk,kl->ijkl", same, same, same)
    return c12 * np.einsum("ij,kl->ijkl", same, same) + c44 * shear + (c11 - c12 - 2 * c44) * axes


def notices(call, action="default"):
    with warnings.catch_warnings(record=True, action=action) as caught:
        call()
    return [warning for warning in caught if warning.category is wb.Notice]


@pytest.mark.parametrize(
    "verb",
    [
        wb.definiteness,
        wb.smallest_eigenpair,
        wb.maximize,
        wb.SymmetricTensor,
        lambda tensor: wb.Polynomial.from_tensors([tensor, tensor]),
    ],
)
def test_a_stiffness_tensor_gets_one_notice(verb):
    (warning,) = notices(lambda: verb(cubic_crystal(1, 2, 1)), "always")
    assert "A x^m alone" in str(warning.message)
    assert 'spheres="xyxy"' in str(warning.message)


def test_full_symmetry_gets_no_notice():
    rounded = cubic_crystal(1, 2, 2) + 1e-15 * np.random.default_rng(0).random((3,) * 4)
    assert not notices(lambda: wb.definiteness(rounded))
    assert not notices(lambda: wb.definiteness(wb.symmetrize(cubic_crystal(1, 2, 1))))


def test_a_notice_names_the_users_line_every_time():
    def run():
        return [wb.smallest_eigenpair(cubic_crystal(1, c12, 1)) for c12 in (2, 3)]

    location = (__file__, inspect.getsourcelines(run)[1] + 1)
    assert [(warning.filename, warning.lineno) for warning in notices(run)] == [location] * 2
    assert not notices(run, "ignore")


@pytest.mark.filterwarnings("ignore::workbench.Notice")
@pytest.mark.parametrize("solve", [wb.definiteness, wb.eigenpairs, wb.maximize])
def test_a_notice_stays_in_every_view_of_the_result(solve, tmp_path):
    wb.save(tmp_path / "r.json", solve(cubic_crystal(1, 2, 1)))
    result = wb.load(tmp_path / "r.json")
    assert len(result.notices) == 1
    assert all("A x^m alone" in view for view in (str(result), repr(result), result._repr_html_()))
    assert solve(cubic_crystal(1, 2, 2)).notices == ()

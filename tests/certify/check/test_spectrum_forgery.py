"""The verifier accepts no spectrum with a pair missing, doubled or moved."""

from dataclasses import replace

import numpy as np
import pytest

import workbench as wb
from workbench.certify.check import eigenpairs, records
from workbench.certify.check.audit import audit
from workbench.certify.check.equations import equations_of
from workbench.cli import main

NOISE = 0.002 * np.random.default_rng(3).standard_normal((3,) * 4)
ARRAY = np.asarray(wb.gallery.kofidis_regalia()) + NOISE


@pytest.fixture(scope="module", params=["Z", "H"])
def spectrum(request):
    result = wb.eigenpairs(ARRAY, kind=request.param, mode=1)
    assert audit(result, ARRAY)[0] and len(result) >= 3
    return result


def chosen(spectrum, rows, **fields):
    lists = {name: getattr(spectrum, name)[rows] for name in ("values", "vectors", "radii")}
    return replace(spectrum, **lists | fields)


def test_a_missing_pair(spectrum):
    rows = np.arange(len(spectrum))
    assert not audit(chosen(spectrum, rows[1:]), ARRAY)[0]
    assert not audit(chosen(spectrum, rows[1:], certified=False), ARRAY)[0]
    assert not audit(replace(spectrum, nonreal=spectrum.nonreal[1:]), ARRAY)[0]
    # Two real pairs make way for one that poses as complex, or for a second copy of a complex one.
    for filler in (1j * spectrum.vectors[0], spectrum.nonreal[0].conj(), spectrum.nonreal[0] * 1j):
        forged = chosen(spectrum, rows[2:], nonreal=np.vstack([spectrum.nonreal, filler]))
        assert not audit(forged, ARRAY)[0]


@pytest.mark.parametrize("change", [1, -1, 1 + 1e-13])
@pytest.mark.parametrize("certified", [True, False])
def test_a_doubled_pair(spectrum, change, certified):
    forged = chosen(
        spectrum, [1, *range(1, len(spectrum))], certified=certified, complete=certified
    )
    forged.vectors[0] *= change
    forged.radii[:] = 1e-9
    assert audit(forged, ARRAY) == (False, "a pair is listed twice")


@pytest.mark.parametrize("shift", [1e-9, 1e-5, 1e-2])
def test_a_moved_pair(spectrum, shift):
    assert not audit(replace(spectrum, values=spectrum.values + shift), ARRAY)[0]
    vectors = spectrum.vectors + shift
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    assert not audit(replace(spectrum, vectors=vectors), ARRAY)[0]


def test_a_wide_radius_excuses_no_wrong_value(spectrum):
    forged = replace(spectrum, values=spectrum.values + 0.01, radii=spectrum.radii + 1)
    assert not audit(forged, ARRAY)[0]


def test_other_false_fields(spectrum):
    rows = np.arange(len(spectrum))
    for forged in [
        replace(spectrum, radii=spectrum.radii / 100),
        replace(spectrum, radii=np.r_[np.nan, spectrum.radii[1:]]),
        replace(spectrum, mode=0),
        replace(spectrum, kind="H" if spectrum.kind == "Z" else "Z"),
        replace(spectrum, field="complex"),
        replace(spectrum, nonreal=None),
        replace(spectrum, certified="yes"),
        replace(spectrum, vectors=2 * spectrum.vectors),
        chosen(spectrum, rows[::-1]),
    ]:
        assert not audit(forged, ARRAY)[0]


def test_a_near_miss_is_no_solution():
    # This matrix has the eigenvalues +-1e-7 i, and (1, 0) has a residual of only 1e-14.
    real = wb.eigenpairs(np.array([[0, 1], [1e-8, 0]]), mode=0)
    vectors = np.array([[1, 1e-7], [1, -1e-7]]) / np.hypot(1, 1e-7)
    forged = replace(real, values=np.array([1e-7, -1e-7]), vectors=vectors, radii=np.ones(2))
    assert real.certified
    assert not audit(forged, np.array([[0, 1], [-1e-14, 0]]))[0]


def test_balls_are_compared_beyond_their_neighbours_in_the_order():
    rng = np.random.default_rng(0)
    vectors = rng.standard_normal((400, 6)).view(complex)
    assert eigenpairs.are_apart(vectors, np.full(400, 1e-3))
    radii = np.full(401, 1e-12)
    radii[-1] = 0.02
    near = vectors[7] / np.linalg.norm(vectors[7]) + [0.015, 0, 0]
    assert not eigenpairs.are_apart(np.vstack([vectors, 1j * near]), radii)


def test_an_extreme_eigenvalue_cannot_be_understated():
    pair = wb.largest_eigenpair(ARRAY, mode=1)
    certificate = pair.certificate
    (proof,) = certificate.proofs
    second = wb.eigenpairs(ARRAY, mode=1).values[1]
    assert not replace(certificate, bound=second).verify(ARRAY)
    assert not replace(
        certificate, bound=second, proofs=(replace(proof, real=proof.real[1:]),)
    ).verify(ARRAY)
    for fields in ({"mode": 0}, {"mode": None}, {"exponent": 1}, {"claim": "modulus"}):
        assert not replace(certificate, **fields).verify(ARRAY)
    assert not audit(replace(pair, mode=0), ARRAY)[0]
    assert not audit(replace(pair, vector=np.eye(3)[0], residual=99.0), ARRAY)[0]


def test_odd_order_has_the_opposite_eigenvalues_too():
    array = ARRAY[0]
    certificate = wb.largest_eigenpair(array, mode=0).certificate
    (proof,) = certificate.proofs
    negated = replace(certificate, proofs=(replace(proof, real=-proof.real),))
    assert negated.proved_bound(array) == pytest.approx(certificate.bound)


def test_perron_weights_prove_only_what_holds():
    array = np.abs(ARRAY)
    pair = wb.largest_eigenpair(array, kind="H", mode=2)
    certificate = pair.certificate
    assert not certificate.verify(1.001 * array)
    assert not certificate.verify(ARRAY)
    assert not replace(certificate, kind="Z").verify(array)
    for weights in ([1.0, 0, 0], [1, -1, 1], [1, 1e-200, 1], [1, np.nan, 1], [1, 1, 1]):
        assert not replace(certificate, proofs=(records.PerronProof(np.array(weights)),)).verify(
            array
        )
    # The bound holds for a smaller array too, but there the value is not attained.
    assert certificate.verify(0.9 * array)
    assert not audit(replace(pair, residual=99.0), 0.9 * array)[0]


def test_an_entry_too_small_to_scale_still_closes_a_cycle():
    matrix = np.diag(np.full(39, 1e10), 1)
    certificate = wb.largest_eigenpair(matrix, mode=0).certificate
    matrix[-1, 0] = 5e-324  # the eigenvalue is now about 46
    assert certificate.proved_bound(matrix) > 40


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_the_command_line_saves_and_verifies(tmp_path, capsys, suffix):
    tensor, saved = str(tmp_path / "a.npy"), str(tmp_path / f"result{suffix}")
    np.save(tensor, ARRAY)
    for flags in (["--all"], ["--all", "--field", "complex", "--json"], ["--smallest"]):
        assert main(["eig", tensor, "--mode", "2", "--kind", "H", "--save", saved, *flags]) == 0
        assert main(["verify", saved, tensor, "--mode", "2", "--kind", "H"]) == 0
        assert "of mode 2" in capsys.readouterr().out
        assert main(["verify", saved, tensor, "--mode", "1"]) == 1
        assert main(["verify", saved, tensor, "--kind", "Z"]) == 1
    assert main(["eig", tensor, "--all"]) == 2
    assert "--mode" in capsys.readouterr().err
    assert main(["eig", tensor, "--mode", "0", "--field", "complex"]) == 2


def test_a_loose_enclosure_shows_no_eigenvalue():
    matrix = np.eye(10, k=1)
    matrix[-1, 0] = 1e-10  # every eigenvalue has the modulus 0.1
    pair = wb.largest_eigenpair(matrix, mode=0)
    weights = 0.05 ** np.arange(10)
    certificate = replace(pair.certificate, proofs=(records.PerronProof(weights),), bound=99.0)
    vector = weights / np.linalg.norm(weights)
    fields = {"value": 0.05, "vector": vector, "bound": 99.0, "status": wb.Status.BOUNDED}
    assert audit(pair, matrix)[0] and certificate.verify(matrix)
    assert not audit(replace(pair, certificate=certificate, residual=1.0, **fields), matrix)[0]
    assert not audit(replace(pair, vector=np.eye(10)[5], residual=9.0), matrix)[0]


def test_the_eigenvalues_of_one_mode_give_no_verdict():
    array = np.einsum("il,jk->ijkl", np.diag([-1.0, 9]), [[0, 1.0], [-1, 0]])
    array[0, 0, 0, 0], array[1, 1, 1, 1] = 1, -1  # the form is x^4 - y^4
    pair = wb.smallest_eigenpair(array, mode=1)
    assert pair.bound > 0
    forged = wb.Definiteness(verdict="positive definite", witness=None, smallest=pair)
    assert audit(forged, array) == (False, "a verdict has no mode")


def test_radii_hold_in_the_mode_that_was_asked_for(tmp_path):
    matrix = np.array([[0.7, 4e-13], [0, 0.9]])
    np.save(tmp_path / "a.npy", matrix)
    in_mode = wb.eigenpairs(matrix, mode=0)
    assert abs(in_mode.vectors[1, 1]) <= in_mode.radii[1]  # the exact vector is (1, 0)
    for spectrum, status in ((in_mode, 0), (wb.eigenpairs(matrix), 1)):
        wb.save(tmp_path / "s.json", spectrum)
        files = [str(tmp_path / name) for name in ("s.json", "a.npy")]
        assert main(["verify", *files, "--mode", "0"]) == status


def test_a_small_residual_near_a_pair_of_complex_solutions_is_no_proof():
    # The eigenvalues are +-1e-9 i. Newton's step from this centre is short, but it cannot contract.
    equations = equations_of(np.array([[0, 1], [-1e-18, 0]]), 0, "Z", None)
    for slope in np.geomspace(1e-8, 1e-6, 20):
        centre = np.array([[1, slope]]) / np.hypot(1, slope)
        assert np.isnan(eigenpairs.balls_around(equations, centre).radii).all()


def test_a_residual_that_rounds_to_zero_does_not_give_the_radius_zero():
    matrix = np.array([[2.0, 1], [1, 2]])
    centre = np.full((1, 2), 0.5**0.5)
    assert eigenpairs.balls_around(equations_of(matrix, 0, "Z", None), centre).radii[0] > 2.0**-49

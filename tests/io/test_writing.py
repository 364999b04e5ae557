import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyttb
import reference
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import workbench as wb
from workbench import gallery
from workbench.certify.check.audit import audit
from workbench.io.archive import encode

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

FIXTURES = Path(__file__).parent / "version_1"
QUARTIC, GENERAL = gallery.kofidis_regalia(), np.pad(gallery.random_general((2, 3, 4)), (0, 1))
STAR = wb.from_hypergraph([("a", 1, (2, 3)), ("a", "b", "c")])
RESULTS = {
    "eigenpair": (wb.smallest_eigenpair, QUARTIC, {"method": "sdp"}),
    "metric": (
        wb.largest_eigenpair,
        QUARTIC,
        {"kind": "B", "metric": reference.definite_quartic(3)},
    ),
    "perron": (wb.largest_eigenpair, STAR, {"kind": "H"}),
    "rank_one": (wb.best_rank_one, GENERAL, {}),
    "definite": (wb.definiteness, "x^4 + y^4 - x^3y", {}),
    "maximum": (wb.maximize, "x^3 + y", {"ellipsoids": [np.diag([1, 2])]}),
    "sphere": (wb.maximize, "x^3 - x*y + y", {}),
    "high_order": (wb.largest_eigenpair, "x^24 + 2y^24 - 3x^12y^12", {}),
    "unfolding": (wb.best_rank_one, gallery.random_symmetric(4), {}),
    "whitened": (wb.smallest_eigenpair, QUARTIC, {"kind": "D", "metric": np.diag([1, 20, 300])}),
}
STATE = np.arange(8).reshape(2, 2, 2) * (1 + 2j) ** np.arange(2)
BANDED = " + ".join(f"x{k}^4 + x{k}^3 x{(k + 1) % 40} / 2" for k in range(40))
SINCE_VERSION_2 = {
    "spheres": (wb.minimize, STATE.real, {"spheres": "xyy"}),
    "polynomial": (wb.definiteness, "(x - 3)^2 + y^2", {}),
    "cliques": (wb.definiteness, BANDED, {}),
    "support": (wb.largest_eigenpair, wb.SparseSymmetricTensor([[0, 0, 9]], [1]), {}),
    "state": (wb.entanglement, STATE.ravel(), {}),
    "terms": (wb.rank_one_terms, STATE, {"count": 2}),
}
SPIKE = np.random.default_rng(0).normal(size=(40, 40, 40)) + 1
DICKE = np.array([index.bit_count() == 3 for index in range(64)], float)
SINCE_VERSION_3 = {
    "identity": (wb.definiteness, "x^4y^2 + x^2y^4 - 3x^2y^2 + 1", {}),
    "split": (wb.best_rank_one, SPIKE, {}),
    "blocks": (wb.largest_eigenpair, "a^2b^2 + b^2c^2 + c^2d^2 + d^2e^2 + e^2f^2 + a^2c^2", {}),
    "bloch": (wb.entanglement, DICKE, {}),
    "constraints": (wb.minimize, "x*y - x", {"subject_to": "x^2 + y^2 == 1", "bounds": (0, 1)}),
    "space": (wb.minimize, "100(y - x^2)^2 + (1 - x)^2", {"subject_to": []}),
    "copositive": (wb.definiteness, "x^3 + y^3 - x^2y - x*y^2", {"subject_to": "orthant"}),
    "sign": (wb.definiteness, "1 - x*y", {"subject_to": "simplex"}),
}
EVERY_RESULT = RESULTS | SINCE_VERSION_2 | SINCE_VERSION_3


@pytest.mark.parametrize(
    "suffix", [".npy", ".NPZ", ".json", ".mat", ".tns", ".tns.gz", ".csv", ".tsv"]
)
@pytest.mark.parametrize("tensor", [QUARTIC, GENERAL, STAR, np.zeros((2, 3, 1))])
def test_tensors_come_back_the_same(tmp_path, tensor, suffix):
    wb.save(tmp_path / f"t{suffix}", tensor)
    assert_array_equal(wb.load(tmp_path / f"t{suffix}"), np.asarray(tensor))


@pytest.mark.parametrize("tensor", [GENERAL, STAR])
def test_pyttb_reads_what_we_write(tmp_path, tensor):
    wb.save(tmp_path / "t.tns", tensor)
    assert_array_equal(pyttb.import_data(str(tmp_path / "t.tns")).full().data, np.asarray(tensor))


def test_we_read_what_pyttb_writes(tmp_path):
    dense = pyttb.tensor(np.asfortranarray(GENERAL))
    kruskal = pyttb.ktensor([np.asfortranarray(reference.sphere(k, 2)) for k in (2, 3, 4)])
    for tensor in (dense, dense.to_sptensor(), kruskal):
        pyttb.export_data(tensor, str(tmp_path / "t.tns"))
        assert_allclose(wb.load(tmp_path / "t.tns"), tensor.full().data)


def test_scipy_reads_what_we_write(tmp_path):
    wb.save(tmp_path / "t.mat", GENERAL)
    assert_array_equal(scipy.io.loadmat(tmp_path / "t.mat")["tensor"], GENERAL)


@pytest.mark.parametrize("suffix", [".npz", ".json"])
@pytest.mark.parametrize("name", EVERY_RESULT)
def test_results_keep_everything(tmp_path, name, suffix):
    solve, tensor, options = EVERY_RESULT[name]
    result = solve(tensor, **options)
    wb.save(tmp_path / f"r{suffix}", result)
    loaded = wb.load(tmp_path / f"r{suffix}")
    assert encode(loaded) == encode(result)
    assert audit(loaded, tensor)[0]


@pytest.mark.parametrize("name", RESULTS)
def test_results_of_format_version_1_still_verify(name):
    (path,) = FIXTURES.glob(f"{name}.*")
    assert audit(wb.load(path), RESULTS[name][1])[0]


@pytest.mark.parametrize("name", RESULTS | SINCE_VERSION_2)
def test_results_of_format_version_2_still_verify(name):
    (path,) = FIXTURES.with_name("version_2").glob(f"{name}.*")
    assert audit(wb.load(path), EVERY_RESULT[name][1])[0]


@pytest.mark.parametrize("name", EVERY_RESULT)
def test_results_of_format_version_3_still_verify(name):
    (path,) = FIXTURES.with_name("version_3").glob(f"{name}.*")
    assert audit(wb.load(path), EVERY_RESULT[name][1])[0]


def test_a_maximum_of_format_version_1_gains_its_region():
    result = wb.load(FIXTURES / "maximum.json")
    assert (result.region, result.factors) == ("the given ellipsoid", (result.vector,))


def test_other_files_of_format_version_1_still_open():
    assert_array_equal(wb.load(FIXTURES / "packed.npz").entries, QUARTIC.entries)
    assert wb.load(FIXTURES / "sparse.npz").names == STAR.names
    assert wb.load(FIXTURES / "polynomial.json")([2, 3]) == pytest.approx(11)
    assert wb.load(FIXTURES / "spectrum.json").types.count("saddle") == 5
    assert wb.success_table(wb.load(FIXTURES / "sweep.json")).trials.tolist() == [2]


def test_sweeps_keep_everything(tmp_path):
    table = wb.sweep(QUARTIC, ["ftr", "sspm"], settings={"radius": [1.0, 2.0]}, trials=3)
    wb.save(tmp_path / "sweep.npz", table)
    pd.testing.assert_frame_equal(wb.load(tmp_path / "sweep.npz"), table)


def test_the_audit_checks_every_claim():
    result, verdict = wb.largest_eigenpair(QUARTIC), wb.definiteness("(x^2 - y^2)^2")
    local = wb.largest_eigenpair(QUARTIC, method="ftr", start=[0.3, 0.6, 0.7], certify=True)
    for forged in (
        dataclasses.replace(result, value=0.88932),
        dataclasses.replace(result, bound=0.5),
        dataclasses.replace(result, kind="H"),
        dataclasses.replace(local, status=wb.Status.CERTIFIED),
    ):
        assert not audit(forged, QUARTIC)[0]
    for claim in ("positive definite", "not positive semidefinite"):
        assert not audit(dataclasses.replace(verdict, verdict=claim), "(x^2 - y^2)^2")[0]


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "r.json").write_text(
        json.dumps({"format": "tensor-workbench", "format_version": 9})
    )
    with pytest.raises(wb.InputError, match="Upgrade"):
        wb.load(tmp_path / "r.json")


def test_an_interrupted_save_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupted(file, *arguments, **options):
        file.write(b"half")
        raise KeyboardInterrupt

    wb.save(tmp_path / "t.npy", GENERAL)
    monkeypatch.setattr(np, "save", interrupted)
    with pytest.raises(KeyboardInterrupt):
        wb.save(tmp_path / "t.npy", QUARTIC)
    assert_array_equal(np.load(tmp_path / "t.npy"), GENERAL)
    assert [path.name for path in tmp_path.iterdir()] == ["t.npy"]


def test_bad_targets(tmp_path):
    for name, value, message in [
        ("t.xlsx", GENERAL, "Cannot tell the format"),
        ("missing/t.npy", GENERAL, "cannot be written"),
        ("r.npy", wb.largest_eigenpair(QUARTIC), "only a tensor"),
    ]:
        with pytest.raises(wb.InputError, match=message):
            wb.save(tmp_path / name, value)


def test_files_of_format_version_4_still_open(tmp_path):
    folder = FIXTURES.with_name("version_4")
    assert wb.load(folder / "hankel.json")([1, 1]) == pytest.approx(1 + 8 + 18 + 16 + 5)
    assert wb.load(folder / "powers.npz")([1, 1]) == pytest.approx(2 * 3**3 - 1)
    tree = wb.load(folder / "tree.json")
    assert tree.complete
    assert tree.values == pytest.approx([0.8893, 0.8169, 0.3633], abs=1e-4)
    checkpoint = tmp_path / "checkpoint.jsonl"
    checkpoint.write_bytes((folder / "checkpoint.jsonl").read_bytes())
    resumed = wb.sweep("mri", "ftr", trials=2, stop=1e-8, checkpoint=checkpoint)
    stored = wb.load(folder / "sweep.json")
    assert resumed.seconds.tolist() == stored.seconds.tolist()
    assert np.array_equal(np.stack(resumed.vector), np.stack(stored.vector))


def test_files_of_format_version_5_still_open(tmp_path):
    folder = FIXTURES.with_name("version_5")
    array = np.arange(1.0, 9).reshape(2, 2, 2)
    for name in ("spectrum.json", "complex_spectrum.npz", "perron.json", "smallest.npz"):
        assert audit(wb.load(folder / name), array)[0]
    assert audit(wb.load(folder / "indefinite.json"), "x^2 - y^2")[0]
    checkpoint = shutil.copy(folder / "checkpoint.jsonl", tmp_path)
    options = {"goal": "any", "mode": 1, "trials": 2, "stop": 1e-8, "max_iterations": 50}
    resumed = wb.sweep(array, "newton", checkpoint=checkpoint, **options)
    stored = wb.load(folder / "sweep.json")
    assert resumed.seconds.tolist() == stored.seconds.tolist()
    assert wb.outcomes(stored).value.tolist() == wb.outcomes(resumed).value.tolist()


def test_a_spectrum_of_format_version_4_has_no_proof():
    spectrum = wb.load(FIXTURES.with_name("version_4") / "spectrum.json")
    assert (spectrum.complete, spectrum.certified) == (False, False)
    assert np.isnan(spectrum.radii).all() and len(spectrum.radii) == len(spectrum)
    assert str(spectrum).count("degenerate") == 1

import itertools
import sys
import tracemalloc

import nibabel
import numpy as np
import pytest
from dipy.core.gradients import gradient_table
from dipy.core.sphere import Sphere
from dipy.data import default_sphere, get_fnames
from dipy.direction import peak_directions
from dipy.io.gradients import read_bvals_bvecs
from dipy.reconst import dki, shm
from scipy.spatial.transform import Rotation

import workbench as wb
from workbench.applications.mri import volumes
from workbench.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
FINE = default_sphere.subdivide(n=3)
AXES = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
BASES = [(name, legacy) for name in ("descoteaux07", "tournier07") for legacy in (True, False)]


def scan(name):
    image, *table = get_fnames(name=name)
    values, vectors = read_bvals_bvecs(*table)
    return nibabel.load(image).get_fdata(), gradient_table(values, bvecs=vectors)


@pytest.fixture(scope="module")
def odfs():
    data, table = scan("small_64D")
    return shm.CsaOdfModel(table, 8).fit(data).shm_coeff


@pytest.fixture(scope="module")
def kurtoses():
    data, table = scan("small_101D")
    return dki.DiffusionKurtosisModel(table).fit(data).model_params.reshape(-1, 27)


def fitted(function, order=8, basis="tournier07", legacy=False):
    """DIPY's harmonics of a function of the coordinates along AXES; by default MRtrix's."""
    values = function(*(AXES @ default_sphere.vertices.T))
    return shm.sf_to_sh(values, default_sphere, sh_order_max=order, basis_type=basis, legacy=legacy)


def crossing(x, y, z):
    return x**8 + 0.8 * y**8 + 0.3 * z**8


def peaks(coefficients, **options):
    return wb.mri.peaks(coefficients, **{"basis": "mrtrix"} | options)


def sines(left, right):
    return np.linalg.norm(np.cross(left, right), axis=-1)


@pytest.mark.parametrize("order", range(2, 13, 2))
@pytest.mark.parametrize(("basis", "legacy"), BASES)
def test_the_tensor_has_the_values_of_dipy(order, basis, legacy):
    random = np.random.default_rng(order)
    voxel = random.normal(size=(order + 1) * (order + 2) // 2)
    sphere = Sphere(xyz=default_sphere.vertices[::9] * [1, 1, -1])
    expected = shm.sh_to_sf(voxel, sphere, sh_order_max=order, basis_type=basis, legacy=legacy)
    tensor = wb.mri.from_harmonics(voxel, basis=basis, legacy=legacy)
    assert tensor(sphere.vertices) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(("basis", "legacy"), BASES)
def test_known_fibres_in_every_basis(basis, legacy):
    voxel = fitted(crossing, 8, basis, legacy)
    directions, values = peaks(voxel, basis=basis, legacy=legacy, threshold=0.1)
    assert values == pytest.approx([1, 0.8, 0.3, 0, 0], abs=1e-12)
    assert sines(directions[:3], AXES).max() < 1e-10
    assert not directions[3:].any()


@pytest.mark.parametrize("order", [2, 4, 6, 10, 12])
def test_every_order(order):
    directions, values = peaks(fitted(lambda x, y, z: 2 * y**order, order), count=2)
    assert values == pytest.approx([2, 0])
    assert sines(directions[0], AXES[1]) < 1e-10


def test_a_scan_agrees_with_dipy_on_a_fine_sphere(odfs):
    voxels = odfs.reshape(-1, 45)[::4]
    directions, values = peaks(voxels, basis="descoteaux07", count=15)
    same = 0
    for ours, heights, odf in zip(
        directions, values, shm.sh_to_sf(voxels, FINE, sh_order_max=8), strict=True
    ):
        theirs, lower, _ = peak_directions(odf, FINE)
        if np.ptp(odf) > 1e-12:  # in an isotropic voxel, DIPY finds peaks of rounding
            assert lower[0] - 1e-12 <= heights[0] <= 1.005 * lower[0]
            ours = ours[heights > 0]
            same += len(ours) == len(theirs) and sines(ours[:, None], theirs).min(1).max() < 0.05
    assert same > 0.85 * len(voxels)  # a grid has false peaks on ridges


def test_every_peak_of_a_scan_is_a_strict_maximum(odfs):
    voxels = odfs.reshape(-1, 45)[::3]
    result = peaks(voxels, basis="descoteaux07", threshold=0, separation=0, count=20)
    assert np.count_nonzero(result.values) > 5 * len(voxels)
    for voxel, directions, values in zip(voxels, *result, strict=True):
        tensor = wb.mri.from_harmonics(voxel, basis="descoteaux07")
        x = directions[values > 0]
        for point, value, matrix in zip(x, values, tensor.contract(x).matrix, strict=False):
            tangents = np.linalg.svd(point[None])[2][1:]
            hessian = 7 * tangents @ matrix @ tangents.T - value * np.eye(2)
            assert point @ matrix @ point == pytest.approx(value, abs=1e-12)
            assert np.linalg.eigvalsh(hessian).max() < 0
            assert np.abs(np.linalg.solve(hessian, tangents @ matrix @ point)).max() < 1e-8


def test_the_peaks_are_the_maxima_of_the_whole_spectrum(odfs):
    for voxel in odfs[4, 4, 3:6]:
        spectrum = wb.eigenpairs(wb.mri.from_harmonics(voxel, basis="descoteaux07"))
        low = max(spectrum.values[-1], 0)
        kept = [kind == "maximum" for kind in spectrum.types] & (
            spectrum.values >= (low + spectrum.values[0]) / 2
        )
        directions, values = peaks(voxel, basis="descoteaux07", separation=0, count=20)
        assert spectrum.complete
        assert values[values > 0] == pytest.approx(spectrum.values[kept], abs=1e-10)
        assert sines(directions[values > 0], spectrum.vectors[kept]).max() < 1e-8


@pytest.mark.parametrize("offset", [5, -0.2])
def test_the_threshold_is_measured_from_the_true_minimum_or_zero(offset):
    low = max(offset + (np.array([1, 0.8, 0.3]) ** (-1 / 3)).sum() ** -3, 0)  # Hölder's inequality
    voxel = fitted(lambda *x: crossing(*x) + offset)
    edge = (0.8 + offset - low) / (1 + offset - low)
    counts = [
        np.count_nonzero(peaks(voxel, threshold=t).values) for t in (edge - 1e-9, edge + 1e-9, 1)
    ]
    assert counts == [2, 1, 1]


def test_close_peaks_at_order_12_are_told_apart_and_then_separated():
    angle = np.radians(22)
    fibres = Sphere(xyz=[[1, 0, 0], [np.cos(angle), np.sin(angle), 0]])
    voxel = [1, 0.95] @ shm.real_sh_tournier(12, fibres.theta, fibres.phi, legacy=False)[0]
    (first, second, *_), values = peaks(voxel, separation=0)
    apart = np.degrees(np.arcsin(sines(first, second)))
    assert np.count_nonzero(values) == 2 and 15 < apart < 30
    assert peaks(voxel, separation=apart - 0.01).values == pytest.approx(values)
    assert peaks(voxel, separation=apart + 0.01).values == pytest.approx([values[0], 0, 0, 0, 0])


@pytest.mark.parametrize("noise", [0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3])
@pytest.mark.parametrize("ring_z", [0, 0.5, 0.9])
def test_a_ring_of_maxima_gives_points_of_the_ring(ring_z, noise):
    ring = fitted(lambda x, y, z: 1 - (z**2 - ring_z**2) ** 2 - (ring_z == 0) * z**2)
    directions, values = peaks(ring + noise * np.random.default_rng(0).normal(size=(50, 45)))
    assert values[:, 0] == pytest.approx(1, abs=20 * noise + 1e-12)
    assert np.abs(directions[values > 0] @ AXES[2]) == pytest.approx(ring_z, abs=200 * noise + 1e-8)


@pytest.mark.parametrize("scale", [1e-300, 1e-40, 1e40, 1e300])
def test_amplitudes(scale):
    assert peaks(scale * fitted(crossing)).values / scale == pytest.approx([1, 0.8, 0, 0, 0])


def test_voxels_without_peaks_stop_nothing():
    voxels = np.tile(fitted(crossing), (7, 1))
    voxels[0], voxels[1], voxels[2] = 0, fitted(lambda x, y, z: 3 + 0 * x), -voxels[2]
    voxels[3, 7] = np.nan
    voxels[4, 0] = np.inf
    voxels[5, 9] = -np.inf
    for given in (voxels, voxels.astype(np.float32), np.ma.masked_invalid(voxels)):
        assert np.count_nonzero(peaks(given).values, axis=1).tolist() == [0] * 6 + [2]
    assert not peaks(voxels[0]).directions.any()
    assert peaks(voxels[:0]).directions.shape == (0, 5, 3)


def test_layouts_and_masks(odfs, tmp_path, monkeypatch):
    monkeypatch.setattr(volumes, "_BATCH", 30)
    monkeypatch.setattr(volumes, "_SCANNED", 100)
    block = odfs[:4, :7, :9].astype(np.float32)
    mask = np.random.default_rng(0).integers(-1, 3, block.shape[:3])
    expected = peaks(block.reshape(-1, 45).astype(float)).values.reshape(4, 7, 9, 5)
    np.save(tmp_path / "odfs.npy", np.asfortranarray(block))
    for given in (
        np.load(tmp_path / "odfs.npy", mmap_mode="r"),
        block.astype(">f4"),
        block.tolist(),
    ):
        assert peaks(given, mask=mask).values == pytest.approx(expected * (mask != 0)[..., None])
    assert peaks(block[::-1, :, 2]).values == pytest.approx(expected[::-1, :, 2])
    assert not peaks(block[0, 0, 0], mask=False).values.any()


def test_trailing_axes_of_length_one(odfs, kurtoses):
    block = odfs[:2, :3, :4]
    mask = np.arange(24).reshape(2, 3, 4) % 2
    padded = peaks(block[..., None], mask=mask[..., None, None])
    assert np.array_equal(padded.directions, peaks(block, mask=mask).directions)
    padded = wb.mri.kurtosis_extremes(kurtoses[:6].reshape(1, 2, 3, 27, 1))
    assert np.array_equal(padded.largest.ravel(), wb.mri.kurtosis_extremes(kurtoses[:6]).largest)
    with pytest.raises(wb.InputError, match="not 1"):
        peaks(np.ones((2, 3, 45, 1)))  # one volume of 45 slices


def test_the_input_is_not_copied():
    volume = np.zeros((100, 100, 20, 91), np.float32, order="F")
    tracemalloc.start()
    peaks(volume, count=1)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert most < volume.nbytes / 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"coefficients": np.ones((45, 64))}, "not 64"),
        ({"coefficients": np.ones(45, complex)}, "real numbers"),
        ({"basis": "dipy"}, "descoteaux07"),
        ({"legacy": "False"}, "legacy"),
        ({"mask": np.ones(3)}, r"shape \(3,\).*shape \(2,\)"),
        ({"threshold": 50}, "from 0 to 1"),
        ({"separation": -1}, "separation"),
        ({"count": 0}, "count"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(wb.InputError, match=cause):
        peaks(**{"coefficients": np.ones((2, 45))} | options)


def test_other_shapes_are_refused():
    with pytest.raises(wb.InputError, match="one voxel"):
        wb.mri.from_harmonics(np.ones((2, 45)), basis="mrtrix")
    with pytest.raises(wb.InputError, match=r"not \(15,\) and \(6,\)"):
        wb.mri.kurtosis_extremes(np.ones(15), np.ones(6))


def apparent(parameters, directions):
    diffusion = dki.lower_triangular(
        dki.vec_val_vect(parameters[3:12].reshape(3, 3), parameters[:3])
    )
    mean = parameters[:3].mean()
    return dki.directional_kurtosis(diffusion, mean, parameters[12:], directions, min_kurtosis=None)


@pytest.mark.parametrize("thinning", [1, 0.05, 1e-2, 1e-4, 1e-6])
def test_the_extremes_of_a_scan_are_attained_and_enclose_dipy(kurtoses, thinning):
    voxels = kurtoses[::5].copy()
    voxels[:, 2] = np.maximum(voxels[:, 2] * thinning, 1e-10)
    result = wb.mri.kurtosis_extremes(voxels)
    for k, voxel in enumerate(voxels):
        ends = apparent(
            voxel, np.array([result.smallest_direction[k], result.largest_direction[k]])
        )
        assert ends == pytest.approx([result.smallest[k], result.largest[k]], rel=1e-7)
        values = apparent(voxel, FINE.vertices)
        assert ends[0] <= values.min() and values.max() <= ends[1]


def test_the_maximum_is_not_below_that_of_dipy(kurtoses):
    ours = wb.mri.kurtosis_extremes(kurtoses[::60])
    theirs = dki.kurtosis_maximum(kurtoses[::60])
    assert (ours.largest >= theirs * (1 - 1e-9)).all()
    assert np.median(ours.largest / theirs) == pytest.approx(1, abs=1e-4)


def test_the_two_arrays_of_mrtrix(kurtoses):
    voxels = kurtoses[:20]
    matrices = dki.vec_val_vect(voxels[:, 3:12].reshape(-1, 3, 3), voxels[:, :3])
    diffusion = matrices[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    quartic = voxels[:, 12:][:, [*range(6), 7, 6, *range(8, 15)]]
    expected = wb.mri.kurtosis_extremes(voxels).smallest
    assert wb.mri.kurtosis_extremes(diffusion, quartic).smallest == pytest.approx(expected)
    assert wb.mri.kurtosis_extremes((1e-200 * diffusion, quartic)).smallest == pytest.approx(
        expected
    )


@pytest.mark.parametrize(("spectrum", "size"), [((1, 1, 1), 1), ((4, 1, 1), 1), ((3, 2, 1), 0)])
def test_isotropic_ring_shaped_and_zero_kurtosis(spectrum, size):
    isotropic = size * np.array([1] * 3 + [0] * 6 + [1 / 3] * 3 + [0] * 3)
    result = wb.mri.kurtosis_extremes([*spectrum, *AXES.ravel(), *isotropic])
    expected = size * (np.mean(spectrum) / np.array([min(spectrum), max(spectrum)])) ** 2
    assert [result.largest, result.smallest] == pytest.approx(expected, abs=1e-12)
    assert np.linalg.norm(result.largest_direction) == pytest.approx(1)


def test_voxels_without_a_definite_tensor_are_counted_once(kurtoses):
    voxels = kurtoses[:6].copy()
    voxels[0] = 0
    voxels[1, 2] = -1e-5
    voxels[2, 2] = 0
    voxels[3, 20] = np.inf
    voxels[4] = 0
    with pytest.warns(wb.Notice, match="NaN in 4 of 6") as notices:
        result = wb.mri.kurtosis_extremes(voxels, mask=[1, 1, 1, 1, 0, 1])
    assert len(notices) == 1 and "NaN in 4 of 6" in str(result)
    assert np.isnan(result.largest).tolist() == [True] * 5 + [False]
    with pytest.warns(wb.Notice, match="1 of 1"):
        assert "nan" in repr(wb.mri.kurtosis_extremes(np.zeros(27)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    affine = np.vstack([np.column_stack([2 * AXES, [5, 6, 7]]), [0, 0, 0, 1]])
    images = {
        "in.nii.gz": np.tile(fitted(crossing), (2, 3, 4, 1)).astype(np.float32),
        "mask.nii": np.arange(24, dtype=np.uint8).reshape(2, 3, 4),
        "small.nii": np.ones((2, 3, 3), np.uint8),
        "scan.nii": np.ones((2, 3, 4, 65), np.int16),
    }
    for name, data in images.items():
        nibabel.save(nibabel.Nifti1Image(data, affine), name)
    (tmp_path / "cut.nii.gz").write_bytes((tmp_path / "in.nii.gz").read_bytes()[:-40])
    return tmp_path


@pytest.mark.parametrize("name", ["out.nii.gz", "out.nii"])
def test_the_command_writes_the_layout_of_mrtrix(folder, capsys, name):
    assert main(["peaks", "in.nii.gz", name, "--basis", "mrtrix", "--mask", "mask.nii"]) == 0
    image = nibabel.load(name)
    vectors = image.get_fdata().reshape(24, 5, 3)
    assert image.shape == (2, 3, 4, 15) and not vectors[0].any()
    assert np.abs(vectors[1:] @ AXES.T) == pytest.approx(
        np.tile(np.eye(5, 3) * [1, 0.8, 0], (23, 1, 1)), abs=1e-6
    )
    assert (image.affine == nibabel.load("in.nii.gz").affine).all()
    assert "4/4" in capsys.readouterr().err


def run(*words, basis="mrtrix"):
    assert main(["peaks", "in.nii.gz", "out.nii", "--basis", basis, *words]) == 0
    return np.array(nibabel.load("out.nii").get_fdata())


@pytest.mark.parametrize("axes", [(45, 1), (1, 45), (45, 1, 1)])
def test_the_command_takes_further_axes_of_length_one(folder, axes):
    expected = run()
    image = nibabel.load("in.nii.gz")
    padded = np.asarray(image.dataobj).reshape(2, 3, 4, *axes)
    nibabel.save(nibabel.Nifti1Image(padded, image.affine), "in.nii.gz")
    assert np.array_equal(run(), expected)


@pytest.mark.parametrize("axes", list(itertools.permutations(range(3))))
def test_a_mask_with_any_strides_selects_the_same_voxels(folder, capsys, axes):
    inside = np.random.default_rng(0).integers(0, 2, (2, 3, 4), np.uint8)
    for steps in itertools.product((1, -1), repeat=3):
        affine = nibabel.load("in.nii.gz").affine
        affine[:, 3] += affine[:, :3] @ np.where(np.less(steps, 0), [1, 2, 3], 0)
        affine[:, :3] *= steps
        stored = inside[:: steps[0], :: steps[1], :: steps[2]].transpose(axes)
        nibabel.save(nibabel.Nifti1Image(stored[..., None], affine[:, [*axes, 3]]), "other.nii")
        assert np.array_equal(run("--mask", "other.nii").any(axis=-1), inside)
    assert "notice" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("entry", "change", "status"),
    [((0, 3), 0.01, 0), ((0, 3), 0.5, 2), ((2, 3), 1, 2), ((1, 1), 0.5, 2), ((0, 2), 0.2, 2)],
)
def test_a_shifted_scaled_or_tilted_mask_is_refused(folder, capsys, entry, change, status):
    motion = np.eye(4)
    motion[entry] += change
    affine = nibabel.load("in.nii.gz").affine @ motion
    nibabel.save(nibabel.Nifti1Image(np.ones((2, 3, 4), np.uint8), affine), "other.nii")
    assert main(["peaks", "in.nii.gz", "out.nii", "--basis=mrtrix", "--mask=other.nii"]) == status
    assert ("another grid" in capsys.readouterr().err) == (status == 2)


def test_a_mask_without_orientation_is_applied_voxel_by_voxel(folder, capsys):
    inside = np.random.default_rng(0).integers(0, 2, (2, 3, 4), np.uint8)
    nibabel.save(nibabel.Nifti1Image(inside, None), "other.nii")
    assert np.array_equal(run("--mask", "other.nii").any(axis=-1), inside)
    assert "voxel by voxel" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("frame", "handedness", "first_axis"),
    [("voxel", 1, 1), ("voxel", -1, -1), ("fsl", 1, -1), ("fsl", -1, -1)],
)
def test_peaks_are_rotated_to_the_scanner(folder, capsys, frame, handedness, first_axis):
    tilt = Rotation.from_rotvec([0.3, -0.9, 0.5]).as_matrix()
    affine = nibabel.affines.from_matvec(tilt * [handedness, 2, 5])
    fibre = np.array([2, 3, 6]) / 7  # in the scanner's frame
    seen = AXES @ (fibre @ tilt * [first_axis, 1, 1])
    voxel = fitted(lambda *x: 3 * (seen @ x) ** 8, basis="descoteaux07", legacy=True)
    nibabel.save(nibabel.Nifti1Image(voxel.reshape(1, 1, 1, 45), affine), "in.nii.gz")
    peak = run("--rotate-from", frame, basis="descoteaux07")[0, 0, 0, :3]
    assert peak * np.sign(peak[2]) == pytest.approx(3 * fibre, abs=1e-6)
    assert "notice" not in capsys.readouterr().err


def test_unrotated_peaks_from_dipy_get_a_notice(folder, capsys):
    expected = run()
    assert np.array_equal(run("--no-legacy", "--rotate-from=scanner", basis="tournier07"), expected)
    assert "notice" not in capsys.readouterr().err
    assert np.array_equal(run("--no-legacy", basis="tournier07"), expected)
    assert "--rotate-from fsl" in capsys.readouterr().err


def test_an_image_without_orientation_cannot_be_rotated(folder, capsys):
    nibabel.save(nibabel.Nifti1Image(np.ones((2, 3, 4, 6)), None), "in.nii.gz")
    assert main(["peaks", "in.nii.gz", "out.nii", "--basis=mrtrix", "--rotate-from=fsl"]) == 2
    assert "no orientation" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("scan.nii out.nii", "not 65"),
        ("mask.nii out.nii", "four axes"),
        ("in.nii.gz out.nii --mask small.nii", "(2, 3, 3)"),
        ("in.nii.gz out.nii --mask scan.nii", "three axes"),
        ("in.nii.gz out.nii --count -1", "count"),
        ("cut.nii.gz out.nii", "cannot be read"),
        ("absent.nii out.nii", "cannot be read"),
        ("in.nii.gz in.nii.gz", "an input too"),
        ("in.nii.gz out.mif", "must end in"),
        ("in.nii.gz absent/out.nii", "cannot be written"),
    ],
)
def test_the_command_refuses_with_the_cause(folder, capsys, words, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["peaks", *words.split(), "--basis", "mrtrix"]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_interrupted_command_leaves_the_old_file(folder, monkeypatch):
    def interrupt(image, stream):
        stream.write(b"half")
        raise KeyboardInterrupt

    (folder / "out.nii.gz").write_text("old")
    before = set(folder.iterdir())
    monkeypatch.setattr(nibabel.Nifti1Image, "to_stream", interrupt)
    assert main(["peaks", "in.nii.gz", "out.nii.gz", "--basis", "mrtrix"]) == 130
    assert (folder / "out.nii.gz").read_text() == "old" and set(folder.iterdir()) == before


def test_the_command_names_the_extra(folder, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "nibabel", None)
    assert main(["peaks", "in.nii.gz", "out.nii", "--basis", "mrtrix"]) == 2
    assert "[mri]" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", [".npz", ".json"])
def test_results_are_saved_whole(tmp_path, suffix):
    coefficients = np.random.default_rng(1).normal(size=(2, 3, 15))
    parameters = np.r_[3, 2, 1, np.eye(3).ravel(), np.arange(15) / 15]
    results = wb.mri.peaks(coefficients, basis="mrtrix"), wb.mri.kurtosis_extremes([parameters])
    for result in results:
        wb.save(tmp_path / f"result{suffix}", result)
        stored = wb.load(tmp_path / f"result{suffix}")
        assert type(stored) is type(result)
        for name, array in vars(result).items():
            np.testing.assert_array_equal(getattr(stored, name), array)

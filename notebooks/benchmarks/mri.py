"""Whole MRI volumes, beside DIPY, which is imported late so that `with_peak` does not count it."""

import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import workbench as wb
from benchmarks.harness import Bench, Findings, Target, fastest, section, timed, with_peak

BASIS, ORDER = "descoteaux07", 8
RESPONSE = (np.array([1.5e-3, 3e-4, 3e-4]), 200)  # a fibre's diffusivities, and its plain signal


def scan(name: str, count: int, seed: int) -> tuple[np.ndarray, object]:
    """At most `count` voxels of one of DIPY's scans, in random order, and its gradient table."""
    from dipy.core.gradients import gradient_table
    from dipy.data import get_fnames
    from dipy.io.gradients import read_bvals_bvecs
    from dipy.io.image import load_nifti_data

    image, *files = get_fnames(name=name)
    values, vectors = read_bvals_bvecs(*files)
    voxels = load_nifti_data(image).reshape(-1, len(values))
    return np.random.default_rng(seed).permutation(voxels)[:count], gradient_table(
        values, bvecs=vectors
    )


def fitted(model: str, bench: Bench) -> np.ndarray:
    from dipy.reconst import csdeconv, shm

    voxels, table = scan("small_64D", bench.pick(100, 1000), bench.seed)
    with warnings.catch_warnings(action="ignore"):  # of the legacy basis, and of few gradients
        if model == "CSA":
            return shm.CsaOdfModel(table, ORDER).fit(voxels).shm_coeff
        fit = csdeconv.ConstrainedSphericalDeconvModel(table, RESPONSE, sh_order_max=ORDER).fit
        return fit(voxels).shm_coeff


@cache
def on_the_grid() -> np.ndarray:
    from dipy.data import default_sphere
    from dipy.reconst.shm import sh_to_sf_matrix

    with warnings.catch_warnings(action="ignore"):
        return sh_to_sf_matrix(default_sphere, sh_order_max=ORDER, return_inv=False)


def by_grid(voxels: np.ndarray) -> list[np.ndarray]:
    from dipy.data import default_sphere
    from dipy.direction import peak_directions

    return [peak_directions(odf, default_sphere)[0] for odf in voxels @ on_the_grid()]


def true_peaks(voxel: np.ndarray) -> np.ndarray:
    """The maxima of the whole spectrum that pass the default threshold and separation."""
    if np.abs(voxel[1:]).max() < 1e-12:
        return np.empty((0, 3))
    spectrum = wb.eigenpairs(wb.mri.from_harmonics(voxel, basis=BASIS))
    level = (max(spectrum.values[-1], 0) + spectrum.values[0]) / 2
    kept: list[np.ndarray] = []
    for value, vector, kind in zip(spectrum.values, spectrum.vectors, spectrum.types, strict=True):
        apart = all(abs(vector @ other) <= np.cos(np.radians(25)) for other in kept)
        if kind == "maximum" and value >= level and apart:
            kept.append(vector)
    return np.reshape(kept, (-1, 3))


def errors(truth: list[np.ndarray], found: list[np.ndarray]) -> np.ndarray:
    """The sine of the angle from each true peak to the nearest one found."""
    return np.array(
        [
            np.linalg.norm(np.cross(peak, rows[rows.any(axis=1)]), axis=1).min(initial=1)
            for peaks, rows in zip(truth, found, strict=False)
            for peak in peaks
        ]
    )


@section("mri-peaks")
def fibre_directions(bench: Bench) -> Findings:
    """Fibre directions, against DIPY's grid search

    Order 8 on DIPY's scan `small_64D`, one core each. Deconvolution (CSD) gives sharp peaks, and
    the solid-angle model (CSA) many shallow ones. The peer takes one product for all values on its
    default sphere, then `peak_directions` on each voxel. The true peaks of a sample of the voxels
    come from `eigenpairs`; one is found if a direction is within 1e-8 of it.
    """
    rows, targets = [], []
    for model in ("CSD", "CSA"):
        voxels = fitted(model, bench)
        many, repeats = np.tile(voxels, (20, 1)), bench.pick(2, 3)
        with threadpool_limits(1):
            ours = fastest(partial(wb.mri.peaks, many, basis=BASIS), repeats)
            peer = fastest(partial(by_grid, many), repeats)
            truth = [true_peaks(voxel) for voxel in voxels[: bench.pick(3, 400)]]
        exact = errors(truth, list(wb.mri.peaks(voxels, basis=BASIS, count=20).directions))
        grid = np.degrees(np.arcsin(np.median(errors(truth, by_grid(voxels)))))
        found, ratio = int((exact < 1e-8).sum()), peer / ours
        rows.append(
            {"model": model, "true peaks": len(exact), "found": found}
            | {
                "median error of DIPY, degrees": grid,
                "microseconds a voxel": 1e6 * ours / len(many),
            }
            | {"DIPY microseconds": 1e6 * peer / len(many), "ratio": ratio}
        )
        work, share = f"MRI peaks, {model}", found / len(exact)
        targets += [
            Target(work, "5x DIPY's grid", f"{ratio:.1f}x", ratio >= 5),
            Target(work, "99.5% of eigenpairs' peaks", f"{found} of {len(exact)}", share >= 0.995),
        ]
    return Findings(pd.DataFrame(rows), targets)


@section("mri-kurtosis")
def extreme_kurtosis(bench: Bench) -> Findings:
    """Extreme kurtosis, against DIPY

    On DIPY's scan `small_101D`, one core each. We find both extremes, in the scan repeated to fill
    a batch; `kurtosis_maximum` finds the largest. Lower means by more than 1e-9 of the value.
    """
    from dipy.reconst import dki

    signals, table = scan("small_101D", bench.pick(5, 300), bench.seed)
    voxels = dki.DiffusionKurtosisModel(table).fit(signals).model_params
    many = np.tile(voxels, (bench.pick(400, 40), 1))
    with threadpool_limits(1):
        ours = fastest(lambda: wb.mri.kurtosis_extremes(many), 3) / len(many)
        theirs, seconds = timed(dki.kurtosis_maximum, voxels)
    lower = int((~(wb.mri.kurtosis_extremes(voxels).largest >= theirs - 1e-9 * abs(theirs))).sum())
    ratio = seconds / len(voxels) / ours
    row = {"voxels": len(voxels), "lower": lower, "microseconds a voxel": 1e6 * ours}
    row |= {"DIPY microseconds": 1e6 * seconds / len(voxels), "ratio": ratio}
    targets = [
        Target("MRI kurtosis", "500x DIPY", f"{ratio:.0f}x", ratio >= 500),
        Target("MRI kurtosis", "never below DIPY", f"{lower} of {len(voxels)} lower", not lower),
    ]
    return Findings(pd.DataFrame([row]), targets)


def volume_run(voxels: np.ndarray, count: int) -> tuple[float, float]:
    """The seconds for a volume in single precision, and the GB of its input and output."""
    volume = np.tile(voxels.astype(np.float32), (count // len(voxels), 1))
    with threadpool_limits(1):
        wb.mri.peaks(voxels, basis=BASIS)  # builds the grid
        found, seconds = timed(wb.mri.peaks, volume, basis=BASIS)
    return seconds, (volume.nbytes + found.directions.nbytes + found.values.nbytes) / 1e9


@section("mri-volumes")
def large_volumes(bench: Bench) -> Findings:
    """Large volumes

    The CSD voxels above, repeated. Each size runs on one core in a fresh process. The rest is its
    peak memory less input and output. This section runs at paper scale alone.
    """
    if not bench.is_paper:
        return Findings(None)
    voxels, rows = fitted("CSD", bench), []
    for count in (100_000, 1_000_000):
        (seconds, held), peak = with_peak(volume_run, voxels, count)
        rows.append({"voxels": count, "seconds": seconds, "peak GB": peak, "rest GB": peak - held})
    small, large = rows
    ratio, growth = large["seconds"] / small["seconds"], large["rest GB"] - small["rest GB"]
    work = "MRI peaks, 1,000,000 voxels against 100,000"
    targets = [
        Target(work, "10x the time, within a fifth", f"{ratio:.1f}x", ratio <= 12),
        Target(work, "no more working memory, within 0.02 GB", f"{growth:+.2f} GB", growth <= 0.02),
    ]
    return Findings(pd.DataFrame(rows), targets)

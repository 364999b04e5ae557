"""The apparent kurtosis W n^4 / (n'Dn)^2, with D scaled to a mean eigenvalue of 1."""

import numpy as np
from numpy.typing import ArrayLike

from workbench.applications.mri.small_forms import global_maxima, interpolation
from workbench.applications.mri.volumes import voxel_values
from workbench.errors import InputError
from workbench.tensors import monomials
from workbench.tensors.arrays import Array

# The order in which each program stores the unique entries of W, and MRtrix those of D.
_DIPY = "xxxx yyyy zzzz xxxy xxxz xyyy yyyz xzzz yzzz xxyy xxzz yyzz xxyz xyyz xyzz"
_MRTRIX = "xxxx yyyy zzzz xxxy xxxz xyyy xzzz yyyz yzzz xxyy xxzz yyzz xxyz xyyz xyzz"
_MRTRIX_DIFFUSION = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]

_SINGULAR = 1e-14  # an eigenvalue of D below this share of the largest may be a rounded zero
_THIN = 0.03  # with a smaller eigenvalue, whitening squeezes detail below the grid's spacing
_ROUNDS = 30  # of Dinkelbach's iteration, which converges superlinearly
_GAIN = 1e-12  # a smaller relative gain is rounding


def checked_parameters(
    first: ArrayLike | tuple[ArrayLike, ArrayLike], second: ArrayLike | None
) -> list[Array]:
    """DIPY's one array, or MRtrix's two, which may come as a pair."""
    inputs = [first] if second is None else [first, second]
    if second is None and isinstance(first, tuple | list) and len(first) == 2:
        # Two items of the same shape are two of DIPY's voxels, and not MRtrix's pair.
        items = [voxel_values(item, "parameters") for item in first]
        if items[0].shape != items[1].shape:
            inputs = list(items)
    arrays = [voxel_values(item, "parameters") for item in inputs]
    shapes = [array.shape for array in arrays]
    voxels = shapes[0][:-1]
    if shapes not in ([(*voxels, 27)], [(*voxels, 6), (*voxels, 15)]):
        raise InputError(
            "Give DIPY's parameters, of shape (..., 27), or MRtrix's diffusion and kurtosis "
            f"tensors, (..., 6) and (..., 15), not {' and '.join(map(str, shapes))}."
        )
    return arrays


def tensors(columns: Array) -> tuple[Array, Array, Array]:
    """Which voxels have a definite D; and for those, D and the coefficients of W n^4."""
    if len(columns) == 27:
        # DIPY stores the three eigenvalues of D, and then its matrix of eigenvectors.
        axes = columns[3:12].reshape(3, 3, -1)
        diffusion = np.einsum("ikn,kn,jkn->nij", axes, columns[:3], axes)
        entry_names = _DIPY
    else:
        diffusion = columns.T[:, _MRTRIX_DIFFUSION]
        entry_names = _MRTRIX
    eigenvalues = np.linalg.eigvalsh(diffusion)
    is_definite = eigenvalues[:, 0] > _SINGULAR * eigenvalues[:, 2]
    entries = columns[-15:][np.argsort(entry_names.split())][:, is_definite]
    mean_diffusivities = eigenvalues[is_definite].mean(axis=1)
    scaled_diffusion = diffusion[is_definite] / mean_diffusivities[:, None, None]
    return is_definite, scaled_diffusion, entries * monomials.multiplicities(3, 4)[:, None]


def largest(diffusion: Array, forms: Array) -> tuple[Array, Array]:
    """The directions of largest kurtosis, and its values.

    With n = L y and L'DL = I, the kurtosis is a quartic on the unit sphere of y.
    """
    samples, fit = interpolation(4)
    eigenvalues, axes = np.linalg.eigh(diffusion)
    whitening = axes / np.sqrt(eigenvalues)[:, None]
    sample_values = [_quartic(forms, (whitening @ sample).T) for sample in samples.T]
    whitened_points, _ = global_maxima(fit @ sample_values, 4)
    points = np.einsum("nij,jn->in", whitening, whitened_points)
    points /= np.linalg.norm(points, axis=0)
    values = _kurtosis(diffusion, forms, points)
    # Where D is nearly singular, Dinkelbach's iteration searches again without whitening.
    # A direction beats the value K exactly where W n^4 - K (n'Dn)^2 is positive.
    active = np.flatnonzero(eigenvalues[:, 0] < _THIN)
    for _ in range(_ROUNDS):
        if not len(active):
            break
        denominators = fit @ np.einsum("is,nij,js->sn", samples, diffusion[active], samples) ** 2
        new_points, _ = global_maxima(forms[:, active] - values[active] * denominators, 4)
        new_values = _kurtosis(diffusion[active], forms[:, active], new_points)
        is_better = new_values > values[active] + _GAIN * np.abs(values[active])
        active = active[is_better]
        points[:, active] = new_points[:, is_better]
        values[active] = new_values[is_better]
    return points, values


def _quartic(forms: Array, points: Array) -> Array:
    return np.einsum("kn,kn->n", forms, monomials.evaluate(points, 4))


def _kurtosis(diffusion: Array, forms: Array, points: Array) -> Array:
    return _quartic(forms, points) / np.einsum("in,nij,jn->n", points, diffusion, points) ** 2

"""The functions and results of `wb.mri`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.applications.mri import harmonics, kurtosis, small_forms
from workbench.applications.mri.small_forms import Maxima
from workbench.applications.mri.volumes import batches, voxel_values
from workbench.errors import InputError, notice, real_number, whole_number
from workbench.solve.results.display import Result
from workbench.solve.results.notices import keeps_notices
from workbench.tensors.arrays import Array, check_size, real_array
from workbench.tensors.symmetric import SymmetricTensor

# If the higher harmonics are below this share of the first, they are a fit's rounding errors.
_ISOTROPIC_SINGLE = 1e-6
_ISOTROPIC_DOUBLE = 1e-12
_SAME_PEAK = 0.01  # in degrees: two searches that end closer than this have found one peak


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Peaks(Result):
    """The fibre directions of each voxel, as `peaks` returns them.

    The peaks of a voxel are sorted with the strongest first, and padded with zeros. The result
    unpacks as `directions, values`.

    Attributes
    ----------
    directions : ndarray of shape (..., count, 3)
        Unit vectors whose z is nonnegative.
    values : ndarray of shape (..., count)
        The value of the spherical function in each direction.

    Examples
    --------
    >>> directions, values = wb.mri.peaks([1, 0, 0, 1, 0, 0], basis="mrtrix", count=2)
    >>> directions.shape, values.round(4)
    ((2, 3), array([0.9129, 0.    ]))
    """

    directions: Array
    values: Array

    def __iter__(self) -> Iterator[Array]:
        return iter((self.directions, self.values))

    def _summary(self) -> dict[str, str]:
        return {"voxels": str(self.values.shape[:-1]), "peaks": str(np.count_nonzero(self.values))}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KurtosisExtremes(Result):
    """The extremes of the apparent kurtosis in each voxel, as `kurtosis_extremes` returns them.

    Attributes
    ----------
    largest, smallest : ndarray of shape (...)
        The extreme values over all directions, or NaN where there are none.
    largest_direction, smallest_direction : ndarray of shape (..., 3)
        Unit vectors that attain them.
    notices : tuple of str
        The notices of the call, such as the number of voxels that have no answer.

    Examples
    --------
    >>> result = wb.mri.kurtosis_extremes([1, 1, 1, 0, 0, 0], [1, 2, 3] + [0] * 12)
    >>> abs(result.largest_direction).round(4)
    array([0., 0., 1.])
    """

    largest: Array
    smallest: Array
    largest_direction: Array
    smallest_direction: Array

    def _summary(self) -> dict[str, str]:
        return {
            "voxels": str(self.largest.shape),
            "largest": f"{np.fmax.reduce(self.largest, None, initial=np.nan):.7g}",
            "smallest": f"{np.fmin.reduce(self.smallest, None, initial=np.nan):.7g}",
        }


def from_harmonics(coefficients: ArrayLike, *, basis: str, legacy: bool = True) -> SymmetricTensor:
    """The tensor whose form equals one voxel's even spherical harmonics on the unit sphere.

    Parameters
    ----------
    coefficients : array_like
        The 6, 15, 28, 45, 66 or 91 coefficients of the even harmonics up to order 2, 4, ..., 12.
    basis : {"descoteaux07", "tournier07", "mrtrix"}
        The convention of the coefficients: one of DIPY's two, or that of MRtrix. There is no
        default, because a wrong guess gives plausible but wrong fibres.
    legacy : bool, default True
        As in DIPY. The basis "mrtrix" ignores it.

    Returns
    -------
    SymmetricTensor
        A tensor of dimension 3 and of the order of the harmonics, for use with any solver.

    Raises
    ------
    InputError
        If the coefficients are not those of a single voxel.

    Examples
    --------
    >>> tensor = wb.mri.from_harmonics([1, 0, 0, 1, 0, 0], basis="mrtrix")
    >>> round(wb.largest_eigenpair(tensor).value, 4)
    0.9129
    """
    voxel = real_array(coefficients, "The voxel")
    order, matrix = harmonics.conversion(voxel.shape, basis, legacy)
    if voxel.size != len(matrix):
        raise InputError(f"Give one voxel, not the shape {voxel.shape}. `peaks` takes a volume.")
    return SymmetricTensor.from_coefficients(matrix @ voxel.ravel(), order, 3)


def peaks(
    coefficients: ArrayLike,
    *,
    basis: str,
    legacy: bool = True,
    mask: ArrayLike | None = None,
    threshold: float = 0.5,
    separation: float = 25,
    count: int = 5,
) -> Peaks:
    """The fibre directions of every voxel: the local maxima of its spherical function.

    They come from a search, and carry no proof. A voxel that is empty, isotropic or not finite has
    no peaks.

    Parameters
    ----------
    coefficients : array_like of shape (..., K)
        The even spherical harmonics of each voxel, up to an order from 2 to 12.
    basis : {"descoteaux07", "tournier07", "mrtrix"}
        The convention of the coefficients: one of DIPY's two, or that of MRtrix. There is no
        default, because a wrong guess gives plausible but wrong fibres.
    legacy : bool, default True
        As in DIPY. The basis "mrtrix" ignores it.
    mask : array_like of shape (...), optional
        Voxels where it is zero have no peaks.
    threshold : float, default 0.5
        A peak must reach low + threshold * (max - low), where low = max(0, min) in its voxel.
    separation : float, default 25
        An angle in degrees. Of two peaks that are closer, only the larger is kept.
    count : int, default 5
        The largest number of peaks in a voxel.

    Returns
    -------
    Peaks
        Unit `directions` of shape (..., count, 3), in the frame of the coefficients, and their
        `values` of shape (..., count). The strongest come first, and zeros pad the end.

    Raises
    ------
    InputError
        If the last axis does not hold even harmonics, or the mask has another shape.

    Examples
    --------
    >>> directions, values = wb.mri.peaks([1, 0, 0, 1, 0, 0], basis="mrtrix")
    >>> abs(directions[values > 0]).round(4)
    array([[0., 0., 1.]])
    """
    array = voxel_values(coefficients, "coefficients")
    order, matrix = harmonics.conversion(array.shape, basis, legacy)
    for name, value, limit in (("threshold", threshold, 1), ("separation", separation, 90)):
        if real_number(value, name, 0) > limit:
            raise InputError(f"{name} must be from 0 to {limit}, not {value!r}.")
    count = whole_number(count, "count")
    shape = array.shape[:-1]
    voxel_count = math.prod(shape)
    check_size(3 * count * voxel_count, "The directions", "Lower count, or split the volume.")
    directions = np.zeros((voxel_count, count, 3))
    values = np.zeros((voxel_count, count))
    noise_level = _ISOTROPIC_SINGLE if array.itemsize < 8 else _ISOTROPIC_DOUBLE
    for voxels, columns in batches([array], mask):
        scales = np.abs(columns[1:]).max(axis=0)
        anisotropic = np.flatnonzero(scales > noise_level * np.abs(columns[0]))
        if not len(anisotropic):
            continue
        voxels = voxels[anisotropic]
        scales = scales[anisotropic]
        columns = columns.take(anisotropic, axis=1) / scales
        # The mean is left out of the search, where it would only cost digits.
        means = columns[0] / math.sqrt(4 * math.pi)
        maxima = _strong_maxima(matrix[:, 1:] @ columns[1:], means, order, threshold)
        for rank, ranked in enumerate(_separated(maxima, separation, count)):
            directions[voxels[ranked.forms], rank] = _upward(ranked.points)
            values[voxels[ranked.forms], rank] = ranked.values * scales[ranked.forms]
    return Peaks(
        directions=directions.reshape(*shape, count, 3), values=values.reshape(*shape, count)
    )


def _strong_maxima(forms: Array, means: Array, order: int, threshold: float) -> Maxima:
    """The local maxima of forms + means that pass the threshold."""
    maxima, minima = small_forms.local_maxima(forms, order, threshold, -means)
    values = maxima.values + means[maxima.forms]
    minima = minima + means
    largest = np.zeros(len(means))
    np.maximum.at(largest, maxima.forms, values)

    def passes(assumed_minima: Array) -> Array:
        low = np.maximum(assumed_minima, 0)[maxima.forms]
        return (values > 0) & (values - low >= threshold * (largest[maxima.forms] - low))

    # The grid's minimum is a little too high. The true one is sought only where it may matter.
    lower_bounds = minima - small_forms.GRID_ERROR * (largest - minima)
    undecided = np.unique(maxima.forms[passes(lower_bounds) & ~passes(minima)])
    _, negated_minima = small_forms.global_maxima(-forms[:, undecided], order)
    minima[undecided] = means[undecided] - negated_minima
    return maxima._replace(values=values).selected(passes(minima))


def _separated(maxima: Maxima, separation: float, count: int) -> Iterator[Maxima]:
    """Each form's strongest peak, then its strongest that is far from those before, and so on."""
    largest_cosine = math.cos(math.radians(max(separation, _SAME_PEAK)))
    for _ in range(count):
        if not len(maxima.forms):
            return
        is_strongest = np.diff(maxima.forms, prepend=-1) > 0
        strongest = maxima.selected(is_strongest)
        yield strongest
        strongest_of_same_form = strongest.points[:, np.cumsum(is_strongest) - 1]
        cosines = np.abs(np.einsum("in,in->n", maxima.points, strongest_of_same_form))
        maxima = maxima.selected(cosines <= largest_cosine)


def _upward(points: Array) -> Array:
    """The points in rows. Of x and -x, each is the one whose z is nonnegative."""
    return (points * np.copysign(1, points[2])).T


@keeps_notices
def kurtosis_extremes(
    parameters: ArrayLike | tuple[ArrayLike, ArrayLike],
    kurtosis_tensor: ArrayLike | None = None,
    *,
    mask: ArrayLike | None = None,
) -> KurtosisExtremes:
    """The largest and the smallest apparent kurtosis of every voxel, with their directions.

    In the direction n the apparent kurtosis is MD^2 W n^4 / (n'Dn)^2, where D is the diffusion
    tensor, MD its mean eigenvalue and W the kurtosis tensor. Up to the factor MD^2, its extremes
    are D-eigenvalues of W [1]_. They come from a search, and are not clipped to any range.

    Parameters
    ----------
    parameters : array_like of shape (..., 27) or (..., 6), or a pair of arrays
        DIPY's 27 parameters, MRtrix's 6 entries of D, or MRtrix's D and W as a pair.
    kurtosis_tensor : array_like of shape (..., 15), optional
        MRtrix's 15 entries of W, if `parameters` holds only D.
    mask : array_like of shape (...), optional
        Voxels where it is zero are skipped.

    Returns
    -------
    KurtosisExtremes
        The values `largest` and `smallest`, with `largest_direction` and `smallest_direction`.
        They are NaN outside the mask and, with one `Notice`, where D is not positive definite.

    Raises
    ------
    InputError
        If the arrays have neither DIPY's shape nor MRtrix's.

    References
    ----------
    .. [1] L. Qi, Y. Wang and E. X. Wu, "D-eigenvalues of diffusion kurtosis tensors", Journal of
       Computational and Applied Mathematics 221 (2008), 150-157.

    Examples
    --------
    Here D is the identity, and W n^4 = x^4 + 2 y^4 + 3 z^4.

    >>> result = wb.mri.kurtosis_extremes([1, 1, 1, 0, 0, 0], [1, 2, 3] + [0] * 12)
    >>> print(result.largest.round(4), result.smallest.round(4))
    3.0 0.5455
    """
    arrays = kurtosis.checked_parameters(parameters, kurtosis_tensor)
    shape = arrays[0].shape[:-1]
    values = np.full((2, math.prod(shape)), np.nan)
    directions = np.full((*values.shape, 3), np.nan)
    refused = 0
    for voxels, columns in batches(arrays, mask):
        is_definite, diffusion, forms = kurtosis.tensors(columns)
        refused += int(np.count_nonzero(~is_definite))
        for side, sign in enumerate((1, -1)):
            points, maxima = kurtosis.largest(diffusion, sign * forms)
            values[side, voxels[is_definite]] = sign * maxima
            directions[side, voxels[is_definite]] = _upward(points)
    if refused:
        notice(
            f"The kurtosis is NaN in {refused} of {values.shape[1]} voxels: they are empty or not "
            "finite, or their diffusion tensor is not positive definite."
        )
    return KurtosisExtremes(
        largest=values[0].reshape(shape),
        smallest=values[1].reshape(shape),
        largest_direction=directions[0].reshape(*shape, 3),
        smallest_direction=directions[1].reshape(*shape, 3),
    )

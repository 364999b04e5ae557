"""Even real spherical harmonics, in the conventions of DIPY and MRtrix, as forms."""

import math
from functools import cache

import numpy as np
from scipy.special import lpmv

from workbench.applications.mri.small_forms import interpolation
from workbench.errors import InputError, one_of
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, read_only

BASES = ("descoteaux07", "tournier07", "mrtrix")
_ORDERS = {monomials.count(3, order): order for order in range(2, 13, 2)}


def conversion(shape: tuple[int, ...], basis: str, legacy: bool) -> tuple[int, Array]:
    """The order of coefficients of this shape, and the matrix that takes them to a form's."""
    one_of(basis, "basis", BASES)
    one_of(legacy, "legacy", (True, False))
    if not shape or shape[-1] not in _ORDERS:
        raise InputError(
            "Even spherical harmonics of orders 2 to 12 are 6, 15, 28, 45, 66 or 91 numbers (or "
            f"volumes) on the last axis, not {shape[-1] if shape else 1}. Give the fitted "
            "coefficients, with the voxels' axes first."
        )
    order = _ORDERS[shape[-1]]
    return order, _matrix(order, basis == "descoteaux07", legacy and basis != "mrtrix")


@cache
def _matrix(order: int, descoteaux: bool, legacy: bool) -> Array:
    """Column k holds the coefficients of the form that equals harmonic k on the unit sphere."""
    (x, y, z), fit = interpolation(order)
    azimuth = np.arctan2(y, x)
    harmonics = []
    for degree in range(0, order + 1, 2):
        for m in range(-degree, degree + 1):
            # The squared normalisation is (2l + 1) / (4 pi) * (l - |m|)! / (l + |m|)!.
            factorials = math.perm(degree + abs(m), 2 * abs(m))
            squared_scale = (2 * degree + 1) / (4 * math.pi) / factorials
            # Only the legacy form of tournier07 lacks this factor, and so is not orthonormal.
            if m and (descoteaux or not legacy):
                squared_scale *= 2
            sign = (-1) ** m if m < 0 and descoteaux and not legacy else 1
            is_sine = m > 0 if descoteaux else m < 0
            wave = np.sin(abs(m) * azimuth) if is_sine else np.cos(abs(m) * azimuth)
            harmonics.append(sign * math.sqrt(squared_scale) * lpmv(abs(m), degree, z) * wave)
    return read_only(fit @ np.transpose(harmonics))

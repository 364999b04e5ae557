"""The named and random tensors of the five papers, and fixed suites of problems.

Call one directly, `gallery.sin4(10)`, or by name, `gallery.get("sin4", 10)`. Formulas count indices
from 1. Checkpoints hash the names of these functions, so the names must not change.
"""

import inspect
from collections.abc import Callable

from workbench.errors import InputError
from workbench.experiments.gallery.general_families import arcsin4, cos3, exp5, tan3, tan4
from workbench.experiments.gallery.random_families import (
    Seed,
    han_heavy_tailed,
    han_one_negative,
    han_singular,
    random_ellipsoid_problem,
    random_general,
    random_symmetric,
    rotated_diag_i,
)
from workbench.experiments.gallery.stored import (
    choi_339,
    diag_mixed,
    diag_nearly_psd,
    diag_tiny_negative,
    ishteva_333,
    kofidis_regalia,
    kolda_mayo,
    motzkin,
    mri,
    qi_333,
    qi_sym3,
    sparse_2222,
    sym3_n2,
)
from workbench.experiments.gallery.suites import suite
from workbench.experiments.gallery.symmetric_families import (
    arctan4,
    diag_10i,
    diag_i,
    diagonal,
    han_constant,
    hilbert,
    log5,
    reciprocal3,
    sin3,
    sin4,
)
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form

Builder = Callable[..., Form | Array]

# The tensors that `get` and `sweep` know by name, in the order in which `names` lists them.
_LISTED: tuple[Builder, ...] = (
    kofidis_regalia,
    kolda_mayo,
    qi_sym3,
    sym3_n2,
    motzkin,
    mri,
    diag_mixed,
    diag_nearly_psd,
    diag_tiny_negative,
    sparse_2222,
    qi_333,
    ishteva_333,
    choi_339,
    reciprocal3,
    arctan4,
    log5,
    sin3,
    sin4,
    diag_10i,
    diag_i,
    rotated_diag_i,
    han_constant,
    hilbert,
    random_symmetric,
    han_heavy_tailed,
    han_one_negative,
    han_singular,
    cos3,
    arcsin4,
    exp5,
    tan3,
    tan4,
    random_general,
)
_BUILDERS = {build.__name__: build for build in _LISTED}

__all__ = ["diagonal", "get", "names", "random_ellipsoid_problem", "suite"]
__all__ += list(_BUILDERS)


def __dir__() -> list[str]:
    return list(__all__)


def names(sized: bool | None = None) -> list[str]:
    """List the names that `get` and `sweep` accept.

    Parameters
    ----------
    sized : bool, optional
        True for only the families that take a size, and False for only the fixed tensors.

    Returns
    -------
    list of str
        The names.

    Examples
    --------
    >>> wb.gallery.names(sized=True)[:3]
    ['reciprocal3', 'arctan4', 'log5']
    """
    return [name for name, build in _BUILDERS.items() if sized in (None, takes(build, "n"))]


def get(name: str, n: int | None = None, seed: Seed = 0) -> Form | Array:
    """Build the tensor of that name.

    Parameters
    ----------
    name : str
        One of `names`.
    n : int, optional
        The size, for a family of tensors. A fixed tensor ignores it.
    seed : int, Generator, SeedSequence or None
        The source of the random numbers. Only random tensors use it.

    Returns
    -------
    SymmetricTensor, SparseSymmetricTensor or numpy.ndarray
        The tensor, which is an array if it is not symmetric.

    Raises
    ------
    InputError
        If the name is unknown, or a family is given no size.

    Examples
    --------
    >>> wb.gallery.get("sin4", 10).shape
    (10, 10, 10, 10)
    """
    build = builder(name)
    if takes(build, "n") and n is None:
        raise InputError(f"{name!r} is a family of tensors: give its size n.")
    arguments = {"n": n, "seed": seed}
    return build(**{key: value for key, value in arguments.items() if takes(build, key)})


def builder(name: str) -> Builder:
    """The function that builds the tensor of that name."""
    if name not in _BUILDERS:
        raise InputError(f"The gallery has no {name!r}. It has: {', '.join(_BUILDERS)}.")
    return _BUILDERS[name]


def takes(builder: Callable[..., object], parameter: str) -> bool:
    """Whether the function has a parameter of that name."""
    return parameter in inspect.signature(builder).parameters

"""Fixed sets of problems, which a paper can cite. A released suite never changes.

docs/suites.md lists each problem with its source and its answer, and a test holds both to that
page. The random ones use `numpy.random.RandomState`, whose numbers NumPy has promised never to
change.
"""

import functools
import itertools

import numpy as np
import scipy

from workbench.errors import one_of
from workbench.experiments.gallery import stored
from workbench.experiments.gallery import symmetric_families as families
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_form
from workbench.tensors.form import Form
from workbench.tensors.operators import TensorOperator
from workbench.tensors.structured import hankel
from workbench.tensors.symmetric import symmetrize

_STORED = ("kofidis_regalia", "kolda_mayo", "qi_sym3", "sym3_n2", "motzkin", "mri", "diag_mixed")
_FAMILY_SIZES = {
    "reciprocal3": (5, 20),
    "arctan4": (5,),
    "log5": (5, 10),
    "sin3": (10,),
    "sin4": (5, 10),
    "diag_10i": (10, 20),
    "han_constant": (10,),
}
_GAUSSIAN_SIZES = {3: (5, 10, 15), 4: (5, 10, 15), 5: (4, 6, 8), 6: (4, 6, 8)}  # by order
_COSINES = 10


def suite(name: str) -> dict[str, Form]:
    """Build a fixed set of problems for the largest Z-eigenvalue, to pass to `wb.sweep`.

    Parameters
    ----------
    name : {"standard", "large"}
        "standard" has 40 tensors of orders 3 to 6, for each of which a sweep proves the answer.
        "large" has 7 that are known by their product, in 1,000 to 1,000,000 variables. Their
        answers are known in closed form, and a sweep takes those as its reference values.

    Returns
    -------
    dict
        The tensors by name. docs/suites.md gives their sources and their answers.

    Examples
    --------
    >>> problems = wb.gallery.suite("standard")
    >>> len(problems), problems["gaussian_5_6"].shape
    (40, (6, 6, 6, 6, 6))
    """
    one_of(name, "The suite", ("standard", "large"))
    return _large() if name == "large" else _from_papers() | _cui_dai_nie() | _generated()


def _from_papers() -> dict[str, Form]:
    problems = {name: getattr(stored, name)() for name in _STORED}
    for name, sizes in _FAMILY_SIZES.items():
        problems |= {f"{name}_{n}": getattr(families, name)(n) for n in sizes}
    return problems | {"hilbert_10": families.hilbert(10)._expanded()}  # type: ignore[union-attr]


def _cui_dai_nie() -> dict[str, Form]:
    """From "All real eigenvalues of symmetric tensors" (2014), by the numbers of its examples."""
    chain = [f"{i} x{i}^3" for i in range(1, 7)] + [f"30 x{i}^2 x{i + 1}" for i in range(1, 6)]
    pairs = [f"-(x{i} - x{j})^4" for i, j in itertools.combinations(range(1, 7), 2)]
    return {
        "cui_4_2": as_form("x1^5 + 2 x2^5 - 3 x3^5 - 4 x4^5")[0],
        "cui_4_3": as_form("2 x1^4 + 3 x2^4 + 5 x3^4 + 12 x1^2 x2 x3")[0],
        "cui_4_6": as_form(" + ".join(chain))[0],
        "cui_4_7": as_form(" ".join(pairs))[0],
        "cui_4_12_perturbed": families.sin4(5) + families.diagonal(np.arange(1, 6) / 1000).packed(),
    }


def _generated() -> dict[str, Form]:
    problems: dict[str, Form] = {}
    for order, sizes in _GAUSSIAN_SIZES.items():
        for n in sizes:
            array = _gaussians(100 * order + n, (n,) * order)
            problems[f"gaussian_{order}_{n}"] = symmetrize(array)
    problems["heavy_tailed_8"] = symmetrize(1 / _gaussians(1, (8,) * 4))
    rotation = scipy.fft.dct(np.eye(12), axis=0, norm="ortho")
    problems["rotated_12"] = families.diag_i(12).packed().transformed(rotation)
    for order, n in ((4, 8), (6, 5)):
        vectors = _gaussians(order, (2 * n, n))
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        powers = (functools.reduce(np.multiply.outer, [vector] * order) for vector in vectors)
        problems[f"powers_{order}_{n}"] = symmetrize(sum(powers))
    return problems


def _gaussians(seed: int, shape: tuple[int, ...]) -> Array:
    return np.random.RandomState(seed).standard_normal(shape)


def _large() -> dict[str, Form]:
    problems: dict[str, Form] = {f"rotated_4_1e{k}": _rotated(4, 10**k) for k in (3, 4, 5, 6)}
    problems["rotated_3_1e4"] = _rotated(3, 10**4)
    return problems | {f"cosines_4_1e{k}": _cosines(10**k) for k in (3, 5)}


def _rotated(order: int, n: int) -> TensorOperator:
    """A diagonal tensor in the basis of the cosine transform. Each entry is a local maximum."""
    entries = np.arange(1.0, n + 1) ** (1 - order / 2)
    tensor = TensorOperator(functools.partial(_rotated_product, entries, order), order, n)
    tensor._largest = 1.0
    return tensor


def _rotated_product(entries: Array, order: int, point: Array) -> Array:
    coordinates = scipy.fft.dct(point, norm="ortho")
    return scipy.fft.idct(entries * coordinates ** (order - 1), norm="ortho")


def _cosines(n: int) -> TensorOperator:
    """The Hankel quartic whose values are sums of cosines, with the amplitudes 1 / j.

    Cosine j has a whole number of periods in n steps. It adds Re (c.x + i s.x)^4 / j to the form,
    where c and s are orthogonal to each other and to those of the others, and |c|^2 = n / 2.
    """
    numbers = np.arange(1, _COSINES + 1)
    phases = np.outer(np.arange(4 * n - 3), numbers**2) % n
    tensor = hankel(np.cos(2 * np.pi * phases / n) @ (1 / numbers), 4)
    tensor._largest = (n / 2) ** 2
    return tensor

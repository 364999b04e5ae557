"""The named and random tensors of the five papers.

Call one directly, `gallery.sin4(10)`, or by name, `gallery.get("sin4", 10)`. Formulas count indices
from 1. data/README.md lists the sources.
"""

import inspect
import json
import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from workbench import resources
from workbench.errors import InputError, random_generator, whole_number
from workbench.tensors import coordinates, monomials
from workbench.tensors.arrays import Array, check_size, normalize, real_array
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.sparse import diagonal_tensor
from workbench.tensors.symmetric import SymmetricTensor, check_packable, symmetrize

Builder = Callable[..., Form | Array]
Seed = int | np.random.Generator | np.random.SeedSequence | None
_Builder = TypeVar("_Builder", bound=Builder)
_BUILDERS: dict[str, Builder] = {}
_STORED = json.loads((resources.folder("data") / "tensors.json").read_text("utf-8"))["tensors"]


def names(sized: bool | None = None) -> list[str]:
    """Every name; with `sized`, only the families that take a size, or only the fixed tensors."""
    return [name for name, build in _BUILDERS.items() if sized in (None, takes(build, "n"))]


def takes(builder: Callable[..., object], parameter: str) -> bool:
    return parameter in inspect.signature(builder).parameters


def builder(name: str) -> Builder:
    if name not in _BUILDERS:
        raise InputError(f"The gallery has no {name!r}. It has: {', '.join(_BUILDERS)}.")
    return _BUILDERS[name]


def get(name: str, n: int | None = None, seed: Seed = 0) -> Form | Array:
    """The tensor of that name. Fixed tensors ignore `n`, and all but random ones `seed`."""
    build = builder(name)
    if takes(build, "n") and n is None:
        raise InputError(f"{name!r} is a family of tensors: give its size n.")
    given = {"n": n, "seed": seed}
    return build(**{key: value for key, value in given.items() if takes(build, key)})


def _listed(build: _Builder) -> _Builder:
    _BUILDERS[build.__name__] = build
    return build


def _explicit(name: str) -> Builder:
    def build() -> Form | Array:
        record = _STORED[name]
        rows, values = (np.array(column) for column in zip(*record["entries"], strict=True))
        if record["symmetric"]:
            return coordinates.symmetric_tensor(rows - 1, values, record["shape"][0])
        return coordinates.general_tensor(rows - 1, values, record["shape"])

    build.__name__ = build.__qualname__ = name
    build.__doc__ = _STORED[name]["source"]
    return build


kofidis_regalia = _listed(_explicit("kofidis_regalia"))
kolda_mayo = _listed(_explicit("kolda_mayo"))
qi_sym3 = _listed(_explicit("qi_sym3"))
sym3_n2 = _listed(_explicit("sym3_n2"))
motzkin = _listed(_explicit("motzkin"))
mri = _listed(_explicit("mri"))
diag_mixed = _listed(_explicit("diag_mixed"))
diag_nearly_psd = _listed(_explicit("diag_nearly_psd"))
diag_tiny_negative = _listed(_explicit("diag_tiny_negative"))
sparse_2222 = _listed(_explicit("sparse_2222"))
qi_333 = _listed(_explicit("qi_333"))
ishteva_333 = _listed(_explicit("ishteva_333"))


@_listed
def choi_339() -> Array:
    """nie2014, Example 3.17: the squared length of F(x, y, .) is (x y)' (3 I - B) (x y)."""
    values, vectors = np.linalg.eigh(3 * np.eye(9) - np.asarray(_explicit("choi_matrix")()))
    return (vectors * np.sqrt(values) @ vectors.T).reshape(3, 3, 9)


def _from_sums(
    order: int, n: int, term: Callable[[Array], Array], outer: Callable[[Array], Array] = np.asarray
) -> SymmetricTensor:
    """Entries outer(term(i1) + ... + term(im))."""
    check_packable(order, whole_number(n, "n"))
    sums, terms = np.zeros(1), term(np.arange(1.0, n + 1))
    for degree in range(1, order + 1):
        parent, last = monomials.factors(n, degree)
        sums = sums[parent] + terms[last]
    return SymmetricTensor.from_entries(outer(sums), order, n)


@_listed
def reciprocal3(n: int) -> SymmetricTensor:
    """The sum of (-1)^i / i over the indices: nie2014 Example 3.5, li2023 Example 4.2."""
    return _from_sums(3, n, lambda index: (-1) ** index / index)


@_listed
def arctan4(n: int) -> SymmetricTensor:
    """The sum of arctan((-1)^i i / n): nie2014 Example 3.6, hao2015 Example 5.2."""
    return _from_sums(4, n, lambda index: np.arctan((-1) ** index * index / n))


@_listed
def log5(n: int) -> SymmetricTensor:
    """The sum of (-1)^i ln i: nie2014 Example 3.7, li2023 Example 4.4."""
    return _from_sums(5, n, lambda index: (-1) ** index * np.log(index))


@_listed
def sin3(n: int) -> SymmetricTensor:
    """sin(i + j + k): nie2014 Example 3.10."""
    return _from_sums(3, n, np.asarray, np.sin)


@_listed
def sin4(n: int) -> SymmetricTensor:
    """sin(i + j + k + l): nie2014 Example 3.10, li2023 Example 4.3."""
    return _from_sums(4, n, np.asarray, np.sin)


def diagonal(entries: ArrayLike, order: int = 4) -> Form:
    """The symmetric tensor with that diagonal."""
    tensor = diagonal_tensor(real_array(entries).ravel(), whole_number(order, "order", 2))
    return coordinates.symmetric_tensor(*tensor.nonzero(), tensor.dimension)


@_listed
def diag_10i(n: int) -> Form:
    """The diagonal 10 i: hao2015 Example 5.1, han2013 Example 7, and li2023 Example 4.1, where it
    is misprinted as 10 n."""
    return diagonal(10 * np.arange(1, whole_number(n, "n") + 1))


@_listed
def diag_i(n: int) -> Form:
    """The diagonal i: hao2015 Example 5.3 before its rotation."""
    return diagonal(np.arange(1, whole_number(n, "n") + 1))


@_listed
def rotated_diag_i(n: int, seed: Seed = 0, uniform: bool = False) -> SymmetricTensor:
    """hao2015 Example 5.3: three reflections, with normals Gaussian or uniform on [0, 1]^n."""
    rng, tensor = random_generator(seed), diag_i(n).packed()
    normals = normalize(rng.random((3, n)) if uniform else rng.standard_normal((3, n)))
    mirrors = [np.eye(n) - 2 * np.outer(normal, normal) for normal in normals]
    return tensor.transformed(reduce(np.matmul, mirrors).T)


@_listed
def han_constant(n: int) -> SymmetricTensor:
    """-0.9 on the diagonal and 0.1 elsewhere: han2013 Example 1."""
    return _from_sums(4, n, lambda index: 0 * index + 0.025) - diagonal(np.ones(n)).packed()


@_listed
def random_symmetric(n: int, order: int = 4, seed: Seed = 0) -> SymmetricTensor:
    """Distributed as a standard Gaussian array averaged over index orders: nie2014 Example 3.9,
    han2013 Example 2, chen2012 section 5.1."""
    check_packable(whole_number(order, "order", 2), whole_number(n, "n"))
    counts = monomials.multiplicities(n, order)
    entries = random_generator(seed).standard_normal(len(counts)) / np.sqrt(counts)
    return SymmetricTensor.from_entries(entries, order, n)


@_listed
def han_heavy_tailed(n: int, seed: Seed = 0) -> SymmetricTensor:
    """Reciprocals of Gaussians, averaged: han2013 Example 3."""
    return symmetrize(1 / random_general(n, 4, seed))


@_listed
def han_one_negative(n: int, seed: Seed = 0) -> SymmetricTensor:
    """A random tensor whose diagonal is 1000, ..., 1000, -1: han2013 Example 4."""
    tensor = random_symmetric(n, 4, seed)
    return tensor + diagonal(np.append(np.full(n - 1, 1000), -1) - tensor.diagonal()).packed()


@_listed
def han_singular(n: int, seed: Seed = 0) -> Form:
    """A diagonal that is uniform on [0, 1] but for one 0: han2013 Example 6."""
    return diagonal(np.append(random_generator(seed).random(whole_number(n, "n") - 1), 0))


def _grid(order: int, n: int) -> list[tuple[int, Array]]:
    """Each mode's number and its indices, shaped to broadcast."""
    check_size(whole_number(n, "n") ** order, "The tensor")
    return list(enumerate(np.ix_(*[np.arange(1, n + 1)] * order), 1))


@_listed
def cos3(n: int) -> Array:
    """cos(i + 2 j + 3 k): nie2014 Example 3.14."""
    return np.cos(sum(mode * index for mode, index in _grid(3, n)))


@_listed
def arcsin4(n: int) -> Array:
    """The sum of arcsin((-1)^i j / i) over modes j, where every i >= j: nie2014 Example 3.15."""
    ratios = [np.where(index >= j, (-1.0) ** index * j / index, np.nan) for j, index in _grid(4, n)]
    return np.nan_to_num(reduce(np.add, map(np.arcsin, ratios)))


@_listed
def exp5(n: int) -> Array:
    """The sum of (-1)^(j+1) j exp(-i) over modes j: nie2014 Example 3.16."""
    return reduce(np.add, [(-1) ** (j + 1) * j * np.exp(-index) for j, index in _grid(5, n)])


@_listed
def tan3(n: int) -> Array:
    """tan(i - j/2 + k/3): nie2014 Example 3.19."""
    return np.tan(sum((-1) ** (mode + 1) * index / mode for mode, index in _grid(3, n)))


@_listed
def tan4(n: int) -> Array:
    """tan(i - j/2 + k/3 - l/4): nie2014 Example 3.19."""
    return np.tan(sum((-1) ** (mode + 1) * index / mode for mode, index in _grid(4, n)))


@_listed
def random_general(n: int | Sequence[int], order: int = 3, seed: Seed = 0) -> Array:
    """A standard Gaussian array; `n` may be a whole shape: nie2014 Example 3.18."""
    sizes = n if isinstance(n, Sequence) else [n] * whole_number(order, "order", 2)
    shape = [whole_number(size, "n") for size in sizes]
    check_size(math.prod(shape), "The tensor")
    return random_generator(seed).standard_normal(shape)


def random_ellipsoid_problem(n: int, count: int, seed: Seed = 0) -> tuple[Polynomial, Array]:
    """chen2012 (E3): a sum of random forms of degrees 1 to 4, and `count` matrices G'G."""
    rng = random_generator(seed)
    forms = [random_symmetric(n, order, rng) for order in (4, 3, 2)]
    polynomial = Polynomial.from_tensors([*forms, rng.standard_normal(n)])
    roots = rng.standard_normal((whole_number(count, "count"), n, n))
    return polynomial, roots.transpose(0, 2, 1) @ roots

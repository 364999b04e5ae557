"""The `spheres` argument: a polynomial on a product of spheres, the mixed model of chen2012."""

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise

import numpy as np

from workbench.errors import InputError
from workbench.parsing.polynomials.inputs import as_polynomial
from workbench.parsing.polynomials.variables import canonical, canonical_sort_key
from workbench.tensors import monomials
from workbench.tensors.convert import as_tensor, is_polynomial
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.sparse import SparseSymmetricTensor, sort_rows

_Groups = tuple[tuple[str | int, ...], ...]
Spheres = str | _Groups  # a letter for each mode, or groups of variables
_EXAMPLE = '[["x1", "x2"], ["y1", "y2"]]'


def checked_spheres(spheres: object) -> Spheres:
    """The argument as a string of letters, or as tuples of variable names and indices."""
    if isinstance(spheres, str):
        return spheres
    groups = list(spheres) if isinstance(spheres, Iterable) else []
    if not groups or not all(map(_is_group, groups)):
        raise InputError(
            f"spheres needs a list of variables for each unit vector, such as {_EXAMPLE}, or for "
            f'an array one letter a mode, such as "xyxy". It is {spheres!r:.60}.'
        )
    return tuple(tuple(map(_index_or_name, group)) for group in groups)


def _is_group(group: object) -> bool:
    return isinstance(group, Iterable) and not isinstance(group, str)


def _index_or_name(variable: object) -> int | str:
    return int(variable) if isinstance(variable, int | np.integer) else str(variable)


def on_spheres(
    data: object, spheres: Spheres | None, variables: Sequence[Hashable] | None = None
) -> tuple[Polynomial, list[list[int]]]:
    """The polynomial, and the indices of each sphere's variables. None means a single sphere."""
    if isinstance(spheres, str):
        if is_polynomial(data) or variables is not None:
            raise InputError(f"Letters stand for an array's modes. Name variables like {_EXAMPLE}.")
        return _by_letters(_real_tensor(data), spheres)
    if spheres is not None and not is_polynomial(data):
        data = _real_tensor(data)
    if variables is None and spheres and is_polynomial(data) and not isinstance(data, Polynomial):
        variables = _named_variables(spheres)
    polynomial = as_polynomial(data, variables)
    if spheres is None:
        return polynomial, [list(range(polynomial.dimension))]
    return polynomial, _index_groups(polynomial, spheres)


def _named_variables(groups: _Groups) -> list[str] | None:
    """The sorted variables of all groups, if each is given by its name."""
    variables = [variable for group in groups for variable in group]
    if not variables or not all(isinstance(variable, str) for variable in variables):
        return None
    names = set(map(str, variables))
    return sorted(names, key=canonical_sort_key)


def _index_groups(polynomial: Polynomial, groups: _Groups) -> list[list[int]]:
    """Replace names by indices, and check that the groups partition the variables."""
    indices = {canonical(str(name)): index for index, name in enumerate(polynomial.names or ())}
    # An unknown name becomes -1, which fails the check below.
    index_groups = [
        [name if isinstance(name, int) else indices.get(canonical(name), -1) for name in group]
        for group in groups
    ]
    all_indices = list(range(polynomial.dimension))
    listed_indices = sorted(index for group in index_groups for index in group)
    if not all(index_groups) or listed_indices != all_indices:
        variables = list(polynomial.names or all_indices)
        raise InputError(
            f"Each of the variables {variables!r:.200} must be in exactly one of the spheres."
        )
    return index_groups


def _real_tensor(data: object) -> Form | np.ndarray:
    """The tensor, if it is real.

    The real part of a Hermitian operator cannot stand in for it. For example, Y⊗Y is real, and
    yet it is 0 on all real product states.
    """
    if not hasattr(data, "isherm"):  # QuTiP's operators are complex, and are not arrays
        tensor = as_tensor(data, allow_complex=True)
        if isinstance(tensor, Form) or not np.iscomplexobj(tensor):
            return tensor
    raise InputError(
        "The tensor is complex, but spheres= ranges over real unit vectors. Product states are "
        "complex vectors, so for a Hermitian operator real ones answer another question, even if "
        "its entries are real. Write each vector as u + iv and pass the real tensor in (u, v), as "
        '"Operators on product states" in docs/states.md shows.'
    )


def _by_letters(tensor: Form | np.ndarray, letters: str) -> tuple[Polynomial, list[list[int]]]:
    """Contract each mode with the vector of its letter: "xyxy" gives A(x, y, x, y)."""
    sizes = dict(zip(letters, tensor.shape, strict=False))
    if not letters.isalpha() or tuple(sizes.get(letter) for letter in letters) != tensor.shape:
        raise InputError(
            f"spheres={letters!r} does not fit the shape {tensor.shape}: each mode needs one "
            "letter, and modes with the same letter the same size."
        )
    names = [f"{letter}{index + 1}" for letter, size in sizes.items() for index in range(size)]
    groups = [[k for k, name in enumerate(names) if name[0] == letter] for letter in sizes]
    array = np.asarray(tensor)
    mode_offsets = [names.index(f"{letter}1") for letter in letters]
    rows = np.sort(np.argwhere(array) + mode_offsets, axis=1)
    values = array[array != 0]
    # If a letter is repeated, several entries belong to one monomial.
    if len(sizes) < len(letters) and len(rows):
        rows, values = _sum_equal_rows(rows, values)
    entries = values / monomials.orderings(rows)
    return Polynomial(SparseSymmetricTensor(rows, entries, len(names) + 1), tuple(names)), groups


def _sum_equal_rows(rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add the values of equal rows with a single rounding.

    They may cancel, and no proof would account for the error of an ordinary sum.
    """
    permutation, starts_group = sort_rows(rows)
    sorted_values = values[permutation].tolist()
    boundaries = [*np.flatnonzero(starts_group).tolist(), len(rows)]
    try:
        sums = [math.fsum(sorted_values[start:stop]) for start, stop in pairwise(boundaries)]
    except OverflowError:
        raise InputError("A coefficient overflows double precision. Scale it down.") from None
    return rows[permutation[starts_group]], np.array(sums)

"""Polynomials from text, SymPy expressions and mappings."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from numbers import Rational, Real
from typing import cast

import numpy as np

from workbench.errors import InputError, notice
from workbench.parsing.polynomials import parser, symbolic
from workbench.parsing.polynomials.exact_terms import typed_polynomial
from workbench.parsing.polynomials.expansion import MAX_DEGREE, MAX_TERMS
from workbench.parsing.polynomials.variables import canonical, natural_sort_key
from workbench.tensors import monomials
from workbench.tensors.alignment import aligned_square
from workbench.tensors.arrays import Array, real_array
from workbench.tensors.convert import as_form, is_polynomial
from workbench.tensors.exact import ExactPolynomial, Number, Precision, Terms, precision_of
from workbench.tensors.form import Form, checked_names
from workbench.tensors.polynomial import Polynomial, homogenize
from workbench.tensors.storage import Names, abridged

Variables = Iterable[Hashable] | None


def from_polynomial(polynomial: object, variables: Variables = None) -> Form | Polynomial:
    """Read a polynomial from text, a SymPy expression or a mapping of coefficients.

    Parameters
    ----------
    polynomial : str, SymPy expression or mapping
        Text such as "3x^2y - y**3/2", also as MATLAB, Mathematica, Maple, Julia and LaTeX write
        it. Text is parsed, and never run. A mapping gives the coefficient of each monomial, whose
        key is a tuple of exponents, such as (2, 1), or of names, such as ("x", "x", "y").
    variables : iterable or str, optional
        The names of the variables in order, as a list or as text such as "x y z". The default is
        the names that occur, sorted so that x2 comes before x10.

    Returns
    -------
    SymmetricTensor, SparseSymmetricTensor or Polynomial
        The symmetric tensor of a homogeneous polynomial of degree 2 or more, and otherwise a
        `Polynomial`.

    Raises
    ------
    InputError
        If the input is not a real polynomial, is too large, or has a variable that is not listed.

    Warns
    -----
    Notice
        If the input has another likely reading, or makes assumptions that are ignored.

    Examples
    --------
    >>> form = wb.from_polynomial("x^4 - 3x^2y^2 + y^4")
    >>> print(form)
    form of degree 4 in 2 variables (x, y), 3 terms
    >>> float(form([1, 0]))
    1.0
    >>> wb.from_polynomial({(2, 0): 1, (0, 1): -2}, variables=["u", "v"])
    <Polynomial of degree 2 in 2 variables (u, v), 2 terms>
    """
    result = read_polynomial(polynomial, variables)
    return result.form() or result


def read_polynomial(source: object, variables: Variables = None) -> Polynomial:
    """Like `from_polynomial`, but the result is a `Polynomial` even if it is homogeneous."""
    given = checked_variables(variables)
    if isinstance(source, Polynomial):
        if given not in (None, source.names):
            raise InputError("A Polynomial keeps its variables: leave out `variables`.")
        return source
    if isinstance(source, str):
        typed, used_names = parser.parse(source, given or ())
        return from_named_terms(typed, used_names, given, canonical)
    if isinstance(source, Mapping):
        return _from_mapping(source, given)
    if not hasattr(source, "is_Poly") and not hasattr(source, "is_Matrix"):
        raise InputError(
            f"A polynomial is text, a SymPy expression or a mapping, not {type(source).__name__}."
        )
    typed, used_names = symbolic.read(source, given or ())
    return from_named_terms(typed, used_names, given)


def checked_variables(variables: Variables) -> tuple[str, ...] | None:
    if variables is None:
        return None
    if isinstance(variables, str):  # a comma inside brackets is part of an index
        variables = re.findall(r"(?:[(\[{][0-9, ]+[)\]}]|[^\s,])+", variables)
    if not np.iterable(variables):
        raise InputError(f"variables must be a list of names, not {variables!r}.")
    return tuple(map(str, variables)) or None


def from_named_terms(
    typed: ExactPolynomial,
    used_names: list[str],
    given: tuple[str, ...] | None,
    key: Callable[[str], str] = str,
) -> Polynomial:
    """Put the variables in their final order. In `typed`, index i stands for used_names[i].

    Names with the same `key` are the same variable.
    """
    names = given or tuple(sorted(used_names, key=lambda name: natural_sort_key(key(name))))
    index_by_key = {key(name): index for index, name in enumerate(names)}
    if unlisted := [name for name in used_names if key(name) not in index_by_key]:
        raise InputError(
            f"{unlisted[0]!r} is not among the variables that were listed: {abridged(names)}."
        )
    if not names or len(index_by_key) < len(names):
        raise InputError("The polynomial needs at least one variable, each with its own name.")
    new_indices = np.array([index_by_key[key(name)] for name in used_names], int)
    return _from_terms(typed, new_indices, len(names), names)


def _from_terms(
    typed: ExactPolynomial, new_indices: Array, dimension: int, names: Names
) -> Polynomial:
    """Round the exact terms to doubles, and renumber the variable i as new_indices[i]."""
    # Cancelled terms are kept only if nothing else is left: x^4 - x^4 is the zero quartic.
    terms = {row: value for row, value in typed.terms.items() if value} or typed.terms
    renumbered: Terms = {}
    parts = []
    for degree in {len(row) for row in terms}:
        rows = [row for row in terms if len(row) == degree]
        values = real_array([terms[row] for row in rows], "A coefficient of the polynomial")
        new_rows = np.sort(new_indices[np.array(rows, dtype=int)], axis=1)
        parts.append((new_rows, values))
        renumbered.update(
            zip(map(tuple, new_rows.tolist()), map(terms.__getitem__, rows), strict=True)
        )
    homogenized = homogenize(parts, dimension)
    # An entry that underflows would drop its term, and so change the polynomial's degrees.
    if np.count_nonzero(homogenized.nonzero()[1]) < sum(map(bool, terms.values())):
        raise InputError("A coefficient is too small for double precision. Scale it up.")
    homogenized.typed = ExactPolynomial(renumbered, dimension, typed.precision)
    return Polynomial(homogenized, names)


def _from_mapping(source: Mapping[object, Number], names: tuple[str, ...] | None) -> Polynomial:
    if not 0 < len(source) <= MAX_TERMS:
        raise InputError(f"The mapping needs from 1 to {MAX_TERMS:,} terms, not {len(source):,}.")
    # The first nonempty key shows whether the keys hold names or exponents.
    first_key = next((key for key in source if isinstance(key, tuple) and key), (0,))
    has_names = isinstance(first_key[0], str)
    dimension = len(names or first_key)
    variable_indices: dict[str, int] = {}
    terms: Terms = {}
    precision = Precision.RATIONAL
    for key, coefficient in source.items():
        row = _named_row(key, variable_indices) if has_names else _exponent_row(key, dimension)
        if len(row) > MAX_DEGREE:
            raise InputError(f"The degree of {key!r:.60} is above the limit of {MAX_DEGREE}.")
        if not isinstance(coefficient, Real) and np.ndim(coefficient):
            raise InputError(f"The coefficient of {key!r:.60} must be one number.")
        number, coefficient_precision = _exact_number(coefficient, key)
        precision = min(precision, coefficient_precision)
        terms[row] = terms[row] + number if row in terms else number
    typed = ExactPolynomial(terms, dimension, precision)
    if has_names:
        return from_named_terms(typed, list(variable_indices), names)
    if names is None and _may_be_entries(source):
        notice(
            "The keys are read as exponents, so that (1, 2) is x y^2. If they are the indices of a "
            "tensor's entries, fill an array with them. variables= settles it."
        )
    return _from_terms(typed, np.arange(dimension), dimension, names)


def _may_be_entries(source: Mapping[object, Number]) -> bool:
    """Whether the keys look more like the indices of a tensor than like exponents.

    Indices leave no gap, and list a triangle, all orders of each entry, or the whole array. Few
    polynomials look so too, unless they lack a term with the highest exponent in every variable.
    """
    entries = cast(Mapping[tuple[int, ...], Number], source)
    order = len(next(iter(entries)))
    used = {index for key in entries for index in key}
    if len(entries) < 2 or order < 2 or min(used) > 1 or len(used) <= max(used) - min(used):
        return False
    orders = Counter((tuple(sorted(key)), value) for key, value in entries.items())
    rows = np.array([key for key, _ in orders])
    has_all_orders = np.array_equal(list(orders.values()), monomials.orderings(rows).round())
    is_triangle = all(key == tuple(sorted(key)) for key in entries)
    if not (has_all_orders or is_triangle or len(entries) == len(used) ** order):
        return False
    is_one_edge = len(orders) == 1 and len(used) == order > 2
    has_corner = max(used) > 1 and (max(used),) * order in entries
    return 0 not in used or is_one_edge or has_corner


def _exact_number(coefficient: object, key: object) -> tuple[Number, Precision]:
    if isinstance(coefficient, Rational):
        return Fraction(
            int(coefficient.numerator), int(coefficient.denominator)
        ), Precision.RATIONAL
    if isinstance(coefficient, float) and math.isfinite(coefficient):
        return Fraction(coefficient), precision_of(coefficient)
    number = float(real_array(coefficient, f"The coefficient of {key!r:.60}"))
    return Fraction(number), precision_of(number) if number == coefficient else Precision.IRRATIONAL


def _named_row(key: object, variable_indices: dict[str, int]) -> tuple[int, ...]:
    """The sorted indices for a key such as ("x", "x", "y"). A new name gets the next index."""
    if not isinstance(key, tuple) or not all(isinstance(name, str) for name in key):
        raise InputError(f"Each key must be a tuple of names, as the first is, not {key!r:.60}.")
    return tuple(sorted(variable_indices.setdefault(name, len(variable_indices)) for name in key))


def _exponent_row(key: object, dimension: int) -> tuple[int, ...]:
    """The sorted indices for a key of exponents: (2, 1) gives (0, 0, 1)."""
    if isinstance(key, tuple) and len(key) == dimension:
        with contextlib.suppress(TypeError, ValueError):  # `bytes` checks a long key quickly
            exponents = np.frombuffer(bytes(key), np.uint8)
            used = np.flatnonzero(exponents)
            return tuple(np.repeat(used, exponents[used]).tolist())
    raise InputError(
        f"Each key must be a tuple of {dimension} whole exponents, from 0 to the limit of "
        f"{MAX_DEGREE}, not {key!r:.60}."
    )


def as_polynomial(data: object, variables: Sequence[Hashable] | None = None) -> Polynomial:
    """Convert a polynomial, or the form of a symmetric tensor, to a `Polynomial`."""
    if is_polynomial(data):
        return read_polynomial(data, variables)
    form = as_form(aligned_square(data, checked_variables(variables), "The matrix"))[0]
    homogenized = Polynomial.from_tensors([form]).homogenized
    homogenized.typed = typed_polynomial(form)
    if variables is not None and form.names not in (None, tuple(variables)):
        raise InputError("This tensor keeps its variables: leave out `variables`.")
    return Polynomial(homogenized, form.names or checked_names(variables, form.dimension))

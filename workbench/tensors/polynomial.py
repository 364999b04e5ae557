"""Polynomials from text, SymPy expressions and mappings."""

import numbers
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from workbench.errors import InputError
from workbench.tensors import coordinates, monomials, parser
from workbench.tensors.arrays import Array, real_array
from workbench.tensors.expansion import MAX_DEGREE, MAX_TERMS, Node, Terms, expand
from workbench.tensors.form import Form, Names, summary
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.symmetric import SymmetricTensor


@dataclass(frozen=True, eq=False, repr=False)
class Polynomial:
    """A real polynomial of any degrees: p(x) is `homogenized` at (x, 1)."""

    homogenized: Form
    names: Names = None

    @classmethod
    def from_tensors(cls, tensors: Sequence[Any]) -> Self:
        """The sum of the forms of symmetric tensors, vectors and numbers."""
        parts, sizes, names = [], set[int](), None
        for tensor in tensors:
            if not isinstance(tensor, Form) and real_array(tensor).ndim < 2:
                values = real_array(tensor)
                rows = np.arange(values.size)[:, None][:, : values.ndim]
                parts.append((rows, values.ravel()))
                sizes.update(values.shape)
                continue
            form = tensor if isinstance(tensor, Form) else SymmetricTensor(tensor)
            rows, values = form.nonzero()
            parts.append((rows, values * monomials.orderings(rows)))
            sizes.add(form.dimension)
            names = names or form.names
        if len(sizes) != 1:
            raise InputError(f"The tensors need one common dimension, not {sorted(sizes)}.")
        return cls._from_parts(parts, sizes.pop(), names)

    @classmethod
    def _from_parts(cls, parts: list[tuple[Array, Array]], dimension: int, names: Names) -> Self:
        order = max(2, *(rows.shape[1] for rows, _ in parts))
        padded = [
            np.pad(rows, ((0, 0), (0, order - rows.shape[1])), constant_values=dimension)
            for rows, _ in parts
        ]
        rows, coefficients = np.vstack(padded), np.concatenate([values for _, values in parts])
        entries = coefficients / monomials.orderings(rows)
        return cls(SparseSymmetricTensor(rows, entries, dimension + 1), names)

    @property
    def dimension(self) -> int:
        return self.homogenized.dimension - 1

    @property
    def degrees(self) -> list[int]:
        """The degrees of its terms."""
        return np.unique(np.sum(self.homogenized.nonzero()[0] < self.dimension, axis=1)).tolist()

    def form(self) -> Form | None:
        """Its symmetric tensor, if it is homogeneous of degree 2 or more, or zero."""
        if self.degrees not in ([self.homogenized.order], []):
            return None
        return coordinates.symmetric_tensor(*self.homogenized.nonzero(), self.dimension, self.names)

    def __call__(self, vectors: Any) -> Array:
        points = real_array(vectors, "The point")
        if points.shape[-1:] != (self.dimension,):
            raise InputError(f"Expected {self.dimension} coordinates, not shape {points.shape}.")
        return self.homogenized(np.concatenate([points, np.ones_like(points[..., :1])], axis=-1))

    def __str__(self) -> str:
        degree, terms = max(self.degrees, default=0), self.homogenized.term_count
        return summary("polynomial", degree, self.dimension, self.names, terms)

    def __repr__(self) -> str:
        return f"<{str(self).replace('p', 'P', 1)}>"


def from_polynomial(polynomial: Any, variables: Sequence[Hashable] | None = None) -> Any:
    """Read a polynomial: a symmetric tensor if it is a form, otherwise a `Polynomial`.

    Parameters
    ----------
    polynomial : text such as "3x^2y - y**3/2", a SymPy expression, or a mapping from tuples of
        exponents to coefficients. Text is parsed, never run.
    variables : their names in order; by default those that occur, with x2 before x10
    """
    result = read_polynomial(polynomial, variables)
    return result.form() or result


def read_polynomial(source: Any, variables: Sequence[Hashable] | None = None) -> Polynomial:
    given = _checked_variables(variables)
    if isinstance(source, Polynomial):
        if given not in (None, source.names):
            raise InputError("A Polynomial keeps its variables: leave out `variables`.")
        return source
    if isinstance(source, Mapping):
        return _from_mapping(source, given)
    if isinstance(source, str):
        node, spelled = parser.parse(source, given or ())
        known = [parser.canonical(name) for name in given or ()]
    elif hasattr(source, "free_symbols"):
        node = _from_sympy(source.as_expr() if source.is_Poly else source)
        spelled = {str(symbol): str(symbol) for symbol in getattr(source, "gens", ())}
        spelled |= {str(symbol): str(symbol) for symbol in source.free_symbols}
        known = list(given or ())
    else:
        raise InputError(
            f"A polynomial is text, a SymPy expression or a mapping, not {type(source).__name__}."
        )
    if given and (extra := [spelled[name] for name in spelled if name not in known]):
        raise InputError(f"{extra[0]!r} is not among the variables {list(given)}.")
    keys = known or sorted(spelled, key=_natural)
    if not keys or len(set(keys)) < len(keys):
        raise InputError("The polynomial needs at least one variable, each with its own name.")
    terms = expand(node, {key: index for index, key in enumerate(keys)})
    return _from_terms(terms, len(keys), given or tuple(spelled[key] for key in keys))


def _checked_variables(variables: Any) -> tuple[str, ...] | None:
    if variables is None:
        return None
    if isinstance(variables, str):
        variables = variables.replace(",", " ").split()
    if not np.iterable(variables):
        raise InputError(f"variables must be a list of names, not {variables!r}.")
    return tuple(map(str, variables)) or None


def _natural(name: str) -> list[Any]:
    parts = re.split(r"([0-9]+)", name)
    return [(len(part), part) if place % 2 else part for place, part in enumerate(parts)]


def _from_terms(terms: Terms, dimension: int, names: Names) -> Polynomial:
    """Cancelled terms count only if nothing else is left: x^4 - x^4 is the zero quartic."""
    terms = {row: value for row, value in terms.items() if value} or terms
    parts = []
    for degree in {len(row) for row in terms}:
        rows = [row for row in terms if len(row) == degree]
        values = real_array([terms[row] for row in rows], "A coefficient of the polynomial")
        if any(terms[row] and not value for row, value in zip(rows, values, strict=True)):
            raise InputError("A coefficient is too small for double precision. Scale it up.")
        parts.append((np.array(rows, dtype=np.int64).reshape(len(rows), degree), values))
    return Polynomial._from_parts(parts, dimension, names)


def _from_mapping(source: Mapping[Any, Any], names: Names) -> Polynomial:
    if not 0 < len(source) <= MAX_TERMS:
        raise InputError(f"The mapping needs from 1 to {MAX_TERMS:,} terms, not {len(source):,}.")
    first = next(iter(source))
    dimension = len(names or (first if isinstance(first, tuple) else ())) or 1
    terms = {}
    for exponents, coefficient in source.items():
        whole = isinstance(exponents, tuple) and len(exponents) == dimension
        if not whole or not all(isinstance(e, numbers.Integral) and int(e) >= 0 for e in exponents):
            raise InputError(
                f"Each key must be a tuple of {dimension} whole exponents, not {exponents!r}."
            )
        if sum(exponents) > MAX_DEGREE:
            raise InputError(f"The degree of {exponents} is above the limit of {MAX_DEGREE}.")
        if np.ndim(coefficient):
            raise InputError(f"The coefficient of {exponents} must be one number.")
        terms[tuple(np.repeat(range(dimension), exponents).tolist())] = coefficient
    return _from_terms(terms, dimension, names)


def _from_sympy(expression: Any, depth: int = 0) -> Node:
    """Walk the expression, so that our limits apply before anything is expanded."""
    if depth > parser.MAX_NESTING:
        raise InputError(f"The expression is nested deeper than {parser.MAX_NESTING} levels.")
    if expression.is_Symbol:
        return Node.variable(str(expression))
    if expression.is_Rational:
        return Node.number(Fraction(int(expression.p), int(expression.q)))
    if expression.is_number and expression.is_real and abs(expression) < 1e308:
        return Node.number(Fraction(float(expression)))
    if expression.is_Add or expression.is_Mul:
        parts = [_from_sympy(argument, depth + 1) for argument in expression.args]
        return Node.total(parts) if expression.is_Add else Node.product(parts)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp >= 0:
        return _from_sympy(expression.base, depth + 1).power(int(expression.exp))
    raise InputError(f"{str(expression)[:60]} is not a polynomial with real, finite coefficients.")

"""Read `subject_to=` and `bounds=`, and put them in the same variables as the objective."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np

from workbench.errors import InputError, notice
from workbench.parsing.constraints.limits import read_limits
from workbench.parsing.constraints.relations import split_chain, split_constraints
from workbench.parsing.constraints.system import Constraints
from workbench.parsing.polynomials import parser, symbolic
from workbench.parsing.polynomials.exact_terms import plain_names, typed_polynomial
from workbench.parsing.polynomials.expansion import Expansion
from workbench.parsing.polynomials.inputs import as_polynomial, checked_variables, from_named_terms
from workbench.parsing.polynomials.variables import canonical, canonical_sort_key, natural_sort_key
from workbench.tensors.arrays import library
from workbench.tensors.convert import is_polynomial
from workbench.tensors.exact import ExactPolynomial, Precision, Terms
from workbench.tensors.form import abridged
from workbench.tensors.polynomial import Polynomial, in_variables

_REGIONS = ("simplex", "orthant")
_SMALLEST = 1e-280  # a smaller coefficient may lose digits on its way into a tensor
_SIGNS = {
    "positive": ">=",
    "nonnegative": ">=",
    "negative": "<=",
    "nonpositive": "<=",
    "zero": "==",
}


class _Side(NamedTuple):
    """A polynomial whose variable i has the name names[i]."""

    typed: ExactPolynomial
    names: list[str]


class _Relation(NamedTuple):
    left: _Side
    operator: str
    right: _Side


def has_sign_assumptions(source: object) -> bool:
    symbols = getattr(source, "free_symbols", ()) if library(source) == "sympy" else ()
    return any(sign in _SIGNS for sign in symbolic.sign_assumptions(symbols).values())


def read_constrained(
    source: object, subject_to: object, bounds: object, variables: Sequence[Hashable] | None
) -> tuple[Polynomial, Constraints]:
    """The objective and the constraints. A variable may occur in the constraints alone."""
    signs: dict[str, str] = {}
    is_symbolic = library(source) == "sympy" and is_polynomial(source)
    objective = _objective(source, checked_variables(variables), signs)
    known: tuple[str, ...] = ()
    is_closed = variables is not None
    if isinstance(objective, Polynomial):
        known = tuple(map(str, objective.names or plain_names(None, objective.dimension)))
        is_closed |= not objective.names
    reader = _Reader(known, is_closed, signs)

    items = [] if subject_to is None else list(_items(subject_to))
    texts = [item for item in items if isinstance(item, str)]
    # SymPy's relations come first, because their names decide how a text is read.
    relations = []
    for item in items:
        if type(item).__name__ == "BooleanTrue":
            _report_settled(is_symbolic)
        elif not isinstance(item, str):
            relations += reader.relations(item)
    reader.learn_names(relations)
    relations += [each for text in texts if text not in _REGIONS for each in reader.relations(text)]
    relations += _assumed(signs)

    names = _all_names(known, relations)
    if not isinstance(objective, Polynomial):
        objective = from_named_terms(objective, [], names)
    elif names != known:
        if reader.is_closed:
            name = next(name for name in names if name not in known)
            raise InputError(f"A constraint has {name!r}, which is not among {abridged(known)}.")
        _report_unrelated(known, names, relations)
        indices = [names.index(name) for name in known]
        objective = in_variables(objective, indices, names, typed_polynomial(objective))
    relations += _named_regions(texts, names) + _bounds(bounds, names)
    inequalities = [_polynomial(each, names) for each in relations if each.operator != "=="]
    equalities = [_polynomial(each, names) for each in relations if each.operator == "=="]
    return objective, Constraints(tuple(inequalities), tuple(equalities))


def _objective(
    source: object, given: tuple[str, ...] | None, signs: dict[str, str]
) -> Polynomial | ExactPolynomial:
    """The polynomial, or the terms of a constant, whose variables are those of the constraints."""
    if library(source) == "sympy" and is_polynomial(source):
        typed, names = symbolic.read(source, given or (), signs)
        key: Callable[[str], str] = str
    elif isinstance(source, Real) or (isinstance(source, str) and is_polynomial(source)):
        typed, names = parser.parse(str(source), given or ())
        key = canonical
    else:
        return as_polynomial(source, given)
    return from_named_terms(typed, names, given, key) if names or given else typed


def _report_unrelated(
    known: tuple[str, ...], names: tuple[str, ...], relations: list[_Relation]
) -> None:
    """Name the variables that no chain of constraints ties to those of the objective."""
    tied = set(map(canonical, known))
    groups = [set(map(canonical, _names_in([relation]))) for relation in relations]
    while reached := [group for group in groups if group & tied and group - tied]:
        tied.update(*reached)
    if unrelated := [name for name in names if canonical(name) not in tied]:
        notice(
            f"The constraints on {abridged(unrelated)} do not restrict the objective, whose "
            f'variables are {abridged(known)}. To limit all of those, use bounds=, "orthant" or '
            '"simplex". For an array with the variables x1, x2, ..., pass np.asarray(tensor).'
        )


def _items(subject_to: object) -> Iterator[object]:
    """The single constraints of a list, of a text that holds several, or of SymPy's And."""
    if isinstance(subject_to, str):
        yield from split_constraints(subject_to)
    elif type(subject_to).__name__ == "And":
        yield from _items(getattr(subject_to, "args", ()))
    elif np.iterable(subject_to) and not is_polynomial(subject_to):
        for item in subject_to:
            yield from _items(item)
    else:
        yield subject_to


def _report_settled(is_symbolic: bool) -> None:
    """SymPy turns p >= 0 into True if p is positive. Only the symbol itself still says so."""
    cause = "SymPy has turned a constraint into True, perhaps from a symbol's assumptions."
    if not is_symbolic:
        raise InputError(f"{cause} Write it as text, or use symbols without assumptions.")
    notice(f"{cause} It is left out, and the signs of the remaining symbols are heeded.")


def _names_in(relations: Iterable[_Relation]) -> list[str]:
    return [name for left, _, right in relations for name in (*left.names, *right.names)]


def _all_names(known: tuple[str, ...], relations: Iterable[_Relation]) -> tuple[str, ...]:
    """The objective's variables and the new ones. An order that the caller chose is kept."""
    keys = list(map(canonical, known))
    extra = {canonical(name): name for name in _names_in(relations) if canonical(name) not in keys}
    if not extra:
        return known
    if list(known) in (sorted(known, key=canonical_sort_key), sorted(known, key=natural_sort_key)):
        return tuple(sorted([*known, *extra.values()], key=canonical_sort_key))
    return (*known, *sorted(extra.values(), key=canonical_sort_key))


def _require_distinct(names: Iterable[str]) -> None:
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(canonical(name), name)) != name:
            raise InputError(f"In constraints, {other} and {name} are one variable. Rename one.")


class _Reader:
    """Reads relations. If `is_closed`, they may have no other variables than the `known` ones."""

    def __init__(self, known: tuple[str, ...], is_closed: bool, signs: dict[str, str]):
        _require_distinct(known)
        self.known = known
        self.is_closed = is_closed
        self.signs = signs

    def learn_names(self, relations: list[_Relation]) -> None:
        """Texts may use the symbols of these SymPy relations."""
        _require_distinct([*self.signs, *_names_in(relations)])
        self.known = _all_names(self.known, relations)

    def relations(self, item: object) -> list[_Relation]:
        if isinstance(item, bool | np.bool_) or type(item).__name__ == "BooleanFalse":
            raise InputError(
                f"A constraint is just {item}. With SymPy, write an equality as Eq(left, right)."
            )
        excerpt = repr(str(item)[:80])
        try:
            expressions, operators = self._split(item)
            if not operators or "!=" in operators:
                raise InputError(
                    'It needs one of <=, >= and ==, as in "x + y <= 1". The regions that have '
                    'names are "simplex" and "orthant".'
                )
            sides = [self._side(expression) for expression in expressions]
        except InputError as error:
            raise InputError(f"In the constraint {excerpt}: {error}") from None
        if {"<", ">"} & set(operators):
            notice(f"{excerpt} is read with <= or >=, as an optimum may be on the boundary.")
        pairs = zip(pairwise(sides), operators, strict=True)
        return [_Relation(left, f"{operator[0]}=", right) for (left, right), operator in pairs]

    def _split(self, item: object) -> tuple[Sequence[object], list[str]]:
        if isinstance(item, str):
            return split_chain(item, self.known)
        if hasattr(item, "rel_op") and hasattr(item, "args"):
            return item.args, [item.rel_op]
        return [], []

    def _side(self, expression: object) -> _Side:
        if not isinstance(expression, str):
            return _Side(*symbolic.read(expression, self.known, self.signs))
        try:
            side = _Side(*parser.parse(expression, self.known))
            if self.is_closed or set(map(canonical, side.names)) <= set(map(canonical, self.known)):
                return side
        except InputError:
            if self.is_closed:
                raise
        # The text has new variables. Read alone, it may split a known name such as ab into letters.
        side = _Side(*parser.parse(expression))
        if any(name in expression and name not in side.names for name in self.known if name[1:]):
            return _Side(*parser.parse(expression, [*self.known, *side.names]))
        return side


def _sum(names: Sequence[str]) -> _Side:
    terms: Terms = {(index,): 1 for index in range(len(names))}
    return _Side(ExactPolynomial(terms, len(names), Precision.RATIONAL), list(names))


def _constant(number: Fraction | float) -> _Side:
    return _Side(ExactPolynomial({(): Fraction(number)}, 0, Precision.FLOAT), [])


def _assumed(signs: dict[str, str]) -> list[_Relation]:
    if signs:
        listed = abridged([f"{name} {_SIGNS[sign]} 0" for name, sign in signs.items()])
        notice(f"SymPy's sign assumptions are taken as the constraints {listed}.")
    return [_Relation(_sum([name]), _SIGNS[sign], _constant(0)) for name, sign in signs.items()]


def _named_regions(texts: Sequence[str], names: Sequence[str]) -> list[_Relation]:
    relations = []
    if "simplex" in texts or "orthant" in texts:
        relations += _bounds((0, None), names)
    if "simplex" in texts:
        relations.append(_Relation(_sum(names), "==", _constant(1)))
    return relations


def _bounds(bounds: object, names: Sequence[str]) -> list[_Relation]:
    if bounds is None:
        return []
    relations = []
    for name, (least, most) in zip(names, read_limits(bounds, names), strict=True):
        limits = {">=": least, "<=": most} if least < most else {"==": least}
        for operator, limit in limits.items():
            if -math.inf < limit < math.inf:
                relations.append(_Relation(_sum([name]), operator, _constant(limit)))
    return relations


def _polynomial(relation: _Relation, names: tuple[str, ...]) -> Polynomial:
    """The larger side minus the smaller one. The subtraction is exact."""
    left, operator, right = relation
    left_sign = -1 if operator == "<=" else 1
    indices = {canonical(name): index for index, name in enumerate(names)}
    expansion = Expansion()
    expansion.precision = min(left.typed.precision, right.typed.precision)
    terms: Terms = {}
    for sign, side in ((left_sign, left), (-left_sign, right)):
        new_indices = [indices[canonical(name)] for name in side.names]
        for row, coefficient in side.typed.terms.items():
            new_row = tuple(sorted(new_indices[index] for index in row))
            terms[new_row] = expansion.sum(terms.get(new_row, 0), sign * coefficient)
    if any(value and -_SMALLEST < value < _SMALLEST for value in terms.values()):
        raise InputError("A constraint has a coefficient that is too small. Scale it up.")
    return from_named_terms(
        ExactPolynomial(terms, len(names), expansion.precision), list(names), names
    )

"""The terms of a SymPy expression, and what its symbols and generators say about themselves."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from workbench.errors import InputError, notice
from workbench.parsing.polynomials.expansion import MAX_NESTING, Expansion
from workbench.parsing.polynomials.variables import natural_sort_key
from workbench.tensors.exact import ExactPolynomial, Precision, Terms, precision_of
from workbench.tensors.storage import abridged

if TYPE_CHECKING:
    from sympy import Expr, Poly

# SymPy derives weaker assumptions from stronger ones, so the stronger come first.
_SIGNS = ("zero", "positive", "negative", "nonnegative", "nonpositive", "nonzero")
_NUMBER_SETS = ("integer", "rational", "irrational", "noninteger")


def read(
    source: Expr, given: Sequence[str] = (), signs: dict[str, str] | None = None
) -> tuple[ExactPolynomial, list[str]]:
    """The terms, and the names of their variables. `given` holds those that the caller listed.

    A caller that heeds the symbols' signs passes `signs`, to which they are added.
    """
    expander = _Expander()
    for generator in filter(_is_variable, getattr(source, "gens", ())):
        expander.variable(generator)
    terms = expander.terms(source)
    names = list(expander.expansion.variable_indices)
    symbols = sorted(expander.symbols, key=lambda symbol: natural_sort_key(str(symbol)))
    _check_names(symbols)
    _check_assumptions(symbols, signs)
    if source.is_Poly and not given:
        _check_generators(source, names)
    return ExactPolynomial(terms, len(names), expander.expansion.precision), names


def sign_assumptions(symbols: Iterable[Expr]) -> dict[str, str]:
    """For each symbol that has one, its sign in SymPy's words, such as {"a": "positive"}."""
    return _assumptions(symbols, _SIGNS)


def _assumptions(symbols: Iterable[Expr], kinds: Sequence[str]) -> dict[str, str]:
    """The first of `kinds` that holds, by the name of each symbol."""
    assumptions: dict[str, str] = {}
    for symbol in symbols:
        for kind in kinds:
            if getattr(symbol, f"is_{kind}"):
                assumptions.setdefault(str(symbol), kind)
    return assumptions


def _check_assumptions(symbols: Sequence[Expr], heeded_signs: dict[str, str] | None) -> None:
    if nonreal := [str(symbol) for symbol in symbols if symbol.is_real is False]:
        raise InputError(
            f"Variables must be real, and SymPy's assumptions rule that out for "
            f"{abridged(nonreal)}. Write the polynomial in real symbols."
        )
    maybe_complex = [symbol for symbol in symbols if symbol.is_Symbol and not symbol.is_real]
    signs = sign_assumptions(symbols)
    if heeded_signs is not None:
        heeded_signs |= {name: sign for name, sign in signs.items() if sign != "nonzero"}
        signs = {name: sign for name, sign in signs.items() if sign == "nonzero"}
    ignored = [
        *signs.items(),
        *_assumptions(symbols, _NUMBER_SETS).items(),
        *_assumptions(maybe_complex, ["complex"]).items(),
    ]
    if not ignored:
        return
    clauses = [
        f"{kind}: {abridged([name for name, assumed in ignored if assumed == kind])}"
        for kind in dict.fromkeys(kind for _, kind in ignored)
    ]
    remedy = " With subject_to=[], maximize and minimize heed signs." if signs else ""
    notice(
        f"SymPy's assumptions are ignored ({'; '.join(clauses)}). The answer is about all real "
        f"values of the variables.{remedy}"
    )


def _check_names(symbols: Sequence[Expr]) -> None:
    """Variables are known by name, whereas SymPy tells symbols of one name apart."""
    seen: set[str] = set()
    for symbol in symbols:
        name = str(symbol)
        if name in seen and symbol.is_Dummy:
            raise InputError(
                f"Two different Dummy symbols are named {name}. Give each its own name."
            )
        if name in seen:
            notice(
                f"Different SymPy symbols are named {name}, and are read as one variable. If they "
                "are two, give each its own name."
            )
        seen.add(name)


def _check_generators(poly: Poly, names: Sequence[str]) -> None:
    generators = [str(generator) for generator in filter(_is_variable, poly.gens)]
    ordered = sorted(names, key=natural_sort_key)
    if parameters := [name for name in ordered if name not in generators]:
        notice(
            f"The Poly's parameters ({abridged(parameters)}) are read as variables, although they "
            "are not among its generators. To fix them, substitute numbers with .subs(); to vary "
            "them, pass .as_expr()."
        )
    elif generators != ordered:
        notice(
            f"The variables are in the order {abridged(ordered)}, not in that of the Poly's "
            f"generators, {abridged(generators)}. from_polynomial(poly, variables=poly.gens) "
            "keeps theirs."
        )


def _is_variable(expression: Expr) -> bool:
    """Whether it is SymPy's Symbol, Indexed, or MatrixElement of a MatrixSymbol."""
    if type(expression).__name__ == "MatrixElement":
        return type(expression.parent).__name__ == "MatrixSymbol"
    return bool(expression.is_Symbol or getattr(expression, "is_Indexed", False))


class _Expander:
    """Multiplies an expression out under our limits on size, and collects its symbols."""

    def __init__(self) -> None:
        self.expansion = Expansion()
        self.symbols: set[Expr] = set()

    def variable(self, symbol: Expr) -> Terms:
        if symbol.is_commutative is False:
            raise InputError(
                f"{symbol} is a noncommuting symbol, and what holds for real numbers need not hold "
                "for operators. If it stands for a number, create it without commutative=False."
            )
        self.symbols.add(symbol)
        return self.expansion.variable(str(symbol))

    def terms(self, expression: Expr, depth: int = 0) -> Terms:
        if depth > MAX_NESTING:
            raise InputError(f"The expression is nested deeper than {MAX_NESTING} levels.")
        if getattr(expression, "is_Matrix", False):
            raise InputError(
                "This is a matrix, not a polynomial. Pass an element, such as M[0, 0]."
            )
        if expression.is_Poly:
            expression = _real_expression(expression)
        if _is_variable(expression):
            return self.variable(expression)
        if expression.is_Rational:
            return {(): Fraction(int(expression.p), int(expression.q))}
        if expression.is_number and expression.is_real and math.isfinite(expression):
            number = float(expression)
            is_double = expression.is_Float and not expression - number
            precision = precision_of(number) if is_double else Precision.IRRATIONAL
            return self.expansion.inexact({(): Fraction(number)}, precision)
        parts = (self.terms(argument, depth + 1) for argument in expression.args)
        if expression.is_Add:
            return self.expansion.total(parts)
        if expression.is_Mul:
            return functools.reduce(self.expansion.product, parts)
        if expression.is_Pow and expression.exp.is_Integer and expression.exp >= 0:
            return self.expansion.power(next(parts), int(expression.exp))
        raise InputError(
            f"{str(expression)[:60]} is not a polynomial with real, finite coefficients. "
            "Write out a sum with .doit(), and a product of matrices with .as_explicit()."
        )


def _real_expression(poly: Poly) -> Expr:
    ground = poly.domain.domain if poly.domain.is_Composite else poly.domain
    if ground.is_FiniteField:
        raise InputError(
            f"The Poly's coefficients are in the finite field {ground}, not real numbers. To read "
            "them as integers, pass .as_expr()."
        )
    return poly.as_expr()

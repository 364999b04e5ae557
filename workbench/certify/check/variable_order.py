"""Put the variables of the user's polynomial in the order that a certificate has stored."""

from collections.abc import Hashable, Iterable

from workbench.certify.check.floats import require
from workbench.errors import InputError
from workbench.parsing.polynomials.exact_terms import typed_polynomial
from workbench.parsing.polynomials.inputs import as_polynomial
from workbench.parsing.polynomials.variables import canonical
from workbench.tensors.convert import is_polynomial
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial, in_variables


def in_stored_order(source: object, variables: tuple[str, ...]) -> object:
    """The polynomial in the stored `variables` if all of its own are among them, else `source`.

    The stored names must not change how a text is read, or a forger could turn the product xy into
    one variable. They are used for reading only if the text cannot be read without them.
    """
    require(isinstance(variables, tuple), "bad variables")
    require(all(isinstance(name, str) for name in variables), "bad variables")
    if not is_polynomial(source) and not isinstance(source, Form):
        return source
    try:
        polynomial = as_polynomial(source)
    except InputError:
        return as_polynomial(source, variables)

    names = [str(name) for name in polynomial.names or ()]
    # In a text, x1 and x_1 are the same name.
    key = str if set(names) <= set(variables) else canonical
    index_of = {key(name): index for index, name in enumerate(variables)}
    new_indices = [index_of[key(name)] for name in names if key(name) in index_of]
    require(len(index_of) == len(variables), "a variable is listed twice")
    if len(set(new_indices)) < polynomial.dimension or tuple(names) == variables:
        return source

    return in_variables(polynomial, new_indices, variables, typed_polynomial(polynomial))


def require_variables(subject: Form | Polynomial, variables: tuple[str, ...]) -> None:
    """Refuse stored variables that are not those in which the proof is about to be checked."""
    require(len(variables) == subject.dimension, "the certificate has other variables")
    names = tuple(map(str, subject.names or variables))
    require(names == variables, "the certificate has other variables")


def names_in_full(names: Iterable[Hashable]) -> str:
    """Every name. One that could be mistaken for part of the sentence around it is quoted."""
    texts = map(str, names)
    return ", ".join(
        text if text.isprintable() and " " not in text else repr(text) for text in texts
    )

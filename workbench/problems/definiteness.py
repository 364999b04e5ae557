"""Is a form positive definite?"""

from typing import Any

import numpy as np

from workbench.errors import InputError, one_of
from workbench.methods import SSPM
from workbench.problems.eigen import extreme
from workbench.problems.options import Options
from workbench.problems.question import Question
from workbench.problems.results import Definiteness, Eigenpair
from workbench.tensors import monomials
from workbench.tensors.form import Form


def definiteness(
    tensor: Any,
    *,
    method: Any = "auto",
    kind: str = "Z",
    start: Any = None,
    starts: int | None = None,
    seed: Any = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
) -> Definiteness:
    """Decide whether A x^m > 0 for all x != 0, with a witness or a certificate.

    The verdict is "positive definite" (a proved positive lower bound), "positive semidefinite"
    (the minimum is proved to be 0 within 1e-8 |A|), "not positive semidefinite" (`witness` is
    negative beyond rounding) or "undecided". A local method alone never gives a positive verdict.

    `kind`, "Z" or "H", is the eigenvalue in `smallest`. Its proof stops once the sign is settled
    if going on is costly. See `largest_eigenpair` for the other arguments.
    """
    one_of(kind, "kind", ("Z", "H"))
    if isinstance(method, str) and method == "sspm":
        method = SSPM(early_exit=True)
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    question = Question(tensor, -1, kind)
    if kind == "H" and question.tensor.order % 2:
        raise InputError('A form of odd order changes sign. Use kind="Z" for a witness.')
    smallest = extreme(question, options, start, decide=True)
    verdict = verdict_of(question.tensor, smallest)
    witness = smallest.vector if verdict == "not positive semidefinite" else None
    return Definiteness(verdict=verdict, witness=witness, smallest=smallest)


def verdict_of(tensor: Form, smallest: Eigenpair) -> str:
    if is_negative(tensor, smallest.vector):
        return "not positive semidefinite"
    if smallest.bound is not None and smallest.bound > 0:
        return "positive definite"
    allowed = 1e-8 * tensor.norm
    if smallest.bound is not None and -allowed <= smallest.bound and smallest.value <= allowed:
        return "positive semidefinite"
    return "undecided"


def is_negative(tensor: Form, vector: Any) -> bool:
    """Whether A x^m < 0 by more than rounding, in the entries or in the sum, could explain."""
    rows, values = tensor.nonzero()
    terms = values / (tensor.norm or 1) * monomials.orderings(rows) * np.prod(vector[rows], axis=1)
    # NumPy sums in pairs, so the error grows only with the logarithm of the number of terms.
    return bool(terms.sum() < -1e-13 * max(np.abs(terms).sum(), 0.1))

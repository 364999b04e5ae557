"""What follows about the sign of a form from a witness or from a bound."""

import numpy as np

from workbench.proofs.results import ABSOLUTE_GAP, Eigenpair
from workbench.proofs.verifier import terms_of
from workbench.tensors.arrays import Array, largest_modulus, normalize
from workbench.tensors.form import Form
from workbench.tensors.metrics import ordinary_exponent
from workbench.tolerances import NOISE

DEFINITE, SEMIDEFINITE = "positive definite", "positive semidefinite"
NEGATIVE, UNDECIDED = "not positive semidefinite", "undecided"


def is_negative(form: Form, vector: Array) -> bool:
    """Whether A x^m < 0 by more than rounding, in the entries or in the sum, could explain."""
    form = form.scaled(2.0 ** -ordinary_exponent(form.norm))
    rows, coefficients, _ = terms_of(form)
    terms = coefficients * np.prod(normalize(vector / (largest_modulus(vector) or 1))[rows], axis=1)
    # NumPy sums in pairs, so the error grows only with the logarithm of the number of terms.
    return bool(terms.sum() < -NOISE * max(np.abs(terms).sum(), 0.1 * form.norm))


def positive_verdict(form: Form, smallest: Eigenpair) -> str:
    """What the bound on the smallest eigenvalue shows. A form of odd order changes sign."""
    if smallest.bound is None or (form.order % 2 and form.norm):
        return UNDECIDED
    if smallest.bound > 0:
        return DEFINITE
    allowed = ABSOLUTE_GAP * form.norm
    return SEMIDEFINITE if -allowed <= smallest.bound and smallest.value <= allowed else UNDECIDED

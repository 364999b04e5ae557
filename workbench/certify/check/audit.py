"""Check everything that a stored result claims about a tensor.

The certificate proves the bound, `attained` recomputes the value, and the status or the verdict
must follow from those two. Each `check` function returns a sentence on what it has shown, or
raises `Refuted`. A result's account of its search (method, iterations, history and the like) is
no claim about the tensor, and is not checked.
"""

import numpy as np

from workbench.certify.check.attained import (
    Refuted,
)
from workbench.certify.check.audit_optima import check_certificate, check_optimum, check_terms
from workbench.certify.check.audit_spectra import check_spectrum
from workbench.certify.check.audit_verdicts import check_definiteness
from workbench.certify.check.certificate import MALFORMED, Certificate
from workbench.certify.results.definiteness import Definiteness
from workbench.errors import InputError
from workbench.solve.results.approximations import RankOneTerms
from workbench.solve.results.listings import Spectrum
from workbench.solve.results.optima import Optimum
from workbench.tensors.convert import as_tensor


def audit(result: object, tensor: object, exact: bool = False) -> tuple[bool, str]:
    """Whether the result's claims hold, and a sentence on what was shown or what failed.

    With `exact`, the result must be a verdict that holds with no tolerance.
    """
    if exact and not isinstance(result, Definiteness):
        raise InputError("Only a verdict on definiteness can be checked with --exact.")
    try:
        with np.errstate(all="ignore"):
            if isinstance(result, Definiteness):
                return True, check_definiteness(result, tensor, exact)
            return True, _check(result, tensor)
    except Refuted as fault:
        return False, str(fault)
    except InputError:
        raise
    except MALFORMED as fault:
        return False, f"the result is malformed: {fault}"


def _check(result: object, tensor: object) -> str:
    match result:
        case Certificate():
            return check_certificate(result, tensor)
        case RankOneTerms():
            return check_terms(result, as_tensor(tensor, allow_complex=True))
        case Optimum():
            return check_optimum(result, tensor)
        case Spectrum():
            return check_spectrum(result, tensor)
    raise InputError(f"A {type(result).__name__} has no certificate to verify.")

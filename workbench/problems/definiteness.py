"""Is a form positive definite?"""

import math

from workbench.errors import InputError, one_of
from workbench.methods import SSPM
from workbench.problems.eigen import EigenProblem
from workbench.problems.options import Options
from workbench.proofs import verdicts
from workbench.proofs.results import ABSOLUTE_GAP, Definiteness


def definiteness(
    tensor: object,
    *,
    method: object = "auto",
    kind: str = "Z",
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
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
    problem = _SignProblem(tensor, -1, kind)
    if kind == "H" and problem.tensor.order % 2:
        raise InputError('A form of odd order changes sign. Use kind="Z" for a witness.')
    smallest = problem.eigenpair(options, start)
    if verdicts.is_negative(problem.tensor, smallest.vector):
        return Definiteness(verdict=verdicts.NEGATIVE, witness=smallest.vector, smallest=smallest)
    verdict = verdicts.positive_verdict(problem.tensor, smallest)
    return Definiteness(verdict=verdict, witness=None, smallest=smallest)


class _SignProblem(EigenProblem):
    def sufficient(self, value: float) -> float:
        return math.inf if value > ABSOLUTE_GAP * self.scaled_norm else 0.0

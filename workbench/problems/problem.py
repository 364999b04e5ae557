"""What a verb asks: what is maximised, over what, and how that reads in the user's terms."""

import math

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError
from workbench.methods import Method, registry
from workbench.objectives.objective import Objective
from workbench.objectives.trials import Trial
from workbench.problems.options import Options
from workbench.proofs.certificate import Certificate
from workbench.proofs.records import Proof
from workbench.tensors.arrays import Array, normalize, real_array


class Problem:
    """The largest of the maxima of `objectives`, of which there is mostly one.

    Attributes
    ----------
    source : the input, as a referee will pass it to the certificate
    claim : the certificate, with no bound and no proofs yet
    shift : the power of two from the objectives' values to the user's
    norm : the |A| of the certified gap, in the user's units
    unprovable : why no proof can be had, if that is known beforehand
    """

    source: object
    objectives: tuple[Objective, ...]
    claim: Certificate
    shift: int
    norm: float
    unprovable = ""

    def starts(self, start: object, objective: Objective) -> Array:
        """The user's `start`, as points of the objective."""
        return unit_rows(start, objective.size)

    def plan(self, options: Options) -> tuple[Method, tuple[Objective, ...]]:
        """The method that will run, and on what. One that does not apply is refused."""
        registry.require(options.method, self.objectives[0].kind, self.objectives[0].order)
        return options.method, self.objectives

    def values(self, values: ArrayLike) -> Array:
        """An objective's values, in the user's units."""
        return self.claim.sign * np.ldexp(values, self.shift) + 0.0

    def value(self, trial: Trial) -> float:
        return float(self.values(trial.value))

    def sufficient(self, value: float) -> float:
        """Beside that value of an objective, any bound below this will do."""
        return -math.inf

    def proof(self, proof: Proof) -> Proof:
        """A proof about an objective, as one about the source."""
        return proof

    @property
    def scaled_norm(self) -> float:
        """`norm` in the objectives' units."""
        return math.ldexp(self.norm, -self.shift)


def checked_rows(start: object, size: int, name: str = "start") -> Array:
    rows = np.atleast_2d(real_array(start, name))
    if rows.ndim != 2 or rows.shape[1] != size:
        raise InputError(f"{name} needs {size} entries, but its shape is {np.shape(rows)[1:]}.")
    return rows


def unit_rows(start: object, size: int, name: str = "start") -> Array:
    rows = checked_rows(start, size, name)
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    if not sizes.all():
        raise InputError(f"{name} is zero, and so has no direction. Give a nonzero vector.")
    return normalize(rows / sizes)

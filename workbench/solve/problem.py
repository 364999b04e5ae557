"""A problem: what is maximised, what is claimed of it, and the way back to the user's terms."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from workbench import prover
from workbench.errors import InputError
from workbench.methods import registry
from workbench.methods.protocol.bound import Bound
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.trials import Trial
from workbench.solve.options import Options
from workbench.tensors.alignment import aligned_vectors
from workbench.tensors.arrays import Array, normalize, real_array
from workbench.tensors.storage import Names


class Problem:
    """The largest of the maxima of `objectives`.

    There is one objective, except for the rank-1 approximation of a symmetric tensor of even order.
    A minimum is the maximum of the negated objective.

    Attributes
    ----------
    source : object
        The input, as a referee will pass it to the certificate.
    labels : tuple or None
        The names of the variables, or the labels of a data frame, by which a start is aligned.
    sign : int
        1 for a maximum, and -1 for a minimum.
    claim : Certificate
        The certificate, with no bound and no proofs yet.
    exponent : int
        The objectives' values times 2^exponent are the user's.
    norm : float
        The |A| in the definition of the certified gap, on the user's scale.
    unprovable : str
        Why no proof can be had, if that is known beforehand.
    shows_values : bool
        Whether the values mean something to the user, and so belong in the progress line.
    """

    source: object
    objectives: tuple[Objective, ...]
    labels: Names = None
    sign = 1
    exponent: int
    norm: float
    unprovable = ""
    shows_values = True

    @cached_property
    def claim(self) -> prover.Certificate:
        raise NotImplementedError

    @property
    def scaled_norm(self) -> float:
        """`norm` on the objectives' scale."""
        return math.ldexp(self.norm, -self.exponent)

    def starts(self, start: object, objective: Objective) -> Array:
        """The user's `start`, as points of the objective."""
        return unit_rows(start, objective.size, names=self.labels)

    def plan(self, options: Options) -> tuple[Method, tuple[Objective, ...]]:
        """The method that will run, and on what. A method that does not apply is refused."""
        registry.require(options.method, self.objectives[0].kind, self.objectives[0].order)
        return options.method, self.objectives

    def relaxations(self, objective: Objective, at_zero: bool) -> Iterable[prover.Relaxation]:
        """The relaxations that could bound the objective, in the order in which to try them."""
        return prover.relaxations(objective, at_zero)

    def last_resort(self, value: float, goal: prover.Goal, options: Options) -> Bound | None:
        """A bound of this problem's own kind, for when the relaxations have left a gap."""
        return None

    def sufficient_bound(self, value: float) -> float:
        """A bound that answers the question without being tight, given the objective's best value.

        Only a tight bound answers the question about an optimum, so by default there is none.
        """
        return -math.inf

    def values(self, values: ArrayLike) -> Array:
        """An objective's values, with the user's scale and sign."""
        return self.sign * np.ldexp(values, self.exponent) + 0.0

    def value(self, trial: Trial) -> float:
        """The value to report for a trial."""
        return float(self.values(trial.value))

    def proof(self, proof: prover.Proof) -> prover.Proof:
        """A proof about an objective, as a proof about the source."""
        return proof


def checked_rows(start: object, size: int, name: str = "start", names: Names = None) -> Array:
    rows = np.atleast_2d(real_array(aligned_vectors(start, names, name), name))
    if rows.shape == (size, 1):  # a column, as MATLAB has its vectors
        rows = rows.T
    if rows.ndim != 2 or rows.shape[1] != size:
        raise InputError(f"{name} needs {size} entries, but its shape is {np.shape(rows)[1:]}.")
    return rows


def unit_rows(start: object, size: int, name: str = "start", names: Names = None) -> Array:
    rows = checked_rows(start, size, name, names)
    largest = np.abs(rows).max(axis=1, keepdims=True)
    if not largest.all():
        raise InputError(f"{name} is zero, and so has no direction. Give a nonzero vector.")
    return normalize(rows / largest)  # dividing first keeps the squares in range

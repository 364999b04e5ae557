"""The bound with which a method, or the prover, backs a value."""

from collections.abc import Callable
from typing import NamedTuple

from workbench import prover


class Bound(NamedTuple):
    """An upper bound that the verifier has not checked yet.

    Attributes
    ----------
    value : float
        The bound that the proof should give.
    proof : callable
        Builds the proof. Factorising takes time, so only the best bound's proof is built.
    reason : str
        What to tell the user if the bound is not tight.
    """

    value: float
    proof: Callable[[], "prover.Proof"]
    reason: str = ""

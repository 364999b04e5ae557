"""The relaxations of an eigenvalue or rank-1 problem, in the order in which to try them."""

from collections.abc import Iterator

from workbench.certify.check import bloch
from workbench.certify.find.bloch import BlochSpheres
from workbench.certify.find.cliques import Cliques, cliques_of
from workbench.certify.find.forms import EvenForm, FormRatio, OddForm, OneBlock, SquaredNorm
from workbench.certify.find.partial_transposes import PartialTransposes
from workbench.certify.find.relaxation import Relaxation
from workbench.certify.find.symmetries import SignSymmetric, symmetry_blocks
from workbench.methods.objectives.multilinear_form import ComplexObjective, MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.objective import Objective

LEVELS = range(7)  # by how much the relaxation order may rise above the least possible one
_SMALL_BLOCK = 200  # a symmetric relaxation up to this side is quicker than cliques, and tighter
_FEW_QUBITS = 3  # partial transposes are quick and tight for a symmetric state of so few


def dense_relaxation(objective: Objective, level: int) -> OneBlock:
    """The moment-SOS relaxation of nie2014 at level 0, and its higher orders."""
    if isinstance(objective, MultilinearObjective):
        return SquaredNorm(objective.array, level)
    assert isinstance(objective, FormObjective)
    if objective.metric is not None:
        return FormRatio(objective.tensor, objective.metric, objective.least_denominator, level)
    if objective.order % 2:
        return OddForm(objective.tensor, level)
    return EvenForm(objective.tensor, level)


def symmetric_relaxation(objective: Objective) -> SignSymmetric | None:
    """The relaxation of the lowest order in blocks, if the form has enough sign symmetries."""
    if not isinstance(objective, FormObjective) or objective.kind == "B":
        return None
    blocks = symmetry_blocks(objective.tensor)
    least_power_sum = objective.least_denominator if objective.kind == "H" else None
    return SignSymmetric(objective.tensor, blocks, least_power_sum) if blocks else None


def relaxations(objective: Objective, at_zero: bool) -> Iterator[Relaxation]:
    """The relaxations in blocks that pay, and then the dense ones of rising order.

    `at_zero` says that the bound to prove is 0, for which cliques pay at smaller sizes.
    """
    if isinstance(objective, ComplexObjective):
        yield from _complex_relaxations(objective)
        return
    symmetric = symmetric_relaxation(objective)
    is_small = symmetric is not None and symmetric.shapes[0][1] <= _SMALL_BLOCK and not at_zero
    if isinstance(objective, FormObjective) and objective.kind != "B" and not is_small:
        if cliques := cliques_of(objective.tensor, at_zero):
            yield Cliques(objective.tensor, cliques, objective.kind == "Z")
        if objective.metric is not None and objective.order % 2:
            return
    yield symmetric or dense_relaxation(objective, 0)
    for level in LEVELS[1:]:
        yield dense_relaxation(objective, level)


def _complex_relaxations(objective: ComplexObjective) -> Iterator[Relaxation]:
    """Partial transposes, and for qubits the relaxation on Bloch spheres."""
    state = objective.array
    qubits = state.ndim if set(state.shape) == {2} else 0
    if objective.symmetric and _FEW_QUBITS < qubits <= bloch.MAX_SYMMETRIC_QUBITS:
        yield from (BlochSpheres(state, True, level) for level in LEVELS)
        return
    yield PartialTransposes(state)
    if 2 < qubits <= bloch.MAX_QUBITS:
        yield BlochSpheres(state, objective.symmetric, 0)

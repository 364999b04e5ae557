"""hao2015: the sequential subspace projection method, and its random phase."""

from dataclasses import dataclass

import numpy as np

from workbench.methods.baselines.power import is_parallel
from workbench.methods.hao2015.plane import binary_monomials, maximize_on_circle, plane_entries
from workbench.methods.nie2014 import SDP
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.method import Method, choice
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot, normalize
from workbench.tensors.symmetric import SymmetricTensor
from workbench.tolerances import SIGNIFICANT


@dataclass(frozen=True)
class SSPM(Method):
    """Sequential subspace projection: maximise exactly on the plane of x and A x^(m-1), and repeat.

    The stopping test (3.10) takes the modulus of its ratio here, or it could never hold at a
    negative eigenvalue. The eigenvalue 0 is recognised by its residual.

    Parameters
    ----------
    tolerance : float
        Stop when the cosine between x and A x^(m-1) is within this of 1 in modulus.
    max_iterations : int
        The most iterations from one start.
    subproblem : {"roots", "sdp"}
        Solve the problem on the plane by the roots of a polynomial (Theorem 2.1), or by its
        semidefinite relaxation, which stands in for GloptiPoly in Table III.
    early_exit : bool
        On the smallest eigenvalue, stop at the first negative value, which disproves
        semidefiniteness (section 5.4). On the largest, stop at the first positive one.

    References
    ----------
    C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
    Z-eigenvalues of supersymmetric tensors", Numer. Linear Algebra Appl. 22 (2015), 283-298.
    Algorithm 3.1.

    Examples
    --------
    >>> result = wb.smallest_eigenpair(wb.gallery.diag_10i(4), method=wb.methods.SSPM())
    >>> round(result.value, 6)
    4.8
    """

    tolerance: float = 1e-10
    max_iterations: int = 1000
    subproblem: str = choice("roots", "sdp")
    early_exit: bool = False

    name = "sspm"

    @property
    def is_deterministic(self) -> bool:
        return self.subproblem == "roots"

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        batch = Batch(objective, starts, self.max_iterations)
        points = starts
        while True:
            contraction = objective.contract(points)
            converged: Array | bool = False
            if not batch.has_common_test:
                converged = is_parallel(batch, points, contraction, self.tolerance)
            exits = self.early_exit and contraction.value > SIGNIFICANT * objective.norm
            state = contraction.value, converged | exits, contraction.vector
            points, _, gradients = batch.record(points, *state, ends=exits, contraction=contraction)
            if not batch.running:
                return batch.result()
            points, _ = self._step(objective, points, gradients, directions=gradients, rng=rng)

    def _step(
        self,
        objective: FormObjective,
        points: Array,
        gradients: Array,
        directions: Array,
        rng: np.random.Generator,
    ) -> tuple[Array, Array]:
        """Steps 1-3: the best point on the plane of each point and its direction, and its value."""
        # Orthogonalise twice, because near an eigenvector the two are almost parallel.
        for _ in range(2):
            directions = normalize(directions - dot(directions, points)[:, None] * points)
        entries = plane_entries(objective, points, directions, gradients)
        if self.subproblem == "roots":
            coordinates, values = maximize_on_circle(entries)
        else:
            coordinates, values = _maximize_by_sdp(entries, objective.order, rng)
        return normalize(coordinates[:, :1] * points + coordinates[:, 1:] * directions), values


def _maximize_by_sdp(entries: Array, order: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """What `maximize_on_circle` returns, but from the semidefinite relaxation."""

    forms = [SymmetricTensor.from_entries(row, order, 2) for row in entries]
    runs = [SDP().run(FormObjective(form), np.eye(1, 2), rng) for form in forms]
    coordinates = np.vstack([run.points for run in runs])
    return coordinates, dot(binary_monomials(order, *coordinates.T), entries)


@dataclass(frozen=True)
class RandomPhaseSSPM(SSPM):
    """The paper's SSPMr: SSPM that tries random planes to escape from a local maximum.

    The nesting of Step 4 is ambiguous in the paper. We read it so: at an eigenvector try random
    planes, resume SSPM after a gain, and stop after `attempts` failures in a row.

    Parameters
    ----------
    tolerance, max_iterations, subproblem, early_exit
        As for `SSPM`. Each random plane counts as an iteration.
    attempts : int
        The number of failures in a row that ends a run.
    gain : float
        The least increase of the value that counts as an escape.
    gaussian : bool
        Draw Gaussian directions. By default they are uniform on [0, 1]^n, as published.

    References
    ----------
    C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
    Z-eigenvalues of supersymmetric tensors", Numer. Linear Algebra Appl. 22 (2015), 283-298.
    Algorithm 3.2.

    Examples
    --------
    The start is a local maximum of value 10, at which SSPM stays.

    >>> method = wb.methods.RandomPhaseSSPM()
    >>> result = wb.largest_eigenpair("10x^4 + 20y^4", method=method, start=[1, 0])
    >>> round(result.value, 6)
    20.0
    """

    attempts: int = 20
    gain: float = 1e-6
    gaussian: bool = False

    name = "sspm-random"
    is_deterministic = False

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        batch = Batch(
            objective, starts, objective.referee.cap(self.max_iterations), keeps_test=True
        )
        points = starts
        failures = np.zeros(len(starts))  # in a row
        draw = rng.standard_normal if self.gaussian else rng.random
        least_gain = max(self.gain, SIGNIFICANT * objective.norm)
        while True:
            contraction = objective.contract(points)
            if batch.has_common_test:  # which here only ends a phase
                at_eigenvector = batch.passes_common_test(points, contraction)
            else:
                at_eigenvector = is_parallel(batch, points, contraction, self.tolerance)
            # In one dimension there is no plane to try.
            converged = (failures >= self.attempts) | (objective.size == 1)
            if self.early_exit:
                converged |= contraction.value > SIGNIFICANT * objective.norm
            state = contraction.vector, at_eigenvector, failures
            points, values, gradients, at_eigenvector, failures = batch.record(
                points, contraction.value, converged, *state, contraction=contraction
            )
            if not batch.running:
                return batch.result()
            directions = np.where(at_eigenvector[:, None], draw(points.shape), gradients)
            new_points, new_values = self._step(objective, points, gradients, directions, rng)
            failed = at_eigenvector & (new_values - values < least_gain)
            points = np.where(failed[:, None], points, new_points)
            failures = np.where(failed, failures + 1, 0)

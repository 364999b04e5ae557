"""han2013: eigenvalues as minima of an unconstrained function, found by BFGS."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, check_size, dot, length, matvec, normalize
from workbench.tolerances import INDISTINCT, NOISE, ROUNDING, SIGNIFICANT, TINY

# The constants c1 and c2 of the Wolfe conditions, as in Nocedal and Wright, section 3.1.
_SUFFICIENT_DECREASE = 1e-4
_CURVATURE = 0.9
_MAX_LINE_STEPS = 50
_LONGEST_FIRST_TRIAL = 10  # of a line search, relative to the length of x
_AT_ZERO = 1e-4  # han2013's eta 2: a point whose B x^m is smaller may be x = 0
_NEGATIVE = 1e-10  # relative to the norm; a value this far below 0 is not rounding error


class Evaluation(NamedTuple):
    """The unconstrained function at a batch of points."""

    costs: Array  # its values, which are minimised
    gradients: Array
    quotients: Array  # the Rayleigh quotients A x^m / B x^m


def auchmuty_function(objective: FormObjective, points: Array, shifts: Array) -> Evaluation:
    """s2(x, t) = (B x^m)^2 / 2m - (A + t B) x^m / m of (3.7), which extends Auchmuty's principle.

    With shift 0 it is f2 (3.4). For the smallest eigenvalue the tensor is -A, which makes them s1
    (3.6) at t = -shift, and f1 (3.1). B x^(m-1) is without the factor m of Remark 1.
    """
    contraction = objective.contract(points)
    weights, normals = objective.weight(points)
    costs = (weights**2 / 2 - contraction.value - shifts * weights) / objective.order
    gradients = (weights - shifts)[:, None] * normals - contraction.vector
    return Evaluation(costs, gradients, contraction.value / np.maximum(weights, TINY))


def gaussian_lengths(starts: Array, rng: np.random.Generator) -> Array:
    """Unit starts turned into standard Gaussian vectors (section 4.1.1)."""
    return starts * np.sqrt(rng.chisquare(starts.shape[1], (len(starts), 1)))


@dataclass(frozen=True)
class BFGS(Method):
    """Find an eigenvalue of even order by minimising an unconstrained function with BFGS.

    For the largest eigenvalue the function is (B x^m)^2 / 2m - (A + t B) x^m / m. A critical point
    other than x = 0 is an eigenvector with B x^m = lambda + t. For the smallest, A is negated.
    A result's `details` hold that "weight" B x^m, and the "shift" t with the paper's sign.

    Parameters
    ----------
    shift : float
        The paper's t. Only its modulus counts, since its sign follows from whether the largest or
        the smallest eigenvalue is sought.
    reshift : bool
        If a run ends at x = 0, repeat it with a shift under which it cannot.
    tolerance : float
        Stop when no entry of the gradient exceeds this in modulus.
    max_iterations : int
        The most iterations of one minimisation.
    unit_starts : bool
        False gives each start the length of a standard Gaussian vector, as in section 4.1.1.

    References
    ----------
    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", Numer. Algebra Control Optim. 3 (2013), 583-599. Theorems 5 to 8.

    Examples
    --------
    >>> result = wb.largest_eigenpair("x^4 + 3y^4", kind="H", method=wb.methods.BFGS(shift=5))
    >>> print(f"{result.value:.4f} {result.details['weight']:.4f}")
    3.0000 8.0000
    """

    shift: float = 0.0
    reshift: bool = True
    tolerance: float = 1e-12
    max_iterations: int = 1000
    unit_starts: bool = True

    name = "bfgs"
    kinds = ("Z", "H", "B")
    even_only = True
    needs = ("matrices",)

    @property
    def is_deterministic(self) -> bool:
        return self.unit_starts

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        check_size(4 * starts.size * objective.size, f"The n x n matrices of {self.name!r}")
        shifts = np.full(len(starts), abs(self.shift) * objective.unit)
        points = starts if self.unit_starts else gaussian_lengths(starts, rng)
        run = self._minimize(objective, points, shifts)
        is_at_zero = objective.weight(run.points)[0] <= _AT_ZERO * objective.norm
        has_steps_left = run.iterations < objective.referee.cap(sys.maxsize)
        at_zero = np.flatnonzero(is_at_zero & has_steps_left)
        if self.reshift and len(at_zero) and objective.norm:
            # The new shift makes s2 negative on the ray of the start. A descent from the lowest
            # point of that ray cannot reach s2(0) = 0.
            start_values = objective.values(starts[at_zero])
            shifts[at_zero] = np.maximum(-start_values, 0) + objective.norm / objective.size
            scales = (start_values + shifts[at_zero]) / objective.weight(starts[at_zero])[0]
            points = starts[at_zero] * scales[:, None] ** (1 / objective.order)
            taken = run.iterations[at_zero] + 1  # the jump to the new start counts as a step
            second_run = self._minimize(objective, points, shifts[at_zero], taken)
            second_run.contractions += 1  # for the value of the start
            run.carry_on(at_zero, second_run, jumped=True)
        run.details = {
            "weight": objective.weight(run.points)[0] / objective.unit,
            "shift": objective.sign * shifts / objective.unit + 0.0,  # adding 0 turns -0 into 0
        }
        if run.path:
            run.path = [normalize(path) for path in run.path]
        return run

    def _minimize(
        self, objective: FormObjective, points: Array, shifts: Array, taken: Array | int = 0
    ) -> Run:
        batch = Batch(objective, points, self.max_iterations, taken=taken)
        costs, gradients, quotients = auchmuty_function(objective, points, shifts)
        # This scale keeps the first direction within length 1.
        inverse_hessians = np.eye(objective.size) / np.maximum(length(gradients), 1)[:, None, None]
        stalled = np.zeros(len(points), bool)
        while True:
            converged = (np.abs(gradients).max(axis=1) <= self.tolerance) | stalled
            # A run that ends at x = 0 has no residual to wait for.
            ends = converged & (stalled | (np.abs(costs) <= ROUNDING * objective.norm**2))
            points, quotients, costs, gradients, inverse_hessians, shifts = batch.record(
                points, quotients, converged, costs, gradients, inverse_hessians, shifts, ends=ends
            )
            if not batch.running:
                return batch.result()
            directions = -matvec(inverse_hessians, gradients)
            before = Evaluation(costs, gradients, quotients)
            steps, after = _wolfe_search(objective, batch, points, shifts, directions, before)
            points = points + steps
            costs, gradients, quotients = after
            stalled = length(steps) <= NOISE * length(points)
            inverse_hessians = _bfgs_update(
                inverse_hessians, steps, gradients - before.gradients, rescale=batch.iteration == 1
            )


def _wolfe_search(
    objective: FormObjective,
    batch: Batch,
    points: Array,
    shifts: Array,
    directions: Array,
    before: Evaluation,
) -> tuple[Array, Evaluation]:
    """Steps that meet the weak Wolfe conditions, by doubling and bisection; 0 where none does."""
    slopes = dot(before.gradients, directions)
    after = Evaluation(*(array.copy() for array in before))
    # The step sizes are bracketed. The lower end is 0, or gives a sufficient decrease.
    lower_sizes = np.zeros(len(points))
    upper_sizes = np.full(len(points), np.inf)
    longest_sizes = _LONGEST_FIRST_TRIAL * length(points) / np.maximum(length(directions), TINY)
    sizes = np.minimum(1, longest_sizes)
    rows = np.flatnonzero(slopes < 0)  # those that are still searching
    for _ in range(_MAX_LINE_STEPS):
        if not len(rows):
            break
        trial_points = points[rows] + sizes[rows, None] * directions[rows]
        trial = auchmuty_function(objective, trial_points, shifts[rows])
        batch.charge(rows)
        cost_changes = trial.costs - before.costs[rows]
        trial_slopes = dot(trial.gradients, directions[rows])
        required_slopes = _CURVATURE * slopes[rows]
        decreased = cost_changes <= _SUFFICIENT_DECREASE * sizes[rows] * slopes[rows]
        # Once the change is lost in rounding error, the slope alone has to show the decrease.
        is_level = cost_changes <= INDISTINCT * abs(before.costs[rows])
        decreased |= is_level & (trial_slopes <= -required_slopes)
        accepted_rows = rows[decreased]
        rejected_rows = rows[~decreased]
        for kept_array, trial_array in zip(after, trial, strict=True):
            kept_array[accepted_rows] = trial_array[decreased]
        lower_sizes[accepted_rows] = sizes[accepted_rows]
        upper_sizes[rejected_rows] = sizes[rejected_rows]
        rows = rows[~decreased | (trial_slopes < required_slopes)]
        sizes = np.where(np.isinf(upper_sizes), 2 * lower_sizes, (lower_sizes + upper_sizes) / 2)
    return lower_sizes[:, None] * directions, after


def _bfgs_update(inverse_hessians: Array, steps: Array, changes: Array, rescale: bool) -> Array:
    """Update each H for a step s and a change y of the gradient, unless s'y is not positive.

    With `rescale`, H is first replaced by (s'y / y'y) I, as in Nocedal and Wright, (6.20).
    """
    curvatures = dot(steps, changes)
    is_positive = curvatures > SIGNIFICANT * length(steps) * length(changes)
    rho = np.divide(1, curvatures, out=np.zeros(len(steps)), where=is_positive)[:, None]
    if rescale:
        scales = curvatures[is_positive] / dot(changes, changes)[is_positive]
        inverse_hessians[is_positive] = scales[:, None, None] * np.eye(steps.shape[1])
    # The update is H + s u' + u s', with u = rho ((1 + rho y'H y) s / 2 - H y) and rho = 1 / s'y.
    predicted_steps = matvec(inverse_hessians, changes)
    step_weights = 1 + rho * dot(changes, predicted_steps)[:, None]
    update_vectors = rho * (step_weights * steps / 2 - predicted_steps)
    half_updates = steps[:, :, None] * update_vectors[:, None, :]
    return inverse_hessians + half_updates + half_updates.transpose(0, 2, 1)


@dataclass(frozen=True)
class SemidefinitenessTest(BFGS):
    """Han's Algorithm 1, a test of semidefiniteness. Run it on the smallest eigenvalue.

    `details["verdict"]` is "positive definite", "positive semidefinite", "not positive
    semidefinite" or "inconclusive". With a local solver only "not positive semidefinite" is a
    proof; `wb.definiteness` proves the other verdicts too. Unlike the paper, we give the test
    lambda >= 0 a tolerance, and at shift 0 we take x = 0 to suggest only semidefiniteness.

    Parameters
    ----------
    shift, reshift, tolerance, max_iterations, unit_starts
        As for `BFGS`, but by default the shift is t = -1 and is never changed.
    zero_below : float
        The paper's eta 1. A run with B x^m at most this has ended at x = 0.
    nonzero_above : float
        The paper's eta 2. A run with a larger B x^m has ended at an eigenvector. Between the two
        thresholds the test is inconclusive.

    References
    ----------
    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", Numer. Algebra Control Optim. 3 (2013), 583-599. Section 4.2.

    Examples
    --------
    >>> method = wb.methods.SemidefinitenessTest()
    >>> print(wb.smallest_eigenpair("x^4 - y^4", kind="H", method=method).details["verdict"])
    not positive semidefinite
    """

    shift: float = 1.0
    reshift: bool = False
    zero_below: float = 1e-10
    nonzero_above: float = _AT_ZERO

    name = "han-algorithm-1"

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        run = super().run(objective, starts, rng)
        weights = run.details["weight"]
        with np.errstate(all="ignore"):
            # The objective is -A x^m, so it is positive where the form is negative.
            is_negative = objective.values(normalize(run.points)) > _NEGATIVE * objective.norm
        verdict_at_zero = "positive definite" if self.shift else "positive semidefinite"
        cases = [weights <= self.zero_below, weights <= self.nonzero_above, is_negative]
        verdicts = [verdict_at_zero, "inconclusive", "not positive semidefinite"]
        run.details["verdict"] = np.select(cases, verdicts, "positive semidefinite")
        return run

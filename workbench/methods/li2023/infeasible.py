"""li2023, section 2.3: a trust region whose iterates may leave the sphere."""

from dataclasses import dataclass

import numpy as np

from workbench.methods.li2023 import trust_region
from workbench.methods.li2023.strategies import Strategy
from workbench.methods.li2023.trust_region import FTR, quadratic_model
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot, length, matvec, normalize, select_rows

_NORMAL_SHARE = 0.8  # xi of (2.5): the share of the radius for the step towards the sphere

# The paper's stopping tests, by their equation numbers.
_ITERATION_LIMIT = "(4.2)"
_SHORT_STEP = "(4.3)"
_THRESHOLD_REACHED = "(4.4)"
_INFEASIBLE_STEP = "(4.5)"


@dataclass(frozen=True)
class InfeasibleTrustRegion(Strategy):
    """The paper's TFTR: a trust region on the linearised sphere prepares the start.

    This is Algorithm 2.4 as published. Its ratio (2.7) looks at f alone, so it rejects steps back
    to the sphere and tends to stall off it. Its test (4.4) uses A x^m at a point that is not
    normalised, so it fires early. We read (4.5) as needing both of its inequalities, since
    otherwise the two-stage step would never be taken; with an exact subproblem solver it then does
    not occur. For odd order a start is first negated where the FTR that follows would negate it.

    A result's `details` hold the equation number of the test that ended this phase as "stop", and
    the length of x at that time as "norm_at_stop".

    Parameters
    ----------
    then : Method, str or callable
        The local method that follows, by default `FTR`. A result's iterations and history are
        those of this method, as in the paper. Its contractions count both phases.
    fraction : float
        Without a `threshold`, eta is this times the value that FTR finds from the same start.
        Then 0 turns test (4.4) off.
    threshold : float, optional
        The paper's eta. Test (4.4) stops this phase when A x^m reaches it.
    tolerance : float
        The epsilon of tests (4.3) and (4.5).
    radius : float
        The first trust-region radius.
    max_iterations : int
        The most iterations of this phase, test (4.2).

    References
    ----------
    X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
    feasible trust-region method for extreme Z-eigenvalues of symmetric tensors" (2023).
    Algorithm 2.4.

    Examples
    --------
    >>> method = wb.methods.InfeasibleTrustRegion(threshold=1.5)
    >>> result = wb.largest_eigenpair("x^2 + 3y^2", method=method, start=[1, 1])
    >>> print(round(result.value, 6), result.details["stop"])
    3.0 (4.4)
    """

    fraction: float = 0.8
    threshold: float | None = None
    tolerance: float = 1e-6
    radius: float = 2.0
    max_iterations: int = 100

    name = "infeasible"
    kinds = ("Z",)
    needs = ("hessians",)

    def prepare(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        assert isinstance(objective, FormObjective)
        if isinstance(self.then, FTR):
            starts = self.then._oriented(objective, starts)
        thresholds, probe_costs = self._thresholds(objective, starts, rng)
        batch = Batch(objective, starts, self.max_iterations, keeps_test=True)
        points = starts
        values, gradients, hessians = quadratic_model(objective, points)
        radii = np.full(len(points), float(self.radius))
        rows = np.arange(len(points))  # the starts that are still running
        stops = np.full(len(points), _ITERATION_LIMIT)
        while True:
            steps = two_stage_step(points, gradients, hessians, radii)
            stops[rows] = self._stopping_test(points, steps, radii, values >= thresholds[rows])
            converged = stops[rows] != _ITERATION_LIMIT
            points, values, gradients, hessians, radii, steps, rows = batch.record(
                points, values, converged, gradients, hessians, radii, steps, rows
            )
            if not batch.running:
                break
            trial_points = points + steps
            predicted_gains = trust_region.predicted_gain(gradients, hessians, steps)
            actual_gains = (objective.contract(trial_points).value - values) / objective.order
            ratios = actual_gains / np.where(predicted_gains == 0, 1, predicted_gains)  # (2.7)
            # (2.8): a step that predicts no gain is always taken, and then normalised.
            predicts_no_gain = predicted_gains <= 0
            trial_points = np.where(
                predicts_no_gain[:, None], normalize(trial_points), trial_points
            )
            points, values, gradients, hessians = select_rows(
                predicts_no_gain | (ratios > trust_region.ACCEPT),
                (trial_points, *quadratic_model(objective, trial_points)),
                (points, values, gradients, hessians),
            )
            radii = trust_region.next_radii(radii, ratios)
        run = batch.result()
        return Run(
            run.points,
            contractions=run.contractions + probe_costs,
            hessians=run.hessians + probe_costs,
            details={"stop": stops, "norm_at_stop": length(run.points)},
        )

    def _stopping_test(
        self, points: Array, steps: Array, radii: Array, reached_threshold: Array
    ) -> Array:
        """The first test that holds in each row. Where none does, only (4.2) can end the run."""
        step_lengths = length(steps)
        violations = np.abs(dot(points, steps) - (1 - dot(points, points)) / 2)
        is_infeasible = (violations >= self.tolerance) & (step_lengths - radii >= self.tolerance)
        return np.select(
            [step_lengths <= self.tolerance, reached_threshold, is_infeasible],
            [_SHORT_STEP, _THRESHOLD_REACHED, _INFEASIBLE_STEP],
            _ITERATION_LIMIT,
        )

    def _thresholds(
        self, objective: FormObjective, starts: Array, rng: np.random.Generator
    ) -> tuple[Array, Array | int]:
        """The eta of (4.4) for each start, and the Hessians of the run of FTR that has found it."""
        if self.threshold is not None:
            return np.full(len(starts), objective.sign * self.threshold * objective.unit), 0
        if not self.fraction:
            return np.full(len(starts), np.inf), 0
        probe = FTR().run(objective, starts, rng)
        return self.fraction * objective.values(probe.points), probe.hessians


def two_stage_step(points: Array, gradients: Array, hessians: Array, radii: Array) -> Array:
    """A normal step towards the linearised sphere, plus the best tangent step in the radius left.

    This solves (2.3) where its constraints are consistent, and otherwise (2.5) and then (2.6).
    """
    distances = (1 - dot(points, points)) / (2 * length(points))
    shortened_distances = np.copysign(_NORMAL_SHARE * radii, distances)
    distances = np.where(abs(distances) <= radii, distances, shortened_distances)
    normal_steps = distances[:, None] * normalize(points)
    tangent_radii = np.sqrt(radii**2 - distances**2)
    moved_gradients = gradients + matvec(hessians, normal_steps)
    tangent_steps = trust_region.tangent_step(points, moved_gradients, hessians, tangent_radii)
    return normal_steps + tangent_steps

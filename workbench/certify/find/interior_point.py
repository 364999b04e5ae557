"""A primal-dual interior-point method, the fallback solver for small or sparse relaxations.

    Moment side:  maximise c'y    subject to  u'y = 1  and  S = A'(y) >= 0.
    SOS side:     minimise gamma  subject to  gamma u - c = A(G)  and  G >= 0.

Here c is the objective and u the normalization. An optimum of 0 has to be proved to 1e-8, which
general solvers do not reach on degenerate forms. They also solve a dense system with a row for each
entry of G, where ours has a row for each moment.
"""

import contextlib
import math
import signal
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from workbench.budget import Budget
from workbench.certify.find import schur
from workbench.certify.find.gram_map import (
    GramMap,
    Stacks,
    added,
    adjoint,
    inner,
    shifted,
    symmetrized,
    total_inner,
    total_side,
)
from workbench.certify.find.relaxation import MomentSolution, Relaxation, centred
from workbench.tensors.arrays import Array
from workbench.tolerances import NOISE

_SMALL_STEP_WORK = 1e10  # up to this work for one step, the method is quicker than ADMM
_TYPICAL_STEPS = 20
_MAX_STEPS = 60
_DIVERGED_GAP = 1e20
_REFINEMENT_PASSES = 3  # the later passes remove the rounding errors of the Schur complement
_SCS_INTERRUPTED = -5  # its status after Ctrl-C
_LARGEST_CLARABEL_SIDE = 40


class Program(NamedTuple):
    """The data c, u and A of the semidefinite program."""

    objective: Array
    normalization: Array
    gram_map: GramMap


class _Iterate(NamedTuple):
    """The variables y, gamma and G, or a step in them."""

    moments: Array
    gamma: float
    grams: Stacks


def _step_cost(relaxation: Relaxation) -> tuple[float, float]:
    """The work and the memory of one step. Complex relaxations are not supported."""
    if relaxation.is_complex:
        return math.inf, 0
    return schur.step_cost(relaxation.moment_count, relaxation.shapes, relaxation.is_sparse)


def is_small(relaxation: Relaxation) -> bool:
    """Whether this method is quicker than ADMM."""
    work, _ = _step_cost(relaxation)
    return work <= _SMALL_STEP_WORK


def is_affordable(relaxation: Relaxation, budget: Budget) -> bool:
    """Whether the budget allows a whole run."""
    work, memory = _step_cost(relaxation)
    return not budget.refusal(_TYPICAL_STEPS * work, memory, "the interior-point method")


def solve(
    relaxation: Relaxation, budget: Budget, enough: float = -math.inf, cvxpy: bool = False
) -> Iterator[MomentSolution]:
    """Yield the best solution that is reached, or nothing if no step could be taken.

    The method stops at the first bound below `enough`. With `cvxpy`, that package solves instead.
    """
    gram_map = relaxation.gram_map
    normalization = relaxation.normalization
    centred_objective, mean = centred(relaxation.objective, normalization)
    scale = float(np.linalg.norm(centred_objective)) or 1.0
    program = Program(centred_objective / scale, normalization, gram_map)
    if cvxpy:
        iterates = _solve_with_cvxpy(program, budget)
    else:
        work, _ = _step_cost(relaxation)
        iterates = central_path(program, relaxation.is_sparse, lambda: budget.spend(work))
    best_bound = None
    for iterate in iterates:
        gamma = mean + scale * iterate.gamma
        coefficients = relaxation.objective - gamma * normalization
        grams = gram_map.corrected(shifted(iterate.grams, -scale, 0), coefficients)
        bound = relaxation.bound_from_grams(gamma, grams)
        if best_bound is None or bound.value < best_bound.value:
            best_bound = bound
        if best_bound.value < enough:
            break
    if best_bound is not None:
        estimate = relaxation.value_for(mean + inner(centred_objective, iterate.moments))
        yield MomentSolution(best_bound, gram_map.moments(iterate.moments), estimate)


def central_path(
    program: Program, is_sparse: bool, may_step: Callable[[], bool]
) -> Iterator[_Iterate]:
    """Mehrotra's predictor-corrector method with the HKM direction, until rounding stops it."""
    gram_map = program.gram_map
    system = schur.Sparse(gram_map) if is_sparse else schur.Dense(gram_map, program.normalization)
    # The start is infeasible: the slack matrices S equal A'(y) only in the limit.
    slacks = gram_map.identity()
    iterate = _Iterate(np.zeros(len(program.normalization)), 0.0, slacks)
    for _ in range(_MAX_STEPS):
        duality_gap = total_inner(iterate.grams, slacks)
        if not NOISE < duality_gap < _DIVERGED_GAP or not may_step():
            return
        try:
            iterate, slacks = _NewtonSystem(program, system, iterate, slacks).advance(duality_gap)
        except np.linalg.LinAlgError:
            return
        yield iterate


class _NewtonSystem:
    """The optimality conditions, linearised at one iterate."""

    def __init__(self, program: Program, system: schur.System, iterate: _Iterate, slacks: Stacks):
        self.program = program
        self.iterate = iterate
        self.slacks = slacks
        self.gram_whiteners = _inverse_cholesky(iterate.grams)
        self.slack_whiteners = _inverse_cholesky(slacks)
        self.slack_inverses = [adjoint(factor) @ factor for factor in self.slack_whiteners]
        self.slack_residuals = added(program.gram_map.moments(iterate.moments), slacks, -1)
        self.is_augmented = system.is_augmented
        self.solve_schur = system.factorize(iterate.grams, self.slack_inverses)
        self.gamma_response = self.solve_schur(program.normalization)  # -dy for dgamma = 1

    def advance(self, duality_gap: float) -> tuple[_Iterate, Stacks]:
        """The next iterate and its slack matrices."""
        iterate = self.iterate

        # The predictor aims at G S = 0. How near it gets decides how much centring is needed.
        step, slack_steps = self._direction(shifted(iterate.grams, 0, 0))
        dual_length = _step_length(self.gram_whiteners, step.grams, 1)
        primal_length = _step_length(self.slack_whiteners, slack_steps, 1)
        predicted_gap = total_inner(
            added(iterate.grams, step.grams, dual_length),
            added(self.slacks, slack_steps, primal_length),
        )
        centring = (max(predicted_gap, 0) / duality_gap) ** 2
        barrier = centring * duality_gap / total_side(self.slacks)

        # The corrector aims at G S = barrier I, and allows for the predictor's second-order term.
        blocks = zip(step.grams, slack_steps, self.slack_inverses, strict=True)
        targets = [
            barrier * inverse - gram_step @ slack_step @ inverse
            for gram_step, slack_step, inverse in blocks
        ]
        step, slack_steps = self._direction(targets)
        fraction = 0.9 + 0.08 * min(dual_length, primal_length)  # bolder after a long predictor
        dual_length = _step_length(self.gram_whiteners, step.grams, fraction)
        primal_length = _step_length(self.slack_whiteners, slack_steps, fraction)
        next_iterate = _Iterate(
            iterate.moments + primal_length * step.moments,
            iterate.gamma + dual_length * step.gamma,
            added(iterate.grams, step.grams, dual_length),
        )
        return next_iterate, added(self.slacks, slack_steps, primal_length)

    def _direction(self, targets: Stacks) -> tuple[_Iterate, Stacks]:
        """The step, and its dS, for which G + dG + G dS S^-1 is the target in every block."""
        objective, normalization, gram_map = self.program
        iterate = self.iterate
        moment_step = np.zeros(len(normalization))
        gamma_step = 0.0
        gram_steps, slack_steps = self._matrix_steps(targets, moment_step)
        for _ in range(_REFINEMENT_PASSES):
            mass_residual = 1 - normalization @ iterate.moments - normalization @ moment_step
            gamma = iterate.gamma + gamma_step
            if self.is_augmented:
                gamma = gamma - mass_residual
            coefficients = objective + gram_map.coefficients(added(iterate.grams, gram_steps))
            # Solve with gamma fixed, and then change gamma so that u'y = 1.
            correction = self.solve_schur(coefficients - gamma * normalization)
            excess_mass = normalization @ correction - mass_residual
            gamma_change = float(excess_mass / (normalization @ self.gamma_response))
            moment_step = moment_step + correction - gamma_change * self.gamma_response
            gamma_step += gamma_change
            gram_steps, slack_steps = self._matrix_steps(targets, moment_step)
        return _Iterate(moment_step, gamma_step, gram_steps), slack_steps

    def _matrix_steps(self, targets: Stacks, moment_step: Array) -> tuple[Stacks, Stacks]:
        """The steps dG and dS that follow from a step dy."""
        slack_steps = added(self.slack_residuals, self.program.gram_map.moments(moment_step))
        blocks = zip(targets, self.iterate.grams, slack_steps, self.slack_inverses, strict=True)
        gram_steps = [
            target - gram - gram @ slack_step @ inverse
            for target, gram, slack_step, inverse in blocks
        ]
        return symmetrized(gram_steps), slack_steps


def _inverse_cholesky(stacks: Stacks) -> Stacks:
    """The whitener W of every matrix M, for which W M W' = I."""
    return [np.linalg.inv(np.linalg.cholesky(stack)) for stack in stacks]


def _step_length(whiteners: Stacks, steps: Stacks, fraction: float) -> float:
    """That fraction of the way to the boundary of the semidefinite cone, but at most 1."""
    least_eigenvalue = min(
        np.linalg.eigvalsh(whitener @ step @ adjoint(whitener)).min()
        for whitener, step in zip(whiteners, steps, strict=True)
    )
    return fraction / max(fraction, -least_eigenvalue)


def _solve_with_cvxpy(program: Program, budget: Budget) -> Iterator[_Iterate]:
    """Solve a program of one block with cvxpy: by Clarabel if it is small, and else by SCS."""
    import cvxpy

    (block,) = program.gram_map.families
    moments = cvxpy.Variable(len(program.objective))
    unit_mass = program.normalization @ moments == 1
    semidefinite = cvxpy.reshape(block.matrix.T @ moments, (block.side, block.side), order="C") >> 0
    problem = cvxpy.Problem(cvxpy.Maximize(program.objective @ moments), [unit_mass, semidefinite])
    is_small = block.side <= _LARGEST_CLARABEL_SIDE
    data, chain, inverse = problem.get_problem_data(
        "CLARABEL" if is_small else "SCS", solver_opts={}
    )
    if not budget.has_time():
        return
    seconds = float(np.clip(budget.seconds_left, 1e-3, 1e9))
    settings = {"time_limit": seconds} if is_small else {"time_limit_secs": seconds, "eps": 1e-9}
    solution = chain.solve_via_data(problem, data, solver_opts=settings)
    if not is_small and solution["info"]["status_val"] == _SCS_INTERRUPTED:
        signal.raise_signal(signal.SIGINT)  # SCS has caught the signal that was meant for Python
        return
    budget.has_time()  # so that the result names the time limit, if that stopped the solver
    # The solver's accuracy does not matter, as the bound is recomputed from the Gram matrix.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(cvxpy.SolverError):
        problem.unpack_results(solution, chain, inverse)
    if moments.value is not None:
        gram = np.asarray(semidefinite.dual_value)
        yield _Iterate(np.asarray(moments.value), float(unit_mass.dual_value), [gram[None]])

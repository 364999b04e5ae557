"""Semidefinite relaxations: solve the moment relaxation, then read the point off its solution.

J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations",
SIAM J. Matrix Anal. Appl. 35 (2014), 1155-1179.

| In the paper | Here |
|---|---|
| Algorithms 2.1, 2.3 and 2.4, for one sign | `SDP.run`, which `best_rank_one` calls for each |
| Even order: the relaxation (2.3), and its dual (2.4) | `forms.EvenForm` |
| The same for the minimum, (2.7) and (2.8) | `forms.EvenForm` of the negated tensor |
| Odd order: the lifting (2.10) and its relaxation (2.11) | `forms.OddForm` |
| The way back from the lifting, (2.12) | `forms.dehomogenized` |
| Nonsymmetric tensors: (2.13) and its relaxation (2.14) | `forms.SquaredNorm` |
| The choice among these three | `hierarchy.dense_relaxation` |
| The moment matrices M(y) and K(w) | `gram_map.GramMap.moments` |
| The extraction of a point, (2.5), (2.9) and (2.16) | `extracted_vectors` |
| Its refinement by a local method | `Auto`, in `search` |
| The numerical rank, section 3 | `numerical_rank`, `details["moment_rank"]` |
| aprxerr, (3.2) and (3.5) | `details["aprxerr"]` |
| The solver SDPNAL | replaced by `interior_point.solve` and `admm.solve` |
| The baselines SHOPM and HOPM | `Power(stop="value")` and `HOPM`, in `baselines` |

The relaxations also give every other method its certificates, so the modules named above are in
`certify/find/`. To follow the paper, read `SDP.run` here and then `forms.py` there. The rest of
that folder solves these programs quickly, or serves other problems.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from workbench import prover
from workbench.budget import CERTIFY_WORK_FACTOR, DEFAULT_WORK, Budget
from workbench.errors import InputError
from workbench.methods.protocol.method import EVERY_KIND, Method, choice
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.methods.protocol.trials import best_of, run_trials
from workbench.methods.search.auto import Auto
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, normalize
from workbench.tolerances import ABSOLUTE_GAP, RELATIVE_GAP

_ROUNDINGS = 8  # random points drawn from a moment matrix of rank above 1
_RANK_GAP = 1e-6  # the paper's ratio of consecutive singular values that ends the numerical rank
_GAP_REASON = "the relaxation left a gap; certify=True tries its higher levels"


def extracted_vectors(groups: prover.bases.Groups, moments: Array) -> list[Array]:
    """(2.5) and (2.16): read a unit vector for each group of variables off the moment matrix.

    A group is a pair (size, degree d). If the matrix has rank 1, each column is a multiple of the
    point's monomials. We take the column of the pure power x_i^d with the largest moment. Its
    entries at x_i^(d-1) x_j, for all j, are proportional to x.
    """
    monomial_counts = [monomials.count(*group) for group in groups]
    # The basis scales a monomial by the root of its multinomial coefficient, which is 1 for x_i^d.
    pure_powers = [np.flatnonzero(prover.bases.roots(*group) == 1) for group in groups]
    pure_moments = moments.diagonal().reshape(monomial_counts)[np.ix_(*pure_powers)]
    variables = np.unravel_index(pure_moments.argmax(), pure_moments.shape)
    pivot = [powers[variable] for powers, variable in zip(pure_powers, variables, strict=True)]
    column = moments[np.ravel_multi_index(pivot, monomial_counts)].reshape(monomial_counts)
    vectors = []
    for index, (size, degree) in enumerate(groups):
        lower_power = monomials.position(np.full(degree - 1, variables[index]), size)
        rows = monomials.products(size, degree - 1, 1)[lower_power]
        entries = column[(*pivot[:index], rows, *pivot[index + 1 :])]
        vectors.append(normalize(entries / prover.bases.roots(size, degree)[rows])[None])
    return vectors


def numerical_rank(matrix: Array) -> int:
    """The first r with sigma(r+1) / sigma(r) < 1e-6, for a symmetric matrix (section 3)."""
    singular_values = np.sort(np.abs(np.linalg.eigvalsh(matrix)))[::-1]
    next_values = np.append(singular_values[1:], 0)
    return int(np.argmax(next_values < _RANK_GAP * singular_values)) + 1


def _in_plain_monomials(groups: prover.bases.Groups, moments: Array) -> Array:
    """The moment matrix as the paper shows it, without the scaling of our basis."""
    scales = reduce(np.multiply.outer, [prover.bases.roots(*group) for group in groups]).ravel()
    return moments / np.outer(scales, scales)


@dataclass(frozen=True)
class SDP(Method):
    """The semidefinite moment relaxation of Nie and Wang. It needs no start.

    The paper refines the extracted point only if the moment matrix has rank above 1. We always
    do: at rank 1 that merely removes the solver's last digits of error. Above rank 1 we also
    refine eight random roundings of the matrix, which the paper does not have.

    A result's `details` hold the "relaxation" bound, the "moment_matrix" and its "moment_rank",
    the value "extracted" before refinement, and the paper's relative gap "aprxerr".

    Parameters
    ----------
    level : int
        1 is the paper's relaxation. Each further level multiplies the form by x.x, which raises
        the relaxation order by one.
    solver : {"auto", "interior-point", "admm", "cvxpy"}
        "auto" takes the interior-point method for a small relaxation, and ADMM for a large one.
    tolerance : float
        The gap at which ADMM stops, relative to the value.

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations",
    SIAM J. Matrix Anal. Appl. 35 (2014), 1155-1179. Algorithms 2.1, 2.3 and 2.4.

    Examples
    --------
    >>> result = wb.largest_eigenpair(wb.gallery.kofidis_regalia(), method=wb.methods.SDP())
    >>> print(f"{result.value:.6f}", result.status, result.details["moment_rank"])
    0.889322 certified 1
    """

    level: int = 1
    solver: str = choice("auto", "interior-point", "admm", "cvxpy")
    tolerance: float = 1e-7

    name = "sdp"
    kinds = EVERY_KIND
    is_global = True
    needs = ("entries",)

    def run(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        """Solve the relaxation, extract a point and refine it.

        Parameters
        ----------
        objective : Objective
            The function to maximise.
        starts : ndarray
            Points in rows. They matter only if the relaxation yields no point.
        rng : numpy.random.Generator
            The source of the random roundings.

        Returns
        -------
        Run
            The same answer for every start.

        Raises
        ------
        InputError
            If the relaxation is too large.
        """
        relaxation = prover.dense_relaxation(objective, self.level - 1)
        solution = self._solve_relaxation(relaxation, objective) if objective.norm else None
        if solution is None:
            return Run(starts, converged=objective.norm == 0, iterations=0)
        moments = solution.moments[0][0].astype(float)
        points = relaxation.points(extracted_vectors(relaxation.groups, moments))
        rank = numerical_rank(moments)
        if rank > 1:
            # With tied optima the moments are an average, and (2.5) can land between them.
            roundings = relaxation.rounded_points(solution.moments, _ROUNDINGS, rng)
            points = np.vstack([points, roundings])
        points = np.where(objective.region.contains(points)[:, None], points, starts[0])
        best_trial = best_of(run_trials(Auto(), objective, points, rng))
        details = {
            "relaxation": solution.bound.value,
            "extracted": float(objective.values(points[:1])[0]),
            "moment_rank": rank,
            "moment_matrix": _in_plain_monomials(relaxation.groups, moments),
            "bound": solution.bound._replace(reason=_GAP_REASON),
        }
        count = len(starts)
        return Run(
            np.tile(best_trial.point, (count, 1)),
            iterations=best_trial.iterations,
            history=[best_trial.history] * count,
            details={name: [value] * count for name, value in details.items()},
        )

    def solve(
        self, objective: Objective, starts: Array, rng: np.random.Generator
    ) -> tuple[Run, prover.Proof | None]:
        """Do what `run` does, and also return the proof of the bound.

        Parameters
        ----------
        objective, starts, rng
            As for `run`.

        Returns
        -------
        run : Run
            The same answer for every start.
        proof : Proof or None
            A record for a `Certificate`, or None if the relaxation was not solved.
        """
        run = self.run(objective, starts, rng)
        proof = run.details["bound"][0].proof() if run.details else None
        return run, proof

    def _solve_relaxation(
        self, relaxation: prover.OneBlock, objective: Objective
    ) -> prover.MomentSolution | None:
        budget = Budget(CERTIFY_WORK_FACTOR * DEFAULT_WORK, objective.deadline)
        if reason := relaxation.refusal(Budget(budget.work)):
            raise InputError(f'"sdp" cannot run: {reason}. "auto" still gives a local answer.')
        solver = self.solver
        if solver == "auto":
            solver = "interior-point" if prover.interior_point.is_small(relaxation) else "admm"
        if solver == "admm":
            return self._solve_by_admm(relaxation, objective, budget)
        return next(prover.interior_point.solve(relaxation, budget, cvxpy=solver == "cvxpy"), None)

    def _solve_by_admm(
        self, relaxation: prover.OneBlock, objective: Objective, budget: Budget
    ) -> prover.MomentSolution | None:
        """Iterate until the duality gap is small and the matrix has the structure of moments."""
        gram_map = relaxation.gram_map
        absolute_scale = ABSOLUTE_GAP / RELATIVE_GAP * objective.norm  # for a value near 0
        solution = None
        for solution in prover.admm.solve(relaxation, 0.0, budget):
            (moments,) = solution.moments
            structured_moments = gram_map.moments(gram_map.coefficients([moments]))[0]
            infeasibility = np.linalg.norm(moments - structured_moments)
            gamma = relaxation.gamma_for(solution.bound.value)
            gap = abs(gamma - relaxation.gamma_for(solution.estimate))
            allowed_gap = self.tolerance * (abs(gamma) + absolute_scale)
            if gap <= allowed_gap and infeasibility <= 10 * self.tolerance:
                break
        return solution

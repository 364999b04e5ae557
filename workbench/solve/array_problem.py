"""An extreme eigenvalue of an unsymmetric array: from its spectrum, by Perron, or by Newton."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from workbench import prover
from workbench.errors import InputError
from workbench.methods import Auto, Newton
from workbench.methods.protocol.trials import Trial, best_of, run_trials
from workbench.methods.search.directed_perron import perron_root
from workbench.solve import continuation, listing
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.pipeline import best_solution
from workbench.solve.reduction import reduced
from workbench.solve.results.optima import Eigenpair
from workbench.solve.results.status import proof_fields
from workbench.solve.searching import SearchResult, batch_size
from workbench.tensors.arrays import Array
from workbench.tolerances import ABSOLUTE_GAP, SIGNIFICANT, tolerance

_NEWTON_WORK = 3e8  # multiplications in one step of all the default starts
_LEAST_STARTS = 8
_MOST_STARTS = 1000
_ROOM = 0.05  # the share of the certified gap by which a bound may be weakened for other processors
_NO_EIGENPAIR = "no run converged, so this is not an eigenpair; try more starts"

# The best eigenpair, the proof that none is better if there is one, and what else a user must know.
_Answer = tuple[Trial, "prover.Proof | None", str]


def extreme_eigenpair(problem: EigenProblem, options: Options, start: object) -> Eigenpair:
    """The eigenvalues are no critical values, so there is no ascent and no sum of squares."""
    if options.compress is True:
        raise InputError("compress=True is for symmetric tensors. Leave it out with mode=.")
    is_auto = isinstance(options.method, Auto)
    if not is_auto:
        local = problem.eigenpair(replace(options, certify=False), start)
        if not local.converged:
            return replace(local, reason=_NO_EIGENPAIR)
        if not options.proves:
            return local
        start = local.vector
    reduction = reduced(problem.objective, 0, replace(options, compress=False))
    trial, proof, reason = _answer(problem, options, start)
    if is_auto:
        solution = best_solution(problem, [SearchResult(reduction, trial)], options.method.name)
        pair = problem.as_eigenpair(solution)
    else:  # a proof that the value is attained needs all its digits
        point = problem.starts(start, reduction.objective)
        (polished,) = run_trials(Newton(), reduction.objective, point, options.rng)
        solution = best_solution(problem, [SearchResult(reduction, polished)], local.method)
        exact = problem.as_eigenpair(solution)
        pair = replace(local, value=exact.value, vector=exact.vector, residual=exact.residual)
    if not pair.converged and proof is None:
        return replace(pair, reason=_NO_EIGENPAIR)
    if proof is None or not options.proves:
        return replace(pair, reason=reason)
    return _with_proof(problem, pair, proof)


def _signed_array(problem: EigenProblem) -> Array:
    """The user's array with the free mode first, negated for the smallest eigenvalue."""
    array = prover.unsymmetric.free_mode_first(np.asarray(problem.source), problem.mode)
    return array if problem.sign > 0 else -array


def _answer(problem: EigenProblem, options: Options, start: object) -> _Answer:
    array = _signed_array(problem)
    if problem.objective.kind == "H" or array.ndim == 2:
        diagonal = array[(np.arange(len(array)),) * array.ndim]
        if np.count_nonzero(array < 0) == np.count_nonzero(diagonal < 0):
            return _by_perron(problem, array, options)
    if listing.is_small(problem, options.budget):
        return _from_spectrum(problem, options, start)
    reason = "a proof needs all the complex eigenpairs, which are too many"
    if listing.is_small(problem, Options.checked(certify=True).budget):
        reason += "; certify=True (--certify) takes the time"
    return _by_newton(problem, options, start), None, reason


def _trial_at(problem: EigenProblem, point: Array) -> Trial:
    """An eigenvector that no run has led to, and whose costs are therefore unknown."""
    (value,), (residual,) = problem.objective.measure(point[None])
    return Trial(
        point=point,
        value=value,
        residual=residual,
        stopped_by="converged",
        iterations=0,
        history=np.array([value]),
        path=None,
        contractions=math.nan,
        details={},
        hessians=math.nan,
        residuals=None,
        seconds=math.nan,
    )


def _by_perron(problem: EigenProblem, array: Array, options: Options) -> _Answer:
    root = perron_root(np.ldexp(array, -problem.exponent), options.budget.deadline)
    trial = _trial_at(problem, root.vector)
    has_converged = trial.residual <= ABSOLUTE_GAP * problem.scaled_norm
    trial = trial._replace(
        value=root.value,
        stopped_by="converged" if has_converged else "iterations",
        iterations=len(root.history) - 1,
        history=root.history,
        contractions=root.contractions,
    )
    return trial, prover.PerronProof(root.weights), ""


def _from_spectrum(problem: EigenProblem, options: Options, start: object) -> _Answer:
    # The list is of the signed array, so that its first pair is the answer.
    signed = EigenProblem(_signed_array(problem), 1, problem.objective.kind, mode=0)
    spectrum = listing.spectrum_of(signed, options)
    if spectrum.certified and not len(spectrum):
        raise InputError(
            f"This array has no real {spectrum.kind}-eigenvalue in mode {problem.mode}, which is "
            'proved. eigenpairs(array, mode=..., field="complex") lists the complex ones.'
        )
    trials = [_trial_at(problem, vector) for vector in spectrum.vectors[:1]]
    if spectrum.certified:
        assert spectrum.nonreal is not None
        return trials[0], prover.SpectrumProof(spectrum.vectors, spectrum.nonreal), ""
    if not trials or start is not None or options.starts:
        trials.append(_by_newton(problem, options, start))
    reason = f"the spectrum is not certified: {spectrum.reason}"
    return best_of(trials, needs_convergence=True), None, reason


def _by_newton(problem: EigenProblem, options: Options, start: object) -> Trial:
    """The best of many runs. Half of the random starts first take some power steps."""
    objective = replace(problem.objective, deadline=options.budget.deadline)
    affordable = _NEWTON_WORK / (objective.order * objective.cost + objective.size**3)
    count = int(np.clip(affordable, _LEAST_STARTS, _MOST_STARTS))
    starts = objective.random(count if options.starts is None else options.starts, options.rng)
    given = starts[:0] if start is None else problem.starts(start, objective)
    if not len(starts) + len(given):
        raise InputError("starts must be at least 1, unless a start is given.")
    trials = run_trials(Newton(), objective, given, options.rng) if len(given) else []
    size = batch_size(objective)
    for batch in np.split(starts, range(size, len(starts), size)):
        if len(batch) and not (trials and objective.expired):
            batch[::2] = continuation.climbed(objective, batch[::2], options.rng)
            trials += run_trials(Newton(), objective, batch, options.rng)
    return best_of(trials, needs_convergence=True)


def _with_proof(problem: EigenProblem, pair: Eigenpair, proof: prover.Proof) -> Eigenpair:
    """The pair with the bound that the verifier derives, if it also finds the value attained."""
    sign = problem.sign
    claim = replace(problem.claim, proofs=(proof,), exponent=0, mode=problem.mode)
    bound = claim.proved_bound(problem.source)
    gap = tolerance(pair.value, problem.norm)
    try:
        reached = sign * prover.unsymmetric.attained(
            _signed_array(problem), pair.kind, proof, pair.vector, sign * pair.value, gap
        )
    except ValueError:
        bound = math.inf
    if not (math.isfinite(bound) and pair.residual <= gap / 2):
        return replace(pair, reason="the eigenpair could not be proved")
    # Another processor derives a slightly different bound, by about its distance from the value.
    room = min(abs(bound - reached), _ROOM * gap) + SIGNIFICANT * abs(bound)
    certificate = replace(claim, bound=bound + sign * room)
    reason = ""
    if pair.method != Auto.name:
        reason = 'the method has not reached the bound; method "auto" searches globally'
    return replace(pair, value=reached, **proof_fields(reached, certificate, problem.norm, reason))

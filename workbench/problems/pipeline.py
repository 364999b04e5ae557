"""The one road from a problem to its result: reduce, search, prove, report."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.bounds.search import NEGLIGIBLE, ROUNDING_GAP
from workbench.objectives.objective import Objective
from workbench.objectives.trials import Trial
from workbench.problems.options import Options
from workbench.problems.problem import Problem
from workbench.problems.proving import prove
from workbench.problems.reduction import reduced, whole
from workbench.problems.searching import Found, search
from workbench.proofs.certificate import Certificate
from workbench.proofs.records import Proof
from workbench.proofs.results import RELATIVE_GAP, Report, Status, status_of
from workbench.tolerances import CONVERGED, SIGNIFICANT


class Solution(NamedTuple):
    objective: Objective  # the one that won
    trial: Trial  # its best, in the objective's coordinates and units
    report: Report  # the fields that every result has, in the user's units


def solve(problem: Problem, options: Options, start: object = None) -> Solution:
    method, objectives = problem.plan(options)
    options, norm = replace(options, method=method), problem.scaled_norm
    found = []
    for objective in objectives:
        core = (
            reduced(objective, norm, options)
            if options.searches_core
            else whole(objective, options)
        )
        found.append(
            search(core, options, None if start is None else problem.starts(start, objective))
        )
    proofs, reason = None, problem.unprovable if options.proves else ""
    if options.proves and not reason:
        found, proofs, reason = prove(problem, found, options)  # it may come upon a better point
    solution = reported(problem, found, method.name)
    certificate = proofs and _sealed(problem, proofs, solution.report["value"])
    return _with_status(solution, certificate or None, problem.norm, reason)


def reported(problem: Problem, found: Sequence[Found], method: str) -> Solution:
    """The best of what was found, with no proof. Of two that tie, the earlier is taken."""
    trials, sign = [own.core.restored(own.trial) for own in found], problem.claim.sign
    values = [problem.value(trial) for trial in trials]
    index = int(
        np.argmax([sign * value * (1 - SIGNIFICANT * place) for place, value in enumerate(values)])
    )
    trial, value = trials[index], values[index]
    details = {
        name: item.item() if isinstance(item, np.generic) else item
        for name, item in trial.details.items()
        if not callable(getattr(item, "proof", None))
    }
    if "moment_rank" in details:  # those of "sdp"
        relaxed = float(problem.values(max(own.details.get("relaxation", 0) for own in trials)))  # type: ignore[type-var, arg-type]
        extracted = float(problem.values(details["extracted"]))  # type: ignore[arg-type]
        error = abs(relaxed - value) / max(1, abs(relaxed))  # nie2014 (3.2) and (3.5)
        details |= {"relaxation": relaxed, "extracted": extracted, "aprxerr": error}
    report = Report(
        value=value,
        converged=trial.converged,
        iterations=trial.iterations,
        history=problem.values(np.asarray(trial.history, dtype=float)),
        method=method,
        contractions=round(sum(own.contractions for own in trials)),
        details=details,
        bound=None,
        status=Status.LOCAL,
        certificate=None,
        reason="",
    )
    return Solution(found[index].core.full, trial, report)


def _sealed(problem: Problem, proofs: Sequence[Proof], value: float) -> Certificate | None:
    """The certificate with the bound that the verifier finds for it, or None if it finds none.

    A little slack lets another processor's rounding pass too. The bound never crosses `value`.
    """
    draft = replace(problem.claim, proofs=tuple(map(problem.proof, proofs)))
    proved, sign = draft.proved_bound(problem.source), draft.sign
    if not math.isfinite(proved):
        return None
    slack = CONVERGED * abs(proved) + SIGNIFICANT * problem.norm
    slack += NEGLIGIBLE * min(abs(proved - value), RELATIVE_GAP * problem.norm)
    return replace(draft, bound=sign * max(sign * proved + slack, sign * value) + 0.0)


def _with_status(
    solution: Solution, certificate: Certificate | None, norm: float, reason: str
) -> Solution:
    report, bound = solution.report.copy(), None if certificate is None else certificate.bound
    status = status_of(report["value"], bound, norm)
    if status is Status.BOUNDED and not reason:
        reason = ROUNDING_GAP
    reason = "" if status is Status.CERTIFIED else reason
    report.update({"bound": bound, "status": status, "certificate": certificate, "reason": reason})
    return solution._replace(report=report)

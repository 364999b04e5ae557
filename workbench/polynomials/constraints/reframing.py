"""Solve a constrained problem in one frame after another, until it is settled.

In the frame of a box that is much wider than the optimiser, the terms that matter are lost in
rounding, for the search and for the relaxation alike. A smaller frame brings them out.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from workbench.certify.check.attained import Refuted
from workbench.certify.check.audit_optima import check_value
from workbench.errors import InputError
from workbench.polynomials.constraints.constrained import ConstrainedProblem
from workbench.polynomials.region_problems import Record, extremum
from workbench.solve.options import Options
from workbench.tensors.arrays import Array

_WIDE = 10  # beyond this scale, a frame of the scale 1 is worth trying too
_SMALL_SCALE = 1e-4  # for constraints that floating point has misjudged at the scale 1


def constrained_extremum(
    record: type[Record],
    in_frame: Callable[[Array | None], ConstrainedProblem],
    options: Options,
    start: object,
) -> tuple[Record, ConstrainedProblem]:
    """The best audited result, and the problem in the last frame that had a feasible point."""
    found: list[tuple[Record, ConstrainedProblem]] = []
    for problem in _problems(in_frame, found):
        if len(problem.region.feasible):
            # Each frame gets a copy of the work budget, with the same deadline.
            own_options = replace(options, budget=replace(options.budget))
            result = _audited(extremum(record, problem, own_options, start, True), problem)
            if found:
                result = _merged(result, found[-1][0], problem)
            found.append((result, problem))
            if problem.is_answer(result):
                break
        if found and not options.budget.has_time():
            break
    if not found:
        advice = "Check the constraints, and scale the variables to sizes near 1."
        raise InputError(
            "No point that satisfies the constraints was found, although it is not proved that "
            f"there is none. {advice if options.budget.has_time() else 'Raise time_limit.'}"
            f"{problem.rounding_remark}"
        )
    return found[-1]


def _problems(
    in_frame: Callable[[Array | None], ConstrainedProblem],
    found: list[tuple[Record, ConstrainedProblem]],
) -> Iterator[ConstrainedProblem]:
    """In the frame of the box, then near the origin, and then at the best point that is `found`."""
    yield (problem := in_frame(None))
    origin = np.clip(0, *problem.box)
    scales = np.minimum(problem.scales, 1)
    is_wide = (problem.scales > _WIDE).any()
    if is_wide:
        yield (problem := in_frame(np.array([origin, scales])))
    if not found or problem.region.has_misjudged:
        yield in_frame(np.array([origin, _SMALL_SCALE * scales]))
    if is_wide and found and np.abs(found[-1][0].vector - origin).max() > 1:
        yield in_frame(np.array([found[-1][0].vector, scales]))


def _merged(new: Record, old: Record, problem: ConstrainedProblem) -> Record:
    """The better point of the two results, with the better bound."""
    sign = problem.sign
    best = max(old, new, key=lambda result: sign * result.value)
    proved = min(
        new, old, key=lambda result: np.inf if result.bound is None else sign * result.bound
    )
    return _audited(best.with_certificate(proved.certificate, problem.norm, proved.reason), problem)


def _audited(result: Record, problem: ConstrainedProblem) -> Record:
    """The result if `verify` accepts its point, and otherwise without its certificate."""
    if problem.is_blurred(result.vector):
        reason = "a proof would be about the rounded constraints, whose boundary lies elsewhere"
        return result.with_certificate(None, problem.norm, reason)
    try:
        if result.certificate is not None:
            check_value(result, result.certificate, problem.polynomial)
    except Refuted as fault:
        return result.with_certificate(None, problem.norm, f"the audit fails: {fault}")
    return result

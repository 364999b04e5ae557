"""Extreme eigenpairs."""

import math
from typing import Any

import numpy as np

from workbench.errors import InputError
from workbench.methods import Auto, registry
from workbench.methods.perron import has_perron_vector, perron
from workbench.problems.options import Options
from workbench.problems.question import Question
from workbench.problems.solving import Solver
from workbench.proofs.records import RowProof
from workbench.proofs.results import Eigenpair
from workbench.tensors.arrays import Array, leading_sign


def largest_eigenpair(
    tensor: Any,
    *,
    kind: str = "Z",
    metric: Any = None,
    method: Any = "auto",
    start: Any = None,
    starts: int | None = None,
    seed: Any = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
) -> Eigenpair:
    """The largest eigenvalue of a symmetric tensor, with a proof that there is no larger one.

    Parameters
    ----------
    tensor : array-like of shape (n,) * m, one of our tensors, or a homogeneous polynomial
    kind : "Z" (on the sphere), "H" (on sum x_i^m = 1), "D" (on x' metric x = 1) or "B" (on
        metric x^m = 1). All but "Z" need even order, except "H" of a nonnegative tensor.
    metric : a positive definite matrix for "D", or tensor for "B"
    method : a name, an object from `workbench.methods`, or your own
    start : a vector or rows of vectors to start from, or "hosvd"
    starts : how many random starts to add. By default "auto" picks the number, and a local
        method makes one run.
    seed : a whole number or a Generator; the same seed gives the same result
    certify : "auto" proves the answers of "auto" and "sdp" within a fixed amount of work; True
        does so for any method, with 20 times the work; False never
    time_limit : seconds after which the best so far is returned
    compress : "auto" lets "auto", "sdp" and proofs work on the core of a tensor of low
        multilinear rank; True lets any method; False none
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    return extreme(Question(tensor, 1, kind, metric), options, start)


def smallest_eigenpair(
    tensor: Any,
    *,
    kind: str = "Z",
    metric: Any = None,
    method: Any = "auto",
    start: Any = None,
    starts: int | None = None,
    seed: Any = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
) -> Eigenpair:
    """The smallest eigenvalue, with a lower `bound`. See `largest_eigenpair` for the arguments."""
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    return extreme(Question(tensor, -1, kind, metric), options, start)


def extreme(
    question: Question, options: Options, start: Any = None, decide: bool = False
) -> Eigenpair:
    """With `decide`, the proof may stop once the sign of the eigenvalue is settled."""
    given, order = question.points(start), question.tensor.order
    if needs_no_start(question, options.method):
        return _perron_pair(question, options)
    require_applicable(question, options.method)
    provable = question.check_metric(options.proves, options.budget)
    solver = Solver(question.problem, options, question.scaled_norm)
    solver.search(given)
    proof, reason = None, ""
    if options.proves and provable:
        enough = (math.inf if solver.value > 1e-8 * solver.norm else 0.0) if decide else -math.inf
        proof, reason = solver.prove(enough=enough), solver.reason
        reason = reason or ("" if proof else "no bound is affordable")
    elif options.proves:
        reason = "the metric could not be proved positive definite"
    best = solver.best
    vector = question.vectors(best.points)[0]
    sign = 1 if order % 2 else leading_sign(vector)
    pair = Eigenpair(
        value=float(question.values(solver.value)),
        vector=sign * vector + 0.0,
        residual=float(question.residuals(vector[None], best.values)[0]),
        converged=bool(best.converged[0]),
        iterations=int(best.iterations[0]),
        history=question.values(best.history[0]),
        path=None if best.path is None else sign * question.vectors(best.path[0]),
        method=options.method.name,
        kind=question.kind,
        names=question.tensor.names,
        contractions=round(solver.contractions),
        details=reported(best.details, question.values, solver.value),
    )
    return pair.with_certificate(question.certificate(proof, pair.value), question.norm, reason)


def needs_no_start(question: Question, method: Any) -> bool:
    """Whether the answer is a Perron vector, which "auto" finds without a search."""
    return question.kind == "H" and isinstance(method, Auto) and has_perron_vector(question.scaled)


def require_applicable(question: Question, method: Any) -> None:
    order = question.tensor.order
    if question.kind == "H" and order % 2:
        raise InputError(
            f'An extreme H-eigenvalue of odd order ({order}) needs method "auto" and off-diagonal '
            "entries that are nonnegative (nonpositive for the smallest). "
            'eigenpairs(tensor, kind="H") lists all H-eigenvalues of a small tensor.'
        )
    registry.require(method, question.kind, order)


def reported(details: dict[str, Any], convert: Any, value: float) -> dict[str, Any]:
    """The details of one start, with those of "sdp" in the user's units."""
    result = {name: items[0] for name, items in details.items()}
    if "moment_rank" in result:
        for name in ("relaxation", "extracted"):
            result[name] = float(convert(result[name]))
        result["aprxerr"] = approximation_error(float(convert(value)), result["relaxation"])
    return {k: item.item() if isinstance(item, np.generic) else item for k, item in result.items()}


def approximation_error(value: float, bound: float) -> float:
    """nie2014 (3.2) and (3.5)."""
    return abs(bound - value) / max(1, abs(bound))


def _perron_pair(question: Question, options: Options) -> Eigenpair:
    options.budget.work *= 3  # here the budget pays for the search as well
    found = perron(question.scaled, options.budget)
    history: Array = question.values(found.history)
    pair = Eigenpair(
        value=float(history[-1]),
        vector=found.vector,
        residual=float(question.residuals(found.vector[None], found.history[-1:])[0]),
        converged=found.converged,
        iterations=len(history) - 1,
        history=history,
        method="auto",
        kind="H",
        names=question.tensor.names,
        contractions=len(history),
    )
    if not options.proves:
        return pair
    limit = "time limit" if options.budget.expired else "work budget"
    certificate = question.certificate(RowProof(found.weights), pair.value)
    return pair.with_certificate(certificate, question.norm, f"the iteration reached the {limit}")

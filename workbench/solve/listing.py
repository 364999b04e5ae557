"""From the solutions of the eigenvalue equations to a proved list in the user's coordinates."""

from dataclasses import replace
from typing import cast

import numpy as np

from workbench import prover
from workbench.budget import DEFAULT_WORK, Budget
from workbench.executors import SERIAL, Executor
from workbench.methods.search import homotopy
from workbench.methods.search.homotopy import System
from workbench.progress import note
from workbench.solve import continuation, matrix_spectrum, solution_types
from workbench.solve.continuation import Solutions
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.results.listings import Spectrum
from workbench.tensors import packing
from workbench.tensors.arrays import Array, leading_index, normalize
from workbench.tensors.form import Form
from workbench.tolerances import SIGNIFICANT

_USUAL_PATHS = 3500  # that the default budget pays for, in a few seconds
_ROOM = 2  # the factor on a stored radius, so that it is verified on other processors too


def path_count(problem: EigenProblem) -> int:
    """The number of complex eigenpairs of a generic tensor, or a huge number if it is huge."""
    objective = problem.objective
    return homotopy.generic_count(objective.order, min(objective.size, 5000), objective.kind)


def is_small(problem: EigenProblem, budget: Budget) -> bool:
    """Whether the budget pays for the whole spectrum."""
    return path_count(problem) <= _USUAL_PATHS * budget.work / DEFAULT_WORK


def spectrum_of(
    problem: EigenProblem,
    options: Options,
    field: str = "real",
    starts: int | None = None,
    executor: Executor = SERIAL,
) -> Spectrum:
    """The eigenpairs of the tensor whose largest eigenvalue the problem seeks."""
    system = System(replace(problem.objective, deadline=options.budget.deadline))
    types = None
    if starts is not None:
        found = continuation.sampled(system, starts, field, options.rng)
    elif system.order > 2:
        found = continuation.continued(system, path_count(problem), field, options.rng, executor)
    elif problem.mode is None:
        found, types = matrix_spectrum.of_symmetric(system)
    else:
        found, types = matrix_spectrum.of_unsymmetric(system)
    if types is None:
        types = _types(problem, system, found, field)
    spectrum, solutions = _listed(problem, system, found, types, field)
    note("proving")
    spectrum = _proved(problem, spectrum, found)
    is_singular = (np.array(spectrum.types, str) == "degenerate") & np.isnan(spectrum.radii)
    labels = np.full(len(spectrum), "", object)
    if system.order == 2:
        labels[is_singular] = matrix_spectrum.degeneracies(solutions[is_singular])
    elif not system.objective.expired:
        labels[is_singular] = solution_types.degeneracies(system, solutions[is_singular])
    return replace(spectrum, degeneracies=tuple(map(str, labels)))


def _types(problem: EigenProblem, system: System, found: Solutions, field: str) -> list[str]:
    """Those of the real solutions, and then of the others if they are to be listed."""
    if problem.mode is None:
        # At odd order, the opposite of a maximum is a minimum.
        signed = system.normalized(found.real, _conventional_factors(problem, system, found.real))
        types = solution_types.critical_point_types(system, signed)
    else:
        types = solution_types.root_types(system, found.real)
    return types + (solution_types.root_types(system, found.nonreal) if field == "complex" else [])


def _listed(
    problem: EigenProblem, system: System, found: Solutions, types: list[str], field: str
) -> tuple[Spectrum, Array]:
    """The list, as yet with no proof, and its solutions: distinct, signed and sorted."""
    solutions = found.real
    if field == "complex":
        solutions = np.vstack([found.real, found.nonreal, found.nonreal.conj()])
        types = types + types[len(found.real) :]
    type_array = np.array(types[: len(solutions)], str)
    if found.reason:
        kept = solution_types.distinct(solutions[:, :-1], type_array)
        solutions = solutions[kept]
        type_array = type_array[kept]
    solutions = system.normalized(solutions, _conventional_factors(problem, system, solutions))
    if system.value_degree % 2 and field == "real":  # rounding may have left a 0 negative
        solutions[:, -1] = np.abs(solutions[:, -1])
    vectors = problem.pencil.vectors(solutions[:, :-1]) + 0.0
    # Sort by value and then by vector, both rounded so that noise does not decide a tie.
    values = solutions[:, -1]
    vector_keys = -vectors.real.round(6).T[::-1]
    ranking = np.lexsort((*vector_keys, -values.imag.round(10), -values.real.round(10)))
    values = system.scale * values[ranking]
    if field == "real":
        values = np.sort(problem.values(values))[::-1]
    else:
        values = problem.values(values.real) + 1j * problem.values(values.imag)
    spectrum = Spectrum(
        values=values,
        vectors=vectors[ranking],
        types=tuple(type_array[ranking].tolist()),
        complete=not found.reason,
        kind=problem.pencil.kind,
        reason=found.reason,
        names=problem.tensor.names,
        field=field,
        mode=_stated_mode(problem),
        metric=problem.pencil.metric,
    )
    return spectrum, solutions[ranking]


def _stated_mode(problem: EigenProblem) -> int | None:
    """An array that is symmetric only up to rounding is solved as such, but proved in its mode."""
    if problem.mode is not None or problem.given_mode is None or isinstance(problem.source, Form):
        return problem.mode
    return problem.given_mode if packing.average(np.asarray(problem.source)).asymmetry else None


def _conventional_factors(problem: EigenProblem, system: System, solutions: Array) -> Array:
    """The factors that make x'x nonnegative, and then choose between x and -x."""
    vectors = problem.pencil.vectors(solutions[:, :-1])
    phases = np.ones((len(vectors), 1))
    if np.iscomplexobj(vectors):
        phases = continuation.real_phases(vectors)
    # With that phase the real part of x is the longer one, so it has a leading entry.
    signs = np.array([np.sign(vector[leading_index(vector)]) for vector in (phases * vectors).real])
    if system.value_degree % 2:  # the value changes its sign with x
        values = (solutions[:, -1] * phases[:, 0] ** system.value_degree).real
        signs = np.where(np.abs(values) > SIGNIFICANT, np.sign(values), signs)
    return phases * signs[:, None]


def _proved(problem: EigenProblem, spectrum: Spectrum, found: Solutions) -> Spectrum:
    """The list with what the verifier can prove of it."""
    tensor = problem.tensor
    if not problem.objective.has_entries:
        return _uncertified(spectrum, "a proof needs the entries of the tensor")
    if not prover.equations.is_affordable(tensor.dimension, tensor.order):
        limit = prover.equations.MAX_DIMENSION
        return _uncertified(spectrum, f"proofs are made for at most {limit} variables")
    eigenpairs = prover.eigenpairs
    equations = prover.equations.equations_of(
        cast(Form | Array, problem.source), spectrum.mode, spectrum.kind, spectrum.metric
    )
    balls = eigenpairs.balls_around(equations, spectrum.vectors)
    radii = _ROOM * eigenpairs.errors_of(equations, balls, spectrum.values)
    is_proved = np.isfinite(radii)
    if not eigenpairs.are_apart(spectrum.vectors[is_proved], balls.radii[is_proved]):
        return _uncertified(spectrum, "two eigenvectors are too close to be proved different")
    spectrum = replace(spectrum, radii=radii)
    unlisted = found.nonreal if spectrum.field == "real" else found.nonreal[:0]
    nonreal = normalize(problem.pencil.vectors(unlisted[:, :-1]))
    may_be_all = spectrum.complete and is_proved.all()
    if may_be_all and eigenpairs.are_all(equations, spectrum.vectors, balls.radii, nonreal):
        return replace(spectrum, certified=True, nonreal=nonreal)
    return _uncertified(spectrum, "a solution is too badly conditioned to be proved")


def _uncertified(spectrum: Spectrum, cause: str) -> Spectrum:
    """A list that is not even complete keeps its own reason."""
    return replace(spectrum, reason=spectrum.reason or cause)

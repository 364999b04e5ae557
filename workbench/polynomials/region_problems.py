"""A polynomial over each kind of region, as a problem for the pipeline.

A class here joins the three parts of a region: the one that the search sees, in `objectives`, its
relaxations, in `find`, and the one that the verifier checks, in `check.stated_regions`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import TypeVar

import numpy as np

from workbench.certify.check.certificate import Certificate
from workbench.certify.check.records import MetricProof, Proof
from workbench.certify.check.stated_regions import ellipsoid_gauge
from workbench.certify.find.hierarchy import LEVELS
from workbench.certify.find.lasserre import InEllipsoids, OnSpheres
from workbench.certify.find.relaxation import Relaxation
from workbench.errors import InputError
from workbench.methods.chen2012.homogenized import HomogenizedMBI
from workbench.methods.objectives.ellipsoids import Ellipsoids
from workbench.methods.objectives.manifolds import SphereProduct
from workbench.methods.objectives.polynomial_function import PolynomialObjective
from workbench.methods.protocol.objective import Objective, Region
from workbench.methods.protocol.trials import Trial
from workbench.parsing.spheres import Spheres, on_spheres
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.pipeline import solve
from workbench.solve.problem import Problem, checked_rows
from workbench.solve.results.optima import Extremum
from workbench.solve.results.status import Status
from workbench.tensors.accurate import accurate_value
from workbench.tensors.alignment import aligned_square, aligned_vectors
from workbench.tensors.arrays import Array, largest_modulus, leading_sign, real_array
from workbench.tensors.form import Form
from workbench.tensors.metrics import in_unit_ball, scaling_exponent
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.readers.data_frames import Frame, read_frame
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.storage import Names
from workbench.tensors.symmetric import packed_size
from workbench.tolerances import SIGNIFICANT

Record = TypeVar("Record", bound=Extremum)
_LARGEST_PACKED = 1e8  # entries


class RegionProblem(Problem, ABC):
    """The maximum of a polynomial over a region, or with sign -1 its minimum.

    Attributes
    ----------
    polynomial : Polynomial
        The polynomial in the user's variables.
    groups : list of list of int
        The variables of each of the result's `factors`.
    objective : PolynomialObjective
        The polynomial in the coordinates that suit the region.
    """

    objective: PolynomialObjective

    def __init__(
        self,
        source: object,
        sign: int,
        variables: Sequence[Hashable] | None,
        spheres: Spheres | None = None,
    ):
        self.polynomial, self.groups = on_spheres(source, spheres, variables)
        self.source = self.polynomial
        self.labels = self.polynomial.names
        self.sign = sign
        self.claim = Certificate("maximum" if sign > 0 else "minimum", math.nan, ())
        names = tuple(map(str, self.polynomial.names or ()))
        has_order = variables is not None or isinstance(source, Polynomial | Form)
        if isinstance(spheres, str):  # the letters refer to the modes of the array itself
            self.source = source
        elif has_order and len(set(names)) == self.polynomial.dimension:
            self.claim = replace(self.claim, variables=names)

    def _set_objective(self, tensor: Form, region: Region) -> None:
        """`tensor` is the homogenised polynomial in the region's coordinates."""
        self.exponent = scaling_exponent(tensor.norm)
        self.norm = min(tensor.norm, self.polynomial.homogenized.norm)
        self.claim = replace(self.claim, exponent=self.exponent)
        scaled = tensor.scaled(self.sign * 2.0**-self.exponent)
        self.objective = PolynomialObjective(scaled, region=region)
        self.objectives = (self.objective,)

    @property
    def form_on_sphere(self) -> Form | None:
        """The form, if the problem is that of a Z-eigenvalue."""
        return None

    def why_local(self, reason: str) -> str:
        """Why there is no bound, given the reason that the proof search gave."""
        return reason

    def point_fields(self, point: Array) -> dict[str, object]:
        """Further fields of the result that describe its point."""
        return {}

    @abstractmethod
    def vector(self, point: Array) -> Array:
        """A point of the objective, in the user's variables."""


class SpheresProblem(RegionProblem):
    """Over one or several unit spheres. The objective's variables are sorted by sphere."""

    def __init__(
        self,
        source: object,
        sign: int,
        variables: Sequence[Hashable] | None,
        spheres: Spheres | None,
    ):
        super().__init__(source, sign, variables, spheres)
        self.claim = replace(self.claim, kind="spheres" if spheres else "sphere", spheres=spheres)
        self._order = np.concatenate(self.groups)
        self._region = SphereProduct([len(group) for group in self.groups])
        self._set_objective(_reordered(self.polynomial, self._order), self._region)

    @property
    def form_on_sphere(self) -> Form | None:
        return self.polynomial.form() if self.claim.spheres is None else None

    def starts(self, start: object, objective: Objective) -> Array:
        if len(self.groups) > 1 and isinstance(start, tuple) and np.ndim(start[0]):  # factors
            names = [self.labels and tuple(self.labels[k] for k in group) for group in self.groups]
            pairs = zip_longest(start, names[: len(start)])
            factors = [np.asarray(aligned_vectors(factor, own, "start")) for factor, own in pairs]
            rows = checked_rows(np.concatenate(factors), objective.size)
        else:
            rows = checked_rows(start, objective.size, names=self.labels)[:, self._order]
        points = objective.retract(rows)
        has_direction = self._region.contains(points)
        return np.where(has_direction[:, None], points, objective.retract(rows + 1.0))

    def relaxations(self, objective: Objective, at_zero: bool) -> Iterable[Relaxation]:
        return (OnSpheres(self.objective.tensor, self._region.lengths, level) for level in LEVELS)

    def vector(self, point: Array) -> Array:
        return point[np.argsort(self._order)] + 0.0

    def value(self, trial: Trial) -> float:
        return float(self.polynomial(self.vector(trial.point)))


class EllipsoidsProblem(RegionProblem):
    """Over an intersection of ellipsoids, in coordinates that make their mean the unit ball."""

    def __init__(
        self, source: object, sign: int, variables: Sequence[Hashable] | None, ellipsoids: object
    ):
        super().__init__(source, sign, variables)
        size = self.polynomial.dimension
        self._matrices = checked_ellipsoids(ellipsoids, size, self.labels)
        self.claim = replace(self.claim, kind="ellipsoids", metric=self._matrices)
        homogenized = _reordered(self.polynomial, np.arange(size))
        self._basis, tensor = in_unit_ball(homogenized, self._matrices)
        whitened = self._basis.T @ self._matrices @ self._basis
        self._region = Ellipsoids((whitened + whitened.mT) / 2)
        self._set_objective(tensor, self._region)

    def starts(self, start: object, objective: Objective) -> Array:
        rows = checked_rows(start, objective.size, names=self.labels)
        return objective.retract(np.linalg.solve(self._basis, rows.T).T)

    def relaxations(self, objective: Objective, at_zero: bool) -> Iterable[Relaxation]:
        matrices = self._region.matrices
        return (InEllipsoids(self.objective.tensor, matrices, level) for level in LEVELS)

    def vector(self, point: Array) -> Array:
        vector = self._basis @ point
        return vector / ellipsoid_gauge(self._matrices, vector)

    def value(self, trial: Trial) -> float:
        return accurate_value(self.polynomial.homogenized, np.append(self.vector(trial.point), 1))

    def proof(self, proof: Proof) -> Proof:
        return MetricProof(self._basis, proof)


def _reordered(polynomial: Polynomial, order: Array) -> Form:
    """The homogenised polynomial with its variables in that order, in the faster storage."""
    rows, entries = polynomial.homogenized.nonzero()
    size = polynomial.dimension + 1
    return in_faster_storage(
        SparseSymmetricTensor(np.argsort([*order, size - 1])[rows], entries, size)
    )


def in_faster_storage(tensor: SparseSymmetricTensor) -> Form:
    if packed_size(tensor.order, tensor.dimension) < min(tensor.contraction_cost, _LARGEST_PACKED):
        return tensor.packed()
    return tensor


def checked_ellipsoids(ellipsoids: object, size: int, names: Names) -> Array:
    """The matrices as a stack, if each is symmetric and positive semidefinite."""
    if isinstance(ellipsoids, Iterable) and not hasattr(ellipsoids, "shape"):
        ellipsoids = list(ellipsoids)
    if isinstance(ellipsoids, list) and not ellipsoids:
        raise InputError("With no ellipsoid the region is unbounded. None means the unit sphere.")
    ellipsoids = aligned_square(ellipsoids, names, "An ellipsoid")
    if isinstance(ellipsoids, Frame):
        ellipsoids = read_frame(ellipsoids)
    elif isinstance(ellipsoids, list | tuple):
        ellipsoids = [read_frame(item) if isinstance(item, Frame) else item for item in ellipsoids]
    stack = real_array(ellipsoids, "The list of ellipsoids")
    stack = stack[None] if stack.ndim == 2 else stack
    if stack.shape[1:] != (size, size):
        raise InputError(
            f"The polynomial has {size} variables, so each ellipsoid must be a {size} x {size} "
            f"matrix, not {stack.shape[1:]}. List variables that do not occur in variables=[...]."
        )
    for index, matrix in enumerate(stack):
        allowed = SIGNIFICANT * size * largest_modulus(matrix)
        if largest_modulus(matrix - matrix.T) > allowed:
            raise InputError(f"Ellipsoid {index} is not symmetric. Pass (Q + Q.T) / 2.")
        if (lowest := np.linalg.eigvalsh(matrix)[0]) < -allowed:
            raise InputError(
                f"Ellipsoid {index} is not positive semidefinite: it has eigenvalue {lowest:.3g}."
            )
    return stack.copy()


def extremum(
    record: type[Record], problem: RegionProblem, options: Options, start: object, finish: bool
) -> Record:
    """Solve the problem, and return the result as a `Maximum` or a `Minimum`."""
    equivalent_problem: Problem = problem
    is_even = False
    if options.method.name == "mbi":
        given_starts = 0 if start is None else len(problem.starts(start, problem.objective))
        options = replace(options, method=HomogenizedMBI(bool(finish), given_starts))
    elif (form := problem.form_on_sphere) is not None:
        # The extremes of a form on the sphere are Z-eigenvalues, which have smaller proofs.
        equivalent_problem = EigenProblem(form, problem.sign)
        equivalent_problem.claim = replace(
            equivalent_problem.claim, variables=problem.claim.variables
        )
        is_even = form.order % 2 == 0
    _, trial, report = solve(equivalent_problem, options, start)
    vector = problem.vector(trial.point)
    if is_even:
        vector = leading_sign(vector) * vector + 0.0
    if report["status"] is Status.LOCAL and options.proves:
        report["reason"] = problem.why_local(report["reason"])
    result = record(
        vector=vector,
        factors=tuple(vector[group] for group in problem.groups),
        region=problem.claim.region,
        names=problem.polynomial.names,
        **report,
    )
    return replace(result, **problem.point_fields(trial.point))  # type: ignore[arg-type]

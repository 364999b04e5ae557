"""The search for a witness: a point of R^n at which a polynomial p is negative.

It works in centred and scaled variables y, and maximises -p. There are three stages, each of which
may end it: sample points at many scales, follow valleys outwards, and descend to local minima.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.certify.check.frames import natural_frame, significant_terms
from workbench.certify.check.verdicts import sign_test, value_at
from workbench.certify.check.verifier import terms_of
from workbench.methods.objectives import newton
from workbench.methods.objectives.ascent import projected_gradient
from workbench.methods.objectives.manifolds import Space
from workbench.methods.objectives.polynomial_function import PolynomialObjective
from workbench.methods.protocol.runs import Run
from workbench.parsing.polynomials.exact_terms import typed_polynomial
from workbench.solve.options import Options
from workbench.solve.results.display import rounded
from workbench.tensors.arrays import Array, length, normalize
from workbench.tensors.coordinates import symmetric_tensor
from workbench.tensors.exact import ExactPolynomial, Precision
from workbench.tensors.form import Form
from workbench.tensors.monomials import orderings
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tolerances import NOISE, TINY_SINGLE

_SAMPLING_WORK = 2e8  # multiplications in the values of all the samples
_DECADES = 8  # the samples have sizes from 1e-8 to 1e8
_DESCENTS = 48
_DESCENT_ROUNDS = 5
_NEWTON_SIZE = 60  # beyond this many variables the descents take gradient steps
_FIXED_VARIABLES = 4  # how many variables are fixed, one at a time, to follow valleys
_FIXED_VALUES = np.geomspace(1, 1e5, 16)
_SLICE_SCALE = 1e5  # a step of `newton.polish` is at most 100 long, and a valley can be far away
_FAR_OUT = 1e-11  # of the norm: rounding errors above this mean that a point lies far out
_CLEAR = 1e-2  # of the norm: a witness with such a value convinces a reader
_CLEAR_LENGTHS = (1e-3, 0.1, 1)
_CHECKED_POINTS = 12  # of each batch, in exact arithmetic


class WitnessResult(NamedTuple):
    witness: Array | None
    conclusive: bool  # whether the search finished, and met no valley that keeps falling outwards
    low_points: Array = np.zeros((0, 0))  # if there is no witness, the lowest points x in rows


def find_witness(
    polynomial: Polynomial, frame: Array, eigenvector: Array, options: Options
) -> WitnessResult:
    """Search in the variables x = frame[0] + frame[1] * y.

    `eigenvector` minimises the homogenised form on the sphere. That form was lowered by its
    rounding errors, which far out would outweigh p, so this search builds a form of its own.
    """
    search = _WitnessSearch(polynomial, frame, options)
    with np.errstate(all="ignore"):
        samples, starts = search.samples(eigenvector)
        if (witness := search.witness_among(samples)) is not None:
            return WitnessResult(search.clearer(witness), True)
        valley_points = search.valley_points()
        if (witness := search.witness_among(valley_points)) is not None:
            return WitnessResult(witness, True)
        return search.descend(starts, valley_points)


def find_form_witness(form: Form, eigenvector: Array, options: Options) -> Array | None:
    """Search a form of even degree on a few of the planes x_k = 1, where it is a polynomial.

    On the sphere, a dip can be hidden by much larger terms. On a plane, centring and scaling the
    variables bring it out.
    """
    typed = typed_polynomial(form)
    if (
        typed is None
        or typed.precision is Precision.FLOAT
        or not 1 < form.dimension <= _NEWTON_SIZE
    ):
        return None
    for variable in np.argsort(np.abs(eigenvector))[:_FIXED_VARIABLES].tolist():
        polynomial = _on_plane(form, typed, variable)
        try:
            with np.errstate(over="raise"):
                frame = natural_frame(polynomial.homogenized)
            others = np.delete(eigenvector, variable) - eigenvector[variable] * frame[0]
            direction = np.append(others / frame[1], eigenvector[variable])
            witness = find_witness(polynomial, frame, direction, options).witness
        except (ValueError, FloatingPointError):  # the frame is beyond double precision
            continue
        if witness is not None:
            return np.insert(witness, variable, 1.0)
    return None


def _on_plane(form: Form, typed: ExactPolynomial, variable: int) -> Polynomial:
    """The form with that variable set to 1."""
    last = form.dimension - 1
    new_indices = np.insert(np.arange(last), variable, last)
    rows, entries = form.nonzero()
    homogenized = SparseSymmetricTensor(new_indices[rows], entries, form.dimension)
    terms = {
        tuple(index - (index > variable) for index in row if index != variable): coefficient
        for row, coefficient in typed.terms.items()
    }
    homogenized.typed = ExactPolynomial(terms, last, typed.precision)
    return Polynomial(homogenized)


class _WitnessSearch:
    def __init__(self, polynomial: Polynomial, frame: Array, options: Options):
        rows, coefficients, size = significant_terms(terms_of(polynomial.homogenized), frame)
        self.polynomial = polynomial
        self.centre, self.scales = frame
        self.rng = options.rng
        self.is_negative = sign_test(polynomial)
        self.form = symmetric_tensor(rows, coefficients / orderings(rows), size)
        self.objective = PolynomialObjective(
            self.form.scaled(-1 / self.form.norm),
            region=Space(polynomial.dimension),
            deadline=options.budget.deadline,
        )

    def _value(self, point: Array) -> tuple[float, float]:
        """The user's polynomial at the point y, and a bound on the rounding error."""
        return value_at(self.polynomial.homogenized, self.centre + self.scales * point)

    def witness_among(self, points: Array) -> Array | None:
        """The nearest of a few of these points at which p is certainly negative."""
        points = points[self.objective.values(points) > 0]
        points[np.abs(points) < TINY_SINGLE] = 0
        # A near point is the easiest for a reader to check, but its dip may be too shallow.
        ranks = np.geomspace(1, len(points) or 1, _CHECKED_POINTS).astype(int) - 1
        chosen = points[np.argsort(length(points))[ranks[: len(points)]]]
        for vector in self.centre + self.scales * chosen:
            if self.is_negative(vector):
                return vector
        return None

    def clearer(self, witness: Array) -> Array:
        """A witness whose value does not look like rounding error, if a descent leads to one."""
        point = (witness - self.centre) / self.scales
        if self.objective.values(point[None])[0] > _CLEAR:
            return witness
        # Next to a zero of p the slope is tiny too, so the descents also begin further out.
        starts = np.vstack([point, np.outer(_CLEAR_LENGTHS, normalize(point))])
        paths = self._descent(starts).path or [starts]
        points = np.vstack(paths)
        values = np.nan_to_num(self.objective.values(points))
        clearest = self.witness_among(points[values >= min(_CLEAR, values.max() / 2)])
        return witness if clearest is None else clearest

    def samples(self, eigenvector: Array) -> tuple[Array, Array]:
        """Points to try as they are, and points to descend from."""
        size = self.objective.size
        count = int(np.clip(_SAMPLING_WORK / self.objective.cost, 2, 4000))
        dehomogenized = eigenvector[None, :-1] / (eigenvector[-1] or 1)
        ray = np.outer(np.logspace(0, _DECADES, _DECADES + 1), eigenvector[:-1])
        normal = self.rng.standard_normal((count, size))
        # Variables of very different sizes make a few terms dominate.
        scattered = normal * 10 ** self.rng.uniform(-_DECADES, _DECADES, normal.shape)
        near = normal[:_DESCENTS]
        near = near * 10 ** self.rng.uniform(-1, 1.5, (len(near), 1))
        samples = np.vstack([dehomogenized, ray, -ray, scattered])
        return samples, np.vstack([dehomogenized, np.zeros(size), near])

    def valley_points(self) -> Array:
        """The minima of p with one variable fixed, further and further from the centre."""
        objective = self.objective
        size = objective.size
        minima = [np.zeros((1, size))]
        for variable in self.rng.permutation(size)[
            : _FIXED_VARIABLES if size <= _NEWTON_SIZE else 0
        ]:
            starts = self.rng.standard_normal((2 * len(_FIXED_VALUES), size))
            starts[:, variable] = np.r_[_FIXED_VALUES, -_FIXED_VALUES]
            restricted = _Slice(
                objective.tensor, variable, region=objective.region, deadline=objective.deadline
            )
            minima.append(_SLICE_SCALE * newton.polish(restricted, starts / _SLICE_SCALE).points)
        return np.vstack(minima)

    def descend(self, points: Array, valley_points: Array) -> WitnessResult:
        """Descend on p itself, whose shallow dips far out are hidden in the form's tolerance."""
        visited = [valley_points]
        falls_outwards = False
        for round_number in range(_DESCENT_ROUNDS):
            run = self._descent(points)
            if (witness := self.witness_among(run.points)) is not None:
                return WitnessResult(witness, True)
            visited.append(run.points)
            fell = np.array(list(map(self._is_lower, run.points, points)))
            if round_number > 0:  # the first round only reaches a minimum or a valley
                falls_outwards |= bool((fell & (length(run.points) > length(points))).any())
            points = run.points[fell & ~run.converged]
            if not len(points):
                break
        points = np.vstack(visited)
        values, errors = np.transpose([self._value(point) for point in points])
        # Where rounding hides the sign of a minimum, exact coefficients can still show it.
        doubtful = self.centre + self.scales * points[np.argsort(values - errors)[:_CHECKED_POINTS]]
        for digits in (3, 8, None) if self.objective.size <= _NEWTON_SIZE else ():
            for vector in doubtful[np.isfinite(doubtful).all(axis=1)]:
                if self.is_negative(witness := rounded(vector, digits)):
                    return WitnessResult(witness, True)
        # If a valley is too steep to follow, the lowest point that was seen lies far out.
        lowest = points[np.argmin(values + errors)]
        is_near = value_at(self.form, lowest)[1] <= _FAR_OUT * self.form.norm
        is_conclusive = is_near and not falls_outwards and not self.objective.expired
        return WitnessResult(None, is_conclusive, self.centre + self.scales * lowest[None])

    def _descent(self, points: Array) -> Run:
        if self.objective.size <= _NEWTON_SIZE:
            return newton.polish(self.objective, points)
        return projected_gradient(self.objective, points, NOISE, max_iterations=100)

    def _is_lower(self, point: Array, other: Array) -> bool:
        value, error = self._value(point)
        return value + 2 * error < self._value(other)[0]


@dataclass(eq=False)
class _Slice(PolynomialObjective):
    """The polynomial at `_SLICE_SCALE` times a point, with the variable `fixed` held constant."""

    fixed: int

    @property
    def _chain_rule(self) -> Array:
        return _SLICE_SCALE * (np.arange(self.size) != self.fixed)

    def gradient(self, points: Array) -> tuple[Array, Array]:
        values, gradients = super().gradient(_SLICE_SCALE * points)
        return values, gradients * self._chain_rule

    def hessian(self, points: Array) -> Array:
        return super().hessian(_SLICE_SCALE * points) * np.outer(self._chain_rule, self._chain_rule)

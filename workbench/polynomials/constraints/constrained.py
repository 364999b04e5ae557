"""A polynomial under polynomial constraints, as a problem for the pipeline."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from workbench.budget import Budget
from workbench.certify.check import putinar
from workbench.certify.check.feasibility import Feasibility, as_printed
from workbench.certify.check.frames import in_frame
from workbench.certify.check.records import IdentityProof
from workbench.certify.check.semialgebraic import Semialgebraic, excess_over
from workbench.certify.check.verifier import terms_of
from workbench.certify.find.goal import Goal
from workbench.certify.find.hierarchy import LEVELS
from workbench.certify.find.putinar import Putinar, Setting
from workbench.certify.find.relaxation import Relaxation
from workbench.errors import InputError, notice
from workbench.methods.protocol.bound import Bound
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.trials import Trial
from workbench.methods.search.auto import Auto
from workbench.parsing.constraints.system import Constraints
from workbench.parsing.polynomials.exact_terms import plain_names, typed_polynomial
from workbench.polynomials.constraints import feasible_set
from workbench.polynomials.definiteness.theorems import Allowance, eligible_polynomial, squares_for
from workbench.polynomials.region_problems import RegionProblem, in_faster_storage
from workbench.solve.options import Options
from workbench.solve.problem import checked_rows
from workbench.solve.results.display import vector_text
from workbench.solve.results.optima import Extremum
from workbench.solve.results.status import Status
from workbench.tensors import monomials
from workbench.tensors.accurate import accurate_value
from workbench.tensors.arrays import Array, length, normalize
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tolerances import CONVERGED, INDISTINCT, tolerance

_FAR = 1e7  # the search stays within this many scales of the centre; the proof has no such limit
_UNBOUNDED_LEVELS = 3
_MOST_EXACT_TERMS = 200
_JUDGED = 8  # points that get the exact test, in the search for a feasible one
_WIDE = 100  # scales of the search: a box that is wider would spoil the relaxation
_SIZE_PER_SECOND = 4e7  # as measured for boxes and products, on one core
_SAME_OPTIMUM = 1e-3  # of the scales
_ROUNDED = "A constraint's coefficients are rounded to 16 digits once it is expanded."
_SHIFT = "Shift the variables, so that the region is near 0."


class ConstrainedProblem(RegionProblem):
    """The search has centred and scaled variables y, with x = centre + scales * y.

    The rows of `frame` hold these two. By default it is that of the region's box. If no
    feasible point is found in the frame, `region.feasible` is empty.
    """

    def __init__(
        self,
        polynomial: Polynomial,
        constraints: Constraints,
        sign: int,
        options: Options,
        frame: Array | None = None,
    ):
        super().__init__(polynomial, sign, None)
        self.claim = replace(self.claim, kind="constraints", constraints=constraints)
        self.constraints = constraints
        self.stated = Semialgebraic(constraints)
        deadline = options.budget.deadline
        self._as_stored = Feasibility(constraints, deadline=deadline)
        self._as_typed = Feasibility(constraints, as_typed=True, deadline=deadline)
        self._vectors: dict[bytes, Array | None] = {}
        self.box = box = putinar.feasible_box(constraints, polynomial.dimension)
        if (box[0] > box[1]).any():
            raise self._emptiness("interval arithmetic")
        try:
            with np.errstate(over="raise"):
                self._stated_frame = self.stated.frame(polynomial)
                self.frame = self._stated_frame if frame is None else frame
                self.centre, self.scales = self.frame
                if frame is None:
                    self._require_time(options.budget)
                tensor = _in_frame(polynomial, self.frame)
                forms = [_normalized(each, self.frame) for each in constraints.polynomials]
        except InputError:
            raise
        except (ValueError, FloatingPointError):
            raise InputError(
                "The numbers are too far apart for double precision. Rescale the variables."
            ) from None
        low, high = (box - self.centre) / self.scales
        self._is_bounded = bool(np.isfinite(box).all())
        reach = _FAR * np.maximum(1, np.nan_to_num(np.abs([low, high]), posinf=0).max(axis=0))
        limits = feasible_set.Box(np.maximum(low, -reach), np.minimum(high, reach))
        self.region = feasible_set.Semialgebraic(
            forms, len(constraints.inequalities), limits, self._settled
        )
        self._set_objective(tensor, self.region)
        self.norm = self.stated.norm(polynomial, self._stated_frame)
        self._scaled = polynomial.homogenized.scaled(sign * 2.0**-self.exponent)
        self.region.feasible = self._feasible_points(options)

    @property
    def rounding_remark(self) -> str:
        """What a message on an empty region must add, if the constraints are not as typed."""
        return f" {_ROUNDED} {_SHIFT}" if self._as_typed.was_rounded else ""

    def _emptiness(self, proof: str) -> InputError:
        return InputError(
            f"No point satisfies the constraints: {proof} proves that.{self.rounding_remark}"
        )

    def _require_time(self, budget: Budget) -> None:
        """Refuse a time limit that the preparation would overrun, as that cannot be cut short."""
        form = self.polynomial.homogenized
        # A shift of the centre splits each factor of a term in two.
        shifts = np.append(self.centre != 0, False)[form.nonzero()[0]].sum(axis=1)
        terms = min(np.exp2(shifts).sum(), monomials.count(form.dimension, form.order))
        size = len(self.constraints.polynomials) * form.dimension**2 + 3 * terms * form.order**2
        if size > _SIZE_PER_SECOND * max(1, budget.seconds_left):
            raise InputError(
                "The problem is too large for this time limit: its preparation alone takes about "
                f"{size / _SIZE_PER_SECOND:,.0f} s. Raise time_limit, or leave it out."
            )

    def _feasible_points(self, options: Options) -> Array:
        region = self.region
        rng = np.random.default_rng(0)
        nothing = replace(self.objective, tensor=self.objective.tensor.scaled(0.0))
        for count in (_JUDGED, 400):
            starts = region.scattered(count, rng)
            if count > _JUDGED:
                starts[::2] = region.lagrangian_ascent(nothing, starts[::2])
            points, is_feasible = region.restore(starts)
            likeliest = points[np.argsort(~is_feasible, kind="stable")[:_JUDGED]]
            if found := [point for point in map(self._settled, likeliest) if point is not None]:
                return np.array(found)
        if self._is_proved_infeasible(options):
            raise self._emptiness("a sum of squares")
        return region.feasible

    def _is_proved_infeasible(self, options: Options) -> bool:
        """The Positivstellensatz: on an empty region the function 0 has the upper bound -1."""
        zero = SparseSymmetricTensor(np.zeros((1, 2), int), [0.0], self.region.size + 1)
        setting = self._setting(zero, -1.0, np.zeros((1, self.region.size)), 1.0)
        budget = replace(options.budget, work=options.budget.work / 20)
        for level in range(2) if setting.boxed.all() else ():
            relaxation = Putinar(setting, level)
            if relaxation.refusal(budget) or not np.abs(relaxation.normalization).max() > CONVERGED:
                break
            if factors := relaxation.fit_sos(-1.0, None, budget).factors:
                return self.stated.upper_bound(zero, [], relaxation.proof(-1.0, 0, factors)) < 0
        return False

    def plan(self, options: Options) -> tuple[Method, tuple[Objective, ...]]:
        return Auto(prune=False), self.objectives  # the region chooses which points to polish

    def starts(self, start: object, objective: Objective) -> Array:
        rows = checked_rows(start, objective.size, names=self.labels)
        return objective.retract((rows - self.centre) / self.scales)

    def vector(self, point: Array) -> Array:
        vector = self._feasible_vector(point)
        if vector is not None:
            return vector
        # The time may be up, and then the nearest point that has passed the test stands in.
        target = self.centre + self.scales * point
        passed = [each for each in self._vectors.values() if each is not None]
        return min(passed, key=lambda each: length((each - target) / self.scales), default=target)

    def _feasible_vector(self, point: Array) -> Array | None:
        """The exact test is slow, and one point is asked about several times."""
        if point.tobytes() not in self._vectors:
            self._vectors[point.tobytes()] = self._corrected(point)
        return self._vectors[point.tobytes()]

    def _corrected(self, point: Array) -> Array | None:
        vector = self.centre + self.scales * point
        # Rounding in the frame can miss a bound such as x >= 0 by a few units in the last place.
        short = np.array([float(f"{entry:.12g}") for entry in vector])
        short[np.abs(vector) < INDISTINCT * self.scales] = 0
        is_close = np.abs(short - vector) <= INDISTINCT * np.maximum(self.scales, np.abs(vector))
        vector = np.where(is_close, short, vector)
        if not self._as_typed.was_rounded:
            return self._as_stored.settled(vector)
        typed = self._as_typed.settled(vector)
        if typed is None or self.is_blurred(typed):
            return typed
        # The audit knows only the stored constraints, which here differ by rounding alone.
        stored = self._as_stored.settled(typed)
        return typed if stored is None or self.is_blurred(stored) else stored

    def is_blurred(self, vector: Array) -> bool:
        """Whether the rounding of the constraints has moved their boundary at this point."""
        return self._as_typed.is_blurred(vector)

    def _settled(self, point: Array) -> Array | None:
        vector = self._feasible_vector(point)
        if vector is None:
            return None
        settled = (vector - self.centre) / self.scales
        self._vectors.setdefault(settled.tobytes(), vector)
        return settled

    def value(self, trial: Trial) -> float:
        return self._value_at(self.vector(trial.point))

    def _value_at(self, vector: Array) -> float:
        typed = typed_polynomial(self.polynomial)
        if typed and len(typed.terms) <= _MOST_EXACT_TERMS:  # so that a minimum of 0 shows as 0
            return float(typed.value_at([Fraction(entry) for entry in vector.tolist()]))
        return accurate_value(self.polynomial.homogenized, np.append(vector, 1)) + 0.0

    def _optima(self) -> Array:
        """The distinct points of the search that tie for the best value, the best first."""
        points = np.array(self.region.polished or self.region.feasible)
        values = self.objective.values(points)
        least = values.max() - tolerance(values.max(), self.scaled_norm) / 4
        distinct: list[Array] = []
        for row in np.argsort(-values):
            if values[row] >= least and all(
                length(points[row] - other) > _SAME_OPTIMUM for other in distinct
            ):
                distinct.append(points[row])
        return np.array(distinct)

    def why_local(self, reason: str) -> str:
        if self._is_bounded:
            return reason or "the constraints are too degenerate for the point to be accurate"
        cause = "no box follows from the constraints, and no certificate holds on the whole region"
        return f"{cause} ({reason}); bounds= would help" if reason else cause

    def point_fields(self, point: Array) -> dict[str, object]:
        self.refuse_if_unbounded(point)
        vector = self.vector(point)
        if self.is_blurred(vector):
            notice(f"{_ROUNDED} That moves its boundary noticeably. {_SHIFT}")
        violations = np.abs(self._as_typed.violations(as_printed(vector))).astype(float)
        value = self._value_at(vector)
        others = [
            self.vector(each) for each in self._optima() if length(each - point) > _SAME_OPTIMUM
        ]
        allowed = tolerance(value, self.norm) / 2
        others = [other for other in others if abs(self._value_at(other) - value) <= allowed]
        return {
            "vectors": np.array([vector, *others]),
            "violation": float(violations.max(initial=0)),
            "active": self.stated.active(vector, self._stated_frame),
        }

    def is_answer(self, result: Extremum) -> bool:
        """Whether the result leaves nothing to be gained in another frame."""
        return result.status is Status.CERTIFIED

    def refuse_if_unbounded(self, point: Array) -> None:
        """A point that has run far out is followed further, to see if its value keeps improving."""
        if length(point) < 1e3 or self._is_bounded:
            return
        # A long stride suits a wide cone, and a short one stays in a narrow valley.
        for stride in (1e3, 10):
            # Only the large entries grow, as the others may have to stay where they are.
            factors = np.where(np.abs(point) > 30, stride, 1)
            vectors = [self._feasible_vector(point * factors**power) for power in range(3)]
            with np.errstate(all="ignore"):
                values = [np.nan if each is None else self._value_at(each) for each in vectors]
            near, middle, far = self.sign * np.ldexp(values, -self.exponent)
            if far > 3 * middle > max(9 * near, 30 * self.objective.norm):
                word = "above" if self.sign > 0 else "below"
                direction = normalize(self.scales * point * factors**2)
                raise InputError(
                    f"The polynomial appears to be unbounded {word} on the region: it reaches "
                    f"{values[-1]:.3g} in the direction "
                    f"{vector_text(direction, self.polynomial.names)}. Add constraints or bounds."
                )

    def _setting(self, homogenized: Form, value: float, optima: Array, gap: float) -> Setting:
        """The frame of the relaxations: the verifier's box, and else one around the optima."""
        # Only the points above this level matter, and they may lie in a much smaller box.
        level = value - gap
        box = self.box
        if not self._is_bounded or self.frame is not self._stated_frame:
            box = putinar.level_set_box(homogenized, self.constraints, level)
        # A frame is a centre and a half-width for each variable. This one holds the optima.
        vectors = self.centre + self.scales * optima
        frame = np.array(
            [vectors.mean(axis=0), np.maximum(self.scales, np.ptp(vectors, axis=0) / 2)]
        )
        # Where the box is finite and not too wide, it is the frame, so that |y_i| <= 1 there.
        widest = np.inf if self.frame is self._stated_frame else _WIDE * self.scales
        is_finite = (box[1] - box[0] < widest) & (box[0] <= box[1])
        low, high = box[:, is_finite]
        frame[0, is_finite] = (low + high) / 2
        widths = (high - low) / 2 + INDISTINCT * np.maximum(np.abs(low), np.abs(high))
        frame[1, is_finite] = np.maximum(widths, 1e-6 * self.scales[is_finite])
        boxed = putinar.boxed_variables(box, frame)
        radius = 1 + float(length((vectors - frame[0]) / frame[1]).max()) ** 2
        # Along a variable without a box, the remainder of the identity has to be outweighed.
        margin = 0.0 if boxed.all() else 0.3 * gap
        return Setting(
            homogenized, self.constraints, self.frame, frame, boxed, level, margin, radius
        )

    def relaxations(self, objective: Objective, at_zero: bool) -> Iterable[Relaxation]:
        optima = self._optima()
        self.refuse_if_unbounded(optima[0])
        value = float(self.objective.values(optima[:1])[0])
        setting = self._setting(self._scaled, value, optima, tolerance(value, self.scaled_norm))
        levels = LEVELS if setting.boxed.all() else range(_UNBOUNDED_LEVELS)
        return (Putinar(setting, level) for level in levels)

    def last_resort(self, value: float, goal: Goal, options: Options) -> Bound | None:
        """An exact identity on all of space, which unlike a relaxation needs no margin far out."""
        if self._is_bounded or eligible_polynomial(self.polynomial, thorough=True) is None:
            return None
        best = math.ldexp(value, self.exponent)
        gap = tolerance(best, self.norm)
        step = 2.0 ** math.floor(math.log2(gap / 4))
        ceilings = [math.ceil(best / step + 1) * step]
        if abs(round(best) - best) < gap / 4:  # a whole minimum is usually attained exactly
            ceilings.insert(0, float(round(best)))
        names = plain_names(None, self.region.size)
        allowance = Allowance.of(options.certify is True, options)
        for ceiling in ceilings:
            terms = excess_over(self.polynomial, self.sign, ceiling)
            if squares := squares_for(terms, names, Fraction(0), allowance):
                pairs = tuple(zip(map(str, squares.weights), squares.roots, strict=True))
                proof = IdentityProof(ceiling, squares.multiplier, pairs)
                return Bound(math.ldexp(ceiling, -self.exponent), lambda: proof)  # noqa: B023
        return None


def _in_frame(polynomial: Polynomial, frame: Array, as_typed: bool = False) -> Form:
    """The homogenised polynomial in the variables y.

    Far from the origin the terms of a small region's constraint cancel. With `as_typed`, they are
    then added up exactly.
    """
    if not polynomial.homogenized.norm:
        return polynomial.homogenized
    (rows, coefficients, size), errors = in_frame(terms_of(polynomial.homogenized), frame)
    typed = typed_polynomial(polynomial)
    has_cancelled = errors.max() > CONVERGED * np.abs(coefficients).max()
    if as_typed and has_cancelled and typed and len(rows) <= _MOST_EXACT_TERMS:
        terms = typed.shifted(*(list(map(Fraction, row.tolist())) for row in frame)).terms
        keys = [tuple(index for index in row if index < size - 1) for row in rows.tolist()]
        coefficients = np.array([float(terms.get(key, 0)) for key in keys])
    return in_faster_storage(
        SparseSymmetricTensor(rows, coefficients / monomials.orderings(rows), size)
    )


def _normalized(constraint: Polynomial, frame: Array) -> Form | Array:
    """The constraint in y at the norm 1, and if it is linear as a vector of coefficients."""
    if max(constraint.degrees, default=0) <= 1:
        coefficients = putinar.in_frame(constraint.homogenized, frame).coefficients
        return coefficients / (length(coefficients[:-1]) or 1)
    form = _in_frame(constraint, frame, as_typed=True)
    return form.scaled(1 / form.norm)

"""When a point satisfies polynomial constraints. The search and the audit share this one test.

No tolerance on a constraint's value would do. One that is relative to the region grows with the
region, and one that is relative to the terms fails where they cancel. So the constraints are
evaluated exactly, in the user's variables, and every number is read as it prints: 0.1 is 1/10.
Few doubles meet an equality exactly. A point therefore also counts if Newton's method removes its
violations, and the caller compares the objective's values at the two points.
"""

import decimal
import math
import time
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

import numpy as np

from workbench.parsing.constraints.system import Constraints, coefficient_text
from workbench.parsing.polynomials.exact_terms import typed_polynomial
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, length, normalize
from workbench.tensors.exact import Precision
from workbench.tensors.polynomial import Polynomial
from workbench.tolerances import RELATIVE_GAP, ROUNDING, SIGNIFICANT

# With this precision, sums and products of decimals are never rounded.
_EXACT = decimal.Context(decimal.MAX_PREC, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_MOST_STEPS = 600  # at a root of multiplicity 8, a step gains only an eighth of the distance
_PATIENCE = 8  # steps that may pass without progress
_TYPED = decimal.Context(14)  # a coefficient with more digits is taken to be rounded, like 1/3
_DIGITS = 50  # for each degree, in a typed coefficient like 1/3: a multiple root keeps that many
# When the time is up, Newton's method still has some steps in all, and then a few for each point.
_SPARE_STEPS = 150
_LEAST_STEPS = 3
_LARGEST_MONOMIAL = 1000  # so that no point gains a wide tolerance by lying far out


def as_printed(numbers: Iterable[float]) -> Array:
    """The shortest decimals that round to these doubles."""
    return np.array([Decimal(repr(float(number))) for number in numbers], object)


class DecimalPolynomial:
    """A polynomial with its coefficients as they print. Points are arrays of `Decimal`.

    With `as_typed`, a coefficient that was rounded when the polynomial was expanded is put back.
    """

    def __init__(self, polynomial: Polynomial, as_typed: bool = False):
        self.rows, entries = polynomial.homogenized.nonzero()
        texts = map(coefficient_text, entries.tolist(), monomials.orderings(self.rows).tolist())
        stored = np.array(list(map(Decimal, texts)), object)
        self._is_rounded = np.array([_TYPED.plus(number) != number for number in stored], bool)
        self.coefficients = stored.copy()
        self._long = decimal.Context(_DIGITS * max(2, self.rows.shape[1]))
        if as_typed and (typed := typed_polynomial(polynomial)):
            for index, row in enumerate(self.rows.tolist()):
                number = Fraction(typed.terms.get(tuple(k for k in row if k < typed.size), 0))
                # A double that was given as such is read as it prints.
                if typed.precision is Precision.RATIONAL or number != float(number):
                    self.coefficients[index] = self._long.divide(
                        number.numerator, number.denominator
                    )
        with decimal.localcontext(_EXACT):
            self.lost = self.coefficients - stored

    def value(self, point: Array) -> Decimal:
        return self._sum(self.coefficients, point)

    def loss(self, point: Array) -> float:
        """How far the value as typed is from that of the stored coefficients."""
        return abs(float(self._sum(self.lost, point)))

    def _sum(self, coefficients: Array, point: Array) -> Decimal:
        with decimal.localcontext(_EXACT):
            return Decimal(coefficients @ np.append(point, 1)[self.rows].prod(axis=1))

    def gradient(self, point: Array) -> Array:
        factors = np.append(point, 1)[self.rows]
        gradient = np.zeros(len(point) + 1, object)
        with decimal.localcontext(_EXACT):
            for column, variables in enumerate(self.rows.T):
                others = np.delete(factors, column, axis=1).prod(axis=1)
                np.add.at(gradient, variables, self.coefficients * others)
        return gradient[:-1]

    def change_nearby(self, point: Array, distance: float) -> float:
        """The larger change of the value over that distance, along the gradient or against it."""
        gradient = self.gradient(point)
        largest = np.abs(gradient).max()
        # At a critical point, a direction with no rational relation between its entries will do.
        with decimal.localcontext(self._long):
            direction = gradient / largest if largest else np.exp(1 / np.arange(1, len(point) + 1))
        step = as_printed(distance * normalize(direction.astype(float)))
        with decimal.localcontext(_EXACT):
            ends = (self.value(point + step), self.value(point - step))
            return float(max(abs(end - self.value(point)) for end in ends))

    def doubt(self, vector: Array) -> float:
        """How far the rounding of the coefficients may have moved the value near this point."""
        moduli = np.append(np.abs(vector), 1)[self.rows].prod(axis=1)
        errors = np.abs(self.coefficients.astype(float)) * np.fmin(moduli, _LARGEST_MONOMIAL)
        return ROUNDING / 3 * float(errors @ self._is_rounded)


class Feasibility:
    """The test for one set of constraints.

    The audit has only the stored constraints. The search also has them `as_typed`, and a
    `deadline` after which a point that is slow to correct counts as infeasible.
    """

    def __init__(
        self, constraints: Constraints, as_typed: bool = False, deadline: float = math.inf
    ):
        self._polynomials = [DecimalPolynomial(each, as_typed) for each in constraints.polynomials]
        self._deadline = deadline
        self._spare_steps = _SPARE_STEPS
        self._is_typed = as_typed
        self.was_rounded = any(each.lost.any() for each in self._polynomials)
        self.is_inequality = np.arange(len(self._polynomials)) < len(constraints.inequalities)
        self._degree = max((each.rows.shape[1] for each in self._polynomials), default=0)

    def violations(self, point: Array) -> Array:
        """Each constraint's exact value if the point fails it, and otherwise 0."""
        values = np.array([each.value(point) for each in self._polynomials], object)
        values[self.is_inequality & (values > 0)] = Decimal(0)
        return values

    def corrected(
        self, vector: Array, overshoot: float = 0.0, farthest: float = np.inf
    ) -> Array | None:
        """The feasible point that Newton's method reaches, in decimals, or None if it stalls.

        A step passes the boundary of an inequality by `overshoot` times the size of the point. A
        point that lies beyond `farthest` from a constraint is given up at once.
        """
        doubts = as_printed(each.doubt(vector) for each in self._polynomials)
        point = self._newton(vector, 0 * doubts, overshoot, farthest)
        if point is None and doubts.any() and not overshoot:
            # Rounded coefficients can make consistent constraints disagree in the last digit.
            point = self._newton(vector, doubts, overshoot, farthest)
            # On a flat constraint, that last digit would admit points far outside the region.
            if point is not None and self.is_blurred(point.astype(float)):
                return None
        return point

    def _newton(
        self, vector: Array, doubts: Array, overshoot: float, farthest: float
    ) -> Array | None:
        point = as_printed(vector)
        is_held = ~self.is_inequality
        first_distances = np.zeros(len(is_held))
        history: list[float] = []
        with decimal.localcontext(_EXACT), np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS * (2 if self._is_typed else 1)):
                violations = self.violations(point)
                is_violated = np.abs(violations) > doubts
                if not is_violated.any():
                    return point
                # Holding the constraints that were reached avoids a zigzag between them.
                is_held = is_held | is_violated
                normals, distances = self._linearized(point, violations * is_violated, is_held)
                history.append(np.abs(distances).max())
                # Each constraint must gain on its own first distance, and not on another's.
                first = np.where(first_distances[is_held], first_distances[is_held], abs(distances))
                first_distances[is_held] = first
                # Far out, a tiny violation of one constraint can undo a large one of another.
                reach = np.maximum(np.abs(point.astype(float)).max(), 1) ** self._degree
                is_met = np.abs(distances) < ROUNDING * np.fmin(first, ROUNDING) / reach
                if (is_met | ~is_violated[is_held]).all():
                    return point
                if len(history) > _LEAST_STEPS and time.monotonic() > self._deadline:
                    self._spare_steps -= 1
                    if self._spare_steps < 0:
                        return None
                earlier = min(history[:-_PATIENCE], default=np.inf)
                if not history[-1] < farthest or min(history) > 0.9 * earlier:
                    return None
                margins = overshoot * np.abs(normals) @ np.abs(vector)
                targets = margins * (is_violated & self.is_inequality)[is_held] - distances
                step = np.linalg.lstsq(normals, targets, SIGNIFICANT)[0]
                if not np.isfinite(step).all():
                    return None
                point = point + as_printed(step)
        return None

    def settled(self, vector: Array) -> Array | None:
        """A feasible point nearby, in doubles. It meets the inequalities exactly if it can."""
        for overshoot in (ROUNDING / 2, ROUNDING, 2 * ROUNDING, 0):
            if (point := self.corrected(vector, overshoot)) is not None:
                vector = point.astype(float) + 0.0
                violations = self.violations(as_printed(vector))
                if not overshoot or not violations[self.is_inequality].any():
                    return vector
        return None

    def is_blurred(self, vector: Array) -> bool:
        """Whether rounded coefficients may have moved a boundary noticeably at this point."""
        point = as_printed(vector)
        return any(
            (doubt := each.doubt(vector) + each.loss(point)) > abs(each.value(point)) / 2
            and doubt > each.change_nearby(point, RELATIVE_GAP)
            for each in self._polynomials
        )

    def _linearized(self, point: Array, violations: Array, is_held: Array) -> tuple[Array, Array]:
        """The unit normal of each held constraint, and the signed distance along it."""
        rows = []
        for index in np.flatnonzero(is_held):
            gradient = self._polynomials[index].gradient(point)
            # Scaling by a power of ten is exact, and keeps the doubles from underflowing.
            scale = Decimal(1).scaleb(-Decimal(np.abs(gradient).max()).adjusted())
            rows.append(np.append(gradient, violations[index]) * scale)
        system = np.array(rows).astype(float)
        system = np.where(system == 0, 0, system / length(system[:, :-1])[:, None])
        return system[:, :-1], system[:, -1]

"""Check Putinar's identity for polynomial constraints g_i >= 0 and h_j = 0:

    gamma - f = sum over blocks of w(y) |L' v(y)|^2 + sum over j of l_j(y) h_j(y) + r(y).

Each weight w is a product of inequalities, so f <= gamma - r on the region. It remains to bound r.
On a box that is easy. Without one, a square in the identity has to outweigh r everywhere.
"""

from collections.abc import Sequence

import numpy as np

from workbench.certify.check import algebra, numbering, records
from workbench.certify.check.algebra import InexactForm, Terms
from workbench.certify.check.boxes import enclosing_box
from workbench.certify.check.floats import Array, above, require, rounding
from workbench.certify.check.records import PutinarProof, doubles
from workbench.certify.check.squares import power_of_t
from workbench.certify.check.verifier import terms_of
from workbench.parsing.constraints.system import Constraints
from workbench.tensors.form import Form

_MAX_RELAXATION_ORDER = 24


def feasible_box(constraints: Constraints, size: int, extra: Sequence[Terms] = ()) -> Array:
    """A box around the points that satisfy the constraints, and make the `extra` terms >= 0."""
    inequalities = [terms_of(polynomial.homogenized) for polynomial in constraints.inequalities]
    equalities = [terms_of(polynomial.homogenized) for polynomial in constraints.equalities]
    negated = [terms._replace(coefficients=-terms.coefficients) for terms in equalities]
    return enclosing_box([*inequalities, *equalities, *negated, *extra], size)


def level_set_box(homogenized: Form, constraints: Constraints, level: float) -> Array:
    """A box around the feasible points where f >= level. No bound needs the others."""
    size = homogenized.dimension - 1
    rows, coefficients, _ = terms_of(homogenized)
    is_constant = rows[:, 0] == size
    constant = float(coefficients[is_constant].sum())
    # The allowance covers the subtraction, in which the rounding of the constant would be lost.
    difference = constant - level + rounding(0) * (abs(constant) + abs(level))
    rows = np.vstack([rows[~is_constant], np.full(rows.shape[1], size)])
    excess = Terms(rows, np.append(coefficients[~is_constant], difference), size + 1)
    return feasible_box(constraints, size, [excess])


def boxed_variables(box: Array, frame: Array) -> Array:
    """Which of the variables y, with x = frame[0] + frame[1] * y, lie in [-1, 1] on the box."""
    distances = np.maximum(box[1] - frame[0], frame[0] - box[0])
    return distances * (1 + rounding(0)) <= frame[1]


def in_frame(homogenized: Form, frame: Array) -> InexactForm:
    """The polynomial as a form in (y, t) of its own degree, or of degree 1 for a constant."""
    rows, coefficients, size = terms_of(homogenized)
    degree = int(np.sum(rows < size - 1, axis=1).max(initial=1))
    positions = numbering.positions(list(rows.T[:degree]), size)
    dense = np.zeros(numbering.count(size, degree))
    dense[positions] = coefficients
    basis = np.diag(np.append(frame[1], 1))
    basis[:-1, -1] = frame[0]
    form = InexactForm(dense, ((size, degree),))
    # Three roundings lie between a typed coefficient and the one here.
    return algebra.transformed(form, form._replace(coefficients=np.abs(dense)), 3, basis)


def generators(constraints: Constraints, frame: Array, boxed: Array) -> list[InexactForm | None]:
    """The inequalities, and then t^2 - y_i^2 for each variable, or None if that may be negative."""
    forms: list[InexactForm | None] = []
    forms += [in_frame(polynomial.homogenized, frame) for polynomial in constraints.inequalities]
    size = frame.shape[1] + 1
    for variable, is_boxed in enumerate(boxed):
        form = power_of_t(((size, 2),))
        form.coefficients[numbering.positions([np.array(variable)] * 2, size)] = -1
        forms.append(form if is_boxed else None)
    return forms


def with_degree(form: InexactForm, degree: int) -> InexactForm:
    """The form times the power of t that gives it that degree."""
    ((size, form_degree),) = form.groups
    require(form_degree <= degree, "the relaxation order is too low")
    if form_degree == degree:
        return form
    return form.times(power_of_t(((size, degree - form_degree),)))


def weight_of(
    indices: Sequence[int], forms: Sequence[InexactForm | None], size: int
) -> InexactForm:
    """The product of those generators, times t if its degree would be odd."""
    require(len(indices) <= 2, "a weight has too many factors")
    weight = power_of_t(((size, 0),))
    for index in indices:
        factor = forms[records.whole(index, 0, len(forms) - 1)]
        if factor is None:
            raise ValueError("the box does not follow from the constraints")
        weight = weight.times(factor)
    degree = weight.groups[0][1]
    return with_degree(weight, degree + degree % 2)


def _relaxation_order(factor: Array, size: int) -> int:
    """The degree of the monomials that the rows of the first block's factor stand for."""
    counts = [numbering.count(size, order) for order in range(_MAX_RELAXATION_ORDER)]
    require(len(factor) in counts, "the squares do not fit")
    return counts.index(len(factor))


def negated_remainder(
    homogenized: Form, constraints: Constraints, proof: PutinarProof, boxed: Array
) -> InexactForm:
    """f - gamma + the weighted squares + the equalities' multiples + margin |(y, t)|^degree."""
    frame = doubles(proof.frame, 2)
    size = homogenized.dimension
    factors = [factor for stack in records.factor_stacks(proof) for factor in stack]
    degree = 2 * _relaxation_order(factors[0], size)
    # This comes first, as a constraint of a high degree could exhaust the memory in dense storage.
    for polynomial in constraints.polynomials:
        require(max(polynomial.degrees, default=0) <= degree, "the relaxation order is too low")
    groups = ((size, degree),)
    total = with_degree(in_frame(homogenized, frame), degree)
    total = total.plus(-records.real(proof.ceiling), power_of_t(groups))
    total = total.plus(records.real(proof.margin), algebra.one(groups))
    forms = generators(constraints, frame, boxed)
    for indices, factor in zip(proof.weights, factors, strict=True):
        weight = weight_of(indices, forms, size)
        half_degree = (degree - weight.groups[0][1]) // 2
        require(half_degree >= 0, "the relaxation order is too low")
        total = total.plus(1, algebra.from_squares(factor, ((size, half_degree),)).times(weight))
    for polynomial, stored in zip(constraints.equalities, proof.multipliers, strict=True):
        coefficients = doubles(stored, 1)
        if coefficients.any():
            equality = in_frame(polynomial.homogenized, frame)
            multiplier_degree = degree - equality.groups[0][1]
            require(len(coefficients) == numbering.count(size, multiplier_degree), "bad multiplier")
            multiplier = InexactForm(coefficients, ((size, multiplier_degree),))
            total = total.plus(1, multiplier.times(equality))
    return total


def upper_bound(homogenized: Form, constraints: Constraints, proof: PutinarProof) -> float:
    """A bound on f over the whole region. The box is derived here, never read from the proof."""
    frame = doubles(proof.frame, 2)
    size = homogenized.dimension
    require(frame.shape == (2, size - 1) and (frame[1] > 0).all(), "the frame does not fit")
    level = records.real(proof.level)
    ceiling = records.real(proof.ceiling)
    margin = records.real(proof.margin)
    boxed = boxed_variables(feasible_box(constraints, size - 1), frame)
    if not boxed.all():  # The objective is left out if it can be, as it may have many terms.
        boxed = boxed_variables(level_set_box(homogenized, constraints, level), frame)
    remainder = negated_remainder(homogenized, constraints, proof, boxed)
    if margin:
        # Then f - gamma <= (|remainder| - margin) |(y, 1)|^degree, which is nowhere positive.
        require(remainder.modulus_bound <= margin, "the margin does not absorb the remainder")
        return max(level, ceiling)
    require(boxed.all(), "the region is not shown to be bounded")
    # On the box no monomial exceeds 1. The error holds at unit vectors, and |(y, 1)|^2 <= size.
    moduli = np.abs(remainder.coefficients)
    coefficient_sum = float(moduli.sum()) * (1 + rounding(moduli.size))
    error = remainder.error * float(size) ** (remainder.groups[0][1] // 2)
    bound = above(ceiling + above(coefficient_sum + error))
    require(np.isfinite(bound), "the remainder overflows")  # `max` would pass over a NaN
    return max(level, bound)

"""Turn the sign of a polynomial p on all of space into the sign of a form on the sphere.

A frame is an array of two rows, a centre and scales, and stands for the change of variables
x = centre + scales * y. The sign of p is that of its homogenised form in y. A tolerance on that
form says something about p only in a frame that suits p, so the audit computes such a frame itself.

Throughout, the last variable is the homogenising t = 1.
"""

import numpy as np
import scipy

from workbench.certify.check import algebra, numbering
from workbench.certify.check.algebra import Terms
from workbench.certify.check.floats import Array, require, rounding
from workbench.certify.check.records import doubles
from workbench.certify.check.verifier import terms_of
from workbench.tensors.coordinates import symmetric_tensor
from workbench.tensors.form import Form
from workbench.tolerances import CONVERGED, SIGNIFICANT

_SMALLEST_TERM = 1e-250  # a term above this loses nothing to underflow, even divided by 32!
_MAX_CENTRING_WORK = 2e7  # variables times terms; a larger polynomial is only scaled
_MAX_LOG_SCALING = 200  # of one term, so that none leaves the range of double precision
_LSQR_STEPS = 300


def in_frame(terms: Terms, frame: Array) -> tuple[Terms, Array]:
    """The terms in y, and a bound on the error of each coefficient."""
    rows, coefficients, size = terms
    centre = np.append(frame[0], 0)
    scales = np.append(frame[1], 1)
    moduli = np.abs(coefficients)  # what each coefficient would be if nothing cancelled
    # The first allowance covers the rounding of the typed coefficients to a tensor.
    relative_error = rounding(0)
    # Put x_i = scale y_i + centre t in one factor after another. A shift splits a term in two.
    for column in range(rows.shape[1]):
        variables = rows[:, column]
        shifted = np.flatnonzero(centre[variables])
        sources = np.r_[np.arange(len(rows)), shifted]
        factors = np.r_[scales[variables], centre[variables[shifted]]]
        rows = rows[sources]
        rows[len(variables) :, column] = size - 1
        rows[:, : column + 1].sort(axis=1)
        coefficients = coefficients[sources] * factors
        moduli = moduli[sources] * np.abs(factors)
        require((moduli > _SMALLEST_TERM).all(), "the frame is beyond double precision")
        # Each further allowance covers one product and the collection of like terms.
        rows, (coefficients, moduli), sum_error = algebra.collect(rows, coefficients, moduli)
        relative_error += sum_error
    return Terms(rows, coefficients, size), relative_error * moduli


def to_even_degree(rows: Array, size: int) -> Array:
    """The monomials, times t if their degree is odd."""
    return np.pad(rows, ((0, 0), (0, rows.shape[1] % 2)), constant_values=size - 1)


def framed(homogenized: Form, frame: object) -> Form:
    """A form G of even order with G(y, 1) <= p(centre + scales * y), whatever the rounding."""
    frame = doubles(frame, 2)
    size = homogenized.dimension
    require(frame.shape == (2, size - 1), "the frame does not fit")
    terms, errors = in_frame(terms_of(homogenized), frame)
    rows = to_even_degree(terms.rows, size)
    degree = rows.shape[1]
    # By the AM-GM inequality, an error e in a coefficient changes its term by at most e times the
    # mean of y_i^m over the term's factors. So that much is subtracted from the pure powers.
    margins = np.bincount(rows.ravel(), np.repeat(errors / degree, degree), size)
    pure_powers = np.repeat(np.arange(size)[:, None], degree, axis=1)
    entries = np.r_[terms.coefficients / numbering.orderings(rows), -margins]
    return symmetric_tensor(np.vstack([rows, pure_powers]), entries, size)


def rounding_error(homogenized: Form, frame: Array) -> float:
    """The most by which `framed` lies below the exact form, where no |y_i| exceeds 1."""
    _, errors = in_frame(terms_of(homogenized), frame)
    return 2 * float(errors.sum())  # the errors themselves, and the margins that cover them


def significant_terms(terms: Terms, frame: Array) -> Terms:
    """The terms in y that are too large to be rounding errors."""
    (rows, coefficients, size), errors = in_frame(terms, frame)
    is_significant = np.abs(coefficients) > errors
    return Terms(rows[is_significant], coefficients[is_significant], size)


def natural_frame(homogenized: Form) -> Array:
    """A frame that suits the polynomial.

    The centre removes as much as it can of the terms just below the highest degree, as in
    completing a square. The scales then bring the coefficients as close to one size as they can.
    """
    terms = terms_of(homogenized)
    size = homogenized.dimension - 1
    frame = np.array([np.zeros(size), np.ones(size)])
    if size * max(len(terms.rows), size**2) <= _MAX_CENTRING_WORK:
        frame[0] = _centre(terms, frame)

    # Solve exponents @ log(scales) = -log |coefficients| by least squares.
    rows, coefficients, _ = significant_terms(terms, frame)
    degree = rows.shape[1]
    term_numbers = np.repeat(np.arange(len(rows)), degree)
    exponents = scipy.sparse.csr_array(
        (np.ones(rows.size), (term_numbers, rows.ravel())), (len(rows), size + 1)
    )
    log_scales = scipy.sparse.linalg.lsqr(
        exponents, -np.log(np.abs(coefficients)), atol=0, btol=0, iter_lim=_LSQR_STEPS
    )[0]
    limit = _MAX_LOG_SCALING / degree
    frame[1] = np.exp(np.clip(log_scales[:-1] - log_scales[-1], -limit, limit))
    return frame


def _centre(terms: Terms, frame: Array) -> Array:
    """The centre of the natural frame.

    With p_d for the terms of degree d, a shift c adds c . gradient(p_d) to p_(d-1). From the
    highest degree down, c minimises that sum. Directions that p_d ignores are left to a lower d.
    """
    frame = frame.copy()
    directions = np.eye(terms.size - 1)  # in columns, those along which the centre is still free
    for degree in range(terms.rows.shape[1], 1, -1):
        system = _shift_system(significant_terms(terms, frame), degree)
        if system is None or not directions.size:
            continue
        gradient = system[:, :-1]
        # Unlike a sum of squares, hypot does not overflow.
        lengths = np.hypot.reduce(np.abs(gradient) @ np.abs(directions), axis=0)
        directions = directions / np.where(lengths > 0, lengths, 1)
        restricted = np.column_stack([gradient @ directions, system[:, -1]])
        triangle = np.asarray(np.linalg.qr(restricted, mode="r"))
        lower_terms = triangle[:, -1]
        left, singular_values, right = np.linalg.svd(triangle[:, :-1])
        rank = int(np.sum(singular_values > CONVERGED))
        steps = -(lower_terms @ left)[:rank] / singular_values[:rank] @ right[:rank]
        is_significant = np.abs(steps) > SIGNIFICANT * np.abs(lower_terms).max()
        frame[0] += directions @ (steps * is_significant)
        directions = directions @ right[rank:].T
    return frame[0]


def _shift_system(terms: Terms, degree: int) -> Array | None:
    """The coefficients of the partial derivatives of p_d, and last those of p_(d-1), in columns.

    Returns None if there is no term of degree d.
    """
    rows, coefficients, _ = terms
    size = terms.size - 1
    degrees = np.sum(rows < size, axis=1)
    is_leading = degrees == degree
    is_lower = degrees == degree - 1
    if not is_leading.any():
        return None
    leading_rows = rows[is_leading, :degree]
    # By the product rule, each factor of a term is left out in turn.
    derivative_rows = [np.delete(leading_rows, factor, axis=1) for factor in range(degree)]
    all_rows = np.vstack([*derivative_rows, rows[is_lower, : degree - 1]])
    distinct_rows, equations = np.unique(all_rows, return_inverse=True, axis=0)
    columns = np.r_[leading_rows.T.ravel(), np.full(is_lower.sum(), size)]
    values = np.r_[np.tile(coefficients[is_leading], degree), coefficients[is_lower]]
    system = np.zeros((len(distinct_rows), size + 1))
    np.add.at(system, (equations.ravel(), columns), values)
    return system

"""A polynomial on all of space, as a form on a sphere.

A frame is two rows, a centre and scales, and stands for the variables x = centre + scales * y. The
sign of p is that of its homogenised form in y. A tolerance on that form says something about p only
in a frame that suits p, so the audit works that frame out for itself.
"""

import numpy as np
import scipy

from workbench.proofs import algebra
from workbench.proofs.algebra import Array, Terms, require, rounding
from workbench.proofs.records import doubles
from workbench.proofs.verifier import terms_of
from workbench.tensors.coordinates import symmetric_tensor
from workbench.tensors.form import Form
from workbench.tolerances import CONVERGED, SIGNIFICANT

_SMALLEST = 1e-250  # a term above this loses nothing to underflow, even divided by 32!
_MOST_CENTRED = 2e7  # variables times terms; a larger polynomial is only scaled


def _moved(terms: Terms, frame: Array) -> tuple[Terms, Array]:
    """The terms in y, and by how much each can be off: by our rounding, and by that of the typed
    coefficients. The last variable is t = 1."""
    (rows, values, size), sizes, error = terms, np.abs(terms.coefficients), rounding(0)
    centre, scales = np.append(frame[0], 0), np.append(frame[1], 1)
    for place in range(rows.shape[1]):  # x_i = scale y_i + centre t, in one factor after another
        indices = rows[:, place]
        shifts = np.flatnonzero(centre[indices])
        sources = np.r_[np.arange(len(rows)), shifts]
        factors, rows = np.r_[scales[indices], centre[indices[shifts]]], rows[sources]
        rows[len(indices) :, place] = size - 1
        rows[:, : place + 1].sort(axis=1)
        values, sizes = values[sources] * factors, sizes[sources] * np.abs(factors)
        require((sizes > _SMALLEST).all(), "the frame is beyond double precision")
        rows, (values, sizes), summing = algebra.collect(rows, values, sizes)
        error += summing
    return Terms(rows, values, size), error * sizes


def framed(homogenized: Form, frame: object) -> Form:
    """A form G of even order with G(y, 1) <= p(centre + scales * y), whatever the rounding."""
    frame, size = doubles(frame, 2), homogenized.dimension
    require(frame.shape == (2, size - 1), "the frame does not fit")
    (rows, values, _), errors = _moved(terms_of(homogenized), frame)
    rows = np.pad(rows, ((0, 0), (0, rows.shape[1] % 2)), constant_values=size - 1)
    # By the means' inequality, an error e in a term is at most e times the mean of its y_i^m.
    degree = rows.shape[1]
    margins = np.bincount(rows.ravel(), np.repeat(errors / degree, degree), size)
    powers = np.repeat(np.arange(size)[:, None], degree, axis=1)
    entries = np.r_[values / algebra.orderings(rows), -margins]
    return symmetric_tensor(np.vstack([rows, powers]), entries, size)


def lowering(homogenized: Form, frame: Array) -> float:
    """The most by which `framed` lies below the exact form, where no |y_i| exceeds 1."""
    return 2 * float(_moved(terms_of(homogenized), frame)[1].sum())


def natural_frame(homogenized: Form) -> Array:
    """The centre takes out as much as it can of the terms just below the highest degree, as in
    completing a square. The scales then bring the coefficients as close to one size as they can."""
    terms, size = terms_of(homogenized), homogenized.dimension - 1
    frame = np.array([np.zeros(size), np.ones(size)])
    if size * max(len(terms.rows), size**2) <= _MOST_CENTRED:
        frame[0] = _centre(terms, frame)
    rows, values, _ = significant(terms, frame)
    places = np.repeat(np.arange(len(rows)), rows.shape[1]), rows.ravel()
    exponents = scipy.sparse.csr_array((np.ones(rows.size), places), (len(rows), size + 1))
    logarithms = scipy.sparse.linalg.lsqr(
        exponents, -np.log(np.abs(values)), atol=0, btol=0, iter_lim=300
    )[0]
    widest = 200 / rows.shape[1]  # so that no term leaves the range of double precision
    frame[1] = np.exp(np.clip(logarithms[:-1] - logarithms[-1], -widest, widest))
    return frame


def significant(terms: Terms, frame: Array) -> Terms:
    """The terms in y that rounding cannot have made."""
    (rows, values, size), errors = _moved(terms, frame)
    return Terms(rows[np.abs(values) > errors], values[np.abs(values) > errors], size)


def _centre(terms: Terms, frame: Array) -> Array:
    """A shift c adds c . gradient(p_d) to p_(d-1). Directions that p_d ignores go to lower d."""
    size, frame = terms.size - 1, frame.copy()
    free = np.eye(size)
    for degree in range(terms.rows.shape[1], 1, -1):
        rows, values, _ = significant(terms, frame)
        degrees = np.sum(rows < size, axis=1)
        top, lower = degrees == degree, degrees == degree - 1
        parts = [np.delete(rows[top, :degree], place, axis=1) for place in range(degree)]
        owners = np.r_[rows[top, :degree].T.ravel(), np.full(lower.sum(), size)]
        monomials, places = np.unique(
            np.vstack([*parts, rows[lower, : degree - 1]]), return_inverse=True, axis=0
        )
        system = np.zeros((len(monomials), size + 1))
        np.add.at(
            system, (places.ravel(), owners), np.r_[np.tile(values[top], degree), values[lower]]
        )
        if not top.any() or not free.size:
            continue
        lengths = np.hypot.reduce(np.abs(system[:, :-1]) @ np.abs(free), axis=0)  # no overflow
        free = free / np.where(lengths > 0, lengths, 1)
        slopes = np.column_stack([system[:, :-1] @ free, system[:, -1]])
        slopes = np.asarray(np.linalg.qr(slopes, mode="r"))
        left, sizes, right = np.linalg.svd(slopes[:, :-1])
        rank = int(np.sum(sizes > CONVERGED))
        shares = -(slopes[:, -1] @ left)[:rank] / sizes[:rank] @ right[:rank]
        frame[0] += free @ (shares * (np.abs(shares) > SIGNIFICANT * np.abs(slopes[:, -1]).max()))
        free = free @ right[rank:].T
    return frame[0]

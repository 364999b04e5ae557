"""The local maxima on the sphere of many forms of one even degree in three variables, at once.

Forms are columns of coefficients and points are columns too, so every operation runs along a batch.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from workbench.tensors import monomials
from workbench.tensors.arrays import Array

_GRID_DENSITY = 12  # points per squared degree, since a form's detail shrinks like 1 / degree
_NEIGHBOURS = 4  # that a start must beat; with all six, more shallow peaks on ridges are lost
_CACHE = 250_000  # the number of values on the grid that stay in the processor's cache
_LONGEST_STEP = 1.2  # divided by the degree, this is less than a quarter of the shortest wave

# By Bernstein's inequality, the grid misses an extreme value by at most this share of the range.
GRID_ERROR = 0.09


class _Precision(NamedTuple):
    """When Newton's method stops, for a form whose range is near 1."""

    dtype: type
    max_steps: int  # three in single and one in double are usual, but a ridge takes many more
    last_step: float  # Newton's method squares the error, so a step this short ends near rounding
    zero_slope: float  # a smaller slope is a rounding error
    zero_curvature: float  # the same for the curvature, which is zero along a ring of maxima


_SINGLE = _Precision(np.float32, max_steps=10, last_step=3e-4, zero_slope=1e-4, zero_curvature=1e-2)
_DOUBLE = _Precision(float, max_steps=100, last_step=1e-6, zero_slope=1e-10, zero_curvature=1e-8)


class Maxima(NamedTuple):
    """Local maxima, sorted by form and then by descending value. One may be listed twice."""

    forms: Array  # the index of the form that each maximum belongs to
    points: Array
    values: Array

    def selected(self, index: Array) -> "Maxima":
        return Maxima(self.forms[index], self.points[:, index], self.values[index])


def hemisphere(count: int) -> Array:
    """Evenly spread unit vectors with z > 0, on the Fibonacci spiral."""
    steps = np.arange(count) + 0.5
    z = steps / count
    azimuth = math.pi * (3 - math.sqrt(5)) * steps
    radius = np.sqrt(1 - z**2)
    return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z])


@cache
def interpolation(degree: int) -> tuple[Array, Array]:
    """Points, and the matrix that takes a form's values at them to its coefficients."""
    points = hemisphere(2 * monomials.count(3, degree))
    # These weights keep the condition number small.
    weights = np.sqrt(monomials.multiplicities(3, degree))[:, None]
    return points, weights * np.linalg.pinv((weights * monomials.evaluate(points, degree)).T)


@cache
def _grid(degree: int) -> tuple[Array, Array, Array]:
    """Points, their monomials in rows, and each one's neighbours in a column, with x = -x."""
    points = hemisphere(_GRID_DENSITY * degree**2)
    nearest = [np.argsort(-np.abs(x @ points))[1 : 1 + _NEIGHBOURS].tolist() for x in points.T]
    return points, monomials.evaluate(points, degree).T.astype(np.float32), np.transpose(nearest)


def local_maxima(
    forms: Array, degree: int, threshold: float, baselines: Array
) -> tuple[Maxima, Array]:
    """The local maxima that may pass the threshold, and each form's least value on the grid.

    A maximum passes if it reaches low + threshold * (max - low), where low is the larger of the
    form's minimum and its entry of `baselines`. The range of each form must be near 1.
    """
    points, form_indices, grid_minima = _grid_maxima(forms, degree, threshold, baselines)
    entries = forms / monomials.multiplicities(3, degree)[:, None]
    for precision in (_SINGLE, _DOUBLE):
        tensors: Array = entries.astype(precision.dtype).take(form_indices, axis=1)
        points, values = _newton_ascent(tensors, points, degree, precision)
    ranking = np.lexsort((-values, form_indices))
    ranking = ranking[np.isfinite(values[ranking])]
    return Maxima(form_indices, points, values).selected(ranking), grid_minima


def _grid_maxima(
    forms: Array, degree: int, threshold: float, baselines: Array
) -> tuple[Array, Array, Array]:
    """The high grid points that beat their neighbours, their forms, and each form's minimum."""
    points, grid_monomials, neighbours = _grid(degree)
    batch_size = _CACHE // len(grid_monomials)
    minima = np.empty(forms.shape[1])
    index_pairs = []
    for start in range(0, forms.shape[1], batch_size):
        batch = slice(start, start + batch_size)
        values = grid_monomials @ forms[:, batch].astype(np.float32)
        largest = values.max(axis=0)
        minima[batch] = values.min(axis=0)
        # The grid misses a form's extremes by a share of its range, so the cutoff allows for that.
        error = GRID_ERROR * (largest - minima[batch])
        low = np.clip(baselines[batch], minima[batch] - error, largest)
        cutoff = low + threshold * (largest - low) - error
        to_beat = np.maximum(values[neighbours[0]], cutoff.astype(np.float32))
        for neighbour in neighbours[1:]:
            np.maximum(to_beat, values[neighbour], out=to_beat)
        point_indices, form_indices = np.divmod(np.flatnonzero(values >= to_beat), values.shape[1])
        index_pairs.append((point_indices, form_indices + start))
    point_indices, form_indices = np.hstack(index_pairs)
    return points.take(point_indices, axis=1), form_indices, minima


def global_maxima(forms: Array, degree: int) -> tuple[Array, Array]:
    """The best point found for each form, and its value. A constant form gets the z axis."""
    points = np.zeros((3, forms.shape[1]))
    points[2] = 1
    values = forms[-1].copy()
    # Subtract the value on the z axis, so that a large constant does not cost digits.
    constant_one = monomials.norm_power(3, degree // 2)[:, None]
    variations = forms - constant_one * values
    scales = np.abs(variations).max(axis=0)
    varying = np.flatnonzero(scales > 0)
    if len(varying):
        scaled_forms = variations[:, varying] / scales[varying]
        maxima, _ = local_maxima(scaled_forms, degree, 1, np.zeros(len(varying)))
        form_indices, best = np.unique(varying[maxima.forms], return_index=True)
        points[:, form_indices] = maxima.points[:, best]
        values[form_indices] += scales[form_indices] * maxima.values[best]
    return points, values


def _newton_ascent(
    entries: Array, starts: Array, degree: int, precision: _Precision
) -> tuple[Array, Array]:
    """The Riemannian Newton method from each start, on the tensor in the same column.

    The value is NaN unless the run ends at a maximum, with no slope and no upward curvature.
    """
    points = _normalized(starts.astype(precision.dtype))
    end_points = np.empty_like(points)
    end_values = np.full(points.shape[1], np.nan)
    active = np.arange(points.shape[1])
    for _ in range(precision.max_steps):
        # In the tangent basis u, v the gradient is (p, q) and the Hessian is [[a, b], [b, c]].
        values, u, v, (p, q), (a, b, c) = _quadratic_model(entries, points, degree)
        slope = np.sqrt(p * p + q * q)
        curvature = (a + c) / 2 + np.sqrt((a - c) ** 2 / 4 + b * b)  # the larger eigenvalue
        # The shift makes the step ascend and limits its length. Near a strict maximum it is 0.
        margin = np.maximum(slope, precision.zero_slope) * (degree / _LONGEST_STEP)
        shift = np.maximum(curvature + margin, 0)
        # The step s u + t v solves (shift I - Hessian) (s, t) = gradient, by Cramer's rule.
        a = shift - a
        c = shift - c
        s, t = np.array([c * p + b * q, b * p + a * q]) / (a * c - b * b)
        is_last_step = (shift == 0) & (s * s + t * t < precision.last_step**2)
        can_ascend = (slope > precision.zero_slope) | (curvature > precision.zero_curvature)
        moves = is_last_step | can_ascend
        points = _normalized(points + moves * s * u + moves * t * v)
        is_finished = is_last_step | ~moves
        if is_finished.any():
            finished = np.flatnonzero(is_finished)
            unfinished = np.flatnonzero(~is_finished)
            predicted_values = values + is_last_step * (p * s + q * t) / 2
            end_points[:, active[finished]] = points.take(finished, axis=1)
            end_values[active[finished]] = predicted_values[finished]
            active = active[unfinished]
            points = points.take(unfinished, axis=1)
            entries = entries.take(unfinished, axis=1)
        if not len(active):
            break
    end_points[:, active] = points
    return end_points, end_values


def _normalized(points: Array) -> Array:
    return points / np.sqrt(np.einsum("in,in->n", points, points))


def _quadratic_model(
    entries: Array, points: Array, degree: int
) -> tuple[Array, Array, Array, Array, Array]:
    """The value, tangent vectors u and v, and the Riemannian gradient and Hessian (uu, uv, vv)."""
    powers = monomials.evaluate(points, degree - 2)
    powers *= monomials.multiplicities(3, degree - 2)[:, None].astype(points.dtype)
    rows = monomials.products(3, degree - 2, 2).T
    unique_entries = np.array([np.einsum("kn,kn->n", entries[row], powers) for row in rows])
    matrix = unique_entries[monomials.products(3, 1, 1)]  # A x^(m-2)
    # This is the orthonormal frame of Duff and others (2017), which has no singular point.
    x, y, z = points
    sign = np.copysign(1, z)
    k = -1 / (sign + z)
    kxy = k * x * y
    u = [1 + sign * k * x * x, sign * kxy, -sign * x]
    v = [kxy, sign + k * y * y, -y]
    frame = np.array([points, u, v])
    in_frame = np.einsum("ain,bin->abn", frame, np.einsum("ijn,bjn->bin", matrix, frame))
    values = in_frame[0, 0]
    gradient = degree * in_frame[0, 1:]
    hessian = degree * (degree - 1) * in_frame[[1, 1, 2], [1, 2, 2]]
    hessian[::2] -= degree * values  # the sphere's curvature lowers the diagonal
    return values, frame[1], frame[2], gradient, hessian

"""The local maxima on the sphere of many forms of one even degree in three variables, at once.

Forms are columns of coefficients and points are columns too, so every operation runs along a batch.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from workbench.tensors import monomials
from workbench.tensors.arrays import Array

_POINTS = 12  # of the grid, times the degree squared: a form's detail shrinks like 1 / degree
_NEIGHBOURS = 4  # that a start must beat; with all six, more shallow peaks on ridges are lost
SLACK = 0.09  # by Bernstein's inequality, the grid is within this share of the range of any peak
_CACHE = 250_000  # values on the grid that stay in the processor's cache
_REACH = 1.2  # the longest step, times the degree: less than a quarter of the shortest wave


class _Stage(NamedTuple):
    """When a climb stops, for a form whose range is near 1."""

    dtype: type
    steps: int  # three and then one are usual; the rest are for walks along ridges
    last_step: float  # Newton's method squares the error, so a step this short ends near rounding
    flat: float  # a slope that is rounding
    level: float  # the same for a curvature, which is zero along a ring of maxima


_ROUGH, _EXACT = _Stage(np.float32, 10, 3e-4, 1e-4, 1e-2), _Stage(float, 100, 1e-6, 1e-10, 1e-8)


class Maxima(NamedTuple):
    """Sorted by `owners`, the columns of their forms, and then by descending value. A maximum may
    be listed twice. `floors` are each form's least value on the grid."""

    owners: Array
    points: Array
    values: Array
    floors: Array


def hemisphere(count: int) -> Array:
    """Evenly spread unit vectors with z > 0, on Fibonacci's spiral."""
    steps = np.arange(count) + 0.5
    height, turn = steps / count, math.pi * (3 - math.sqrt(5)) * steps
    radius = np.sqrt(1 - height**2)
    return np.stack([radius * np.cos(turn), radius * np.sin(turn), height])


@cache
def interpolation(degree: int) -> tuple[Array, Array]:
    """Points, and the matrix that takes a form's values at them to its coefficients."""
    points = hemisphere(2 * monomials.count(3, degree))
    weights = np.sqrt(monomials.multiplicities(3, degree))[:, None]  # for the condition number
    return points, weights * np.linalg.pinv((weights * monomials.evaluate(points, degree)).T)


@cache
def _grid(degree: int) -> tuple[Array, Array, Array]:
    """Points, their monomials in rows, and each one's neighbours in a column, with x = -x."""
    points = hemisphere(_POINTS * degree**2)
    nearest = [np.argsort(-np.abs(x @ points))[1 : 1 + _NEIGHBOURS].tolist() for x in points.T]
    return points, monomials.evaluate(points, degree).T.astype(np.float32), np.transpose(nearest)


def maxima(forms: Array, degree: int, share: float, zeros: Array) -> Maxima:
    """Search for the maxima that may lie above `share` of the way from a form's least value, or
    from its entry of `zeros` if that is higher, to its largest. Ranges must be near 1."""
    points, table, neighbours = _grid(degree)
    width, found, floors = _CACHE // len(table), [], np.empty(forms.shape[1])
    for start in range(0, forms.shape[1], width):
        part = slice(start, start + width)
        values = table @ forms[:, part].astype(np.float32)
        top, floors[part] = values.max(axis=0), values.min(axis=0)
        slack = SLACK * (top - floors[part])
        low = np.clip(zeros[part], floors[part] - slack, top)
        cut = low + share * (top - low) - slack
        rival = np.maximum(values[neighbours[0]], cut.astype(np.float32))
        for row in neighbours[1:]:
            np.maximum(rival, values[row], out=rival)
        place, owner = np.divmod(np.flatnonzero(values >= rival), values.shape[1])
        found.append((place, owner + start))
    places, owners = np.hstack(found)
    ends, entries = (
        points.take(places, axis=1),
        forms / monomials.multiplicities(3, degree)[:, None],
    )
    for stage in (_ROUGH, _EXACT):
        ends, heights = _climb(
            entries.astype(stage.dtype).take(owners, axis=1), ends, degree, stage
        )
    order = np.lexsort((-heights, owners))
    order = order[np.isfinite(heights[order])]
    return Maxima(owners[order], ends[:, order], heights[order], floors)


def highest(forms: Array, degree: int) -> tuple[Array, Array]:
    """The highest point found for each form, and its value. A constant form has the z axis."""
    points, values = np.zeros((3, forms.shape[1])), forms[-1].copy()
    points[2] = 1
    one = monomials.norm_power(3, degree // 2)[:, None]
    varying = forms - one * values
    scales = np.abs(varying).max(axis=0)
    live = np.flatnonzero(scales > 0)
    if len(live):
        found = maxima(varying[:, live] / scales[live], degree, 1, np.zeros(len(live)))
        owners, first = np.unique(live[found.owners], return_index=True)
        points[:, owners] = found.points[:, first]
        values[owners] += scales[owners] * found.values[first]
    return points, values


def _climb(entries: Array, starts: Array, degree: int, stage: _Stage) -> tuple[Array, Array]:
    """Newton's method from each start on its own tensor. The value is NaN unless it ends at a
    maximum: no slope, and no upward curvature."""
    points = _unit(starts.astype(stage.dtype))
    ends, heights = np.empty_like(points), np.full(points.shape[1], np.nan)
    active = np.arange(points.shape[1])
    for _ in range(stage.steps):
        value, u, v, (p, q), (a, b, c) = _model(entries, points, degree)
        slope, curvature = np.sqrt(p * p + q * q), (a + c) / 2 + np.sqrt((a - c) ** 2 / 4 + b * b)
        # This shift makes the step ascend and keeps it within reach. Near a strict maximum it is 0.
        shift = np.maximum(curvature + np.maximum(slope, stage.flat) * (degree / _REACH), 0)
        a, c = shift - a, shift - c
        s, t = np.array([c * p + b * q, b * p + a * q]) / (a * c - b * b)
        last = (shift == 0) & (s * s + t * t < stage.last_step**2)
        moves = last | (slope > stage.flat) | (curvature > stage.level)
        points, done = _unit(points + moves * s * u + moves * t * v), last | ~moves
        if done.any():
            over, rest = np.flatnonzero(done), np.flatnonzero(~done)
            ends[:, active[over]] = points.take(over, 1)
            heights[active[over]] = (value + last * (p * s + q * t) / 2)[over]
            active, points, entries = active[rest], points.take(rest, 1), entries.take(rest, 1)
        if not len(active):
            break
    ends[:, active] = points
    return ends, heights


def _unit(points: Array) -> Array:
    return points / np.sqrt(np.einsum("in,in->n", points, points))


def _model(entries: Array, points: Array, degree: int) -> tuple[Array, Array, Array, Array, Array]:
    """The value, tangents u and v, and the gradient and Hessian (uu, uv, vv) on the sphere."""
    powers = monomials.evaluate(points, degree - 2)
    powers *= monomials.multiplicities(3, degree - 2)[:, None].astype(points.dtype)
    rows = monomials.products(3, degree - 2, 2).T
    unique = np.array([np.einsum("kn,kn->n", entries[row], powers) for row in rows])
    matrix = unique[monomials.products(3, 1, 1)]  # A x^(m-2)
    x, y, z = points
    sign = np.copysign(1, z)  # the frame of Duff and others (2017), which has no pole
    k = -1 / (sign + z)
    xy = k * x * y
    frame = np.array(
        [points, [1 + sign * k * x * x, sign * xy, -sign * x], [xy, sign + k * y * y, -y]]
    )
    local = np.einsum("ain,bin->abn", frame, np.einsum("ijn,bjn->bin", matrix, frame))
    hessian = degree * (degree - 1) * local[[1, 1, 2], [1, 2, 2]]
    hessian[::2] -= degree * local[0, 0]
    return local[0, 0], frame[1], frame[2], degree * local[0, 1:], hessian

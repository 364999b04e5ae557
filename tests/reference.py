"""Plain NumPy versions of what the package computes, for tests to compare with."""

import itertools
import string
from functools import reduce

import numpy as np

import workbench as wb


def symmetric_array(size, order, seed=0):
    array = np.random.default_rng(seed).standard_normal((size,) * order)
    return np.mean([array.transpose(p) for p in itertools.permutations(range(order))], axis=0)


def contract(array, vector, times):
    letters = string.ascii_letters[: array.ndim]
    formula = ",".join([letters, *letters[:times]]) + "->" + letters[times:]
    return np.einsum(formula, array, *[vector] * times)


def form(array, points):
    letters = string.ascii_lowercase[: array.ndim]
    formula = ",".join([letters, *("Z" + letter for letter in letters)]) + "->Z"
    return np.einsum(formula, array, *[np.atleast_2d(points)] * array.ndim, optimize=True)


def sphere(count, size, seed=0):
    points = np.random.default_rng(seed).standard_normal((count, size))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def rotation(size, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).standard_normal((size, size)))[0]


def transformed(array, matrix):
    return reduce(lambda done, _: np.tensordot(done, matrix, (0, 0)), range(array.ndim), array)


def outer(vectors):
    return reduce(np.multiply.outer, vectors)


def definite_matrix(size, seed=0):
    root = np.random.default_rng(seed).standard_normal((size, size))
    return root @ root.T + np.eye(size)


def definite_quartic(size, seed=0):
    matrix = definite_matrix(size, seed)
    return np.asarray(wb.symmetrize(np.multiply.outer(matrix, matrix + np.eye(size))))


def metric_for(kind, size):
    return {"D": definite_matrix(size), "B": definite_quartic(size)}.get(kind)


def weight(kind, metric, points, order):
    """B x^m for each row."""
    if kind == "H":
        return np.sum(points**order, axis=1)
    if kind == "Z":
        return np.sum(points**2, axis=1) ** (order / 2)
    return form(metric, points) ** (order / metric.ndim)


def assert_certified(result, tensor, value=None, tolerance=1e-8):
    assert result.status == "certified", result
    assert result.converged
    assert result.certificate.verify(tensor)
    if value is not None:
        np.testing.assert_allclose(result.value, value, rtol=tolerance, atol=0 if value else 1e-10)

"""Optima of small problems by a random search on plain NumPy: no gradient, nothing of ours."""

import itertools
import math

import numpy as np


def random_terms(size, degrees, rng, kept=1.0):
    """A polynomial as {exponents: coefficient}, the way that the verbs take it too."""
    every = itertools.product(range(max(degrees) + 1), repeat=size)
    exponents = [e for e in every if sum(e) in degrees]
    chosen = [e for e in exponents if rng.random() < kept] or exponents[-1:]
    return {e: float(rng.standard_normal()) for e in chosen}


def terms_of(tensor):
    if isinstance(tensor, dict):
        return tensor
    terms = {}
    for index, value in np.ndenumerate(np.asarray(tensor)):
        exponents = tuple(np.bincount(index, minlength=tensor.shape[0]).tolist())
        terms[exponents] = terms.get(exponents, 0.0) + value
    return terms


def evaluate(terms, points):
    exponents, points = np.array(list(terms)), np.atleast_2d(points)
    powers = np.cumprod(np.stack([points**0] + [points] * exponents.max()), axis=0)
    monomials = math.prod(powers[own, :, place] for place, own in enumerate(exponents.T))
    return np.array(list(terms.values())) @ monomials


def unit(points):
    return points / np.linalg.norm(points, axis=-1, keepdims=True)


def on_spheres(points, groups):
    result = np.empty_like(points)
    for group in (list(map(int, own)) for own in groups):
        result[:, group] = unit(points[:, group])
    return result


def in_ellipsoids(points, stack):
    """Points of any length, as points of the region. Long ones end on its boundary."""
    values, vectors = np.linalg.eigh(np.mean(stack + stack.transpose(0, 2, 1), axis=0) / 2)
    points = points @ (vectors / np.sqrt(values)).T
    reach = np.einsum("jab,ka,kb->kj", stack, points, points).max(axis=1)
    return points / np.sqrt(np.maximum(reach, 1))[:, None]


def highest(function, size, rounds=45):
    """A value that `function` attains on rows of that size, and close to its maximum."""
    rng = np.random.default_rng(0)
    points = rng.standard_normal((1500, size)) * rng.choice([0.1, 0.5, 2], (1500, 1))
    points = points[np.argsort(-function(points))[:6]]
    for radius in np.geomspace(0.3, 1e-6, rounds):
        trials = points[:, None] + radius * rng.standard_normal((6, 6 * size, size))
        trials[:, 0] = points
        values = function(trials.reshape(-1, size)).reshape(6, -1)
        points = trials[np.arange(6), values.argmax(axis=1)]
    return values.max()


def by_letters(array, letters):
    """The terms of an array with one letter a mode, and the variables of each letter."""
    sizes = dict(zip(letters, array.shape, strict=True))
    groups = np.split(np.arange(sum(sizes.values())), np.cumsum(list(sizes.values()))[:-1])
    own, terms = dict(zip(sizes, groups, strict=True)), {}
    for index, value in np.ndenumerate(array):
        variables = [own[letter][place] for letter, place in zip(letters, index, strict=True)]
        exponents = tuple(np.bincount(variables, minlength=sum(sizes.values())).tolist())
        terms[exponents] = terms.get(exponents, 0.0) + value
    return terms, groups

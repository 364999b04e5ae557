"""Thousands of small awkward problems, each against a search that shares nothing with ours."""

import numpy as np
import oracle
import pytest

import workbench as wb
from workbench.certify.check.audit import audit

BATCHES = 20
EACH = 100


def polynomial(rng, size):
    """Few whole coefficients make ties and flat optima; others span many orders of magnitude."""
    degree = int(rng.integers(1, 5))
    degrees = [range(degree + 1), range(degree % 2, degree + 1, 2), [degree]][rng.integers(3)]
    terms = oracle.random_terms(size, list(degrees), rng, kept=rng.choice([0.3, 0.6, 1]))
    style = rng.integers(4)
    if style == 0:
        terms = {e: float(np.round(value)) for e, value in terms.items()}
    elif style == 1:
        terms = {e: value * 10.0 ** rng.integers(-4, 5) for e, value in terms.items()}
    elif style == 2:  # falls away on every side, so that the optimum tends to be inside
        terms |= {tuple(4 * row): -20.0 for row in np.eye(size, dtype=int)}
    return {tuple(map(int, e)): value for e, value in terms.items()}


def ellipsoids(rng, size):
    style = rng.integers(4)
    if style == 0:  # a box: every matrix is singular
        return np.array([np.diag(row) for row in np.eye(size)])
    roots = rng.standard_normal((rng.integers(1, 4), size, size))
    if style == 1:  # flat ones, and the same one twice
        roots = np.concatenate([roots[:, :1], roots[:1, :1], np.eye(size)[:, None]])
    elif style == 2:
        roots = (roots + 2 * np.eye(size)) * 10.0 ** rng.integers(-2, 3, size)
    return roots.transpose(0, 2, 1) @ roots


def problem(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.choice([1, 2, 2, 2, 3]))
    terms = polynomial(rng, size)
    region = rng.integers(4)
    if region >= 2:
        stack = ellipsoids(rng, size)
        return terms, {"ellipsoids": stack}, lambda points: oracle.in_ellipsoids(points, stack)
    order = rng.permutation(size).tolist()
    groups = [order[:-1], order[-1:]] if region and size > 1 else [order]
    options = {"spheres": groups} if region else {}
    return terms, options, lambda points: oracle.on_spheres(points, groups)


@pytest.mark.parametrize("batch", range(BATCHES))
def test_no_bound_is_on_the_wrong_side(batch):
    certified = 0
    for seed in range(batch * EACH, (batch + 1) * EACH):
        (terms, options, project) = problem(seed)
        sign = 1 - 2 * (seed % 2)
        result = (wb.maximize if sign > 0 else wb.minimize)(terms, **options)

        def objective(points, terms=terms, project=project, sign=sign):
            return sign * oracle.evaluate(terms, project(points))

        best = oracle.highest(objective, len(result.vector), 15)
        sizes = {e: abs(c) for e, c in terms.items()}
        rounding = 1e-12 * oracle.evaluate(sizes, np.abs(result.vector))[0]
        assert sign * result.bound >= best - rounding, seed
        assert result.value == pytest.approx(oracle.evaluate(terms, result.vector)[0], abs=rounding)
        assert audit(result, terms)[0], seed
        certified += result.status == "certified"
    assert certified >= 0.95 * EACH

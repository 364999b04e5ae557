"""Gradient ascent with Barzilai-Borwein steps, on a manifold and with projections."""

import math

import numpy as np

from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot, length, select_rows
from workbench.tolerances import CONVERGED, NOISE, TINY, TINY_SINGLE

RANKING_ACCURACY = 2e-3  # of the gradient at the starts: enough to tell which starts lead
_LONGEST_TANGENT_MOVE = 0.6  # on a unit sphere
_LONGEST_PROJECTED_MOVE = 100  # the regions are scaled to about unit size
_PRUNE_AFTER = 4  # steps


def barzilai_borwein(
    steps: Array, moves: Array, gradient_drops: Array, accepted: Array, long_rule: bool = True
) -> Array:
    """The next step size of each row: s's / s'y by the long rule, and s'y / y'y by the short one.

    A rejected step is shortened, and one that met no negative curvature is lengthened.
    """
    curvatures = dot(moves, gradient_drops)
    if long_rule:
        quotients = dot(moves, moves) / np.maximum(curvatures, TINY_SINGLE)
    else:
        quotients = curvatures / np.maximum(dot(gradient_drops, gradient_drops), TINY_SINGLE)
    proposed = np.where(curvatures > 0, quotients, 4 * steps)
    return np.where(accepted, proposed, steps / 4)


def is_hopeless(batch: Batch, values: Array, possible_gains: Array, best_value: float) -> Array:
    """Which starts trail the best value by more than they can still be expected to gain."""
    return (batch.iteration > _PRUNE_AFTER) & (values + possible_gains < best_value)


def riemannian_ascent(
    objective: Objective, points: Array, tolerance: float, max_iterations: int, prune: bool
) -> Run:
    """x <- retract(x + step slope), until the slope is below `tolerance`.

    The ascent is nonmonotone: a step may lose value as long as it stays above a trailing average.
    """
    batch = Batch(objective, points, max_iterations)
    values, slopes = objective.slope(points)
    if prune and objective.order % 2 and objective.kind == "Z":
        # For odd order f(-x) = -f(x), and both points have the same slope.
        points = points * np.copysign(1, values)[:, None]
        values = np.abs(values)
    steps = 0.5 / np.maximum(length(slopes), tolerance)
    averages = values
    best_value = -math.inf
    while True:
        slope_norms = length(slopes)
        best_value = max(best_value, values.max())
        done = slope_norms <= tolerance
        if prune:
            done |= is_hopeless(batch, values, objective.order * slope_norms, best_value)
        points, values, slopes, steps, averages, slope_norms = batch.record(
            points, values, done, slopes, steps, averages, slope_norms
        )
        if not batch.running:
            return batch.result()
        steps = np.minimum(steps, _LONGEST_TANGENT_MOVE / slope_norms)
        new_points = objective.retract(points + steps[:, None] * slopes)
        new_values, new_slopes = objective.slope(new_points)
        # Next to a maximum the values differ by rounding alone, and must not reject every step.
        slack = np.maximum(RANKING_ACCURACY * tolerance / 2, objective.noise * np.abs(averages))
        accepted = new_values >= averages - slack
        long_rule = batch.iteration % 2 == 1
        steps = barzilai_borwein(
            steps, new_points - points, slopes - new_slopes, accepted, long_rule
        )
        points, values, slopes = select_rows(
            accepted, (new_points, new_values, new_slopes), (points, values, slopes)
        )
        averages = np.minimum(values, 0.7 * averages + 0.3 * values)


def projected_gradient(
    objective: Objective, points: Array, tolerance: float, max_iterations: int = 3000
) -> Run:
    """x <- project(x + step gradient), with the step shortened until the value rises.

    `tolerance` is relative to the value, because in a large region the tensor's norm is far larger
    than the maximum.
    """
    batch = Batch(objective, points, max_iterations)
    values, gradients = objective.gradient(points)
    steps = 1 / (length(gradients) + TINY)
    done = length(gradients) == 0
    while True:
        points, values, gradients, steps = batch.record(points, values, done, gradients, steps)
        if not batch.running:
            return batch.result()
        steps = np.minimum(steps, _LONGEST_PROJECTED_MOVE / (length(gradients) + TINY))
        new_points = objective.region.project(points + steps[:, None] * gradients)
        new_values, new_gradients = objective.gradient(new_points)
        moves = new_points - points
        accepted = new_values > values
        negligible_gain = tolerance * np.abs(values) + NOISE**3 * objective.norm
        done = dot(moves, gradients) <= negligible_gain
        done |= length(moves) < CONVERGED * length(points)
        steps = barzilai_borwein(steps, moves, gradients - new_gradients, accepted)
        points, values, gradients = select_rows(
            accepted, (new_points, new_values, new_gradients), (points, values, gradients)
        )

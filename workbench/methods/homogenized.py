"""chen2012, section 5.1.3: model (Q), by homogenised MBI and projected gradients."""

import numpy as np

from workbench.methods.blocks import improve_blocks
from workbench.methods.mbi import Partials
from workbench.objectives.objective import Meter
from workbench.objectives.regions import Sphere
from workbench.objectives.runs import Batch, Run
from workbench.tensors.arrays import Array, dot, length
from workbench.tensors.form import Form
from workbench.tensors.multilinear import Multilinear


def _with_one(points: Array) -> Array:
    return np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)


class RegionProblem(Meter):
    """Model (Q): maximise p(x), which is `tensor` at (x, 1), over `region`."""

    def __init__(self, tensor: Form, region: Sphere):
        self.tensor, self.region, self.order = tensor, region, tensor.order

    def slope(self, points: Array) -> tuple[Array, Array]:
        self.contractions += len(points)
        image = self.tensor.contract(_with_one(points))
        return image.value, image.gradient[:, :-1]


def block_improvement(problem: RegionProblem, blocks: Array, tolerance: float) -> Run:
    """MBI on F((x1, 1), ..., (xm, 1)) from `blocks` (k, m, n); then the best of the m blocks.

    The history is that of the multilinear form, which can exceed the maximum of p.
    """
    count, order, size = blocks.shape
    form = Multilinear(np.asarray(problem.tensor))
    partials = Partials(form, problem)

    def factors(points: Array) -> list[Array]:
        return list(_with_one(points.reshape(-1, order, size)).transpose(1, 0, 2))

    def respond(points: Array, changed: Array, *halves: Array) -> tuple[Array, Array]:
        images = np.stack(partials(factors(points), changed, halves), axis=1)
        best = problem.region.support(images[:, :, :-1].reshape(-1, size))
        return best.reshape(points.shape), dot(images, _with_one(best.reshape(-1, order, size)))

    points = blocks.reshape(count, -1)
    values = dot(form.partials(factors(points))[0], factors(points)[0])
    owners, batch = np.repeat(np.arange(order), size), Batch(problem, points, 2000)
    run = improve_blocks(batch, points, values, owners, respond, tolerance, partials.empty(count))
    heights = problem.slope(run.points.reshape(-1, size))[0].reshape(count, order)
    run.points = run.points.reshape(blocks.shape)[np.arange(count), heights.argmax(axis=1)]
    return run


def projected_gradient(problem: RegionProblem, points: Array, tolerance: float) -> Run:
    """x <- P(x + step gradient), with Barzilai-Borwein steps, shortened until p rises.

    `tolerance` is relative to the value: in a large region the tensor's norm dwarfs the maximum.
    """
    batch, (values, gradients) = Batch(problem, points, 3000), problem.slope(points)
    steps, done = 1 / (length(gradients) + 1e-100), ~gradients.any(axis=1)
    while True:
        points, values, gradients, steps = batch.record(points, values, done, gradients, steps)
        if not batch.running:
            return batch.result()
        steps = np.minimum(steps, 100 / (length(gradients) + 1e-100))
        trial = problem.region.project(points + steps[:, None] * gradients)
        reached, new_gradients = problem.slope(trial)
        moved, risen = trial - points, reached > values
        bend = dot(moved, gradients - new_gradients)
        negligible = tolerance * np.abs(values) + 1e-40 * problem.tensor.norm
        done = (dot(moved, gradients) <= negligible) | (length(moved) < 1e-9 * length(points))
        spectral = np.where(bend > 0, dot(moved, moved) / np.maximum(bend, 1e-100), 4 * steps)
        steps = np.where(risen, spectral, steps / 4)
        points = np.where(risen[:, None], trial, points)
        gradients = np.where(risen[:, None], new_gradients, gradients)
        values = np.maximum(values, reached)

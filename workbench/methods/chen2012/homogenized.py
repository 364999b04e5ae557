"""chen2012, section 5.1.3: model (Q), by homogenised MBI and projected gradients.

A polynomial p of degree m is F((x, 1), ..., (x, 1)) for a symmetric multilinear form F. MBI
maximises F over m separate blocks, and the best of them starts a projected gradient ascent on p.
"""

from dataclasses import dataclass

import numpy as np

from workbench.methods.chen2012.block_improvement import improve_blocks
from workbench.methods.chen2012.mbi import PartialContractions
from workbench.methods.objectives.ascent import projected_gradient
from workbench.methods.objectives.polynomial_function import PolynomialObjective, with_one
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot
from workbench.tensors.multilinear import Multilinear
from workbench.tolerances import NOISE

_TOLERANCE = 1e-6  # the gain at which the paper stops MBI
_MAX_ITERATIONS = 2000


@dataclass(frozen=True)
class HomogenizedMBI(Method):
    """What `method="mbi"` means for a non-homogeneous polynomial.

    Parameters
    ----------
    finish : bool
        Whether projected gradients follow MBI.
    given : int
        How many of the starts, counted from the first, fill every block. Each later start fills
        only the first block, and its other blocks are random.
    """

    finish: bool = True
    given: int = 0

    name = "mbi"
    kinds = ("polynomial",)

    @property
    def ends_critical(self) -> bool:
        return self.finish

    def run(self, objective: PolynomialObjective, starts: Array, rng: np.random.Generator) -> Run:
        blocks = np.repeat(starts[:, None], objective.order, axis=1)
        random_blocks = blocks[self.given :, 1:]
        random_count = random_blocks[..., 0].size
        random_blocks[:] = objective.random(random_count, rng).reshape(random_blocks.shape)
        run = _improve_homogenized(objective, blocks, _TOLERANCE * min(1, objective.norm))
        return projected_gradient(objective, run.points, NOISE) if self.finish else run


def _improve_homogenized(objective: PolynomialObjective, blocks: Array, tolerance: float) -> Run:
    """Run MBI on F((x1, 1), ..., (xm, 1)), and keep the block at which p is largest.

    The history is that of the multilinear form, which can exceed the maximum of p.
    """
    count, order, size = blocks.shape
    form = Multilinear(np.asarray(objective.tensor))
    partials = PartialContractions(form, objective)

    def factors_of(points: Array) -> list[Array]:
        return list(with_one(points.reshape(-1, order, size)).transpose(1, 0, 2))

    def respond(points: Array, moved_block: Array, *halves: Array) -> tuple[Array, Array]:
        # F is affine in each block, so a best response maximises a linear function on the region.
        gradients = np.stack(partials(factors_of(points), moved_block, halves), axis=1)
        responses = objective.region.support(gradients[:, :, :-1].reshape(-1, size))
        response_values = dot(gradients, with_one(responses.reshape(-1, order, size)))
        return responses.reshape(points.shape), response_values

    points = blocks.reshape(count, -1)
    factors = factors_of(points)
    values = dot(form.partials(factors)[0], factors[0])
    block_of_coordinate = np.repeat(np.arange(order), size)
    batch = Batch(objective, points, _MAX_ITERATIONS)
    cache = partials.empty_cache(count)
    run = improve_blocks(batch, points, values, block_of_coordinate, respond, tolerance, cache)
    block_values = objective.values(run.points.reshape(-1, size)).reshape(count, order)
    run.points = run.points.reshape(blocks.shape)[np.arange(count), block_values.argmax(axis=1)]
    return run

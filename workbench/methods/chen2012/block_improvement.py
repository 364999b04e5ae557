"""chen2012, Algorithm MBI: update only the block whose best response gains most."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError, real_number, whole_number
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.referee import Meter
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, real_array
from workbench.tolerances import INDISTINCT, ROUNDING


def improve_blocks(
    batch: Batch,
    points: Array,
    values: Array,
    block_of_coordinate: Array,
    respond: Callable[..., tuple[Array, Array]],
    tolerance: float,
    cache: Sequence[Array] = (),
) -> Run:
    """Algorithm MBI on a batch of points, each of which holds its blocks one after another.

    `respond(points, moved_block, *cache)` returns every block's best response, laid out like a
    point, and the value that each would reach. `moved_block` is -1 before the first move.
    The arrays of `cache` have a row for each point, and `respond` may write to them.
    """
    moved_block = np.full(len(points), -1)
    points, values, moved_block, *cache = batch.record(points, values, False, moved_block, *cache)
    while batch.running:
        # Step 1: find the best response of every block.
        responses, response_values = respond(points, moved_block, *cache)
        # Step 2: move only the block that improves the value most.
        moved_block = response_values.argmax(axis=1)
        new_values = np.maximum(response_values.max(axis=1), values)
        improves = new_values > values
        if batch.has_common_test:
            # That test can ask for gains below rounding. The longest move then stands for the best.
            moves = np.abs(responses - points)
            is_tie = new_values - values < INDISTINCT * response_values.min(axis=1)
            moved_block = np.where(is_tie, block_of_coordinate[moves.argmax(axis=1)], moved_block)
            improves |= is_tie & (moves.max(axis=1) > ROUNDING)
        is_moving = (block_of_coordinate == moved_block[:, None]) & improves[:, None]
        points = np.where(is_moving, responses, points)
        # Step 3: stop when even that improvement is small.
        converged = new_values - values <= tolerance
        points, values, moved_block, *cache = batch.record(
            points, new_values, converged, moved_block, *cache, ends=~improves
        )
    return batch.result()


@dataclass(frozen=True, eq=False)
class BlockSolution:
    """Where maximum block improvement ended.

    Attributes
    ----------
    value : float
        The objective at `blocks`.
    blocks : tuple of ndarray
        The final blocks, in the shapes of the start.
    converged : bool
        Whether the last step gained no more than the tolerance. That does not make the value a
        global maximum.
    iterations : int
        The number of steps.
    history : ndarray
        The value at the start and after each step.

    Examples
    --------
    >>> solution = wb.methods.maximize_mixed(np.diag([1.0, 2.0]), degrees=(1, 1))
    >>> round(solution.value, 6), len(solution.blocks), solution.converged
    (2.0, 2, True)
    """

    value: float
    blocks: tuple[Array, ...]
    converged: bool
    iterations: int
    history: Array


def maximum_block_improvement(
    objective: Callable[[list[Array]], float],
    responses: Sequence[Callable[[list[Array]], ArrayLike]],
    start: Sequence[ArrayLike],
    *,
    tolerance: float = 1e-10,
    max_iterations: int = 10_000,
) -> BlockSolution:
    """Maximise any function of several blocks of variables, by moving the best block each time.

    Parameters
    ----------
    objective : callable
        Takes the list of blocks and returns the value.
    responses : sequence of callable
        One for each block. It takes the list of blocks and returns the best feasible choice of
        its block, with the others fixed.
    start : sequence of array_like
        Feasible blocks, each a number or an array.
    tolerance : float
        Stop when no block can gain more than this.
    max_iterations : int
        The most steps.

    Returns
    -------
    BlockSolution
        The final `blocks`, their `value`, and the `history` of values.

    Raises
    ------
    InputError
        If the responses do not match the blocks in number or in size.

    References
    ----------
    B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial optimization",
    SIAM J. Optim. 22 (2012). Algorithm MBI for model (G).

    Examples
    --------
    Maximise -x^2 - 3 y^2 from (1, 1). The block y gains more, so it moves first.

    >>> solution = wb.methods.maximum_block_improvement(
    ...     lambda blocks: -blocks[0] ** 2 - 3 * blocks[1] ** 2,
    ...     responses=[lambda blocks: 0, lambda blocks: 0],
    ...     start=[1, 1],
    ... )
    >>> solution.history[:2]
    array([-4., -1.])
    """
    start_blocks = [real_array(block, "A block of the start") for block in start]
    block_count = len(start_blocks)
    if len(responses) != block_count or not start_blocks:
        raise InputError(f"There are {len(responses)} responses for {block_count} blocks.")
    sizes = [block.size for block in start_blocks]
    block_of_coordinate = np.repeat(np.arange(block_count), sizes)

    def split(point: Array) -> list[Array]:
        return [
            point[block_of_coordinate == index].reshape(block.shape)
            for index, block in enumerate(start_blocks)
        ]

    def value_at(point: Array) -> float:
        return float(objective(split(point)))

    def respond(points: Array, moved_block: Array) -> tuple[Array, Array]:
        point = points[0]  # the batch has one point
        best_blocks = [real_array(best(split(point)), "A best response") for best in responses]
        if [block.size for block in best_blocks] != sizes:
            raise InputError("Each best response must have the size of its block.")
        joined = _join(best_blocks)
        response_values = [
            value_at(np.where(block_of_coordinate == index, joined, point))
            for index in range(block_count)
        ]
        return joined[None], np.array([response_values])

    points = _join(start_blocks)[None]
    batch = Batch(Meter(), points, whole_number(max_iterations, "max_iterations"))
    values = np.array([value_at(points[0])])
    tolerance = real_number(tolerance, "tolerance", 0)
    run = improve_blocks(batch, points, values, block_of_coordinate, respond, tolerance)
    assert run.history is not None
    history = run.history[0]
    return BlockSolution(
        value=float(history[-1]),
        blocks=tuple(split(run.points[0])),
        converged=bool(run.converged[0]),
        iterations=len(history) - 1,
        history=history,
    )


def _join(blocks: list[Array]) -> Array:
    return np.concatenate([block.ravel() for block in blocks])

"""chen2012's mixed model (M): a form of any degree in each of several unit vectors."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np

from workbench.errors import InputError, random_generator, whole_number
from workbench.methods.chen2012.block_improvement import BlockSolution, maximum_block_improvement
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.trials import best_of, run_trials
from workbench.methods.search import auto
from workbench.tensors.arrays import Array, frobenius, normalize, real_array
from workbench.tensors.multilinear import contract_ends
from workbench.tensors.symmetric import symmetrize
from workbench.tolerances import NOISE


def maximize_mixed(
    tensor: object, degrees: Sequence[int], *, starts: int = 10, seed: object = 0
) -> BlockSolution:
    """Maximise F(x, ..., x, y, ..., y, ...) over unit vectors x, y, ... by MBI.

    The answer is the best of some local runs. For a proved one, use ``wb.maximize(spheres=...)``.

    Parameters
    ----------
    tensor : array_like
        The coefficients of the multilinear form F.
    degrees : sequence of int
        Block k fills ``degrees[k]`` consecutive modes. So (2, 2) is a biquadratic form, and
        (2, 2, 2) a triquadratic one.
    starts : int
        The number of random starts.
    seed : int or numpy.random.Generator
        The source of the random starts.

    Returns
    -------
    BlockSolution
        The best run, with one unit vector for each degree in `blocks`.

    Raises
    ------
    InputError
        If the degrees do not fit the tensor's shape.

    References
    ----------
    B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial optimization",
    SIAM J. Optim. 22 (2012). Model (M) of section 4.1.

    Examples
    --------
    >>> tensor = np.multiply.outer(np.diag([1, 2]), np.diag([1, 3, 5]))
    >>> round(wb.methods.maximize_mixed(tensor, degrees=(2, 2)).value, 6)
    10.0
    """
    array = real_array(tensor)
    rng = random_generator(seed)
    boundaries = np.cumsum([0, *(whole_number(degree, "A degree") for degree in degrees)])
    shapes = [array.shape[begin:end] for begin, end in itertools.pairwise(boundaries)]
    if boundaries[-1] != array.ndim or not shapes or any(len(set(shape)) > 1 for shape in shapes):
        raise InputError(
            f"Degrees {tuple(degrees)} do not fit shape {array.shape}: they must add up to the "
            "order, and the modes of one block must have one size."
        )
    norm = frobenius(array) or 1.0

    def contract_outside(blocks: list[Array], begin: int, end: int) -> Array:
        """Contract every mode except those from `begin` up to `end`."""
        factors = []
        for block, degree in zip(blocks, degrees, strict=True):
            factors += [block[None]] * degree
        return contract_ends(array.reshape(1, -1), factors[:begin], factors[end:])[0]

    def value_at(blocks: list[Array]) -> float:
        return contract_outside(blocks, 0, 0)[0]

    def respond(index: int, blocks: list[Array]) -> Array:
        form = contract_outside(blocks, boundaries[index], boundaries[index + 1])
        return _best_unit_vector(form.reshape(shapes[index]) / norm, blocks[index], rng)

    responses = [partial(respond, index) for index in range(len(shapes))]
    solutions = []
    for _ in range(whole_number(starts, "starts")):
        start = [normalize(rng.standard_normal(shape[:1])) for shape in shapes]
        solution = maximum_block_improvement(value_at, responses, start, tolerance=NOISE * norm)
        solutions.append(solution)
    return max(solutions, key=lambda solution: solution.value)


def _best_unit_vector(form: Array, current_vector: Array, rng: np.random.Generator) -> Array:
    """Maximise a form on the sphere: exactly up to degree 2, and else by the default search."""
    if form.ndim == 1:
        return normalize(form) if form.any() else current_vector
    if form.ndim == 2:
        return np.linalg.eigh(form + form.T).eigenvectors[:, -1]
    objective = FormObjective(symmetrize(form))
    starts = np.vstack([current_vector, objective.random(auto.default_count(objective), rng)])
    return best_of(run_trials(auto.Auto(), objective, starts, rng)).point

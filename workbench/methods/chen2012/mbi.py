"""chen2012, section 4: MBI on the multilinear model (T), and through it on the sphere (H)."""

import itertools
import math
import sys
from dataclasses import dataclass
from functools import partial

import numpy as np

from workbench.methods.chen2012.block_improvement import improve_blocks
from workbench.methods.objectives.multilinear_form import MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.counting import uncounted
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.referee import Meter
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot, length, normalize
from workbench.tensors.multilinear import Multilinear, outer
from workbench.tensors.symmetric import norm_power
from workbench.tolerances import ROUNDING

_PARALLEL = 1e-4  # blocks whose cosine is this close to 1 count as equal
_MAX_MERGES = 100  # rounds of Algorithm KKT


class PartialContractions:
    """For each mode, the tensor contracted with the factors of all the other modes.

    The modes form two halves. Those of one half share the contraction with the factors of the
    other half. It is cached, and stays valid when a block of its own half moves.
    """

    def __init__(self, form: Multilinear, meter: Meter):
        self.form = form
        self.meter = meter

    def empty_cache(self, count: int) -> list[Array]:
        return [np.empty((count, size)) for size in self.form.matrix.shape]

    def __call__(
        self, factors: list[Array], moved_block: Array, halves: tuple[Array, ...]
    ) -> list[Array]:
        partials = []
        for side, modes in enumerate(self.form.halves):
            is_stale = (moved_block < modes.start) | (moved_block >= modes.stop)
            if is_stale.any():
                stale_factors = [factor[is_stale] for factor in factors]
                halves[side][is_stale] = self.form.half(side, stale_factors)
                self.meter.referee.contractions += int(is_stale.sum())
            partials += [self.form.partial(halves[side], mode, factors) for mode in modes]
        return partials


@dataclass(frozen=True)
class MBI(Method):
    """Maximum block improvement: each step updates only the factor that gains most.

    For a best rank-1 approximation it maximises the multilinear form, the paper's model (T).
    For a Z-eigenvalue it relaxes A x^m to that form. On a symmetric tensor Algorithm KKT then
    makes the blocks equal; see `merge`.

    Parameters
    ----------
    tolerance : float
        Stop when a step gains at most this, times the tensor's norm if that is below 1.
        The paper uses 1e-6.
    max_iterations : int
        The most steps from one start.
    shift : float, optional
        For an eigenvalue of even order, |shift| (x.x)^(m/2) is added to the form, since (T) finds
        the largest modulus. The default is the tensor's norm, as in section 4.1.
    independent : bool
        For an eigenvalue, begin with all blocks but the first at random. By default every block
        begins at the start.

    References
    ----------
    B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial optimization",
    SIAM J. Optim. 22 (2012). Section 4.

    Examples
    --------
    >>> method = wb.methods.MBI(tolerance=1e-8)
    >>> result = wb.largest_eigenpair(wb.gallery.kofidis_regalia(), method=method, starts=20)
    >>> round(result.value, 4)
    0.8893
    """

    tolerance: float = 1e-10
    max_iterations: int = 20_000
    shift: float | None = None
    independent: bool = False

    name = "mbi"
    kinds = ("Z", "rank1")
    needs = ("dense array",)
    width = 1  # the number of modes in a block

    @property
    def is_deterministic(self) -> bool:
        return not self.independent

    def run(
        self,
        objective: FormObjective | MultilinearObjective,
        starts: Array,
        rng: np.random.Generator,
    ) -> Run:
        if not isinstance(objective, MultilinearObjective):
            return self._maximize_form(objective, starts, rng)
        run = self._maximize_multilinear(objective, starts)
        if objective.symmetric:
            self._merge(objective, run)
        return run

    def _maximize_form(
        self, objective: FormObjective, starts: Array, rng: np.random.Generator
    ) -> Run:
        """Solve model (H) through its tensor relaxation (T), by Corollary 4.2."""
        size = objective.size
        tensor = uncounted(objective.tensor).packed()
        shift = 0.0
        if objective.order % 2 == 0:
            shift = objective.norm if self.shift is None else abs(self.shift) * objective.unit
            tensor = tensor + shift * norm_power(objective.order, size)
        relaxation = MultilinearObjective(np.asarray(tensor), symmetric=True).inherit(objective)
        blocks = np.tile(starts, objective.order)
        if self.independent:
            blocks[:, size:] = relaxation.random(len(starts), rng)[:, size:]
        run = self.run(relaxation, blocks, rng)

        # The blocks are now equal up to sign, so the first one is the eigenvector.
        run.points = run.points[:, :size]
        if objective.order % 2:
            run.points *= np.copysign(1, objective.values(run.points))[:, None]
        run.history = [history - shift for history in run.history or ()]
        if run.path:
            run.path = [path[:, :size] for path in run.path]
        return run

    def _maximize_multilinear(
        self, objective: MultilinearObjective, starts: Array, taken: Array | int = 0
    ) -> Run:
        """Solve model (T). The modes of one block are treated as a single mode."""
        width = self.width if objective.order > 2 else 1
        block_modes = [slice(mode, mode + width) for mode in range(0, objective.order, width)]
        block_shapes = [objective.array.shape[modes] for modes in block_modes]
        block_sizes = [math.prod(shape) for shape in block_shapes]
        form = Multilinear(uncounted(objective.array).reshape(block_sizes))
        partials = PartialContractions(form, objective)

        def respond(points: Array, moved_block: Array, *halves: Array) -> tuple[Array, Array]:
            factors = objective.split(points)
            blocks = [outer(factors[modes]) for modes in block_modes]
            gradients = partials(blocks, moved_block, halves)
            outcomes = map(_best_response, gradients, block_shapes)
            responses, response_values = zip(*outcomes, strict=True)
            return np.hstack(responses), np.column_stack(response_values)

        block_lengths = [sum(shape) for shape in block_shapes]
        block_of_coordinate = np.repeat(np.arange(len(block_modes)), block_lengths)
        answers = partial(_mean_block, objective.order) if objective.symmetric else np.asarray
        batch = Batch(objective, starts, self.max_iterations, answers, taken=taken)
        tolerance = max(self.tolerance * min(1, objective.norm), ROUNDING * objective.norm)
        values = objective.values(starts)
        cache = partials.empty_cache(len(starts))
        return improve_blocks(batch, starts, values, block_of_coordinate, respond, tolerance, cache)

    def merge(self, objective: MultilinearObjective, points: Array) -> Array:
        """Algorithm KKT: average the closest pair of blocks that differ, improve, and repeat.

        We depart from the published steps in three ways. We pick the pair by the modulus of its
        cosine and align its signs, since the published rule can lower the value. We compare blocks
        with a tolerance. And we continue from the result of the inner MBI, which the published
        steps never read.

        Parameters
        ----------
        objective : MultilinearObjective
            The multilinear form of a symmetric tensor.
        points : ndarray
            Stationary points in rows, each with its m unit blocks one after another.

        Returns
        -------
        ndarray
            Points in the same layout, whose blocks are equal up to sign.
        """
        count = len(points)
        run = Run(points, iterations=np.zeros(count, int), contractions=np.zeros(count))
        self._merge(objective, run)
        return run.points

    def _merge(self, objective: MultilinearObjective, run: Run) -> None:
        """Merge the run's points. The steps count towards a sweep's cap, but not as iterations."""
        points = run.points
        taken = run.iterations.copy()
        cap = objective.referee.cap(sys.maxsize)
        blocks = points.reshape(len(points), objective.order, -1).copy()
        pairs = np.array(list(itertools.combinations(range(objective.order), 2)))
        first_modes, second_modes = pairs.T
        for _ in range(_MAX_MERGES):
            # Step 1: find the closest pair that is not parallel.
            cosines = dot(blocks[:, first_modes], blocks[:, second_modes])
            is_distinct = np.abs(cosines) < 1 - _PARALLEL
            rows = np.flatnonzero(is_distinct.any(axis=1) & (taken < cap))
            if not len(rows) or objective.expired:
                break
            closest_pair = np.where(is_distinct, np.abs(cosines), -1)[rows].argmax(axis=1)
            # Step 2: replace both blocks by their normalised mean.
            first = (rows, first_modes[closest_pair])
            second = (rows, second_modes[closest_pair])
            signs = np.copysign(1, cosines[rows, closest_pair])[:, None]
            blocks[first] = normalize(blocks[first] + signs * blocks[second])
            blocks[second] = signs * blocks[first]
            # Step 3: run MBI from there.
            merged_points = blocks[rows].reshape(len(rows), -1)
            inner_run = self._maximize_multilinear(objective, merged_points, taken[rows])
            blocks[rows] = inner_run.points.reshape(len(rows), objective.order, -1)
            run.contractions[rows] += inner_run.contractions
            taken[rows] += inner_run.iterations
        run.points = _mean_block(objective.order, blocks.reshape(points.shape))
        if run.at_cap is not None:
            run.at_cap = np.logical_or(run.at_cap, taken >= cap)


@dataclass(frozen=True)
class PairMBI(MBI):
    """The paper's MBI': a block is two modes, and its best response is a pair of singular vectors.

    Parameters
    ----------
    tolerance, max_iterations, shift, independent
        As for `MBI`.

    References
    ----------
    B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial optimization",
    SIAM J. Optim. 22 (2012). Section 5.1.2.

    Examples
    --------
    >>> result = wb.best_rank_one(np.ones((2, 2, 3, 3)), method=wb.methods.PairMBI())
    >>> round(result.value, 6)
    6.0
    """

    name = "mbi-pairs"
    width = 2


def _mean_block(order: int, points: Array) -> Array:
    """Each block replaced by the normalised mean of all, with its own sign."""
    blocks = points.reshape(len(points), order, -1)
    signs = np.copysign(1, dot(blocks, blocks[:, :1]))[:, :, None]
    mean_blocks = normalize(np.sum(signs * blocks, axis=1, keepdims=True))
    return (signs * mean_blocks).reshape(points.shape)


def _best_response(gradients: Array, block_shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The unit factors of one block that maximise the form, and the values that they reach."""
    if len(block_shape) == 1:
        # A zero gradient has no direction, so its block must never be chosen.
        return normalize(gradients), np.where(gradients.any(axis=1), length(gradients), -np.inf)
    matrices = gradients.reshape(-1, *block_shape)
    left_vectors, singular_values, right_vectors = np.linalg.svd(matrices, full_matrices=False)
    return np.hstack([left_vectors[:, :, 0], right_vectors[:, 0]]), singular_values[:, 0]

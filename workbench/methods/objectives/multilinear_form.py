"""The multilinear form F(x1, ..., xm), whose maximum is the weight of the best rank-1 term."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from workbench.methods.objectives.ascent import is_hopeless
from workbench.methods.objectives.manifolds import SphereProduct
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.counting import counted
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot, frobenius, length, real_view, unfolding, unit_axes
from workbench.tensors.compression import leading_vector
from workbench.tensors.multilinear import Multilinear

_LARGEST_ENTRIES = 16  # each of which gives a start


class UnitFactors(SphereProduct):
    """One unit vector for each mode. Alternating least squares is faster here than gradients."""

    def climb(
        self,
        objective: Objective,
        points: Array,
        tolerance: float,
        max_iterations: int,
        prune: bool,
    ) -> Run:
        assert isinstance(objective, MultilinearObjective)
        batch = Batch(objective, points, max_iterations)
        form = objective.form if points.dtype == float else objective.form.in_single_precision()
        points, values = batch.record(points, np.zeros(len(points)), False)
        best_value = -math.inf
        while batch.running:
            new_points, values = objective.alternate(points, form)
            slope_norms = values * length(new_points - points)
            best_value = max(best_value, values.max())
            done = slope_norms <= tolerance
            if prune:
                done |= is_hopeless(batch, values, 2 * objective.order * slope_norms, best_value)
            points, values = batch.record(new_points, values, done)
        return batch.result()


@dataclass(eq=False)
class MultilinearObjective(Objective):
    """F(x1, ..., xm) for the tensor `array`. A point is the unit factors, one after another."""

    array: Array
    symmetric: bool = False
    region: UnitFactors = field(init=False)

    def __post_init__(self) -> None:
        self.kind = "rank1"
        self.region = UnitFactors(self.lengths)
        self.order = self.array.ndim
        self.norm = frobenius(self.array)
        self.cost = 2 * self.array.size

    @property
    def lengths(self) -> tuple[int, ...]:
        """The number of entries that each factor takes up in a point."""
        return self.array.shape

    @property
    def is_nonnegative(self) -> bool:
        return self.kind == "rank1" and bool(self.array.min() >= 0)

    @cached_property
    def form(self) -> Multilinear:
        return Multilinear(self.array)

    def for_users_code(self) -> Self:
        objective = self.under(self.referee)
        objective.form = self.form  # the objective's own contractions are counted already
        objective.array = counted(self.array, self.referee)
        return objective

    def split(self, points: Array) -> list[Array]:
        """The factors."""
        return [points[..., block] for block in self.region.blocks]

    def factors(self, point: Array) -> list[Array]:
        return self.split(point)

    @property
    def workspace(self) -> int:
        return sum(self.form.matrix.shape)

    def hosvd_start(self) -> Array:
        factors = [leading_vector(unfolding(self.array, mode)) for mode in range(self.order)]
        return real_view(np.concatenate(factors))[None]

    def informed_starts(self) -> Array:
        if self.order == 2:
            return self.hosvd_start()
        array = self.array
        count = min(_LARGEST_ENTRIES, array.size)
        largest = np.argpartition(np.abs(array).ravel(), -count)[-count:]
        factors = map(unit_axes, np.unravel_index(largest, array.shape), array.shape)
        return real_view(np.hstack(list(factors)).astype(array.dtype))

    def partials(self, points: Array) -> Array:
        """For each mode the tensor contracted in all the others, laid out like a point."""
        self.referee.contractions += 2 * len(points)
        return real_view(np.hstack(self.form.partials(self.split(points))).conj())

    def gradient(self, points: Array) -> tuple[Array, Array]:
        partials = self.partials(points)
        return dot(partials, points) / self.order, partials

    def hessian(self, points: Array) -> Array:
        factors = self.split(points)
        blocks = self.region.blocks
        upper = np.zeros((len(points), self.size, self.size))
        for second, columns in enumerate(blocks):
            for first, rows in enumerate(blocks[:second]):
                upper[:, rows, columns] = self._real_block(self.form.pair(first, second, factors))
        self.referee.contractions += math.comb(self.order, 2) * len(points)
        self.referee.hessians += len(points)
        return upper + upper.transpose(0, 2, 1)

    def _real_block(self, matrices: Array) -> Array:
        """The block of the Hessian for the tensor contracted in all modes but two."""
        return matrices

    def alternate(self, points: Array, form: Multilinear) -> tuple[Array, Array]:
        """One sweep of alternating least squares: the new points and their values.

        `form` is `self.form`, or its copy in single precision.
        """
        factors = self.split(points)
        for side, modes in enumerate(form.halves):
            half = form.half(side, factors)
            for mode in modes:
                partial = form.partial(half, mode, factors).conj()
                values = length(real_view(partial))
                norms = values[:, None]
                factors[mode] = np.divide(partial, norms, out=factors[mode].copy(), where=norms > 0)
        self.referee.contractions += 2 * len(points)
        return real_view(np.hstack(factors)), values


@dataclass(eq=False)
class ComplexObjective(MultilinearObjective):
    """The real part of F(x1, ..., xm) for the conjugate of `array`, with complex factors.

    A point is still real: it holds the real and the imaginary part of each entry in turn.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.kind = "complex"
        self.cost *= 4

    @property
    def lengths(self) -> tuple[int, ...]:
        return tuple(2 * size for size in self.array.shape)

    @cached_property
    def form(self) -> Multilinear:
        return Multilinear(self.array.conj())

    def split(self, points: Array) -> list[Array]:
        complex_type = np.result_type(points, np.complex64)
        return [parts.view(complex_type) for parts in super().split(np.ascontiguousarray(points))]

    def _real_block(self, matrices: Array) -> Array:
        """Re(u' M v), as a bilinear form in the real and imaginary parts of u and v."""
        return np.kron(matrices.real, [[1, 0], [0, -1]]) - np.kron(matrices.imag, [[0, 1], [1, 0]])

"""Each question, recast as the maximum of an even form on a product of spheres."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from workbench.bounds.basis import Basis, Groups
from workbench.proofs.records import LengthProof, Proof, RatioProof, SquaresProof
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, normalize
from workbench.tensors.form import Form
from workbench.tensors.multilinear import outer
from workbench.tensors.symmetric import SymmetricTensor


class Target(ABC):
    """`lift` and `lower` translate values; `vectors` and `points` translate arguments."""

    first_groups: Groups

    def groups(self, level: int) -> Groups:
        return tuple((size, degree + level) for size, degree in self.first_groups)

    def relaxation(self, level: int) -> tuple[Basis, Array]:
        """A basis and a Gram matrix of the form times (x.x)^level on every sphere."""
        basis, gram = Basis(self.first_groups), self.first_gram()
        for step in range(1, level + 1):
            coefficients, basis = basis.coefficients(gram), Basis(self.groups(step))
            gram = basis.matrix(basis.raised(coefficients))
        return basis, gram

    def centred(self, value: float) -> "Target":
        """The target to use when the optimum is thought to be `value`."""
        return self

    def estimate(self, level: int, moments: Array, estimate: float) -> float:
        """The value, in the question's units, that a moment matrix suggests."""
        return self.lower(estimate)

    @abstractmethod
    def first_gram(self) -> Array: ...

    @abstractmethod
    def lift(self, value: float) -> float: ...

    @abstractmethod
    def lower(self, bound: float) -> float: ...

    @abstractmethod
    def vectors(self, point: Array) -> list[Array]: ...

    @abstractmethod
    def points(self, vectors: Sequence[Array]) -> Array: ...

    @abstractmethod
    def proof(self, level: int, ceiling: float, squares: Array) -> Proof: ...


class Even(Target):
    def __init__(self, tensor: Form):
        self.tensor = tensor
        self.first_groups = ((tensor.dimension, tensor.order // 2),)

    def first_gram(self) -> Array:
        return np.ascontiguousarray(self.tensor.packed().flattening(self.tensor.order // 2))

    def lift(self, value: float) -> float:
        return value

    def lower(self, bound: float) -> float:
        return bound

    def vectors(self, point: Array) -> list[Array]:
        return [point]

    def points(self, vectors: Sequence[Array]) -> Array:
        return vectors[0]

    def proof(self, level: int, ceiling: float, squares: Array) -> Proof:
        return SquaresProof(ceiling, (squares[None],))


class Odd(Even):
    """nie2014 (2.10): f(x) t on the sphere of (x, t)."""

    def __init__(self, tensor: Form):
        order = tensor.order
        self.tensor = tensor
        self.first_groups = ((tensor.dimension + 1, (order + 1) // 2),)
        self.height = 1 / math.sqrt(order + 1)  # the best t
        self.factor = self.height * (order / (order + 1)) ** (order / 2)

    def first_gram(self) -> Array:
        dimension, order = self.tensor.dimension, self.tensor.order + 1
        rows, values = self.tensor.nonzero()
        lifted = np.column_stack([rows, np.full(len(rows), dimension)])
        entries = np.zeros(monomials.count(dimension + 1, order))
        entries[monomials.position(lifted, dimension + 1)] = values / order
        return Even(SymmetricTensor.from_entries(entries, order, dimension + 1)).first_gram()

    def lift(self, value: float) -> float:
        return value * self.factor

    def lower(self, bound: float) -> float:
        return bound / self.factor

    def vectors(self, point: Array) -> list[Array]:
        return [np.append(point * math.sqrt(1 - self.height**2), self.height)]

    def points(self, vectors: Sequence[Array]) -> Array:
        lifted = vectors[0]
        return normalize(lifted[:, :-1] * np.copysign(1, lifted[:, -1:]))  # (2.12)


class Ratio(Even):
    """f / g, with g >= floor on the sphere: f - c g <= b there gives f / g <= c + b / floor."""

    def __init__(self, tensor: Form, metric: Form, floor: float, centre: float = 0.0):
        super().__init__(tensor)
        self.metric, self.floor, self.centre = metric, floor, centre

    def centred(self, value: float) -> Target:
        return Ratio(self.tensor, self.metric, self.floor, value)

    def estimate(self, level: int, moments: Array, estimate: float) -> float:
        gram = Even(self.metric).relaxation(level)[1]
        return self.centre + estimate / max(float(np.vdot(gram, moments)), self.floor)

    def first_gram(self) -> Array:
        return super().first_gram() - self.centre * Even(self.metric).first_gram()

    def lift(self, value: float) -> float:
        return (value - self.centre) * self.floor

    def lower(self, bound: float) -> float:
        return self.centre + max(bound, 0) / self.floor

    def proof(self, level: int, ceiling: float, squares: Array) -> Proof:
        return RatioProof(self.centre, SquaresProof(ceiling, (squares[None],)))


class Squared(Target):
    """nie2014 (2.13): the squared length of what is left once the `kept` modes are contracted."""

    def __init__(self, array: Array, kept: Sequence[int] | None = None):
        last = array.ndim - 1 - int(np.argmax(array.shape[::-1]))
        self.array = array
        self.kept = tuple(kept or (mode for mode in range(array.ndim) if mode != last))
        self.first_groups = tuple((array.shape[mode], 1) for mode in self.kept)

    def _unfolding(self) -> Array:
        rows = math.prod(size for size, _ in self.first_groups)
        return np.moveaxis(self.array, self.kept, range(len(self.kept))).reshape(rows, -1)

    def first_gram(self) -> Array:
        unfolding = self._unfolding()
        return unfolding @ unfolding.T

    def lift(self, value: float) -> float:
        return value**2

    def lower(self, bound: float) -> float:
        return math.sqrt(max(bound, 0))

    def vectors(self, point: Array) -> list[Array]:
        factors = np.split(point, np.cumsum(self.array.shape)[:-1])
        return [factors[mode] for mode in self.kept]

    def points(self, vectors: Sequence[Array]) -> Array:
        last = normalize(outer(vectors) @ self._unfolding())  # Algorithm 2.4, Step 2
        known = dict(zip(self.kept, vectors, strict=True))
        return np.hstack([known.get(mode, last) for mode in range(self.array.ndim)])

    def proof(self, level: int, ceiling: float, squares: Array) -> Proof:
        return LengthProof(self.kept, SquaresProof(ceiling, (squares[None],)))

"""Stand-ins for the tensor, which count the contractions of a user's own code.

One contraction is one pass over the tensor. A result as large as the tensor, such as -A or a
reshape, is still the tensor and is counted further. A smaller one is handed over as it is.

A stand-in is no subclass of `ndarray`, because `np.asarray` would strip that unnoticed. It sees
every way to the entries, and any way that it cannot count makes the count unknown.
"""

import math
import operator
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import SupportsIndex, TypeVar, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike

from workbench.methods.protocol.referee import Tally
from workbench.tensors.arrays import Array
from workbench.tensors.storage import Contraction, Storage

Tensor = TypeVar("Tensor")
Function = Callable[..., object]
# The multiplications of an operation, from its arguments and the size of its result.
Work = Callable[[Sequence[object], int], float]


_PRESENT_TALLY: ContextVar[Tally | None] = ContextVar("present_tally", default=None)


@contextmanager
def counting(tally: Tally) -> Iterator[None]:
    """Within the block, every stand-in reports to this tally."""
    token = _PRESENT_TALLY.set(tally)
    try:
        yield
    finally:
        _PRESENT_TALLY.reset(token)


def counted(tensor: Tensor, tally: Tally) -> Tensor:
    """A stand-in for an array or a tensor object, which adds its contractions to the tally."""
    return cast(Tensor, _stand_in(uncounted(tensor), tally, _size(tensor)))


def _stand_in(tensor: object, tally: Tally, entries: int) -> "_StandIn":
    return (_Form if isinstance(tensor, Storage) else _Array)(tensor, tally, entries)


def _size(value: object) -> int:
    return math.prod(getattr(value, "shape", ()))


def _entrywise(arguments: Sequence[object], result_size: int) -> float:
    return result_size


def _reduction(arguments: Sequence[object], result_size: int) -> float:
    return _size(arguments[0])


def _matrix_product(arguments: Sequence[object], result_size: int) -> float:
    """Each entry of the result is a sum over the last axis of the first factor."""
    return result_size * np.shape(cast(Array, arguments[0]))[-1]


def _tensor_product(arguments: Sequence[object], result_size: int) -> float:
    """Factors of sizes p k and k q give a result of size p q, in p k q multiplications."""
    first, second = (np.size(cast(Array, factor)) for factor in arguments[:2])
    return math.sqrt(first * second * result_size)


def _einsum(arguments: Sequence[object], result_size: int) -> float:
    """A pass over the largest operand for each value of at most one index that it lacks."""
    has_text = isinstance(arguments[0], str)
    shapes = [np.shape(cast(Array, each)) for each in arguments[1:] if has_text]
    shapes += [np.shape(cast(Array, each)) for each in arguments[:-1:2] if not has_text]
    sizes = list(map(math.prod, shapes))
    if sum(len(shape) > 1 for shape in shapes) <= 1:  # the others are vectors
        return max(*sizes, result_size)
    if not has_text or "." in str(arguments[0]):
        return math.nan
    labels = str(arguments[0]).replace(" ", "").partition("->")[0].split(",")
    lengths = dict(zip("".join(labels), sum(shapes, ()), strict=True))
    further = set(lengths) - set(labels[sizes.index(max(sizes))])
    return (
        max(sizes) * math.prod(map(lengths.__getitem__, further)) if len(further) < 2 else math.nan
    )


_REARRANGEMENTS = "reshape transpose swapaxes moveaxis ravel flatten squeeze expand_dims"
_COPIES = "copy astype conj scaled packed"
# The functions of NumPy, and the methods of arrays and tensor objects, whose work is known.
_WORK: dict[str, Work] = {
    **dict.fromkeys(f"{_REARRANGEMENTS} {_COPIES}".split(), _entrywise),
    **dict.fromkeys(("sum", "mean", "max", "min", "amax", "amin"), _reduction),
    **dict.fromkeys(("dot", "tensordot", "inner", "vdot"), _tensor_product),
    "einsum": _einsum,
}
# These tell nothing about the entries, or nothing that could stand in for a contraction.
_FREE_FUNCTIONS = ("shape", "ndim", "size", "result_type", "iscomplexobj", "isrealobj")
_FREE_ATTRIBUTES = {
    *("shape", "ndim", "size", "dtype", "nbytes", "flags"),
    *("order", "dimension", "norm", "names", "term_count", "contraction_cost", "noise"),
}


def _operator(function: Function, work: Work, is_reflected: bool = False) -> Function:
    """Python's operator, so that the tensor and the other operand decide what it means."""

    def method(self: "_StandIn", other: object) -> object:
        return self._apply(function, (other, self) if is_reflected else (self, other), {}, work)

    return method


class _StandIn:
    """What the stand-ins share. `entries` is the size of the user's own tensor."""

    def __init__(self, tensor: object, tally: Tally, entries: int):
        self._tensor = tensor
        self._first_tally = tally
        self._entries = entries

    @property
    def _tally(self) -> Tally:
        """A user's code may keep a stand-in from an earlier run, and pays in the present one."""
        return _PRESENT_TALLY.get() or self._first_tally

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """The class for `isinstance`."""
        return type(self._tensor)

    def _escaped(self) -> Array:
        self._tally.has_escaped = True
        return cast(Array, self._tensor)

    def _apply(
        self,
        function: Function,
        arguments: Sequence[object],
        options: Mapping[str, object],
        work: Work,
    ) -> object:
        """Call the function on the real tensor, and count its work. Only the call is timed."""
        tally = self._tally
        began = time.perf_counter()
        operands = []
        for argument in arguments:
            if isinstance(argument, _StandIn):
                argument = argument._tensor
            elif type(argument) is np.ndarray and argument.size < self._entries:
                tally.last_vector = argument.copy()
            operands.append(argument)
        tally.excuse(began)
        result = function(*operands, **options)
        began = time.perf_counter()
        size = _size(result)
        if not isinstance(result, np.ndarray | np.generic | Storage):  # another library's type
            tally.has_escaped = True
        else:
            multiplications = work(operands, size)
            if multiplications != size:
                tally.contractions += max(multiplications / self._entries, 1)  # NaN stays
                tally.hessians = (
                    math.nan
                )  # a matrix A x^(m-2) cannot be told from a step to a vector
            if size >= self._entries:
                result = _stand_in(result, tally, self._entries)
        tally.excuse(began)
        return result

    def __getattr__(self, name: str) -> object:
        if name == "_tensor":  # of a copy that is not filled in yet
            raise AttributeError(name)
        attribute = getattr(self._tensor, name)
        if name in _WORK:
            function = getattr(type(self._tensor), name)
            return lambda *rest, **options: self._apply(
                function, (self, *rest), options, _WORK[name]
            )
        if name == "T":
            return _stand_in(attribute, self._tally, self._entries)
        self._tally.has_escaped |= name not in _FREE_ATTRIBUTES
        return attribute

    def __array__(self, dtype: None = None, copy: bool | None = None) -> Array:
        return np.array(self._escaped(), dtype, copy=copy)

    def __array_function__(
        self,
        function: Function,
        _: object,
        arguments: tuple[object, ...],
        options: dict[str, object],
    ) -> object:
        name = function.__name__
        work = _WORK.get(name)
        if function is np.linalg.norm and len(arguments) == 1 and "ord" not in options:
            work = _reduction
        is_positional = any(isinstance(argument, _StandIn) for argument in arguments)
        if work and is_positional and "out" not in options:
            return self._apply(function, arguments, options, work)
        self._tally.has_escaped |= name not in _FREE_FUNCTIONS
        return function(*uncounted(arguments), **{key: uncounted(options[key]) for key in options})

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *arguments: object, **options: object
    ) -> object:
        function = getattr(ufunc, method)
        if ufunc is np.multiply and method == "__call__" and not options:
            function = operator.mul  # a NumPy number times a tensor object is such an object
        if "out" in options:
            targets = cast(tuple[object, ...], options["out"])
            # Only a stand-in may take in a copy of the tensor, as B does in `B *= 2`.
            is_copied_out = (
                not isinstance(targets[0], _StandIn) and _size(targets[0]) >= self._entries
            )
            self._tally.has_escaped |= is_copied_out
            options["out"] = uncounted(targets)
        if method == "__call__":
            work = _matrix_product if ufunc.signature else _entrywise
            return self._apply(function, arguments, options, work)
        self._tally.has_escaped |= method != "reduce"
        return self._apply(function, arguments, options, _reduction)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        return self._escaped().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(self._tensor)

    def __str__(self) -> str:
        return str(self._tensor)

    def __neg__(self) -> object:
        return self._apply(operator.neg, (self,), {}, _entrywise)

    __matmul__ = _operator(operator.matmul, _matrix_product)
    __rmatmul__ = _operator(operator.matmul, _matrix_product, is_reflected=True)
    __mul__ = _operator(operator.mul, _entrywise)
    __rmul__ = _operator(operator.mul, _entrywise, is_reflected=True)
    __add__ = _operator(operator.add, _entrywise)
    __radd__ = _operator(operator.add, _entrywise, is_reflected=True)
    __sub__ = _operator(operator.sub, _entrywise)
    __rsub__ = _operator(operator.sub, _entrywise, is_reflected=True)


def uncounted(value: Tensor) -> Tensor:
    """The value with the real tensors in place of stand-ins, also inside lists and tuples."""
    if type(value) in (list, tuple):
        return type(value)(map(uncounted, value))  # type: ignore[call-arg,call-overload]
    return cast(Tensor, value._tensor) if isinstance(value, _StandIn) else value


class _Array(_StandIn, NDArrayOperatorsMixin):
    def __matmul__(self, other: object) -> object:
        """A loop's usual step, A @ x, is counted as `_apply` would, but with less overhead."""
        tensor = cast(Array, self._tensor)
        is_vector = type(other) is np.ndarray and other.ndim == 1 and 1 < len(other) < tensor.size
        if not (is_vector and tensor.size == self._entries):
            return self._apply(operator.matmul, (self, other), {}, _matrix_product)
        result = tensor @ other
        began = time.perf_counter()
        tally = self._tally
        tally.contractions += 1
        tally.hessians = math.nan
        tally.last_vector = np.array(other)
        tally.excuse(began)
        return result

    def __len__(self) -> int:
        return len(cast(Array, self._tensor))

    def __iter__(self) -> Iterator[object]:
        return iter(self._escaped())

    def __getitem__(self, index: ArrayLike) -> object:
        part = cast(Array, self._tensor)[uncounted(index)]  # type: ignore[index]
        if _size(part) >= self._entries:
            return _stand_in(part, self._tally, self._entries)
        self._escaped()
        return part

    def __setitem__(self, index: ArrayLike, value: ArrayLike) -> None:
        cast(Array, self._tensor)[uncounted(index)] = uncounted(value)  # type: ignore[index]


class _Form(_StandIn):
    def contract(self, vectors: ArrayLike) -> Contraction:
        contraction = cast(Storage, self._tensor).contract(vectors)
        began = time.perf_counter()
        self._tally.last_vector = np.array(vectors)
        self._tally.counted(contraction)
        self._tally.excuse(began)
        return contraction

    def __call__(self, vectors: ArrayLike) -> Array:
        return self.contract(vectors).value

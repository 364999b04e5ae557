"""A pure quantum state, as a tensor with one mode for each subsystem, in their own order."""

import math
from collections.abc import Iterable
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from workbench.errors import InputError, notice, whole_number
from workbench.parsing.states import densities
from workbench.tensors.arrays import Array, check_order, frobenius, number_array

Dims = tuple[int, ...]
NORMALISED = 1e-7  # amplitudes in single precision come this close to length 1
_ROUNDED_TRACE = 1e-4  # the error in the trace of a density matrix whose norm is 1


@runtime_checkable
class _QutipObject(Protocol):
    type: str
    dims: list[list[int]]

    def full(self) -> Array: ...


@runtime_checkable
class _QiskitState(Protocol):
    num_qubits: int | None

    def dims(self) -> Dims: ...


def as_state(state: object, dims: object = None) -> Array:
    """The amplitudes, complex and not normalised. QuTiP and Qiskit need not be imported.

    `dims` takes precedence, so the dims in a certificate select the reading that it certifies.
    """
    sizes = None if dims is None else _checked_dims(dims)
    if isinstance(state, _QutipObject):
        return _amplitudes(*_from_qutip(state, sizes))
    if isinstance(state, _QiskitState):
        # Qiskit's subsystem 0 changes fastest, whereas in other libraries it changes slowest.
        return _amplitudes(*_from_qiskit(state, sizes), order="F")
    if hasattr(state, "input_dims"):
        raise InputError(
            "An operator or a channel is no state. Pass a state that it produces, such as "
            "Statevector.from_label('00').evolve(operator), or a projector as a DensityMatrix."
        )
    if hasattr(state, "num_qubits"):
        raise InputError("A circuit is no state. Pass Statevector(circuit).")
    return _amplitudes(*_from_array(_complex_array(state), sizes))


def _amplitudes(array: Array, sizes: Dims, order: Literal["C", "F"] = "C") -> Array:
    if math.prod(sizes) != array.size or (array.ndim > 1 and array.shape != sizes):
        raise InputError(f"dims={sizes} does not fit a state of shape {array.shape}.")
    check_order(len(sizes))
    if not array.any():
        raise InputError("The state is zero, and cannot be normalised.")
    return np.ascontiguousarray(array.reshape(sizes, order=order))


def _from_qutip(state: _QutipObject, sizes: Dims | None) -> tuple[Array, Dims]:
    array = _complex_array(state.full())
    if state.type == "operator-ket" and (sizes is None or math.prod(sizes) != array.size):
        # It is a density matrix with its columns stacked.
        array = array.reshape(math.isqrt(array.size), -1, order="F")
        stated_dims = tuple(np.array(state.dims[0])[0].tolist())
    elif state.type == "bra":
        array = array.conj()
        stated_dims = tuple(state.dims[1])
    elif state.type == "ket" or (state.type == "oper" and _is_square(array)):
        stated_dims = tuple(state.dims[0])
    elif sizes is None and state.type != "oper":
        raise InputError(
            f"A Qobj of type {state.type!r} is no state. Pass a ket or a density matrix."
        )
    else:
        notice(
            f"The Qobj's type, {state.type!r}, and its dims are ignored: it is read as an array."
        )
        return _from_array(array, sizes)
    ket = densities.ket_of(array) if array.ndim == 2 else array
    if sizes is None and len(stated_dims) == 1:
        # Qobj(array) gets such dims by default, so they need not mean a single system.
        sizes = _subsystems(len(ket))
        notice(
            f"The Qobj's dims describe one system of {len(ket)} levels, which has no entanglement. "
            f"They are ignored, and it is cut into subsystems of sizes {sizes}; dims= sets the cut."
        )
    return ket, _chosen_dims(sizes, stated_dims)


def _from_qiskit(state: _QiskitState, sizes: Dims | None) -> tuple[Array, Dims]:
    if hasattr(state, "clifford"):
        raise InputError(
            "A StabilizerState holds no amplitudes. Pass Statevector(state.clifford.to_circuit())."
        )
    array = _complex_array(state)
    ket = densities.ket_of(array) if array.ndim == 2 else array
    stated_dims = tuple(state.dims())
    if sizes is None and len(stated_dims) == 1:
        raise InputError(
            f"The state's dims describe one system of {len(ket)} levels, which has no "
            "entanglement. To cut it into subsystems, pass their sizes as dims=."
        )
    return ket, _chosen_dims(sizes, stated_dims)


def _chosen_dims(sizes: Dims | None, stated_dims: Dims) -> Dims:
    if sizes is not None and len(stated_dims) > 1 and sizes != stated_dims:
        notice(f"The state's own dims, {stated_dims}, are ignored in favour of dims={sizes}.")
    return sizes or stated_dims


def _from_array(array: Array, sizes: Dims | None) -> tuple[Array, Dims]:
    if _is_square(array):
        if sizes is None:
            return _from_square(array)
        if math.prod(sizes) == len(array):
            return densities.ket_of(array), sizes
    if sizes is not None:
        return array, sizes
    if array.ndim > 1:
        return array, array.shape
    return array, _subsystems(array.size)


def _from_square(matrix: Array) -> tuple[Array, Dims]:
    """A bare square matrix holds the amplitudes of two subsystems, or is a density matrix."""
    if not densities.resembles_density(matrix):
        return matrix, matrix.shape
    side = len(matrix)
    norm_error = abs(frobenius(matrix) - 1)
    trace_error = abs(matrix.trace() - 1)
    advice = f"If it holds the amplitudes of two subsystems, pass dims={matrix.shape}."
    # A density matrix of prime size has no subsystems. So amplitudes are assumed, unless the
    # trace is clearly closer to 1 than the norm is.
    if _least_factor(side) == side:
        if norm_error <= trace_error + _ROUNDED_TRACE:
            return matrix, matrix.shape
        raise InputError(f"The matrix looks like a mixed state of a single system. {advice}")
    # Weakly entangled amplitudes, such as diag(cos t, sin t, 0, 0), have a trace near 1 as well.
    if norm_error <= NORMALISED and trace_error > _ROUNDED_TRACE:
        notice(
            f"The matrix is read as the amplitudes of two subsystems, as dims={matrix.shape} "
            f"would say. If it is a density matrix, pass dims= with sizes whose product is {side}."
        )
        return matrix, matrix.shape
    try:
        sizes = _subsystems(side)
    except InputError as error:
        if np.count_nonzero(matrix) == 1:  # a basis state has no entanglement on either reading
            return matrix, matrix.shape
        raise InputError(f"The matrix looks like a density matrix. {error} {advice}") from None
    ket = densities.ket_of(matrix)
    notice(f"The matrix is read as a density matrix with dims={sizes}. {advice}")
    return ket, sizes


def _subsystems(length: int) -> Dims:
    """The default sizes of the subsystems: qubits, or (p, p) for the square of a prime p."""
    factor = _least_factor(length)
    if length >= 4 and length.bit_count() == 1:
        return (2,) * (length.bit_length() - 1)
    if length > 1 and factor**2 == length:
        return factor, factor
    raise InputError(
        f"A state of dimension {length} is not one of two or more qubits. Give the sizes of the "
        "subsystems, such as dims=(2, 3)."
    )


def _least_factor(number: int) -> int:
    return next((k for k in range(2, math.isqrt(number) + 1) if number % k == 0), number)


def _checked_dims(dims: object) -> Dims:
    sizes = list(dims) if isinstance(dims, Iterable) else []
    if len(sizes) < 2:
        raise InputError(f"dims needs the sizes of two or more subsystems, not {dims!r:.60}.")
    return tuple(whole_number(size, "Each of dims") for size in sizes)


def _complex_array(data: object) -> Array:
    """The data as a complex array, in which a single row or column is flattened."""
    array = number_array(data, "The state").astype(complex)
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array


def _is_square(array: Array) -> bool:
    return array.ndim == 2 and array.shape[0] == array.shape[1]

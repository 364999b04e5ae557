"""A pure quantum state, as a tensor with one mode for each subsystem, in their own order."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from workbench.errors import InputError, notice, whole_number
from workbench.tensors.arrays import Array, check_order, frobenius, number_array

_PURE = 1e-6  # how far a density matrix may be from a projector, as typed or in single precision


def as_state(state: Any, dims: object = None) -> Array:
    """The amplitudes, complex and not normalised. QuTiP and Qiskit are known by their methods."""
    sizes = None if dims is None else _checked_dims(dims)
    from_qiskit, own = callable(getattr(state, "dims", None)), None
    if from_qiskit:
        if hasattr(state, "to_operator") and not isinstance(state.data, np.ndarray):
            raise InputError("Pass the amplitudes of this state: Statevector(state).")
        own, state = tuple(state.dims()), state.data
    elif hasattr(state, "full") and hasattr(state, "isket"):
        bra = getattr(state, "isbra", False)
        own, state = tuple(state.dims[bra]), state.full().conj() if bra else state.full()
    elif hasattr(state, "num_qubits"):
        raise InputError("A circuit is no state. Pass Statevector(circuit).")
    array = number_array(state, "The state").astype(complex)
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    sizes = sizes or (own if own and len(own) > 1 else None)
    if _is_density(array, sizes, own is not None):
        array = _ket_of(array)
    sizes = sizes or (array.shape if array.ndim > 1 else _qubits(array.size))
    if math.prod(sizes) != array.size or (array.ndim > 1 and array.shape != sizes):
        raise InputError(f"dims={sizes} does not fit a state of shape {array.shape}.")
    check_order(len(sizes))
    if not array.any():
        raise InputError("The state is zero, and cannot be normalised.")
    # Qiskit's subsystem 0 changes fastest, and everyone else's slowest.
    return np.ascontiguousarray(array.reshape(sizes, order="F" if from_qiskit else "C"))


def _checked_dims(dims: object) -> tuple[int, ...]:
    sizes = list(dims) if isinstance(dims, Iterable) else []
    if len(sizes) < 2:
        raise InputError(f"dims needs the sizes of two or more subsystems, not {dims!r:.60}.")
    return tuple(whole_number(size, "Each of dims") for size in sizes)


def _qubits(length: int) -> tuple[int, ...]:
    if length < 4 or length.bit_count() != 1:
        raise InputError(
            f"A ket of length {length} is not one of two or more qubits. Give the sizes of the "
            "subsystems, such as dims=(2, 3)."
        )
    return (2,) * (length.bit_length() - 1)


def _is_density(array: Array, sizes: Sequence[int] | None, is_operator: bool) -> bool:
    """A bare square matrix could also be the amplitudes of two subsystems."""
    if array.ndim != 2 or len(array) != array.shape[1]:
        return False
    if is_operator or sizes is not None:
        return is_operator or math.prod(sizes or ()) == len(array)
    hermitian = np.abs(array - array.conj().T).max() <= _PURE
    if not hermitian or abs(array.trace() - 1) > _PURE or np.linalg.eigvalsh(array)[0] < -_PURE:
        return False
    if abs(frobenius(array) - 1) > _PURE:
        return True  # as amplitudes it would not be normalised either
    if len(array) < 4 or len(array).bit_count() != 1:
        return False
    notice(
        "The matrix is read as the density matrix of qubits. If it holds the amplitudes of two "
        f"subsystems, pass dims={array.shape}."
    )
    return True


def _ket_of(density: Array) -> Array:
    """v with density = v v*, up to a factor."""
    density = density / (frobenius(density) or 1)
    ket = density[:, np.abs(density.diagonal()).argmax()]
    unit = ket / (frobenius(ket) or 1)
    if frobenius(density - np.outer(unit, unit.conj())) > _PURE:
        purity = 1 / max(abs(density.trace()) ** 2, 1)
        raise InputError(
            f"The state is mixed (its purity is {purity:.4g}), and the largest overlap with a "
            "product state measures the entanglement of pure states only. If the matrix holds the "
            f"amplitudes of two subsystems, pass it as an array with dims={density.shape}."
        )
    return unit

"""Convert what users pass as a tensor or a polynomial to our classes or to a checked array."""

import inspect
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors import coordinates, packing
from workbench.tensors.arrays import (
    Array,
    check_order,
    check_size,
    largest_modulus,
    library,
    number_array,
    real_array,
)
from workbench.tensors.form import Form
from workbench.tensors.operators import TensorOperator
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.readers import brackets
from workbench.tensors.readers.data_frames import Frame, read_frame
from workbench.tensors.symmetric import SymmetricTensor

# Relative to the largest entry. Stricter than `packing`: here nobody has claimed symmetry.
_SYMMETRY_TOLERANCE = 1e-12
_GRAPH_LIBRARIES = ("networkx", "xgi", "hypernetx", "igraph")


def is_polynomial(data: object) -> bool:
    """Whether `data` is a polynomial: text, a mapping of terms, SymPy's or our own."""
    if library(data) == "sympy":  # its matrices and arrays are tensors
        return hasattr(data, "is_Poly") and not hasattr(data, "tolist")
    if isinstance(data, str):
        return not brackets.is_array(data)
    # TensorLy's factorisations and SciPy's dok_array are mappings too.
    is_array = library(data) == "tensorly" or (isinstance(data, Mapping) and hasattr(data, "shape"))
    return isinstance(data, Mapping | Polynomial) and not is_array


def _refuse_with_remedy(data: object) -> None:
    """Refuse what stands for a tensor, but needs another function first."""
    if isinstance(data, os.PathLike):
        raise InputError(f"{os.fspath(data)!r} is a path. Read the file with wb.load(path).")
    if library(data) in _GRAPH_LIBRARIES:
        raise InputError("This is a graph. wb.from_hypergraph(graph) gives its tensor.")
    if hasattr(data, "matvec"):
        raise InputError(
            "This is a linear operator. If it is symmetric, pass "
            "wb.TensorOperator(operator.matvec, order=2, dimension=operator.shape[0])."
        )
    if inspect.isroutine(data):
        raise InputError(
            "This is a function. If it builds a tensor, call it. If it gives the product "
            "A x^(m-1), pass wb.TensorOperator(function, order, dimension)."
        )


def _to_native(data: Any) -> object:
    """Polynomials and other libraries' tensors as ours or as arrays; anything else unchanged."""
    _refuse_with_remedy(data)
    if is_polynomial(data):
        from workbench.parsing.polynomials.inputs import from_polynomial  # arrays need no parser

        data = from_polynomial(data)
        if isinstance(data, Polynomial):
            raise InputError(
                f"A form is needed: a homogeneous polynomial of degree 2 or more. This one has "
                f"terms of degree {', '.join(map(str, data.degrees))}. maximize, minimize and "
                "definiteness take it."
            )
    elif isinstance(data, TensorOperator):
        return data._expanded()
    elif isinstance(data, str):
        return brackets.read_array(data)
    elif isinstance(data, Frame):
        return read_frame(data)
    elif library(data) == "pyttb":
        return _from_pyttb(data)
    elif library(data) == "tensorly" and hasattr(data, "to_tensor"):
        check_size(math.prod(map(int, data.shape)), "The dense tensor")
        return data.to_tensor()
    elif library(data) == "scipy" and hasattr(data, "tocoo"):
        entries = data.tocoo(copy=True)
        entries.sum_duplicates()
        return _from_coordinates(entries.coords, entries.data, data.shape)
    elif library(data) == "sparse" and getattr(data, "fill_value", None) == 0:
        entries = data.asformat("coo")
        return _from_coordinates(entries.coords, entries.data, data.shape)
    elif library(data) == "torch" and getattr(data, "is_sparse", False) and not data.dense_dim():
        entries = data.detach().cpu().coalesce()
        return _from_coordinates(entries.indices().numpy(), entries.values(), data.shape)
    return data


def _from_coordinates(indices: Sequence[Array], values: Array, shape: Sequence[int]) -> object:
    """Build a tensor from coordinate (COO) storage, with one array of indices for each mode."""
    return coordinates.general_tensor(np.transpose(indices).astype(np.int64), values, shape)


def _from_pyttb(data: Any) -> object:
    """Convert an object of pyttb, the Python Tensor Toolbox."""
    if len(getattr(data, "tshape", ())) > 2:  # a tenmat or sptenmat
        notice(
            f"This {type(data).__name__} is read as a matrix. For the tensor that it unfolds, pass "
            "its to_tensor(), or to_sptensor() if it is sparse."
        )
    if hasattr(data, "subs"):  # sparse
        rows = np.reshape(data.subs, (-1, len(data.shape)))
        return _from_coordinates(list(rows.T), np.ravel(data.vals), data.shape)
    if hasattr(data, "full"):  # dense or factorised
        check_size(math.prod(map(int, data.shape)), "The dense tensor")
        return data.full().data
    return data.data if hasattr(data, "tshape") else data


def as_tensor(data: object, allow_complex: bool = False) -> Form | Array:
    """Convert to a symmetric tensor or a checked array, which is real unless `allow_complex`."""
    data = _to_native(data)
    if isinstance(data, Form):
        return data
    array = number_array(data) if allow_complex else real_array(data)
    check_order(array.ndim)
    return array


def as_form(data: object) -> tuple[Form, Form | Array]:
    """The symmetric tensor, and the input in a shape that a certificate can be checked against."""
    data = _to_native(data)
    if isinstance(data, Form):
        return data, data
    return SymmetricTensor(data), real_array(data)


def symmetric_part(tensor: Form | Array) -> Form | None:
    """The tensor in symmetric storage, if it is symmetric up to rounding."""
    if isinstance(tensor, Form):
        return tensor
    if len(set(tensor.shape)) > 1:
        return None
    tolerance = _SYMMETRY_TOLERANCE * largest_modulus(tensor)
    # Comparing two slices rules out most tensors cheaply.
    if largest_modulus(tensor[0] - tensor[:, 0]) > 2 * tolerance:
        return None
    entries, asymmetry, _ = packing.average(tensor)
    if asymmetry > tolerance:
        return None
    return SymmetricTensor.from_entries(entries, tensor.ndim, len(tensor))


def describe(tensor: Form | Polynomial | Array) -> str:
    """One line on how an input was read: kind, shape or variables, degree, number of terms."""
    if isinstance(tensor, Polynomial):
        return str(tensor)
    if isinstance(tensor, Form):
        return f"symmetric tensor: a {tensor}"
    kind = "complex array" if np.iscomplexobj(tensor) else "array"
    count = np.count_nonzero(tensor)
    noun = "entry" if count == 1 else "entries"
    return f"{kind} of order {tensor.ndim} and shape {tensor.shape}, {count:,} nonzero {noun}"

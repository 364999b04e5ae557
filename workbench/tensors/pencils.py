"""The metric of a D- or B-eigenvalue problem, as a user gives it."""

import numpy as np

from workbench.errors import InputError, one_of
from workbench.tensors.convert import as_form
from workbench.tensors.form import Form, Names
from workbench.tensors.metrics import Pencil
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.symmetric import SymmetricTensor


def as_pencil(tensor: Form, kind: str, metric: object) -> Pencil:
    """Pair the tensor with its metric, after checking that this suits the kind of eigenvalue."""
    return Pencil(tensor, kind, _checked_metric(metric, tensor, kind))


def _checked_metric(given: object, tensor: Form, kind: str) -> SymmetricTensor | None:
    one_of(kind, "kind", ("Z", "H", "D", "B"))
    needs_metric = kind in ("D", "B")
    has_metric = given is not None
    if has_metric != needs_metric:
        raise InputError(
            'Kind "D" needs a matrix as metric and kind "B" a tensor; "Z" and "H" take none.'
        )
    if not has_metric:
        return None
    if tensor.order % 2 and kind == "B":
        raise InputError(f'Kind "B" needs a tensor of even order, not {tensor.order}.')
    try:
        metric = as_form(given)[0].packed()
    except InputError as error:
        raise InputError(f"The metric is unusable. {error}") from None
    expected_shape = tensor.shape[:2] if kind == "D" else tensor.shape
    if metric.shape != expected_shape:
        raise InputError(f"The metric must have shape {expected_shape}, not {metric.shape}.")
    return _reordered(metric, tensor.names)


def _reordered(metric: SymmetricTensor, names: Names) -> SymmetricTensor:
    """The metric with its variables in the tensor's order, where both have names."""
    if not names or metric.names in (None, names):
        return metric
    if set(metric.names or ()) != set(names):
        raise InputError(f"The tensor has the variables {names}, but the metric {metric.names}.")
    rows, values = metric.nonzero()
    new_indices = np.array([names.index(name) for name in metric.names or ()])
    return SparseSymmetricTensor(new_indices[rows], values, len(names), names).packed()

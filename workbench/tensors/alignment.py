"""The names of variables, and arguments with pandas labels put in their order."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors.arrays import aligned_matrix, library
from workbench.tensors.readers.headings import announces_entries

Names = tuple[Hashable, ...] | None

_MAX_NAMES_SHOWN = 8
_DECORATION = re.compile(r"[_{}()\[\] ]")  # x_1, x{1} and x(1) are all x1


def abridged(names: Sequence[Hashable]) -> str:
    """The names on one line. Of a long list, only the first four and the last are shown."""
    if len(names) > _MAX_NAMES_SHOWN:
        names = [*names[:4], "...", names[-1]]
    return ", ".join(name if name.isprintable() else repr(name) for name in map(str, names))


def _axes(data: object) -> list[Sequence[Hashable]]:
    """The index of a pandas series, or the index and the columns of a data frame."""
    return list(getattr(data, "axes", ())) if library(data) == "pandas" else []


def _is_numbering(labels: Sequence[Hashable]) -> bool:
    """Whether these are 0, 1, 2, ..., which pandas gives to what has no labels."""
    return list(labels) == list(range(len(labels)))


def labels_of(tensor: object) -> Names:
    """The labels of the variables of a matrix that is given as a data frame, if it has any."""
    if len(set(map(len, _axes(tensor)))) != 1:
        return None
    return next(filter(None, mode_labels(tensor)), None)


def mode_labels(tensor: object) -> list[Names]:
    """The labels of the rows and of the columns of a data frame that is read as a matrix."""
    axes = _axes(tensor)
    if len(axes) != 2 or announces_entries(list(map(str, axes[1]))):
        return []
    if set(axes[0]) == set(axes[1]):  # the columns are then put in the order of the rows
        axes = [axes[0], axes[0]]
    return [None if _is_numbering(axis) else tuple(axis) for axis in axes]


def order_of(labels: Sequence[Hashable], names: Names, argument: str) -> list[int]:
    """The position of each name among the labels, or the labels' own order if they say nothing."""
    as_given = list(range(len(labels)))
    if not names:
        return as_given
    keys = [str(label) for label in labels]
    wanted = [str(name) for name in names]
    if set(keys) != set(wanted):
        keys = [_DECORATION.sub("", key) for key in keys]
        wanted = [_DECORATION.sub("", key) for key in wanted]
    if keys == wanted:
        return as_given
    positions = {key: position for position, key in enumerate(keys)}
    if set(keys) == set(wanted) and len(positions) == len(keys) == len(wanted):
        return [positions[key] for key in wanted]
    if _is_numbering(labels):
        return as_given
    both = f"{argument} has the labels {abridged(list(labels))}"
    both += f", and the variables are {abridged(names)}."
    if set(keys) & set(wanted):
        raise InputError(f"{both} Give each variable one label, or leave out the labels.")
    notice(f"{both} So it is read by position. Pass its to_numpy() to say so.")
    return as_given


def aligned_vectors(data: object, names: Names, argument: str) -> object:
    """A series, a frame with a vector in each row, or a list of series. Anything else stays."""
    if isinstance(data, list | tuple) and any(map(_axes, data)):
        return type(data)(aligned_vectors(item, names, argument) for item in data)
    axes = _axes(data)
    if not axes or not names:
        return data
    array = np.asarray(data)
    if len(axes) == 2:
        # The vectors are the columns if the index names the variables, or if there is only one.
        index, columns = (len(set(map(str, axis)) & set(map(str, names))) for axis in axes)
        if index > columns or (array.shape[1] == 1 < len(names)):
            return array.T[:, order_of(axes[0], names, argument)]
    return array[..., order_of(axes[-1], names, argument)]


def aligned_square(data: object, names: Names, argument: str) -> object:
    """A matrix in a data frame, or a list of them. One labelled axis stands for both."""
    if isinstance(data, list | tuple) and any(map(_axes, data)):
        return [aligned_square(item, names, argument) for item in data]
    labels = labels_of(data)
    if not names or not labels:
        return data
    index, columns = _axes(data)
    if (matrix := aligned_matrix(data)) is not None:  # whose columns are now in the rows' order
        order = order_of(index, names, argument)
        return matrix[np.ix_(order, order)]
    axes = [labels if _is_numbering(axis) else axis for axis in (index, columns)]
    return np.asarray(data)[np.ix_(*(order_of(axis, names, argument) for axis in axes))]

"""A real symmetric tensor, seen as the form A x^m, however it is stored.

Beside what `Storage` gives them, both kinds have

norm : the Frobenius norm of the dense array
contraction_cost : roughly how long one contraction takes, in multiplications of a matrix product
nonzero() : the unique nonzero entries: sorted index rows, and values
diagonal() : the entries whose indices are all equal
packed() : the same tensor with every unique entry stored
"""

from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.storage import Contraction, Names, abridged, checked_names
from workbench.tensors.symmetric import SymmetricTensor

__all__ = ["Contraction", "Form", "Names", "abridged", "checked_names"]

Form = SymmetricTensor | SparseSymmetricTensor

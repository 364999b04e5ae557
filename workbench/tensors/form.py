"""`Form`: a real symmetric tensor in any storage, seen as the form A x^m.

All classes have the members of `Storage`, and also `norm`, `contraction_cost`, `nonzero`,
`diagonal` and `packed`. An operator has no entries, so it refuses the last three.
"""

from workbench.tensors.operators import TensorOperator
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.storage import Contraction, Names, abridged, checked_names
from workbench.tensors.symmetric import SymmetricTensor

__all__ = ["Contraction", "Form", "Names", "abridged", "checked_names"]

Form = SymmetricTensor | SparseSymmetricTensor | TensorOperator

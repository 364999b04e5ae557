"""Extreme eigenvalues, best rank-1 approximations and definiteness of tensors, with proofs."""

import sys

import lazy_loader

from workbench.aliases import AliasFinder

__version__ = "0.1.0"

sys.meta_path.append(AliasFinder())

# The public names are those of __init__.pyi. Each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

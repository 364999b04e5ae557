"""The core's one way to the prover, which is loaded when a name here is first used.

The names are those of `workbench.certify.services`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from workbench.certify.services import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.startswith("_"):  # tools probe every module for such names
            raise AttributeError(name)
        return getattr(import_module("workbench.certify.services"), name)

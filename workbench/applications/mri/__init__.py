"""Diffusion MRI on whole volumes: fibre directions and extreme kurtosis.

The answers come from a local search on a fine grid, and carry no certificate.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

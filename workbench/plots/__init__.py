"""Figures in matplotlib.

`sweep` returns a whole Figure. Each other function draws on the Axes that it is given, or on new
ones, and returns them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

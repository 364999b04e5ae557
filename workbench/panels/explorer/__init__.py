"""The panel of `wb.explore`.

`panel` joins the controls, of which `sources` choose the tensor and `method_controls` the methods.
After each change, `updates` orders the work: the `analysis` of the tensor, the methods' `races`,
the `surface` and the rest of the `figure`. `script` writes the same as Python code.
"""

from workbench.panels.explorer.panel import Explorer, explore

__all__ = ["Explorer", "explore"]

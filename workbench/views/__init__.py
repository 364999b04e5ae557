"""Plots, tables for notebooks, and widget panels."""

import lazy_loader

__getattr__, _, _ = lazy_loader.attach(__name__, ["notebook", "plots"])

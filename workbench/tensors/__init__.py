"""Storage and contraction: the only layer that knows a memory layout."""

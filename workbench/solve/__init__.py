"""The public solving functions, and the one pipeline that joins a search to a proof."""

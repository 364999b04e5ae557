"""Eigenpairs and rank-1 approximations, and the one pipeline that joins a search to a proof."""

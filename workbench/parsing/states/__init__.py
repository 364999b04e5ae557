"""Quantum states from kets, density matrices and the objects of other libraries."""

"""Quantum states: reading kets and density matrices, and their entanglement."""

"""Polynomials: reading them, their optima over regions and under constraints, and their sign."""

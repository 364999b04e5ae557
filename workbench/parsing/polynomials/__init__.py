"""Polynomials from text in many notations, from SymPy and from mappings."""

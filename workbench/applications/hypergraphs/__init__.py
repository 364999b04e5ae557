"""Hypergraphs: reading their edges from objects and files, and their tensors."""

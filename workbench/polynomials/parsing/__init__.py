"""What users pass in, as tensors and polynomials: text, SymPy, states and foreign arrays."""

"""The optima of polynomials over regions and under constraints, and their sign."""

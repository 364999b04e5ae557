"""Proofs of global optimality: `find` is fast and not trusted, and `check` is the verifier."""

"""The results that state a proof, which the solvers build and the verifier checks."""

"""What users write down, read once for the solvers and for the verifier. Nothing here solves."""

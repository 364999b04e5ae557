"""Finding a sum-of-squares (SOS) certificate: fast, heuristic, and not trusted.

Whatever is found here counts only once `workbench.certify.check` has checked it.

| Module | Job |
|---|---|
| `proving`, `early`, `cheap_bounds` | the pipeline's proof stage, and the bounds it tries first |
| `proof_search`, `stages`, `goal` | which relaxation, which solver, and when to stop |
| `relaxation` | what a moment-SOS relaxation must supply to the solvers |
| `hierarchy`, `forms`, `cliques`, `partial_transposes` | relaxations of eigenvalues and rank-1 |
| `monomial_blocks`, `symmetries` | relaxations in many small blocks |
| `splitting`, `bloch` | a dominant rank-1 term, and qubits on Bloch spheres |
| `lasserre` | Lasserre's relaxations on spheres and ellipsoids, in Putinar's form |
| `gram_map`, `bases` | the linear map from Gram matrices to a polynomial's coefficients |
| `burer_monteiro`, `lbfgs` | the fast solver, for a bound that is known to be attained |
| `identities`, `rational_sos` | exact sums of squares, in rational arithmetic |
| `interior_point`, `schur`, `admm` | the fallback solvers, for the relaxation itself |
"""

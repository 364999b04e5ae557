"""Finding a sum-of-squares (SOS) certificate: fast, heuristic, and not trusted.

Whatever is found here counts only once `workbench.certify.check` has checked it.

| Module | Job |
|---|---|
| `search`, `stages`, `goal` | the proof search: which relaxation, which solver, and when to stop |
| `relaxation` | what a moment-SOS relaxation must supply to the solvers |
| `hierarchy`, `forms`, `cliques`, `partial_transposes` | relaxations of eigenvalues and rank-1 |
| `monomial_blocks`, `symmetries` | relaxations in many small blocks |
| `splitting`, `bloch` | a dominant rank-1 term, and qubits on Bloch spheres |
| `polynomials` | Lasserre's relaxations on spheres and ellipsoids, in Putinar's form |
| `putinar` | the same under any polynomial constraints |
| `gram_map`, `bases` | the linear map from Gram matrices to a polynomial's coefficients |
| `burer_monteiro`, `lbfgs` | the fast solver, for a bound that is known to be attained |
| `identities`, `rational_sos` | exact sums of squares, in rational arithmetic |
| `interior_point`, `schur`, `admm` | the fallback solvers, for the relaxation itself |
"""

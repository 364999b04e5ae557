"""Optimisation under polynomial constraints, which `workbench.parsing.constraints` has read.

`constrained` is the problem: it searches the `feasible_set`, and bounds the optimum with
`workbench.certify.find.putinar`. `reframing` repeats that in better coordinates, and `copositivity`
asks for a sign.
"""

"""Optimisation under polynomial constraints.

`statement` reads `subject_to=` with `relations`, and `bounds=` with `limits`, into the `system` of
constraints. `constrained` is the problem: it searches the `feasible_set`, and bounds the optimum
with `putinar`. `reframing` repeats that in better coordinates, and `copositivity` asks for a sign.
What a referee must trust of it is in `workbench.certify.check`.
"""

"""The verifier: all the reasoning that a referee must trust in order to accept a bound.

A certificate states a question and a bound, and holds a proof. Most proofs are a number gamma and
matrices L for which

    gamma - f(x) = |L' v(x)|^2 + r(x),

where v(x) is a vector of monomials. The first term on the right is a sum of squares (SOS) with the
Gram matrix L L', so f <= gamma + max |r|. The verifier computes the remainder r from the user's
input and bounds it, with an allowance for every rounding error. That is valid whatever gamma and L
are: a bad proof gives a weak bound or none, and never a false one. So the search that found the
proof need not be trusted, and nothing here imports it.

`Certificate.verify(tensor)` takes these steps.

1. `certificate` reads the input as the stored question demands, checks that the stored fields fit
   together, and turns the question into a maximum at a safe scale. It is helped by `stated_regions`
   for the region of a polynomial, `variable_order` for its variables, and `frames` for its
   sign on all of space.
2. `verifier` follows the proof, which is a tree of the classes in `records`. An inner node reduces
   the problem to a simpler one, for example by Tucker compression, a change of coordinates,
   `splitting` off a dominant term, or the `bloch` vectors of qubits.
3. A leaf gives a number. `squares` checks an SOS identity, and `rows` computes a Collatz-Wielandt
   bound. Under constraints, `putinar` checks the identity on a box that `boxes` derives.
4. The certificate passes if the bound so derived is at least as strong as the stored one.

An unsymmetric array has no such proof. There `unsymmetric` takes either every solution of the
`equations`, which `eigenpairs` proves one by one and then counts, or the weights of `perron`.

Beneath these lies the arithmetic: `algebra` for forms with error bounds, `numbering` for their
monomials, and `floats` for the model of rounding.

`workbench verify` runs `audit`, which checks the certificate and all else that a stored result
claims. `audit_optima` has `attained` recompute the numbers at the stored point, and under
constraints `feasibility` tests that point in exact arithmetic. `audit_verdicts` checks a verdict by
the rules in `verdicts` and `restatements`, and an exact sum of squares by `identity`.
`audit_spectra` checks a list of eigenpairs. `question` then compares the result's question with the
referee's.

The referee must also trust the reading and the storage of the input, in `workbench.parsing` and
`workbench.tensors`. The mathematics is in docs/certificates.md and docs/certificate-format.md.
"""

"""Whether a form or a polynomial is positive: the verdict, a witness, and exact identities."""

"""Relaxations, the search for certificates, and the verifier."""

"""Checking a proof or a saved result: all that a referee must trust."""

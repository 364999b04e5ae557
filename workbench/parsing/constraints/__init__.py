"""Constraints, as they are written.

`statement` reads `subject_to=` with `relations`, and `bounds=` with `limits`, into the `system`.
"""

"""Bookkeeping for the notebooks, in one module for each.

Users' copies of released notebooks import these modules too. What only those copies still call has
a docstring that starts with "Kept only for released notebooks".
"""

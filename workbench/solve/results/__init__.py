"""The results that users get, and the audit of a stored result against its input.

The result classes are in `optima`, `rank_one`, `definiteness` and `listings`. Their class and field
names are stored in users' files. `status` defines "certified", and `verdicts` says what follows
about a sign. `display` and `notices` decide what a result shows.

`workbench verify` runs `audit`, which checks the certificate and has `attained` recompute the
numbers at the stored point. `question` then compares the result's question with the referee's.
"""

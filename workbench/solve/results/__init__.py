"""The results that users get.

The result classes are in `optima`, `approximations` and `listings`. Their class and field names are
stored in users' files. `status` defines "certified". `display` and `notices` decide what a result
shows.
"""

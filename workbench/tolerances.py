"""The thresholds below which a number is negligible. All but TINY and its kin are relative."""

# The rounding error of one short sum: a few units in the last place.
ROUNDING = 1e-15

# The rounding error of a small linear solve or factorisation. Closer results count as equal.
INDISTINCT = 1e-14

# The rounding error of a whole contraction. A smaller improvement does not count as one.
NOISE = 1e-13

# This is safely above NOISE, so a number this large is not a result of rounding alone.
SIGNIFICANT = 1e-12

# Two results of an iteration that differ by less count as the same result.
CONVERGED = 1e-9

# This keeps a divisor away from 0. It is far below any number that a scaled problem produces.
TINY = 1e-100

# This replaces TINY where the numbers may be in single precision.
TINY_SINGLE = 1e-30

# A value is certified if its bound is within RELATIVE_GAP |value| + ABSOLUTE_GAP |A| of it.
RELATIVE_GAP = 1e-6
ABSOLUTE_GAP = 1e-8


def tolerance(value: float, norm: float) -> float:
    """The widest gap that counts as certified."""
    return RELATIVE_GAP * abs(value) + ABSOLUTE_GAP * norm

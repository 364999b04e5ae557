"""The few sizes below which a number counts as nothing. Each is relative, except TINY."""

ROUNDING = 1e-15  # a few units in the last place: what one short sum can lose
INDISTINCT = 1e-14  # what a small solve or factorisation can lose, so closer results are equal
NOISE = 1e-13  # what a whole contraction can lose, so a smaller gain is no gain
SIGNIFICANT = 1e-12  # safely above NOISE: rounding cannot have made a number this large
CONVERGED = 1e-9  # two results of an iteration that differ by less are the same result
TINY = 1e-100  # keeps a divisor from 0, and is far below anything that a scaled problem produces
TINY_SINGLE = 1e-30  # the same where the numbers may be in single precision

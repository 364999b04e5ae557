"""The best values that a user knows, set against what the default call finds and proves."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import cast

import numpy as np
import pandas as pd

from workbench.errors import InputError, real_number
from workbench.experiments import published
from workbench.experiments.plan import Case
from workbench.experiments.runner import Row
from workbench.tolerances import ABSOLUTE_GAP

Reference = float | Callable[..., float | None] | None

_LEAST_DIGITS = 3  # a number with fewer, such as 2.0, is not taken for a rounded one


def given_values(reference: Reference, cases: Sequence[Case]) -> dict[str, float]:
    """The user's value for each case that has one, by the key of the case's task."""
    values = {}
    for index, case in enumerate(cases):
        value = reference(case.build()) if callable(reference) else reference
        if value is not None:
            values[str(index)] = real_number(value, f"The reference of {case.title}")
    return values


def with_given(solved_case: Row, given: float | None, sign: int, tolerance: float) -> Row:
    """The solved case with the better of the two values. A proved one stands."""
    found = cast(float, solved_case["reference"])
    if given is None or solved_case["certified"] or _is_same(found, given, solved_case, tolerance):
        return solved_case
    return solved_case | {"reference": sign * float(np.fmax(sign * found, sign * given))}


def check(solved_case: Row, given: float, sign: int, tolerance: float, title: str) -> None:
    """Refuse a value that is proved not to be the optimum."""
    found = cast(float, solved_case["reference"])
    bound = cast(float | None, solved_case.get("bound"))  # format version 5 added it
    if _is_same(found, given, solved_case, tolerance):
        return
    if solved_case["certified"]:
        proof = f"the optimum is {found:.10g}"
    elif bound is not None and sign * (given - bound) > 0:
        if _is_same(bound, given, solved_case, tolerance):
            return
        proof = f"no value is {'above' if sign > 0 else 'below'} {bound:.10g}"
    else:
        return
    raise InputError(
        f"reference={given!r} contradicts a proof: on {title}, {proof}. Check the goal, the kind "
        "and the scale of the tensor, or leave reference out."
    )


def _is_same(value: float, given: float, solved_case: Row, tolerance: float) -> bool:
    """Whether they agree within the tolerance, or in all the digits that the user has written."""
    allowed_gap = tolerance * abs(value) + ABSOLUTE_GAP * cast(float, solved_case["norm"])
    written = Decimal(repr(given)).normalize()
    has_digits = len(written.as_tuple().digits) >= _LEAST_DIGITS
    is_rounded = has_digits and published.agrees(value, str(written))
    return abs(value - given) <= allowed_gap or is_rounded


def reports(
    trials: pd.DataFrame, solved_case: Row, given: float, sign: int, tolerance: float
) -> list[str]:
    """A sentence if the user's value for these trials was beaten, or if nothing came up to it."""
    results = trials[trials.converged] if "is_unsymmetric" in solved_case else trials
    values = np.array([solved_case["reference"], *results.value], float)
    best = sign * float(np.fmax.reduce(sign * values))
    if trials.empty:
        return []
    label = trials.tensor.iloc[0]
    if sign * best > sign * given:
        if _is_same(best, given, solved_case, tolerance):
            return []
        return [f"On {label}, the value {best:.10g} beats reference={given!r}, and replaces it."]
    if trials.success.any():
        return []
    return [
        f"On {label}, no trial reached reference={given!r}. The best value found is {best:.10g}. "
        "If the reference was rounded, give more of its digits, or a larger tolerance."
    ]

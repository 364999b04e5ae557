"""The options that every verb takes, checked once."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workbench.bounds.budget import DEFAULT_WORK, HARDER, Budget
from workbench.errors import InputError, one_of, random_generator, real_number, whole_number
from workbench.methods import SDP, Auto, Method, registry
from workbench.tensors.arrays import Array, binary_exponent, normalize, real_array


@dataclass
class Options:
    method: Method
    starts: int | None
    rng: np.random.Generator
    certify: bool | str
    compress: bool | str
    budget: Budget

    @classmethod
    def checked(
        cls,
        method: Any = "auto",
        starts: Any = None,
        seed: Any = 0,
        certify: Any = "auto",
        time_limit: Any = None,
        compress: Any = "auto",
    ) -> "Options":
        certify, compress = _switch(certify, "certify"), _switch(compress, "compress")
        endless = time_limit is None or (isinstance(time_limit, float) and time_limit == math.inf)
        limit = math.inf if endless else real_number(time_limit, "time_limit", 0)
        budget = Budget(DEFAULT_WORK * (HARDER if certify is True else 1), time.monotonic() + limit)
        count = None if starts is None else whole_number(starts, "starts", 0)
        return cls(
            registry.resolve(method), count, random_generator(seed), certify, compress, budget
        )

    def as_auto(self) -> "Options":
        """The default search, on the same budget."""
        return replace(self, method=Auto(), starts=None)

    @property
    def proves(self) -> bool:
        return is_global(self.method) if self.certify == "auto" else bool(self.certify)


def _switch(value: Any, name: str) -> bool | str:
    value = bool(value) if isinstance(value, np.bool_) else value
    one_of(value, name, ("auto", True, False))
    return value


def is_global(method: Method) -> bool:
    return isinstance(method, Auto | SDP)


def ordinary_exponent(norm: float) -> int:
    """The power of two to divide by. Ordinary sizes stay, so that settings mean what they say."""
    if not math.isfinite(norm):
        raise InputError("The norm of the tensor overflows double precision. Scale it down.")
    return 0 if norm == 0 or 2.0**-7 <= norm <= 2.0**26 else binary_exponent(norm)


def checked_start(start: Any, size: int, name: str = "start") -> Array:
    """One or more starts, as unit rows."""
    rows = np.atleast_2d(real_array(start, name))
    if rows.ndim != 2 or rows.shape[1] != size:
        raise InputError(f"{name} needs {size} entries, but its shape is {np.shape(start)}.")
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    if not sizes.all():
        raise InputError(f"{name} is zero, and so has no direction. Give a nonzero vector.")
    return normalize(rows / sizes)

"""The options that the solving functions share."""

import math
import time
from dataclasses import dataclass
from typing import Self

import numpy as np

from workbench.budget import CERTIFY_WORK_FACTOR, DEFAULT_WORK, Budget
from workbench.errors import random_generator, real_number, switch, whole_number
from workbench.methods import Method, registry


@dataclass(frozen=True)
class Options:
    """The checked options of one call. `largest_eigenpair` documents what they mean."""

    method: Method
    starts: int | None
    rng: np.random.Generator
    certify: bool | str
    compress: bool | str
    budget: Budget

    @classmethod
    def checked(
        cls,
        method: object = "auto",
        starts: object = None,
        seed: object = 0,
        certify: object = "auto",
        time_limit: object = None,
        compress: object = "auto",
    ) -> Self:
        """From the user's arguments. The time limit starts to run here."""
        certify = switch(certify, "certify")
        compress = switch(compress, "compress")
        work = DEFAULT_WORK * (CERTIFY_WORK_FACTOR if certify is True else 1)
        budget = Budget(work, time.monotonic() + _seconds(time_limit))
        count = None if starts is None else whole_number(starts, "starts", 0)
        return cls(
            method=registry.resolve(method),
            starts=count,
            rng=random_generator(seed),
            certify=certify,
            compress=compress,
            budget=budget,
        )

    @property
    def proves(self) -> bool:
        """Whether a proof is sought."""
        return self.method.is_global if self.certify == "auto" else bool(self.certify)


def _seconds(time_limit: object) -> float:
    if time_limit is None or (isinstance(time_limit, float) and time_limit == math.inf):
        return math.inf
    return real_number(time_limit, "time_limit", 0)

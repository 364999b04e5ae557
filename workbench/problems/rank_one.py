"""Best rank-1 approximations."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError, one_of
from workbench.methods import HOPM, Method, Power, registry
from workbench.methods.hopm import hosvd_start
from workbench.objectives.objective import FormObjective, MultilinearObjective, Objective
from workbench.problems.options import Options
from workbench.problems.pipeline import solve
from workbench.problems.problem import Problem, unit_rows
from workbench.proofs.certificate import Certificate
from workbench.proofs.results import RankOne, distance_to_term
from workbench.tensors.arrays import Array, frobenius, leading_sign
from workbench.tensors.compression import leading_vector
from workbench.tensors.convert import as_tensor, symmetric_part
from workbench.tensors.form import Form
from workbench.tensors.metrics import ordinary_exponent


def best_rank_one(
    tensor: object,
    *,
    method: object = "auto",
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    symmetric: bool | str = "auto",
) -> RankOne:
    """The nearest tensor of rank 1, for a tensor of any shape.

    `start` is one vector a mode, a single vector for a symmetric tensor, or "hosvd". "power" and
    "hopm" start from the truncated HOSVD unless `start` or `starts` is given. With
    `symmetric=False` a symmetric tensor is treated like any other. See `largest_eigenpair` for
    the other arguments.
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    if start is None and starts is None and isinstance(options.method, Power | HOPM):
        start = "hosvd"
    return RankOneProblem(tensor, symmetric).term(options, start)


class RankOneProblem(Problem):
    """The largest |F(x1, ..., xm)|. For a symmetric tensor that is, by Banach's theorem, the larger
    of the maxima of A x^m and -A x^m, whose proofs are much the smaller."""

    source: Form | Array

    def __init__(self, tensor: object, symmetric: bool | str = "auto"):
        one_of(symmetric, "symmetric", ("auto", True, False))
        self.source = as_tensor(tensor)
        self.form = form = symmetric_part(self.source) if symmetric else None
        if symmetric is True and form is None:
            raise InputError("The tensor is not symmetric. workbench.symmetrize makes it so.")
        given = form or self.source
        self.norm = given.norm if isinstance(given, Form) else frobenius(given)
        self.shift, self.order = ordinary_exponent(self.norm), len(given.shape)
        kind, unit = "general" if form is None else "Z", 2.0**-self.shift
        self.claim = Certificate("modulus", math.nan, (), kind, None, self.shift)
        if form is None:
            self.objectives = (self._multilinear(),)
        else:
            signs = (1,) if self.order % 2 else (1, -1)
            ends = (FormObjective(form.scaled(sign * unit), unit=unit, sign=sign) for sign in signs)
            self.objectives = tuple(ends)

    def _multilinear(self) -> MultilinearObjective:
        array, unit = np.asarray(self.source), 2.0**-self.shift
        return MultilinearObjective(
            array * unit if self.shift else array, self.form is not None, unit=unit
        )

    def plan(self, options: Options) -> tuple[Method, tuple[Objective, ...]]:
        method = options.method
        if self.form is not None and "rank1" in method.kinds and not method.is_global:
            registry.require(method, "rank1", self.order)
            return method, (self._multilinear(),)  # the method works on separate factors
        return super().plan(options)

    def values(self, values: ArrayLike) -> Array:
        return np.ldexp(np.abs(values), self.shift)

    def starts(self, start: object, objective: Objective) -> Array:
        hosvd = isinstance(start, str) and start == "hosvd"
        if isinstance(objective, FormObjective):
            unfolding = objective.tensor.packed().flattening(1) if hosvd else None
            return (
                super().starts(start, objective)
                if unfolding is None
                else leading_vector(unfolding)[None]
            )
        assert isinstance(objective, MultilinearObjective)
        if hosvd:
            return hosvd_start(objective)
        shape = objective.array.shape
        factors = list(start) if isinstance(start, Iterable) and not isinstance(start, str) else []
        if objective.symmetric and factors and np.isscalar(factors[0]):
            factors = [factors] * self.order
        if len(factors) != self.order:
            raise InputError(f'start must be "hosvd" or {self.order} vectors, of sizes {shape}.')
        pairs = zip(factors, shape, strict=True)
        return np.hstack([unit_rows(own, size, "A factor of start")[:1] for own, size in pairs])

    def term(self, options: Options, start: object = None) -> RankOne:
        objective, trial, report = solve(self, options, start)
        general = isinstance(objective, MultilinearObjective)
        found = (
            objective.split(trial.point)
            if isinstance(objective, MultilinearObjective)
            else [trial.point] * self.order
        )
        signs = self._signs(found, objective.sign * trial.value, general)
        factors = tuple(sign * own + 0.0 for sign, own in zip(signs, found, strict=True))
        scale = objective.sign * float(signs.prod()) * 2.0**self.shift
        report.update(
            {"value": scale * trial.value + 0.0, "history": scale * np.asarray(trial.history)}
        )
        return RankOne(
            factors=factors,
            residual=math.ldexp(trial.residual, self.shift),
            ratio=min(abs(report["value"]) / self.norm, 1.0) if self.norm else 0.0,
            error=distance_to_term(self.source, self.norm, report["value"], factors),
            names=self.form.names if self.form else None,
            **report,
        )

    def _signs(self, factors: list[Array], weight: float, separate: bool) -> Array:
        """Signs that make the factors the same in each run, and the weight positive if they can."""
        signs = np.array([leading_sign(factor) for factor in factors])
        if self.form is not None and separate:
            signs = signs[0] * np.copysign(1, np.array(factors) @ factors[0])
        if signs.prod() * weight < 0 and self.form is None:
            signs[-1] *= -1
        elif signs.prod() * weight < 0 and self.order % 2:
            signs *= -1
        return signs

"""Lasserre's relaxation of a polynomial under any polynomial constraints, in Putinar's form.

It works with forms in w, where (y, t) = basis w ranges over the solutions of the linear equalities.
Any other equality h enters as the two inequalities h >= 0 and -h >= 0. The proof goes back to
(y, t), and has an explicit multiplier for every equality: see `check.putinar`.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from workbench.budget import Budget
from workbench.certify.check import algebra, putinar
from workbench.certify.check.algebra import InexactForm
from workbench.certify.check.records import Proof, PutinarProof
from workbench.certify.find import bases, burer_monteiro
from workbench.certify.find.gram_map import (
    BlockFamily,
    GramMap,
    Shapes,
    Stacks,
    adjoint,
    shifted,
    split,
)
from workbench.certify.find.relaxation import Relaxation, sample_range
from workbench.methods.objectives.ellipsoids import ACTIVE
from workbench.methods.objectives.polynomial_function import with_one
from workbench.parsing.constraints.system import Constraints
from workbench.tensors import monomials
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.tolerances import SIGNIFICANT

_MOST_PRODUCTS = 250  # of two linear inequalities; they tighten a low order, but each is a block
_MOST_BOX_PRODUCTS = 30  # on a plain box they add little above order 1, and they slow the fit
_STRETCH_POWER = 0.3  # of |y|^2; found by trial on random quartics in boxes


class Setting(NamedTuple):
    """What the relaxations of all orders share. Polynomials are in the user's variables x."""

    homogenized: Form
    constraints: Constraints
    search_frame: Array  # in which the search has its points
    frame: Array  # of the variables y
    boxed: Array  # which of them lie in [-1, 1], wherever the objective reaches `level`
    level: float
    margin: float  # 0 on a box. Without one, margin |(y, t)|^degree is added to the objective
    radius: float = 1.0  # the squared length of (y, t) at the optima


class _Weight(NamedTuple):
    generators: tuple[int, ...] | None  # its factors, or None if it is a multiple of an equality
    form: InexactForm  # in (y, t)
    coefficients: Array  # in w
    scale: float  # by which it was multiplied


def least_order(setting: Setting) -> int:
    polynomials = setting.constraints.polynomials
    degrees = [max(polynomial.degrees, default=0) for polynomial in polynomials]
    return (max(setting.homogenized.order, *degrees, 2) + 1) // 2


def _degree(form: InexactForm) -> int:
    return form.groups[0][1]


def _product(first: InexactForm, second: InexactForm) -> InexactForm:
    """The product of two linear forms. The verifier forms it again, with its rounding errors."""
    size = len(first.coefficients)
    terms = np.outer(first.coefficients, second.coefficients).ravel()
    return InexactForm(np.bincount(monomials.products(size, 1, 1).ravel(), terms), ((size, 2),))


def _family(size: int, order: int, degree: int, weights: list[Array]) -> BlockFamily:
    """The blocks of the weights of one degree, which are given by their coefficients."""
    coefficients = np.array(weights).T
    terms = np.flatnonzero(coefficients.any(axis=1))
    roots = bases.roots(size, order - degree // 2)
    matrix = bases.weighted_gram_matrix(size, order, degree, roots, terms)
    return BlockFamily(len(weights), len(roots), matrix, coefficients[terms] if degree else None)


class Putinar(Relaxation):
    """The relaxation of the order `least_order(setting) + level`."""

    least_progress = 0.99  # the lowest orders often give the same bound

    def __init__(self, setting: Setting, level: int):
        self.setting = setting
        self.level = level
        self.order = least_order(setting) + level
        self.full_size = setting.homogenized.dimension
        self._margin = setting.margin / setting.radius**self.order
        # At a corner of the box y is much longer than t = 1. Stretching t restores the balance,
        # and the fit then takes a third of the steps.
        self._stretch = 1.0
        self._squared_radius = 1.0  # on a box, the largest |w|^2
        if setting.boxed.all():
            if not setting.constraints.equalities:
                self._stretch = max(setting.radius - 1, 1) ** _STRETCH_POWER
            self._squared_radius = self.full_size - 1 + self._stretch**2
        self.size = self._basis.shape[1]
        self.moment_count = monomials.count(self.size, 2 * self.order)

    def refusal(self, budget: Budget) -> str:
        """The first block alone shows if it is far too large, before any weight is formed."""
        first_block = [(1, monomials.count(self.size, self.order))]
        return self.refusal_of(first_block, budget) or super().refusal(budget)

    @cached_property
    def shapes(self) -> Shapes:  # type: ignore[override]
        return [
            (len(weights), monomials.count(self.size, self.order - degree // 2))
            for degree, weights in self._weights.items()
        ]

    @cached_property
    def least_normalization(self) -> float:  # type: ignore[override]
        return 1 / sum(
            float(np.linalg.norm(weight.coefficients / bases.roots(self.size, degree)))
            for degree, weights in self._weights.items()
            for weight in weights
        )

    @cached_property
    def _equalities(self) -> list[InexactForm]:
        equalities = self.setting.constraints.equalities
        return [putinar.in_frame(each.homogenized, self.setting.frame) for each in equalities]

    @cached_property
    def _basis(self) -> Array:
        equalities = self.setting.constraints.equalities
        polynomials = [each.homogenized for each in equalities if max(each.degrees, default=0) == 1]
        forms = [putinar.in_frame(polynomial, self.setting.frame) for polynomial in polynomials]
        linear = [form.coefficients / form.norm for form in forms]
        if linear:
            # Redundant equalities may disagree by rounding, so least squares gives one solution.
            matrix, constants = np.split(np.array(linear), [-1], axis=1)
            solution = np.append(np.linalg.lstsq(matrix, -constants, SIGNIFICANT)[0], 1)
            directions = np.pad(scipy.linalg.null_space(matrix, SIGNIFICANT), ((0, 1), (0, 0)))
            return np.column_stack([directions, solution / np.linalg.norm(solution)])
        return np.diag(np.append(np.ones(self.full_size - 1), 1 / self._stretch))

    @cached_property
    def _inverse(self) -> Array:
        """The matrix that takes (y, t) to w. The columns of the basis are orthogonal."""
        return (self._basis / np.sum(self._basis**2, axis=0)).T

    @cached_property
    def _quadratic_substitution(self) -> Array:
        return monomials.substitution(self._basis, 2)

    def _restricted(self, form: InexactForm) -> Array:
        """The coefficients of a form in (y, t), as one in w."""
        degree = _degree(form)
        if self.size < self.full_size:
            if degree == 2:  # there may be hundreds of these
                return form.coefficients @ self._quadratic_substitution
            return algebra.substitute(form, self._basis).coefficients
        scales = monomials.evaluate(self._basis.diagonal()[:, None], degree)
        return form.coefficients * scales[:, 0]

    @cached_property
    def _weights(self) -> dict[int, list[_Weight]]:
        """The weights by degree, scaled so that A stays close to an isometry."""
        setting = self.setting
        forms = putinar.generators(setting.constraints, setting.frame, setting.boxed)
        linear = {index: form for index, form in enumerate(forms) if form and _degree(form) == 1}
        products: list[tuple[int, ...]] = [()]
        products += [
            (index,) for index, form in enumerate(forms) if form and not self._is_implied(form)
        ]
        is_box = not setting.constraints.equalities and not any(
            index in linear for (index,) in products[1:]
        )
        most_products = _MOST_BOX_PRODUCTS if is_box and self.order > 1 else _MOST_PRODUCTS
        candidates: list[tuple[tuple[int, ...] | None, InexactForm]] = [
            (indices, putinar.weight_of(indices, forms, self.full_size)) for indices in products
        ]
        if math.comb(len(linear), 2) <= most_products:
            for first, second in itertools.combinations(linear, 2):
                candidates.append(((first, second), _product(linear[first], linear[second])))
        for equality in self._equalities:
            if (degree := _degree(equality)) > 1:
                variables = [
                    InexactForm(row, ((self.full_size, 1),)) for row in np.eye(self.full_size)
                ]
                for form in map(equality.times, variables) if degree % 2 else [equality]:
                    candidates += [
                        (None, form),
                        (None, form._replace(coefficients=-form.coefficients)),
                    ]

        by_degree = defaultdict(list)
        for generators, form in candidates:
            degree = _degree(form)
            coefficients = self._restricted(form)
            norm = float(np.linalg.norm(coefficients / bases.roots(self.size, degree)))
            # In a tiny frame a constraint may be mere rounding error, which would spoil the proof.
            if norm > SIGNIFICANT * form.norm + 100 * form.error and degree <= 2 * self.order:
                by_degree[degree].append(_Weight(generators, form, coefficients / norm, 1 / norm))
        for degree, weights in by_degree.items():
            matrix = np.array([weight.coefficients for weight in weights]) / bases.roots(
                self.size, degree
            )
            scale = (self._stretch if degree else 1) / np.linalg.norm(matrix, 2)
            weights[:] = [
                each._replace(coefficients=scale * each.coefficients, scale=scale * each.scale)
                for each in weights
            ]
        return dict(sorted(by_degree.items()))

    def _is_implied(self, form: InexactForm) -> bool:
        """Whether it is a bound that the box's 1 - y^2 >= 0 implies at every order."""
        used = np.flatnonzero(form.coefficients[:-1])
        if _degree(form) != 1 or len(used) != 1 or not self.setting.boxed[used[0]]:
            return False
        # The frame of a very thin box is wider than the box, and then the bound lies inside it.
        return bool(form.coefficients[-1] >= (1 - SIGNIFICANT) * abs(form.coefficients[used[0]]))

    @cached_property
    def gram_map(self) -> GramMap:
        families = [
            _family(self.size, self.order, degree, [weight.coefficients for weight in weights])
            for degree, weights in self._weights.items()
        ]
        return GramMap(families)

    @cached_property
    def objective(self) -> Array:
        groups = ((self.full_size, 2 * self.order),)
        form = putinar.in_frame(self.setting.homogenized, self.setting.frame)
        form = putinar.with_degree(form, 2 * self.order).plus(self._margin, algebra.one(groups))
        scale = self._squared_radius**self.order
        return scale * self._restricted(form) / bases.roots(self.size, 2 * self.order)

    @cached_property
    def normalization_grams(self) -> Stacks:
        """Those of the constant: the highest power of t, at the scale of the objective."""
        power = bases.evaluate(((self.size, self.order),), [self._basis[-1:]])
        grams = shifted(self.gram_map.identity(), 0, 0)
        grams[0] += self._squared_radius**self.order * power @ power.T
        return grams

    def _vectors(self, points: Array) -> Array:
        """The search's points, as w."""
        centre, scales = self.setting.search_frame
        frame = self.setting.frame
        return with_one((centre - frame[0] + scales * points) / frame[1]) @ self._inverse.T

    def kernels(self, points: Array) -> Stacks:
        """By complementary slackness, a multiplier vanishes where its weight does not."""
        vectors = self._vectors(points)
        kernels = []
        for degree, weights in self._weights.items():
            coefficients = np.array([weight.coefficients for weight in weights])
            is_inactive = coefficients @ monomials.evaluate(vectors.T, degree) > ACTIVE
            columns = bases.evaluate(((self.size, self.order - degree // 2),), [vectors])
            kernels.append(columns * is_inactive[:, None])
        return kernels

    def fit_sos(self, gamma: float, points: Array | None, budget: Budget) -> burer_monteiro.Fit:
        if self._margin:  # the margin has moved the optimum, so the best value is no bound
            return burer_monteiro.Fit(None, self.gram_map.identity())
        return super().fit_sos(gamma, points, budget)

    def _bound_value(self, gamma: float, excess: float) -> float:
        if not self._margin:
            return max(super()._bound_value(gamma, excess), self.setting.level)
        is_absorbed = abs(excess) < self._margin * (self.least_normalization or 1) / 2
        return max(gamma, self.setting.level) if is_absorbed else math.inf

    def rounded_points(self, moments: Stacks, count: int, rng: np.random.Generator) -> Array:
        samples = sample_range(moments, count, rng)
        (vectors,) = bases.nearest_vectors(((self.size, self.order),), samples)
        vectors = vectors @ self._basis.T
        t = np.copysign(np.maximum(np.abs(vectors[:, -1:]), 1e-6), vectors[:, -1:])
        centre, scales = self.setting.search_frame
        frame = self.setting.frame
        return (frame[0] - centre + frame[1] * vectors[:, :-1] / t) / scales

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        setting = self.setting
        stacks = []
        generators: list[tuple[int, ...]] = []
        for (degree, weights), stack in zip(self._weights.items(), factors, strict=True):
            if excess < 0:  # then -excess I is part of the Gram matrices
                grams = shifted([stack @ stack.mT], 1, -excess)[0]
                values, vectors = np.linalg.eigh(grams)
                stack = vectors * np.sqrt(np.maximum(values, 0))[:, None]
            kept = [index for index, weight in enumerate(weights) if weight.generators is not None]
            if kept:
                scales = np.array([weights[index].scale for index in kept])
                scales = np.sqrt(scales / self._squared_radius**self.order)[:, None, None]
                # This is S' for the matrix S with v(w) = S v(y, t).
                extension = bases.substitution(self._inverse, self.order - degree // 2).T
                stacks.append(scales * extension @ stack[kept])
                generators += [weights[index].generators or () for index in kept]
        proof = PutinarProof(
            frame=setting.frame,
            level=setting.level,
            ceiling=gamma,
            margin=self._margin,
            weights=tuple(generators),
            squares=tuple(stacks),
            multipliers=tuple(np.zeros(1) for _ in self._equalities),
        )
        return replace(proof, multipliers=self._multipliers(proof)) if self._equalities else proof

    def _remainder(self, proof: PutinarProof) -> Array:
        """The verifier's negated remainder, scaled like the moments, in one step for each stack."""
        setting = self.setting
        unweighted = replace(proof, weights=proof.weights[:1], squares=proof.squares[:1])
        form = putinar.negated_remainder(
            setting.homogenized, setting.constraints, unweighted, setting.boxed
        )
        remainder = form.coefficients / bases.roots(self.full_size, 2 * self.order)
        stacks = iter(proof.squares[1:])
        for degree, weights in self._weights.items():
            kept = [weight.form.coefficients for weight in weights if weight.generators]
            if kept:
                stack = next(stacks)
                gram_map = GramMap([_family(self.full_size, self.order, degree, kept)])
                remainder += gram_map.coefficients([stack @ adjoint(stack)])
        return remainder

    def _multipliers(self, proof: PutinarProof) -> tuple[Array, ...]:
        """The multiples of the equalities that take up the remainder, by least squares."""
        size = self.full_size
        matrices = []
        scales = []
        for equality in self._equalities:
            equality_degree = _degree(equality)
            degree = 2 * self.order - equality_degree
            terms = np.flatnonzero(equality.coefficients)
            scales.append(bases.roots(size, degree) / equality.norm)
            weights = np.outer(scales[-1], equality.coefficients[terms])
            matrices.append(bases.times_form(size, degree, equality_degree, terms, weights))
        solution = scipy.sparse.linalg.lsqr(
            scipy.sparse.hstack(matrices),
            -self._remainder(proof),
            atol=1e-15,
            btol=1e-15,
            iter_lim=3000,
        )[0]
        parts = split(solution, [len(scale) for scale in scales])
        return tuple(part * scale for part, scale in zip(parts, scales, strict=True))

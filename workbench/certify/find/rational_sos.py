"""Write a polynomial with rational coefficients as a weighted sum of squares, exactly.

The method is that of Peyrl and Parrilo, with facial reduction: solve numerically for the Gram
matrix whose least eigenvalue is greatest, round it to rationals, and factor it. If that eigenvalue
is 0, rounding would leave the cone, so the basis is first restricted to the matrix's range.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import flint
import numpy as np
import scipy

from workbench.budget import Budget
from workbench.certify.check.identity import Polynomial, add, product
from workbench.certify.find import interior_point, schur
from workbench.certify.find.gram_map import BlockFamily, GramMap
from workbench.parsing.polynomials.exact_terms import graded_order
from workbench.tensors import monomials
from workbench.tensors.arrays import Array
from workbench.tensors.parities import echelon_basis, sign_classes

Monomial = tuple[int, ...]  # the exponents
Basis = list[Polynomial]  # of one block: its Gram matrix G stands for v'Gv
Square = tuple[Fraction, Polynomial]  # the weight and the root

_MOST_MONOMIALS = 1000  # before the Newton polytope has pruned them
_INFEASIBLE = -1e-7  # a least eigenvalue below this, beside the largest, is no rounding error
_DEFINITE = 1e-11  # and one above this is worth rounding
_MOST_ENTRIES = 6000  # of the Gram matrices, as the equations for them are held densely
_DENOMINATORS = (1, 2, 4, 6, 12, 60, *(10**power for power in (2, 3, 4, 6, 8, 10, 13)))


def sum_of_squares(polynomial: Polynomial, budget: Budget) -> list[Square] | None:
    """The squares of a polynomial that is not zero, or None if none are found."""
    # The monomials whose squares are terms often suffice, and then give the shortest identity.
    halves = [tuple(e // 2 for e in term) for term in polynomial if not any(e % 2 for e in term)]
    small = _blocks(polynomial, sorted(halves, key=graded_order, reverse=True), budget)
    if squares := _search(polynomial, small, budget):
        return squares
    full = _blocks(polynomial, _all_monomials(polynomial), budget)
    return _search(polynomial, full, budget) if sum(map(len, full)) > len(halves) else None


def _search(polynomial: Polynomial, bases: list[Basis], budget: Budget) -> list[Square] | None:
    bases = [basis for basis in bases if basis]
    products = sum(sum(map(len, basis)) ** 2 for basis in bases)
    entries = sum(math.comb(len(basis) + 1, 2) for basis in bases)
    if not 0 < entries <= _MOST_ENTRIES or not budget.spend(_work(polynomial, products)):
        return None
    equations = _GramEquations(polynomial, bases)
    grams = equations.most_definite_solution(budget)
    if grams is None:
        return None
    eigenvalues = np.sort(np.concatenate([np.linalg.eigvalsh(gram) for gram in grams]))
    if eigenvalues[0] < _INFEASIBLE * eigenvalues[-1]:
        return None
    for denominator in _DENOMINATORS if eigenvalues[0] > _DEFINITE * eigenvalues[-1] else ():
        if not budget.spend(_work(polynomial, products)):
            return None
        exact_grams = equations.rounded_solution(grams, denominator)
        if exact_grams is None:  # the face was guessed wrongly
            return None
        factored = list(map(_ldl, exact_grams, bases))
        if None not in factored:
            return [square for block in factored for square in block or ()]
    for face in _faces(bases, grams, eigenvalues):
        if squares := _search(polynomial, face, budget):
            return squares
    return None


def _all_monomials(polynomial: Polynomial) -> list[Monomial]:
    """Those whose degree is half that of some term, or lies between such. None if too many."""
    size = len(next(iter(polynomial)))
    degrees = range(max(map(sum, polynomial)) // 2, (min(map(sum, polynomial)) - 1) // 2, -1)
    if sum(monomials.count(size, degree) for degree in degrees) > _MOST_MONOMIALS:
        return []
    return [
        tuple(row.count(variable) for variable in range(size))
        for degree in degrees
        for row in itertools.combinations_with_replacement(range(size), degree)
    ]


def _blocks(polynomial: Polynomial, candidates: list[Monomial], budget: Budget) -> list[Basis]:
    """The candidates that lie in half the Newton polytope, in one block for each sign class."""
    if len(candidates) > _MOST_MONOMIALS:
        return []
    span = echelon_basis(_parities(polynomial))
    classes = sign_classes(span, _parities(candidates))
    blocks = [[candidates[position] for position in positions] for positions in classes]
    # If a square occurs neither in the polynomial nor as another product, its diagonal entry is 0.
    # Repeating this leaves no monomial outside the polytope (Seiler, Zheng and Balas, 2013).
    while budget.spend(_work(polynomial, sum(len(block) ** 2 for block in blocks)) / 10):
        pairs = (pair for block in blocks for pair in itertools.combinations(block, 2))
        allowed = {tuple(map(int.__add__, *pair)) for pair in pairs} | set(polynomial)
        kept = [[m for m in block if tuple(2 * e for e in m) in allowed] for block in blocks]
        if kept == blocks:
            return [[{monomial: Fraction(1)} for monomial in block] for block in blocks]
        blocks = kept
    return []


def _work(polynomial: Polynomial, products: int) -> float:
    """The work of that many products of two terms, in the budget's units."""
    return products * (5e5 + 2e4 * len(next(iter(polynomial))))


def _parities(exponent_rows: Iterable[Monomial]) -> list[int]:
    return [sum(e % 2 << bit for bit, e in enumerate(row)) for row in exponent_rows]


def combination(weights: Sequence[Fraction], basis: Basis) -> Polynomial:
    total: Polynomial = {}
    for weight, element in zip(weights, basis, strict=True):
        for exponents, coefficient in element.items() if weight else ():
            add(total, exponents, weight * coefficient)
    return total


def _faces(bases: list[Basis], grams: list[Array], eigenvalues: Array) -> Iterator[list[Basis]]:
    """Guesses of rational bases for the range of singular Gram matrices, the likeliest first."""
    sizes = np.maximum(eigenvalues / eigenvalues[-1], 1e-13)
    gaps = np.where(sizes[:-1] < 1e-4, sizes[1:] / sizes[:-1], 0)
    guessed = []
    for last in np.argsort(-gaps)[: min(2, np.sum(gaps > 100))]:
        threshold = eigenvalues[-1] * math.sqrt(sizes[last] * sizes[last + 1])
        for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-7):
            face = [
                _rational_range(*block, threshold, tolerance)
                for block in zip(bases, grams, strict=True)
            ]
            if face not in guessed:
                guessed.append(face)
                yield face


def _rational_range(basis: Basis, gram: Array, threshold: float, tolerance: float) -> Basis:
    """The range in reduced echelon form, with each entry replaced by a nearby simple fraction."""
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    rows = eigenvectors[:, eigenvalues > threshold].T
    if not len(rows):
        return []
    pivots = np.sort(scipy.linalg.qr(rows, pivoting=True)[2][: len(rows)])
    echelon = np.linalg.solve(rows[:, pivots], rows)
    return [combination([simple_fraction(x, tolerance) for x in row], basis) for row in echelon]


def simple_fraction(number: float, tolerance: float) -> Fraction:
    """A fraction with a small denominator, within `tolerance` of the number."""
    limit = 1
    while abs((fraction := Fraction(number).limit_denominator(limit)) - number) > tolerance:
        limit *= 2
    return fraction


class _GramEquations:
    """sum of v'Gv = polynomial, as linear equations for the entries on and above the diagonals."""

    def __init__(self, polynomial: Polynomial, bases: list[Basis]):
        self.bases = bases
        self.entries = [
            (block, row, column)
            for block, basis in enumerate(bases)
            for row, column in itertools.combinations_with_replacement(range(len(basis)), 2)
        ]
        self.columns = []  # for each entry, the polynomial that it multiplies
        for block, row, column in self.entries:
            terms = product(bases[block][row], bases[block][column])
            self.columns.append(combination([Fraction(1 + (row != column))], [terms]))
        self.polynomial = polynomial
        self.monomials = list(dict.fromkeys(itertools.chain(polynomial, *self.columns)))
        positions = {monomial: row for row, monomial in enumerate(self.monomials)}
        self.matrix = np.zeros((len(positions), len(self.entries)))
        for index, terms in enumerate(self.columns):
            self.matrix[[positions[monomial] for monomial in terms], index] = list(terms.values())
        self.target = np.array([float(polynomial.get(m, 0)) for m in self.monomials])

    def most_definite_solution(self, budget: Budget) -> list[Array] | None:
        """The Gram matrices with the greatest least eigenvalue, or None if there are none."""
        if not budget.spend(40.0 * self.matrix.size * min(self.matrix.shape)):
            return None
        # The equations `rows` are independent, and determine the entries `pivots` from the others.
        triangle, order = scipy.linalg.qr(self.matrix, mode="r", pivoting=True)
        self.pivots = order[: np.sum(np.abs(triangle.diagonal()) > 1e-11 * abs(triangle[0, 0]))]
        square = self.matrix[:, self.pivots]
        self.rows = scipy.linalg.qr(square.T, mode="r", pivoting=True)[1][: len(self.pivots)]
        residual = square @ np.linalg.solve(square[self.rows], self.target[self.rows]) - self.target
        scale = np.abs(self.target).max()
        if np.abs(residual).max() > 1e-11 * scale:
            return None
        norms = np.linalg.norm(self.matrix[self.rows], axis=1)
        gram_map = self._gram_map(self.matrix[self.rows] / norms[:, None])
        identity = gram_map.coefficients(gram_map.identity())
        program = interior_point.Program(
            -self.target[self.rows] / norms / scale, identity, gram_map
        )
        work, _ = schur.step_cost(len(norms), [(1, len(basis)) for basis in self.bases], False)
        path = list(interior_point.central_path(program, False, lambda: budget.spend(work)))
        if not path:
            return None
        _, gamma, stacks = path[-1]
        return [scale * (gram - gamma * np.eye(len(gram))) for (gram,) in stacks]

    def _gram_map(self, matrix: Array) -> GramMap:
        families = []
        first = 0
        for side in map(len, self.bases):
            entries = first + monomials.products(side, 1, 1)
            shares = (1 + np.eye(side).ravel()) / 2
            block = scipy.sparse.csc_array(matrix[:, entries.ravel()] * shares)
            families.append(BlockFamily(1, side, block))
            first += monomials.count(side, 2)
        return GramMap(families)

    def rounded_solution(self, grams: list[Array], denominator: int) -> list[Array] | None:
        """Round the free entries and solve for the others. None if there is no exact solution."""
        step = Fraction(1, denominator)
        values = [round(grams[block][i, j] / step) * step for block, i, j in self.entries]
        for pivot in self.pivots:
            values[pivot] = Fraction(0)
        remainder = combination(
            [Fraction(1), *(-v for v in values)], [self.polynomial, *self.columns]
        )
        equations = [self.monomials[row] for row in self.rows]
        system = exact_matrix([self.columns[pivot] for pivot in self.pivots], equations)
        solution = system.solve(exact_matrix([remainder], equations))
        for pivot, value in zip(self.pivots, solution.entries(), strict=True):
            values[pivot] = Fraction(int(value.p), int(value.q))
        if combination(values, self.columns) != self.polynomial:
            return None
        exact = [np.zeros(gram.shape, object) for gram in grams]
        for (block, row, column), value in zip(self.entries, values, strict=True):
            exact[block][row, column] = exact[block][column, row] = value
        return exact


def exact_matrix(columns: list[Polynomial], row_monomials: list[Monomial]) -> flint.fmpq_mat:
    matrix = flint.fmpq_mat(len(row_monomials), len(columns))
    rows = {monomial: row for row, monomial in enumerate(row_monomials)}
    for column, terms in enumerate(columns):
        for monomial in terms.keys() & rows.keys():
            matrix[rows[monomial], column] = flint.fmpq(*terms[monomial].as_integer_ratio())
    return matrix


def _ldl(gram: Array, basis: Basis) -> list[Square] | None:
    """v'Gv as weighted squares, by G = L D L'. None unless G is positive semidefinite."""
    squares = []
    for index in range(len(basis)):
        pivot = gram[index, index]
        if pivot < 0 or (pivot == 0 and gram[index].any()):
            return None
        if pivot > 0:
            factor = gram[index] / pivot
            squares.append((pivot, combination(factor, basis)))
            used = np.flatnonzero(factor)
            gram[np.ix_(used, used)] -= np.outer(gram[index, used], factor[used])
    return squares

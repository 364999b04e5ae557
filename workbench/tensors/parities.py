"""The sign symmetries of a polynomial, and how they sort monomials into classes.

A change of the signs of some variables is a symmetry if it leaves every term as it is. Two
monomials are in one class if every symmetry treats them alike: if, over GF(2), the parities of
their product lie in the span of the terms' parities. A Gram matrix then needs only one diagonal
block for each class.
"""

import numpy as np

from workbench.tensors.arrays import Array

_MOST_WORK = 1e10  # bits that an elimination may add up
_OVERHEAD = 2000  # of one addition, in the time that this many bits take


def parities(rows: Array, size: int) -> list[int]:
    """For each row of variable indices, a bit for each variable that occurs an odd number of times.

    The index `size` stands for the constant 1.
    """
    bits = np.array([*(1 << index for index in range(size)), 0], dtype=object)
    return np.bitwise_xor.reduce(bits[rows], axis=1, initial=0).tolist()


def echelon_basis(vectors: list[int]) -> dict[int, int]:
    """A basis of the span over GF(2), by leading bit."""
    basis: dict[int, int] = {}
    for vector in set(vectors):
        while vector.bit_length() in basis:
            vector ^= basis[vector.bit_length()]
        if vector:
            basis[vector.bit_length()] = vector
    return basis


def sign_classes(basis: dict[int, int], vectors: list[int]) -> list[list[int]]:
    """The positions of the parity vectors, grouped by their coset of the span of `basis`."""
    descending = sorted(basis.values(), reverse=True)
    classes: dict[int, list[int]] = {}
    for position, vector in enumerate(vectors):
        for pivot in descending:
            vector = min(vector, vector ^ pivot)
        classes.setdefault(vector, []).append(position)
    return list(classes.values())


def signs_with_products(rows: Array, products: Array, size: int) -> Array | None:
    """Signs s whose product over each row of indices has the sign of its entry in `products`.

    With s_i = (-1)^b_i this is a linear system over GF(2), which Gaussian elimination solves. The
    result is None if there is no solution, or if finding one would take over about a second.
    """
    basis: dict[int, int] = {}
    work = 0
    for row, product in zip(rows, products, strict=True):
        # Bit 0 of an equation is its right side, and bit i + 1 the coefficient of b_i.
        equation = int(product < 0)
        for index in row.tolist():
            equation ^= 2 << index
            work += index + _OVERHEAD
        while (pivot := equation.bit_length()) in basis:
            equation ^= basis[pivot]
            work += pivot + _OVERHEAD
        if equation == 1 or work > _MOST_WORK:
            return None
        if equation:
            basis[pivot] = equation
    signs = np.ones(size)
    solution = 1
    for pivot in sorted(basis):
        if (basis[pivot] & solution).bit_count() % 2:
            solution |= 1 << (pivot - 1)
            signs[pivot - 2] = -1
    return signs

"""The squared overlap of a state with a product of qubits, as a polynomial in their Bloch vectors.

A qubit x has the density matrix x x* = (I + r . sigma) / 2, where r is a unit vector in R^3 and
sigma holds the Pauli matrices. The squared overlap is linear in each density matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.certify.check import numbering
from workbench.certify.check.algebra import InexactForm, Terms
from workbench.certify.check.floats import Array, above, norm, require, rounding

MAX_QUBITS = 6  # a general state's polynomial has 4^qubits terms
MAX_SYMMETRIC_QUBITS = 20
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]], [[1, 0], [0, 1]]])


class BlochPolynomial(NamedTuple):
    """The overlap is at most sqrt(polynomial + error) + distance, at some unit Bloch vectors."""

    terms: Terms
    spheres: list[list[int]]
    error: float
    distance: float = 0.0


def bloch_polynomial(state: Array, symmetric: bool) -> BlochPolynomial:
    """With `symmetric`, the polynomial of a nearby symmetric state in a single Bloch vector."""
    most_qubits = MAX_SYMMETRIC_QUBITS if symmetric else MAX_QUBITS
    require(set(state.shape) == {2} and state.ndim <= most_qubits, "not a state of few qubits")
    return _symmetric(state) if symmetric else _general(state)


def _general(state: Array) -> BlochPolynomial:
    qubits = state.ndim
    expectations = np.multiply.outer(state.conj(), state)
    for remaining in range(qubits, 0, -1):
        expectations = np.tensordot(expectations, _PAULI / 2, ((0, remaining), (1, 2)))
    choices = np.indices(expectations.shape).reshape(qubits, -1).T
    # The fourth matrix is the identity, whose variable is the constant 1.
    rows = np.where(choices == 3, 3 * qubits, choices + 3 * np.arange(qubits))
    # Each of the 4^n coefficients is a sum of products whose moduli add up to |state|^2 / 2^n.
    error = rounding(4 * qubits + 4) * 2**qubits * norm(state) ** 2
    spheres = np.arange(3 * qubits).reshape(qubits, 3).tolist()
    return BlochPolynomial(
        Terms(np.sort(rows), expectations.real.ravel(), 3 * qubits), spheres, error
    )


def _symmetric(state: Array) -> BlochPolynomial:
    """By Banach's theorem, the product nearest to a symmetric state has equal factors x.

    The overlap is then |sum of c_k* x0^(n-k) x1^k|. Its square is a sum over j >= k of products of
    |x0|^2 = (1 + rz) / 2, |x1|^2 = (1 - rz) / 2 and x1 x0* = (rx + i ry) / 2.
    """
    qubits = state.ndim
    amplitudes = state.ravel()[2 ** np.arange(qubits + 1) - 1]  # one for each number of excitations
    excitations = np.bitwise_count(np.arange(state.size))
    distance = above(norm(state.ravel() - amplitudes[excitations]))
    weights = amplitudes * [math.comb(qubits, k) for k in range(qubits + 1)]

    def linear(*coefficients: float) -> InexactForm:
        return InexactForm(np.array(coefficients) / 2, ((4, 1),))

    real_parts = [linear(1, 0, 0, 0)]  # of the powers of x1 x0*, from the first on
    imaginary_parts = [linear(0, 1, 0, 0)]
    for _ in range(qubits - 1):
        real = real_parts[-1]
        imaginary = imaginary_parts[-1]
        real_parts.append(real.times(real_parts[0]).plus(-1, imaginary.times(imaginary_parts[0])))
        imaginary_parts.append(
            real.times(imaginary_parts[0]).plus(1, imaginary.times(real_parts[0]))
        )

    total = InexactForm(np.zeros(numbering.count(4, qubits)), ((4, qubits),))
    for j in range(qubits + 1):
        for k in range(j + 1):
            product = complex(weights[j].conjugate() * weights[k])
            term = InexactForm(np.array([product.real]), ((4, 0),))
            if j > k:
                term = InexactForm(np.zeros(numbering.count(4, j - k)), ((4, j - k),))
                term = term.plus(2 * product.real, real_parts[j - k - 1])
                term = term.plus(-2 * product.imag, imaginary_parts[j - k - 1])
            for factor in [linear(0, 0, 1, 1)] * (qubits - j) + [linear(0, 0, -1, 1)] * k:
                term = term.times(factor)
            total = total.plus(1, term)
    # The form's error holds at unit vectors, whereas (r, 1) has the length sqrt(2). The other
    # allowance covers the products of two weights, each of which multiplies at most 1.
    error = total.error * 2 ** (qubits / 2) + rounding(8) * float(np.abs(weights).sum()) ** 2
    terms = Terms(numbering.rows(4, qubits), total.coefficients, 3)
    return BlochPolynomial(terms, [[0, 1, 2]], above(error), distance)

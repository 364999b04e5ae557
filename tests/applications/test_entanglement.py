import itertools
import math

import numpy as np
import pytest
import qutip
import scipy.stats
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector
from reference import assert_certified, outer

import workbench as wb
from workbench.proofs.audit import audit

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")
BELL = np.eye(2) / math.sqrt(2)


def random_state(*shape, seed=0):
    state = np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


def dicke(qubits, ones):
    return (np.indices((2,) * qubits).sum(axis=0) == ones) / math.sqrt(math.comb(qubits, ones))


@pytest.mark.parametrize("qubits", [2, 3, 6, 12])
def test_ghz(qubits):
    ket = np.zeros(2**qubits)
    ket[[0, -1]] = 0.5**0.5
    result = wb.entanglement(ket)
    assert_certified(result, ket, 0.5**0.5)
    assert result.measure == pytest.approx(0.5)


@pytest.mark.parametrize(("n", "k"), [(3, 1), (4, 2), (5, 2), (6, 1), (6, 3)])
def test_dicke_states(n, k):
    overlap = math.sqrt(math.comb(n, k) * (k / n) ** k * (1 - k / n) ** (n - k))
    assert_certified(wb.entanglement(dicke(n, k)), dicke(n, k), overlap)


@pytest.mark.parametrize("shape", [(3, 5), (2, 3, 4), (4, 4, 4), (2,) * 6])
def test_local_unitaries_change_nothing(shape):
    state = turned = random_state(*shape)
    for size in shape:
        turned = np.tensordot(turned, scipy.stats.unitary_group.rvs(size, random_state=1), (0, 0))
    result = wb.entanglement(state)
    assert_certified(wb.entanglement(turned), turned, result.overlap)
    assert_allclose(np.vdot(outer(result.factors), state), result.overlap)
    assert wb.entanglement(state.ravel(), shape).overlap == result.overlap
    if len(shape) == 2:
        assert_allclose(result.overlap, np.linalg.norm(state, 2))


def test_many_qubits_get_the_best_bipartition(monkeypatch):
    monkeypatch.setattr("workbench.bounds.budget.memory_limit", lambda: 1000)
    state, cuts = random_state(*(2,) * 6), itertools.combinations(range(6), 3)
    norms = [np.linalg.norm(np.moveaxis(state, cut, range(3)).reshape(8, 8), 2) for cut in cuts]
    result = wb.entanglement(state)
    assert (result.status, result.bound) == ("bounded", pytest.approx(min(norms)))
    assert audit(result, state)[0]


@pytest.mark.parametrize("scale", [3, 1e-200])
def test_normalising_gives_a_notice(scale):
    with pytest.warns(wb.Notice, match="normalised"):
        result = wb.entanglement(scale * dicke(3, 1))
    assert_certified(result, scale * dicke(3, 1), 2 / 3)


def test_each_library_keeps_its_order_of_subsystems():
    parts = [random_state(size, seed=size) for size in (2, 3, 5)]
    ket = qutip.tensor(*map(qutip.Qobj, parts))
    vector = (
        Statevector(parts[0])
        .expand(Statevector(parts[1], dims=3))
        .expand(Statevector(parts[2], dims=5))
    )
    for state in (ket, ket.dag(), ket.proj(), vector, DensityMatrix(vector)):
        result = wb.entanglement(state)
        assert_certified(result, state, 1)
        assert_allclose(
            [abs(np.vdot(*pair)) for pair in zip(result.factors, parts, strict=True)], 1
        )
    one = wb.entanglement(Statevector.from_label("001"))  # qubit 0 is written last
    assert_allclose(np.abs(one.factors), [[0, 1], [1, 0], [1, 0]], atol=1e-12)


def test_a_pure_density_matrix():
    density = np.outer(BELL, BELL)
    assert wb.entanglement(density, (2, 2)).measure == pytest.approx(0.5)
    with pytest.warns(wb.Notice, match="density matrix"):
        assert wb.entanglement(density).measure == pytest.approx(0.5)
    assert wb.entanglement(density, (4, 4)).measure == pytest.approx(0)


@pytest.mark.parametrize(
    ("state", "dims", "message"),
    [
        (np.eye(4) / 4, None, "mixed"),
        (np.eye(4) / 4, (2, 2), "purity is 0.25"),
        (qutip.maximally_mixed_dm([2, 2]), None, "mixed"),
        (DensityMatrix(np.eye(4) / 4), None, "mixed"),
        (QuantumCircuit(2), None, "Statevector"),
        (np.ones(6), None, "dims="),
        (np.ones(8), (2, 3), "does not fit"),
        (np.ones(8), 8, "two or more"),
        (np.zeros(4), None, "zero"),
        ([1, 0, 0, complex(0, math.nan)], None, "NaN"),
    ],
)
def test_bad_states(state, dims, message):
    with pytest.raises(wb.InputError, match=message):
        wb.entanglement(state, dims)

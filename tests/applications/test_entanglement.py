import itertools
import math
import warnings

import numpy as np
import pytest
import qutip
import scipy.stats
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, StabilizerState, Statevector
from reference import assert_certified, outer

import workbench as wb
from workbench.certify.check.audit import audit

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")
BELL = np.eye(2) / math.sqrt(2)


def random_state(*shape, seed=0):
    state = np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]
    return state / np.linalg.norm(state)


def projector(state):
    return np.outer(state, state.conj())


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
    monkeypatch.setattr("workbench.budget.memory_limit", lambda: 1000)
    state = random_state(*(2,) * 6)
    cuts = itertools.combinations(range(6), 3)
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
    stacked = qutip.operator_to_vector(ket.proj())
    for state in (ket, ket.dag(), ket.proj(), stacked, vector, DensityMatrix(vector)):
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
    ("density", "measure"),
    [
        (projector(np.eye(3)) / 3, 2 / 3),
        (projector(np.eye(2)), 1 / 2),
        (projector(BELL) + np.diag([0, 0.002, -0.002, 0]), 1 / 2),
        (projector(BELL) + np.diag([0, 0.002, 0, 0]), 1 / 2),
        (projector(dicke(3, 1)).round(4), 5 / 9),
    ],
)
def test_what_resembles_a_density_matrix_is_one(density, measure):
    side = len(density)
    with pytest.warns(wb.Notice) as notices:
        result = wb.entanglement(density)
    assert f"pass dims=({side}, {side})" in str(notices[-1].message)
    assert "density matrix" in repr(result)
    with warnings.catch_warnings(action="ignore"):
        assert_certified(result, density, math.sqrt(1 - measure))
        other = wb.entanglement(density, density.shape)
    assert_certified(other, density, np.linalg.norm(density, 2) / np.linalg.norm(density))


def test_a_noisy_density_matrix_stands_for_its_leading_eigenvector():
    density = projector(random_state(6)) + 0.01 * random_state(6, 6, seed=1)
    ket = np.linalg.eigh(density + density.conj().T).eigenvectors[:, -1]
    with pytest.warns(wb.Notice, match="leading eigenvector"):
        result = wb.entanglement(density, (2, 3))
    assert result.overlap == pytest.approx(np.linalg.norm(ket.reshape(2, 3), 2), abs=1e-12)


@pytest.mark.parametrize(
    "amplitudes",
    [
        np.eye(4) / 2,
        np.diag([1, 1, 1, -1]) / 2,
        np.diag([1, 0, 0]),
        np.diag([0.9991**0.5, 0.03]),
        projector(np.eye(6)[0]),
    ],
)
def test_square_amplitudes_give_no_notice(amplitudes):
    assert_certified(wb.entanglement(amplitudes), amplitudes, amplitudes.max())


def test_weakly_entangled_amplitudes_are_no_density_matrix():
    with pytest.warns(wb.Notice, match="read as the amplitudes.*product is 4"):
        result = wb.entanglement(np.diag([math.cos(0.01), math.sin(0.01), 0, 0]))
    assert result.measure == pytest.approx(math.sin(0.01) ** 2)


def test_a_ket_with_one_possible_cut():
    assert wb.entanglement(np.eye(3).ravel() / math.sqrt(3)).measure == pytest.approx(2 / 3)


def test_a_state_is_not_cut_against_its_dims_in_silence():
    mode = qutip.coherent(16, 1.5)
    with pytest.warns(wb.Notice, match="one system of 16 levels.*ignored"):
        result = wb.entanglement(mode)
    assert_certified(result, mode, wb.entanglement(mode, (2, 2, 2, 2)).overlap)
    ququart = Statevector(BELL.ravel(), dims=(4,))
    assert_certified(wb.entanglement(ququart, (2, 2)), ququart, 0.5**0.5)
    with pytest.warns(wb.Notice, match=r"own dims, \(2, 2, 2\), are ignored"):
        assert wb.entanglement(qutip.w_state(3), (2, 4)).measure == pytest.approx(1 / 3)


def test_an_operator_on_spheres_is_not_sent_to_its_real_part():
    operator = qutip.qeye([2, 2]) / 2 + qutip.tensor(qutip.sigmay(), qutip.sigmay())
    for data, spheres in [
        (operator.full().reshape(2, 2, 2, 2), "xyxy"),
        (operator.full(), [[0, 1], [2, 3]]),
        (operator, "xyxy"),
    ]:
        with pytest.raises(wb.InputError, match=r"another question.*u \+ iv"):
            wb.minimize(data, spheres=spheres)


@pytest.mark.parametrize(
    ("state", "dims", "message"),
    [
        (np.eye(4) / 4, None, "mixed"),
        (np.eye(4) / 4, (2, 2), "purity is 0.25"),
        (qutip.maximally_mixed_dm([2, 2]), None, "mixed"),
        (DensityMatrix(np.eye(4) / 4), None, "mixed"),
        (0.9 * np.outer(BELL, BELL) + 0.1 * np.eye(4) / 4, None, "purity is 0.8575"),
        (np.diag([0.99, 0.01]), None, "single system"),
        (np.diag([0.5, 0.3, 0.2002]), None, "mixed"),
        (projector(random_state(6)), None, r"looks like a density matrix.*dims=\(6, 6\)"),
        (qutip.gates.cnot(), None, "negative eigenvalue.*gate"),
        (qutip.gates.iswap(), None, "not Hermitian"),
        (qutip.to_super(qutip.gates.cnot()), None, "'super' is no state"),
        (qutip.basis(2), None, "dims="),
        (Operator(np.eye(4)), None, "operator or a channel"),
        (Statevector(BELL.ravel(), dims=(4,)), None, "one system of 4 levels"),
        (StabilizerState(QuantumCircuit(2)), None, r"Statevector\(state.clifford.to_circuit"),
        (QuantumCircuit(2), None, "Statevector"),
        (np.zeros((4, 4)), (2, 2), "zero"),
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

"""Tensors with a dominant term, with sign symmetries, or of qubits: the cheap certificates."""

import dataclasses
import math

import networkx as nx
import numpy as np
import oracle
import pytest
import reference
import tensorly.datasets
import tensorly.decomposition

import workbench as wb
from workbench.certify.check import records, splitting
from workbench.certify.check.audit import audit
from workbench.io.archive import decode, encode

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")


def assert_proved_by(record, result, tensor):
    assert result.status == "certified"
    assert isinstance(result.certificate.proofs[0], record)
    assert audit(decode(encode(result)), tensor)[0]


def unit(rng, size):
    return oracle.unit(rng.standard_normal(size))


def spiked(rng, size, order, weights):
    noise = np.asarray(wb.symmetrize(rng.standard_normal((size,) * order)))
    return noise + sum(weight * reference.outer([unit(rng, size)] * order) for weight in weights)


def motzkin_straus(graph):
    edges = nx.convert_node_labels_to_integers(graph).edges
    return wb.SparseSymmetricTensor([[a, a, b, b] for a, b in edges], [1 / 3] * len(edges))


def symmetric_state(amplitudes):
    qubits = len(amplitudes) - 1
    scaled = amplitudes / np.sqrt([math.comb(qubits, k) for k in range(qubits + 1)])
    return oracle.unit(scaled[np.bitwise_count(np.arange(2**qubits))])


def test_measured_data_and_its_second_term():
    tensor = np.asarray(tensorly.datasets.load_kinetic().tensor)
    result = wb.rank_one_terms(tensor, 2)
    assert_proved_by(records.SplitProof, result.terms[0], tensor)
    assert result.terms[1].status == "certified"
    assert audit(result, tensor)[0]
    fit = tensorly.decomposition.parafac(tensor, 1, normalize_factors=True)
    assert result.terms[0].value == pytest.approx(fit.weights[0], rel=1e-6)
    assert result.terms[0].contractions < 2000


def test_three_planted_terms_in_noise_of_the_same_norm():
    rng = np.random.default_rng(0)
    signal = sum(w * reference.outer([unit(rng, 100) for _ in range(3)]) for w in (3, 2, 1))
    tensor = signal + np.linalg.norm(signal) * unit(rng, 100**3).reshape(signal.shape)
    terms = wb.rank_one_terms(tensor, 3).terms
    assert [term.status for term in terms] == ["certified"] * 3
    assert [term.value for term in terms] == pytest.approx([3, 2, 1], abs=0.02)


@pytest.mark.parametrize(("size", "order", "weight"), [(24, 4, 30), (40, 3, 80), (24, 4, -30)])
def test_a_spike(size, order, weight):
    tensor = spiked(np.random.default_rng(1), size, order, [weight])
    solve = wb.largest_eigenpair if weight > 0 else wb.smallest_eigenpair
    assert_proved_by(records.SplitProof, solve(tensor), tensor)
    assert wb.best_rank_one(tensor).status == "certified"


def test_a_split_that_leaves_a_gap_still_gives_the_best_bound(monkeypatch):
    monkeypatch.setattr("workbench.budget.memory_limit", lambda: 1e7)
    rng = np.random.default_rng(2)
    tensor = rng.standard_normal((30,) * 3) + 32 * reference.outer([unit(rng, 30)] * 3)
    result = wb.best_rank_one(tensor)
    unfoldings = [np.moveaxis(tensor, mode, 0).reshape(30, -1) for mode in range(3)]
    assert result.status == "bounded"
    assert result.value < result.bound < 0.9 * min(np.linalg.norm(each, 2) for each in unfoldings)


@pytest.mark.parametrize("seed", range(24))
def test_no_split_is_on_the_wrong_side(seed, monkeypatch):
    """Ties, near ties, and candidates that are only local optima or no stationary points at all."""
    monkeypatch.setattr("workbench.certify.find.proving._SMALL_COST", 0)
    monkeypatch.setattr("workbench.certify.find.early._COSTLY_SEARCH", 0)
    rng = np.random.default_rng(seed)
    order = 3 + seed % 2
    axes = np.linalg.qr(rng.standard_normal((4, 4)))[0]
    weights = [1, [1, 1 + 1e-12, 1 - 1e-5, 0.3][seed // 2 % 4]]
    tensor = sum(w * reference.outer([u] * order) for w, u in zip(weights, axes, strict=False))
    tensor = tensor + [0, 1e-12, 0.02][seed // 8] * spiked(rng, 4, order, [])
    terms = oracle.terms_of(tensor)
    best = oracle.highest(lambda points: oracle.evaluate(terms, oracle.unit(points)), 4)
    for solve, options in [(wb.largest_eigenpair, {}), (wb.best_rank_one, {"symmetric": False})]:
        result = solve(tensor, compress=False, **options)
        assert result.bound >= best - 1e-14
        assert result.status != "certified" or result.value >= best - 2e-6
        if isinstance(proof := result.certificate.proofs[0], records.SplitProof):
            for vector in (axes[1], unit(rng, 4)):
                moved = dataclasses.replace(proof, vectors=(vector,) * len(proof.vectors))
                forged = dataclasses.replace(result.certificate, proofs=(moved,))
                assert forged.proved_bound(tensor) >= best - 1e-14


def test_the_blocks_have_the_norms_that_einsum_gives():
    rng = np.random.default_rng(3)
    tensor = rng.standard_normal((4, 5, 6))
    vectors = [unit(rng, size) for size in tensor.shape]
    norms, error = splitting.split_array(tensor, vectors, splitting.proved_eigenvalue)
    parts = [(np.outer(u, u), np.eye(len(u)) - np.outer(u, u)) for u in vectors]
    for index in np.ndindex(2, 2, 2):
        block = np.einsum(
            "ijk,ai,bj,ck", tensor, *(p[k] for p, k in zip(parts, index, strict=True))
        )
        unfoldings = [
            np.moveaxis(block, mode, 0).reshape(n, -1) for mode, n in enumerate(block.shape)
        ]
        expected = min(np.linalg.norm(each, 2) for each in unfoldings)
        assert expected - error <= norms[index] <= expected + 1e-10


def test_a_wrong_estimate_cannot_lower_a_proved_eigenvalue(monkeypatch):
    monkeypatch.setattr(splitting, "estimated_eigenvalue", lambda matrix: 1.0)
    assert splitting.proved_eigenvalue(np.diag([1.0, 2])) >= 2


@pytest.mark.parametrize(
    ("graph", "clique"), [(nx.karate_club_graph, 5), (nx.les_miserables_graph, 10)]
)
def test_the_motzkin_straus_quartic_gives_the_clique_number(graph, clique):
    tensor = motzkin_straus(graph())
    result = wb.largest_eigenpair(tensor)
    assert result.value == pytest.approx(1 - 1 / clique)
    assert_proved_by(records.BlockProof, result, tensor)


@pytest.mark.parametrize("seed", range(16))
def test_no_symmetric_bound_is_on_the_wrong_side(seed, monkeypatch):
    """The certificate is also tried on a tensor in which a further term breaks the symmetry."""
    monkeypatch.setattr("workbench.certify.find.early._COSTLY_SEARCH", 0)
    rng = np.random.default_rng(seed)
    terms = oracle.random_terms(5, [4], rng)
    terms = {e: round(c) + 0.5 for e, c in terms.items() if e[0] % 2 == e[1] % 2 == e[2] % 2 == 0}
    kind = "ZH"[seed % 2]
    result = wb.largest_eigenpair(terms, kind=kind)
    broken = terms | {(3, 1, 0, 0, 0): [1e-12, 1e-3][seed // 2 % 2]}
    for polynomial in (terms, broken):

        def quotient(points, polynomial=polynomial):
            points = oracle.unit(points)
            return oracle.evaluate(polynomial, points) / reference.weight(kind, None, points, 4)

        best = oracle.highest(quotient, 5)
        assert result.certificate.proved_bound(polynomial) >= best - 1e-14
        again = wb.largest_eigenpair(polynomial, kind=kind)
        assert again.bound >= best - 1e-14
        assert again.status != "certified" or again.value >= best - 1e-5


@pytest.mark.parametrize(("qubits", "excited"), [(10, 5), (7, 2), (6, 0)])
def test_dicke_states_have_their_closed_form(qubits, excited):
    state = symmetric_state(np.eye(qubits + 1)[excited])
    share = excited / qubits
    expected = math.comb(qubits, excited) * share**excited * (1 - share) ** (qubits - excited)
    result = wb.entanglement(state)
    assert result.overlap**2 == pytest.approx(expected)
    assert_proved_by(records.BlochProof, result, state)


def test_the_icosahedron_state():
    amplitudes = np.zeros(13)
    amplitudes[[1, 6, 11]] = 7**0.5, -(11**0.5), -(7**0.5)
    result = wb.entanglement(state := symmetric_state(amplitudes))
    assert result.overlap**2 == pytest.approx(28 / 243)
    assert_proved_by(records.BlochProof, result, state)


@pytest.mark.parametrize("seed", range(6))
def test_no_bloch_bound_is_on_the_wrong_side(seed):
    rng = np.random.default_rng(seed)
    state = symmetric_state(rng.standard_normal((5 + seed % 2, 2)) @ [1, 1j])
    result = wb.entanglement(state)
    assert_proved_by(records.BlochProof, result, state)
    for noise in (0, 1e-12, 0.1):
        other = oracle.unit(state + noise * rng.standard_normal(len(state)))
        tensor = other.reshape(result.certificate.dims)
        best = wb.best_rank_one(tensor, method="hopm", starts=30).value
        assert result.certificate.proved_bound(other) >= best - 1e-14

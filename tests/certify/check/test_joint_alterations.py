"""Forgeries that alter several fields together, and small files that ask for much memory."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest
from reference import outer, rotation, symmetric_array

import workbench as wb
from workbench.certify.check import algebra, records
from workbench.certify.check.audit import audit
from workbench.certify.check.frames import framed
from workbench.io.archive import RECORD, encode, versioned_record
from workbench.tensors.accurate import accurate_value
from workbench.tensors.arrays import normalize


def test_a_form_has_no_frame():
    form = wb.from_polynomial("x^4 - y^4")
    frame = np.array([[0, 0], [1e-3, 1e-3]])
    shrunk = wb.smallest_eigenpair(framed(wb.Polynomial.from_tensors([form]).homogenized, frame))
    assert shrunk.bound > -1e-6  # the truth is -1
    assert not replace(shrunk.certificate, frame=frame).verify(form)


@pytest.mark.parametrize("read", [str, wb.from_polynomial])
def test_the_metric_has_the_variables_of_the_tensor(read):
    form = wb.from_polynomial("x^2", variables=["y", "x"])
    certificate = wb.largest_eigenpair(form, kind="D", metric=np.diag([1.0, 4])).certificate
    assert not replace(certificate, metric=read("x^2 + 4y^2")).verify(form)  # 1, not 1/4


def test_the_overlap_is_a_modulus():
    state = np.array([1.0, 0, 0, 0])
    result = wb.entanglement(state)
    turned = {"factors": (1j * result.factors[0], result.factors[1]), "status": wb.Status.BOUNDED}
    assert not audit(replace(result, **turned, value=0.0), state)[0]


def test_a_state_of_any_size_passes():
    state = 1e-310 * np.array([1, 2j, 3, 4])
    with pytest.warns(wb.Notice, match="normalised"):
        assert audit(wb.entanglement(state), state)[0]


def test_a_norm_that_overflows_certifies_nothing():
    text = "1e308 (x^2 + y^2 + z^2 + w^2) + 1e307 x"
    point = np.array([-1.0, 0, 0, 0])
    polynomial = wb.from_polynomial(text)
    small = wb.maximize(replace(polynomial, homogenized=polynomial.homogenized.scaled(2.0**-1020)))
    certificate = replace(small.certificate, exponent=1020, bound=1.2e308)
    assert certificate.verify(text)
    lowest = {"vector": point, "factors": (point,), "value": 0.9e308}
    assert not audit(replace(small, certificate=certificate, bound=1.2e308, **lowest), text)[0]


def test_factors_in_half_precision_cannot_round_the_error():
    matrix = np.diag([1.0001, 0])
    result = wb.rank_one_terms(matrix, 1)
    (term,) = result.terms
    halves = tuple(factor.astype(np.float16) for factor in term.factors)
    assert not audit(replace(term, factors=halves, error=1.0001 - 1), matrix)[0]


def test_the_slack_of_the_value_does_not_move_the_error():
    matrix = np.diag([1, 2e-3])
    term = wb.best_rank_one(matrix)
    value = term.value + 5e-9
    error = np.sqrt(1 + 4e-6 - value**2)
    assert error < 1.998e-3
    assert not audit(replace(term, value=value, error=error), matrix)[0]


@pytest.mark.parametrize("least", [1e-11, 1e-20])
def test_a_metric_does_not_excuse_a_residual(least):
    array = symmetric_array(2, 4)
    point = np.array([0.6, 0.8])
    metric = np.diag([1, least])
    value = np.vdot(array, outer([point] * 4)) / (point @ metric @ point) ** 2
    result = wb.largest_eigenpair(array, kind="D", metric=metric)
    moved = replace(result, vector=point, value=value, status=wb.Status.BOUNDED)
    assert audit(replace(moved, residual=100.0), array)[0]
    assert not audit(replace(moved, residual=0.0), array)[0]


def test_entries_that_cancel_are_added_exactly():
    array = np.zeros((2, 2, 2))
    array[0, 0, 1], array[0, 1, 0], array[1, 0, 0] = 1e17, 1, -1e17
    assert wb.maximize(array, spheres="xxx").bound == pytest.approx(2 / 27**0.5)  # of x^2 y


@pytest.mark.parametrize("seed", range(3))
def test_a_point_of_a_thin_ellipsoid_passes(seed):
    turn = rotation(2, seed)
    array = symmetric_array(2, 3, seed)
    thin = turn * [1, 1e10] @ turn.T
    assert audit(wb.maximize(array, ellipsoids=[(thin + thin.T) / 2]), array)[0]


WIDE = np.ones((2, 30_000))
TALL = np.ones((1, 30_000, 1))


@pytest.mark.parametrize(
    "fields",
    [
        {"proofs": (records.CoreProof((WIDE,), records.RowProof(WIDE[0])),)},
        {"proofs": (records.CliqueProof((np.zeros((1, 30_000), int),), (TALL,)),)},
        {"proofs": (records.LengthProof((0,), records.SquaresProof(1.0, (TALL,))),)},
        {"kind": "D", "metric": wb.SparseSymmetricTensor([[0, 0]], [1], 30_000)},
    ],
)
def test_a_small_proof_asks_for_little(fields, monkeypatch):
    proof = records.MetricProof(np.eye(2), records.RowProof(np.ones(2)))
    for name in ("substitute", "sums_of_squares"):
        monkeypatch.setattr(algebra, name, lambda *given: pytest.fail("it began to compute"))
    monkeypatch.setattr(wb.SparseSymmetricTensor, "packed", lambda self: pytest.fail("unpacked"))
    assert not replace(wb.Certificate("largest", 9.0, (proof,)), **fields).verify(np.eye(2))


COLUMN = encode(np.ones((300, 1)))
SPARSE = encode(wb.SparseSymmetricTensor([[0, 0]], [1], 300))


@pytest.mark.parametrize(
    "content",
    [
        {"type": "array", "shape": [10**9, 0], "items": []},
        {"type": "array", "shape": [300], "items": ["a" * 30_000] + [""] * 299},
        {"type": "complex", "real": COLUMN, "imaginary": encode(np.ones(300))},
        {"type": "RowProof", "weights": [SPARSE]},
        {"type": "Polynomial", "homogenized": COLUMN},
        {"type": "Polynomial", "homogenized": SPARSE, "names": ["x"]},
    ],
)
def test_a_record_that_would_swell_or_makes_no_sense_is_refused(content, tmp_path):
    (tmp_path / "a.json").write_text(versioned_record("tensor-workbench", content=[content]))
    with pytest.raises(wb.InputError):
        wb.load(tmp_path / "a.json")


@pytest.mark.parametrize(("size", "uses"), [(1, 2), (10**7, 1)])
def test_an_archive_that_would_swell_is_refused(size, uses, tmp_path):
    content = [{"type": "array", "member": "a"}] * uses
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(RECORD, versioned_record("tensor-workbench", content=content))
        with archive.open("a.npy", "w") as member:
            np.save(member, np.zeros(size))
    with pytest.raises(wb.InputError):
        wb.load(tmp_path / "a.npz")


def test_a_term_below_the_allowance_still_decides_the_sign():
    text = "(x - y)^2 + 1 - 1e-13(x + y)"
    result = wb.definiteness(text)
    assert sum(result.witness) > 1e13
    forged = replace(result, verdict="positive semidefinite", witness=None)
    assert "too small" in audit(forged, text)[1]


def test_a_witness_is_not_shown_with_other_names():
    result = wb.definiteness("x^2 + y")
    forged = replace(result, names=None, smallest=replace(result.smallest, names=("y", "x")))
    assert not audit(forged, "x^2 + y")[0]


@pytest.mark.parametrize("kind", ["ellipsoids", "D"])
def test_a_value_that_rounding_has_made_is_not_called_attained(kind):
    """Near x = y the terms cancel, and a plain sum is noise of either sign. The maximum is 0."""
    form = wb.from_polynomial("-6(x - y)^4")
    thin = np.array([[1 + 1e-10, -1], [-1, 1 + 1e-10]])
    points = 1 + 1e-6 * np.random.default_rng(0).standard_normal((10, 2))
    if kind == "D":
        result = wb.largest_eigenpair(form, kind="D", metric=thin)
        points = normalize(points)
    else:
        result = wb.maximize(form, ellipsoids=[thin])
        points = 3e4 * points
    assert result.value <= 0
    for point in points:
        x, y = point
        weight = ((x - y) ** 2 + (thin[0, 0] - 1) * (x**2 + y**2)) ** 2 if kind == "D" else 1
        fields = {"residual": 1e30} if kind == "D" else {"factors": (point,)}
        true = replace(result, vector=point, value=-6 * (x - y) ** 4 / weight, **fields)
        assert audit(true, form)[0]
        assert not audit(replace(true, value=1e-16 * (x + y) ** 4 / weight), form)[0]


def test_the_value_survives_any_cancellation():
    for gap in 2.0 ** np.arange(-50, 0, 7):
        value = accurate_value(wb.from_polynomial("(x - 3y)^6"), np.array([0.75 + gap, 0.25]))
        assert value == pytest.approx(gap**6, rel=1e-9, abs=0)


def test_a_monomial_that_underflows_still_counts():
    text = "1e300 x^4 + 1e-30"
    point = np.array([9e-83])
    unit = wb.maximize("x^4 + 1", ellipsoids=[np.eye(1)])
    proof = replace(unit.certificate.proofs[0], basis=np.array([[1e-82]]))
    loose = replace(unit.certificate, metric=np.array([[[1e164]]]), proofs=(proof,), bound=100.0)
    moved = replace(unit, vector=point, factors=(point,), status=wb.Status.BOUNDED)
    moved = replace(moved, certificate=loose, bound=100.0)
    assert not audit(replace(moved, value=1e-30), text)[0]
    assert audit(replace(moved, value=6.661e-29), text)[0]


def test_a_monomial_that_overflows_leaves_the_value_finite():
    result = wb.maximize("1e-300 x^4 + x", ellipsoids=[np.array([[1e-160]])])
    assert result.value == pytest.approx(1e80)


def test_a_metric_that_cancels_excuses_no_residual_at_a_value_of_zero():
    form = wb.from_polynomial("x^4 - y^4")
    thin = np.array([[1 + 2**-44, -1], [-1, 1 + 2**-44]])
    result = wb.largest_eigenpair(form, kind="D", metric=thin)
    moved = replace(result, vector=normalize(np.ones(2)), value=0.0, status=wb.Status.BOUNDED)
    assert audit(result, form)[0]
    assert audit(replace(moved, residual=0.5), form)[0]
    assert not audit(replace(moved, residual=0.0), form)[0]


@pytest.mark.parametrize("order", [3, 4])
def test_a_quotient_counts_where_its_numerator_alone_underflows(order):
    form = wb.from_polynomial(f"1e-200 x^{order}", variables=["x", "y"])
    small = 10.0 ** (-328 / order)
    pair = wb.largest_eigenpair(form, kind="D", metric=10.0 ** (-900 / order) * np.eye(2))
    moved = replace(pair, vector=np.array([small, 1]), status=wb.Status.BOUNDED, residual=1.0)
    assert audit(replace(moved, value=1e-78), form)[0]
    assert not audit(replace(moved, value=0.0), form)[0]

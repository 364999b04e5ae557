"""Alter every stored field of every kind of result. Whatever still verifies has to be true."""

import contextlib
import copy
import dataclasses
import json
import math
from fractions import Fraction
from functools import cache
from unittest import mock

import numpy as np
import oracle
import pytest
import reference
import sympy
from reference import rotation, symmetric_array, transformed

import workbench as wb
from workbench.certify.check import records
from workbench.certify.check.audit import audit
from workbench.certify.find.bloch import BlochSpheres
from workbench.io.archive import decode, encode

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

RNG = np.random.default_rng(0)
QUARTIC = symmetric_array(2, 4)
GENERAL = RNG.standard_normal((2, 3, 2))
COMPLEX = RNG.standard_normal((2, 2, 2, 2)) @ [1, 1j]
MIXED = {(3, 0): 1.0, (1, 1): -1.0, (0, 1): 1.0}
BOX = [np.diag([1.0, 0]), np.diag([0.5, 2.0])]


def binary(order):
    terms = oracle.random_terms(2, [order], np.random.default_rng(order))
    return {e: value * math.sqrt(math.comb(order, e[0])) for e, value in terms.items()}


def by_cliques(tensor):
    """As if these four variables were many."""
    path = [np.array([[0, 1], [1, 2], [2, 3]])]
    with mock.patch("workbench.certify.find.hierarchy.cliques_of", return_value=path):
        result = wb.definiteness(tensor)
    assert isinstance(result.certificate.proofs[0], records.CliqueProof)
    return result


def forced(solve, record, **patches):
    """The solver as it would treat a large input, which gives a proof of that class."""

    def patched(tensor, **options):
        with contextlib.ExitStack() as stack:
            for name, value in patches.items():
                stack.enter_context(mock.patch(f"workbench.{name.replace('__', '.', 3)}", value))
            result = solve(tensor, **options)
        assert record.__name__ in json.dumps(encode(result))
        return result

    return patched


SPLITS = {"certify__find__proving___SMALL_COST": 0}
BLOCKS = {"certify__find__symmetries___SIDES": range(99)}
SPIKE = np.einsum("i,j,k,l", *[[0.6, 0.8, 0]] * 4)
EVEN = {(4, 0, 0): 1.0, (2, 2, 0): 5.0, (0, 2, 2): -1.0, (2, 0, 2): 3.0, (0, 0, 4): 0.5}
QUBITS = np.array([1, 2j, 0.5, -1, 0.3])[np.indices((2,) * 4).sum(axis=0)]


def on_bloch_spheres(state):
    with mock.patch("workbench.certify.find.hierarchy._complex_relaxations") as relaxations:
        relaxations.side_effect = lambda objective: [BlochSpheres(objective.array, False, 0)]
        return wb.entanglement(state)


CASES = {
    "split": (
        forced(wb.best_rank_one, records.SplitProof, **SPLITS),
        GENERAL + 4 * np.ones_like(GENERAL),
        {},
    ),
    "split form": (
        forced(wb.largest_eigenpair, records.SplitProof, **SPLITS),
        symmetric_array(3, 4) + 20 * SPIKE,
        {},
    ),
    "blocks": (forced(wb.largest_eigenpair, records.BlockProof, **BLOCKS), EVEN, {}),
    "blocks H": (forced(wb.smallest_eigenpair, records.BlockProof, **BLOCKS), EVEN, {"kind": "H"}),
    "symmetric qubits": (forced(wb.entanglement, records.BlochProof), QUBITS, {}),
    "qubits": (forced(on_bloch_spheres, records.BlochProof), COMPLEX, {}),
    "smallest": (wb.smallest_eigenpair, QUARTIC, {}),
    "scaled": (wb.largest_eigenpair, 1e-30 * QUARTIC, {}),
    "core": (wb.largest_eigenpair, transformed(QUARTIC, rotation(3)[:2]), {}),
    "D": (wb.largest_eigenpair, QUARTIC, {"kind": "D", "metric": 50 * np.diag([1, 3])}),
    "B": (wb.smallest_eigenpair, QUARTIC, {"kind": "B", "metric": reference.definite_quartic(2)}),
    "rows": (wb.largest_eigenpair, np.abs(symmetric_array(2, 3)), {"kind": "H"}),
    "trapped": (wb.largest_eigenpair, QUARTIC, {"method": "power", "certify": True}),
    "modulus": (wb.best_rank_one, QUARTIC, {}),
    "general": (wb.best_rank_one, GENERAL, {}),
    "general core": (wb.best_rank_one, np.pad(GENERAL[:, :2], ((0, 1), (0, 0), (0, 0))), {}),
    "complex": (wb.best_rank_one, COMPLEX, {}),
    "complex factors": (wb.best_rank_one, GENERAL[:, :2], {"field": "complex"}),
    "state": (wb.entanglement, COMPLEX, {}),
    "terms": (wb.rank_one_terms, COMPLEX.real, {"count": 2}),
    "form on the sphere": (wb.maximize, QUARTIC, {}),
    "sphere": (wb.maximize, MIXED, {}),
    "ellipsoids": (wb.maximize, MIXED, {"ellipsoids": BOX}),
    "minimum": (wb.minimize, MIXED, {}),
    "minimum in ellipsoids": (wb.minimize, MIXED, {"ellipsoids": BOX[1:]}),
    "spheres": (
        wb.maximize,
        {(1, 2, 0): 1.0, (0, 1, 1): 2.0, (0, 0, 1): 0.5},
        {"spheres": [[2, 0], [1]]},
    ),
    "letters": (wb.minimize, GENERAL, {"spheres": "xyx"}),
    "odd D": (
        wb.largest_eigenpair,
        symmetric_array(2, 3),
        {"kind": "D", "metric": np.diag([3, 7])},
    ),
    "support": (
        wb.smallest_eigenpair,
        wb.SparseSymmetricTensor([[0, 0, 2, 2], [2] * 4], [-1, 2]),
        {},
    ),
    "cliques": (by_cliques, wb.from_polynomial("a^4 + b^4 + c^4 + d^4 + a^3b - b^3c + c^3d"), {}),
    "positive": (wb.definiteness, {(4, 0): 1.0, (0, 4): 1.0, (1, 0): 1.0, (0, 0): 1.0}, {}),
    "nonnegative": (wb.definiteness, {(2, 0): 1.0, (1, 0): -2.0, (0, 0): 1.0, (0, 2): 1.0}, {}),
    "dips": (wb.definiteness, {(2, 0): 1.0, (1, 0): -2e4, (0, 0): 1e8 - 1e-3, (0, 2): 1.0}, {}),
    "definite": (wb.definiteness, {(4, 0): 1.0, (3, 1): -1.0, (0, 4): 1.0}, {}),
    "semidefinite": (wb.definiteness, {(4, 0): 1.0, (2, 2): -2.0, (0, 4): 1.0}, {"kind": "H"}),
    "identity": (wb.definiteness, {(2, 0): 1, (1, 1): -2, (0, 2): 1, (0, 0): 1}, {}),
    "multiplier": (wb.definiteness, {(4, 2): 1, (2, 4): 1, (2, 2): -3, (0, 0): 1}, {}),
    "tolerance": (wb.definiteness, {(4, 0): 1.0, (2, 2): -2.0, (0, 4): 1.0}, {"exact": False}),
    "indefinite": (wb.definiteness, QUARTIC, {}),
    **{f"Z {order}": (wb.largest_eigenpair, binary(order), {}) for order in range(2, 33)},
    **{f"H {m}": (wb.largest_eigenpair, binary(m), {"kind": "H"}) for m in range(2, 33, 2)},
}
TRUE_VERDICTS = {
    **dict.fromkeys(("definite", "positive", "cliques", "identity"), "positive definite"),
    **dict.fromkeys(
        ("semidefinite", "nonnegative", "multiplier", "tolerance"), "positive semidefinite"
    ),
}
WORDS = [
    *("overlap", "complex"),
    *("largest", "smallest", "modulus", "maximum", "minimum", "Z", "H", "D", "B", "general"),
    *(
        "spheres",
        "xyz",
        "xxx",
        "xyy",
        "sphere",
        "ellipsoids",
        "certified",
        "bounded",
        "local",
        "undecided",
        "positive definite",
    ),
    *("positive semidefinite", "not positive semidefinite"),
]
STRANGERS = [None, 0, 1, -3, True, "1", [], 1e300, encode(np.eye(2)), encode(np.array([60000, 0]))]


def variants(node):
    """What a forger might put in the place of one stored item."""
    yield from STRANGERS
    if isinstance(node, str):
        yield from WORDS
        yield from ("0", "2", "1/2", f"-{node}", f"{node} + 1", f"{node} - x1**2", "0**2", "x2")
    elif isinstance(node, int | float):
        yield from (node + 1, node - 1, -node, node / 4, node * 1.001, node + 0.5, math.nan)
        yield from (node + 3, 1021, -1021, 10**400) if isinstance(node, int) else ()
    elif isinstance(node, dict) and node["type"] in ("array", "complex"):
        array = decode(node)
        changed = [0 * array, -array, array[:-1], array[::-1], array.T, array[None], 0.9 * array]
        changed += [
            array * np.nan,
            1e200 * array,
            1e-200 * array,
            array.real.astype(int),
            1j * array,
        ]
        yield from map(encode, changed)
    elif isinstance(node, dict) and node["type"] == "tuple":
        items = node["items"]
        yield from (node | {"items": others} for others in ([], items[:1], items[::-1], 2 * items))
    elif isinstance(node, dict) and node["type"].endswith("Proof"):
        basis = encode(np.eye(2))
        yield from (child for child in node.values() if isinstance(child, dict))
        yield {"type": "RatioProof", "multiple": -1000.0, "difference": node}
        yield {"type": "MetricProof", "basis": basis, "inner": node, "floor": node}
        yield {"type": "CoreProof", "bases": [basis], "core": node}
        yield {"type": "SupportProof", "inner": node}
        yield {"type": "SplitProof", "vectors": [encode(np.array([1.0, 0]))], "inner": node}
        yield {"type": "LengthProof", "modes": [0], "square": node}
    elif isinstance(node, dict):
        yield from (
            node | {"type": kind} for kind in ("Maximum", "Minimum", "Eigenpair", "RankOne")
        )


def stored_items(node, path=()):
    yield path, node
    if isinstance(node, list) or (
        isinstance(node, dict) and node["type"] not in ("array", "complex")
    ):
        for key, child in enumerate(node) if isinstance(node, list) else node.items():
            if key not in ("type", "history", "path", "start", "details"):
                yield from stored_items(child, (*path, key))


def altered(record, path, item):
    if not path:
        return item
    record = copy.copy(record)
    record[path[0]] = altered(record[path[0]], path[1:], item)
    return record


def question(tensor, certificate):
    """The function whose extreme the certificate speaks of, its size, and a map onto its region."""
    claim = certificate.claim
    kind = certificate.kind
    metric = certificate.metric
    if kind in ("general", "complex"):
        width = 1 + (kind == "complex")
        ends = width * np.cumsum(tensor.shape)
        groups = np.split(np.arange(ends[-1]), ends[:-1])

        def weight(points):
            factors = [
                points[:, group].reshape(len(points), -1, width) @ [1, 1j][:width]
                for group in groups
            ]
            formula = ",".join(f"k{letter}" for letter in "abcdef"[: tensor.ndim])
            weights = np.abs(np.einsum(f"{'abcdef'[: tensor.ndim]},{formula}->k", tensor, *factors))
            return weights / (np.linalg.norm(tensor) if claim == "overlap" else 1)

        return weight, ends[-1], lambda points: oracle.on_spheres(points, groups)
    groups = certificate.spheres
    terms, groups = (
        oracle.by_letters(tensor, groups)
        if isinstance(groups, str)
        else (oracle.terms_of(tensor), groups)
    )
    size = len(next(iter(terms)))
    order = max(map(sum, terms))

    def value(points):
        values = oracle.evaluate(terms, points)
        if kind in ("H", "D", "B"):
            values = values / reference.weight(kind, np.asarray(metric), points, order)
        return np.abs(values) if claim == "modulus" else values

    if certificate.frame is not None:  # the homogenised form; rounding can only have lowered it
        centre, scales = np.asarray(certificate.frame, dtype=float)

        def homogenized(points):
            t = points[:, -1]
            values = oracle.evaluate(terms, centre + scales * points[:, :-1] / t[:, None])
            sizes = {e: abs(c) for e, c in terms.items()}
            values += 1e-15 * oracle.evaluate(
                sizes, np.abs(centre + scales * points[:, :-1] / t[:, None])
            )
            return values * t**order / reference.weight(kind, None, points, order)

        return homogenized, size + 1, oracle.unit
    if kind == "spheres":
        return value, size, lambda points: oracle.on_spheres(points, groups)
    if kind == "ellipsoids":
        return value, size, lambda points: oracle.in_ellipsoids(points, np.asarray(metric))
    if kind == "H" and order % 2:  # the tensor is nonnegative, and so is its leading eigenvector
        assert claim == "largest" or certificate.bound < 0
        return value, size, lambda points: oracle.unit(np.abs(points))
    return value, size, oracle.unit


@cache
def optimum(case, stated):
    certificate = decode(json.loads(stated))
    value, size, project = question(CASES[case][1], certificate)
    sign = -1 if certificate.claim in ("smallest", "minimum") else 1
    return sign * oracle.highest(lambda points: sign * value(project(points)), size)


def check_certificate(case, certificate):
    """The verifier's own bound must hold, whichever bound is stored. Returns the optimum."""
    proved = certificate.proved_bound(CASES[case][1])
    if math.isinf(proved):
        return None
    bare = dataclasses.replace(certificate, proofs=(), bound=math.copysign(1, proved))
    best = optimum(case, json.dumps(encode(bare)))
    sign = -1 if certificate.claim in ("smallest", "minimum") else 1
    assert sign * proved >= sign * best - 1e-13 * abs(best)
    return best


def check_optimum(case, result):
    tensor = CASES[case][1]
    certificate = result.certificate
    best = check_certificate(case, certificate)
    value, _, project = question(tensor, certificate)
    sign = -1 if certificate.claim in ("smallest", "minimum") else 1
    allowed = 2e-6 * abs(best) + 1e-7 * (abs(best) < 1e-7 and case != "scaled")
    assert sign * result.bound >= sign * best - 1e-13 * abs(best)
    if isinstance(result, wb.RankOne):
        term = result.value * reference.outer(result.factors)
        assert np.linalg.norm(tensor - term) == pytest.approx(result.error, rel=1e-6)
        assert np.linalg.norm(term) / np.linalg.norm(tensor) == pytest.approx(result.ratio)
        assert np.vdot(term, tensor) == pytest.approx(result.value**2)
    elif isinstance(result, wb.Entanglement):
        product = reference.outer(result.factors)
        overlap = abs(np.vdot(product, tensor)) / np.linalg.norm(tensor)
        assert overlap == pytest.approx(result.overlap)
        assert np.linalg.norm(product) == pytest.approx(1)
    else:
        assert isinstance(result, wb.Eigenpair) or sign == (-1 if "Min" in str(type(result)) else 1)
        point = np.array([result.vector], dtype=float)
        assert abs(value(point)[0] - result.value) <= allowed
        if certificate.kind == "ellipsoids":
            assert np.max(np.asarray(certificate.metric) @ point[0] @ point[0]) <= 1 + 1e-8
        else:
            np.testing.assert_allclose(project(point), point, atol=1e-8)
    if result.status == "certified":
        assert (
            abs((abs if certificate.claim == "modulus" else float)(result.value) - best) <= allowed
        )


def check_terms(case, result):
    remainder = CASES[case][1]
    check_optimum(case, result.terms[0])
    for term, error in zip(result.terms, result.errors, strict=True):
        assert term.certificate.verify(remainder)
        remainder = remainder - term.value * reference.outer(term.factors)
        assert np.linalg.norm(remainder) == pytest.approx(error)


@cache
def check_identity(case, stored):
    terms = oracle.terms_of(CASES[case][1])
    squares = decode(json.loads(stored))
    symbols = sympy.symbols(squares.variables)
    polynomial = sum(Fraction(c) * math.prod(map(pow, symbols, e)) for e, c in terms.items())
    left = sympy.sympify(f"({squares.multiplier}) * (p - {squares.margin} * ({squares.unit}))")
    pairs = zip(squares.weights, squares.roots, strict=True)
    right = sum(sympy.sympify(f"{weight} * ({root})**2") for weight, root in pairs)
    assert sympy.expand(left.subs("p", polynomial) - right) == 0


def check_verdict(case, result):
    terms = oracle.terms_of(CASES[case][1])
    if result.verdict == "not positive semidefinite":
        witness = list(map(Fraction, np.asarray(result.witness, dtype=float)))
        assert sum(Fraction(c) * math.prod(map(pow, witness, e)) for e, c in terms.items()) < 0
    elif result.verdict != "undecided":
        assert result.verdict == TRUE_VERDICTS.get(case)
    if result.squares is not None:
        check_identity(case, json.dumps(encode(result.squares)))
    if result.certificate is not None:
        check_certificate(case, result.certificate)


@pytest.mark.parametrize("case", CASES)
def test_whatever_verifies_is_true(case):
    solve, tensor, options = CASES[case]
    result = solve(tensor, **options)
    assert audit(result, tensor)[0]
    record = json.loads(json.dumps(encode(result)))
    rng = np.random.default_rng(0)
    changes = [(path, item) for path, node in stored_items(record) for item in variants(node)]
    # Some lies need two alterations. The many orders share the work: each takes a sample.
    forgeries = [[change] for change in changes]
    forgeries += [[changes[k] for k in pair] for pair in rng.integers(len(changes), size=(100, 2))]
    share = 0.06 if case[-1].isdigit() else 1
    refused = 0
    for forgery in (candidate for candidate in forgeries if rng.random() < share):
        try:
            stored = record
            for path, item in forgery:
                stored = altered(stored, path, item)
            forged = decode(stored)
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
            continue  # it does not even load
        certificate = getattr(forged, "certificate", None)
        try:
            verified = audit(forged, tensor)[0]
        except wb.InputError:
            continue  # it is about another kind of input, which the command reports as an error
        refused += not verified
        if verified:
            checks = {wb.Definiteness: check_verdict, wb.RankOneTerms: check_terms}
            checks.get(type(forged), check_optimum)(case, forged)
        elif isinstance(certificate, wb.Certificate):
            with contextlib.suppress(wb.InputError):  # it is about another kind of input
                check_certificate(case, certificate)
    assert refused > 10


def test_a_metric_exponent_needs_a_metric():
    certificate = wb.maximize("x^3 - x*y + y").certificate
    forged = dataclasses.replace(certificate, metric_exponent=3, bound=certificate.bound / 4)
    assert not forged.verify("x^3 - x*y + y")


def test_high_orders_have_the_right_sum_of_powers():
    text = "-x^24 - 2y^24 - x^12y^12 - x^2y^22"
    certificate = wb.largest_eigenpair(text).certificate
    proof = records.RatioProof(-1000.0, certificate.proofs[0])
    forged = dataclasses.replace(certificate, kind="H", bound=-100.0, proofs=(proof,))
    assert not forged.verify(text)
    result = wb.largest_eigenpair("x^24 + 2y^24 - 3x^12y^12", kind="H")
    assert (result.status, result.bound) == ("certified", pytest.approx(2))


def test_an_odd_form_is_never_definite():
    smallest = wb.smallest_eigenpair("x^3 + y^3", kind="H")
    assert smallest.bound > 0
    forged = wb.Definiteness(verdict="positive definite", witness=None, smallest=smallest)
    assert not audit(forged, "x^3 + y^3")[0]


def test_a_witness_of_whole_numbers_does_not_overflow():
    forged = dataclasses.replace(
        wb.definiteness("x^4 + y^4"),
        verdict="not positive semidefinite",
        witness=np.array([60000, 0]),
    )
    assert audit(forged, "x^4 + y^4") == (False, "the form is not negative at the witness")


def test_the_gap_shrinks_with_the_region():
    text = "x^4 - 3x^2y^2 + 0.5y^4"
    result = wb.maximize(text, ellipsoids=[1e4 * np.eye(2)])
    point = np.array([0.006, 0.008])
    moved = {"vector": point, "factors": (point,), "value": float(wb.from_polynomial(text)(point))}
    moved["vectors"] = point[None]
    assert "status" in audit(dataclasses.replace(result, **moved), text)[1]
    assert audit(dataclasses.replace(result, **moved, status=wb.Status.BOUNDED), text)[0]


def test_a_frame_that_hides_a_dip_is_refused(monkeypatch):
    text = "(x - 100)^4 + y^2 - 1"
    plain = np.array([[0.0, 0], [1, 1]])
    monkeypatch.setattr(
        "workbench.polynomials.definiteness.deciding.natural_frame", lambda form: plain
    )
    no_witness = (None, True, np.zeros((0, 2)))
    monkeypatch.setattr(
        "workbench.polynomials.definiteness.deciding.find_witness", lambda *given: no_witness
    )
    forged = wb.definiteness(text)
    assert forged.verdict == "positive semidefinite"
    assert audit(forged, text) == (False, "the stored frame does not suit the polynomial")

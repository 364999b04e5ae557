"""docs/certificate-format.md suffices: a checker written from it derives our stored bounds."""

import json
import math
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from independent_checker import check

import workbench as wb

REFUSAL = "does not follow|exceeds the margin|not boxed"


def general(*shape):
    return np.random.default_rng(1).standard_normal(shape)


def symmetrize(array):
    return sum(map(array.transpose, permutations(range(array.ndim)))) / math.factorial(array.ndim)


def tensor_of(terms, dimension):
    array = np.zeros((dimension,) * len(next(iter(terms))))
    for monomial, coefficient in terms.items():
        array[monomial] = coefficient
    return symmetrize(array)


def constrained(solve, **region):
    def run(terms):
        texts = ["*".join([f"({c})", *("xy"[i] for i in row)]) for row, c in terms.items()]
        return solve(" + ".join(texts), **region)

    return run


def of_kind(solve, kind, metric=None):
    return lambda tensor: solve(tensor, kind=kind, metric=metric)


CUBIC = symmetrize(general(3, 3, 3))
QUARTIC = symmetrize(general(3, 3, 3, 3))
MOTZKIN = tensor_of(
    {(0, 0, 0, 0, 1, 1): 1, (0, 0, 1, 1, 1, 1): 1, (2,) * 6: 1, (0, 0, 1, 1, 2, 2): -3}, 3
)
CYCLE = tensor_of({(i, i, (i + 1) % 12, (i + 1) % 12): 1 for i in range(12)}, 12)
BASIS = np.linalg.qr(general(4, 2))[0]
LOW_RANK = symmetrize(np.einsum("abcd,ia,jb,kc,ld", general(2, 2, 2, 2), *[BASIS] * 4))
D = np.diag([100.0, 200.0, 900.0]) + 30
B = tensor_of({(0,) * 4: 30, (1,) * 4: 50, (2,) * 4: 90, (0, 0, 0, 1): 1}, 3)
POSITIVE = B + QUARTIC
WELLS = {(0, 0, 0, 0): 1, (1, 1, 1, 1): 1, (0, 1): -3, (0,): 1}

largest = wb.largest_eigenpair
smallest = wb.smallest_eigenpair
rank_one = wb.best_rank_one

# Each case has a solver, its input, and the question and records that the file must hold.
# The numbers are the rows of the blocks in each stack, and so show the level.
CASES = {
    "Z even": (largest, QUARTIC, "largest Z Squares 6"),
    "Z odd": (smallest, CUBIC, "smallest Z Squares 10"),
    "Z higher level": (smallest, MOTZKIN, "smallest Z Squares 15"),
    "Z blocks": (largest, CYCLE, "largest Z Block 12 1"),
    "Z core": (largest, LOW_RANK, "largest Z Core Squares 3"),
    "Z huge": (largest, 1e200 * QUARTIC, "largest Z scaled Squares 6"),
    "Z tiny": (smallest, 1e-200 * QUARTIC, "smallest Z scaled Squares 6"),
    "H": (of_kind(largest, "H"), QUARTIC, "largest H Ratio Squares 6"),
    "H nonnegative": (of_kind(largest, "H"), abs(QUARTIC), "largest H Row"),
    "H odd": (of_kind(smallest, "H"), -abs(CUBIC), "smallest H Row"),
    "D": (of_kind(largest, "D", D), QUARTIC, "largest D Metric Squares 6"),
    "D odd": (of_kind(largest, "D", D / 2), CUBIC, "largest D Metric Squares 10"),
    "D definite": (of_kind(smallest, "D", D), POSITIVE, "smallest D Metric Squares 6"),
    "B": (of_kind(largest, "B", B), QUARTIC, "largest B Metric Ratio Squares 6 Squares 6"),
    "rank-1 even": (rank_one, QUARTIC, "modulus Z Squares 6 Squares 6"),
    "rank-1 odd": (rank_one, CUBIC, "modulus Z Squares 10"),
    "rank-1 general": (rank_one, general(4, 2, 3), "modulus general Length Squares 6"),
    "rank-1 order 4": (rank_one, general(2, 2, 3, 3), "modulus general Length Squares 12"),
    "rank-1 core": (rank_one, general(3, 4), "modulus general Core Length Squares 3"),
    "box": (constrained(wb.minimize, bounds=(-1, 2)), WELLS, "minimum constraints Putinar 6 3"),
    "disc": (
        constrained(wb.maximize, subject_to="(x - 1)^2 + y^2 <= 4"),
        WELLS,
        "maximum constraints Putinar 6 3",
    ),
    "arc": (
        constrained(wb.maximize, subject_to=["x^2 + y^2 == 1", "x >= 0"]),
        {(0, 1): 1},
        "maximum constraints Putinar 3 1",
    ),
    "plane": (
        constrained(wb.minimize, subject_to=[]),
        WELLS,
        "minimum constraints Putinar margin 6",
    ),
}


def outline(record):
    """The words that describe the records under a JSON value."""
    if not isinstance(record, dict):
        return
    if record["type"].endswith("Proof"):
        yield record["type"].removesuffix("Proof")
    if record.get("exponent"):
        yield "scaled"
    if record.get("margin"):
        yield "margin"
    for stack in record.get("squares", {"items": []})["items"]:
        yield str(stack["shape"][1])
    for child in record.get("items", record.values()):
        yield from outline(child)


def altered(path, folder, change):
    file = json.loads(path.read_text())
    change(file["content"]["certificate"])
    copy = folder / "altered.json"
    copy.write_text(json.dumps(file))
    return copy


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    solve, problem, records = CASES[request.param]
    result = solve(problem)
    path = tmp_path_factory.mktemp("saved") / "result.json"
    wb.save(path, result)
    return path, problem, records, result


def allowance(problem, bound):
    """How much weaker the stored bound may be than the derived one, which is exact."""
    entries = list(problem.values()) if isinstance(problem, dict) else problem
    return 2e-9 * abs(bound) + 1e-11 * np.abs(entries).max()


def test_the_stored_bound_is_derived_from_the_expected_records(case):
    path, problem, records, result = case
    question, derived = check(path, problem)
    certificate = json.loads(path.read_text())["content"]["certificate"]
    assert " ".join([question["claim"], question["kind"], *outline(certificate)]) == records
    assert abs(derived - Fraction(result.bound)) <= allowance(problem, result.bound)


def test_a_tighter_bound_is_refused(case, tmp_path):
    path, problem, records, result = case
    sign = -1 if records.startswith(("smallest", "minimum")) else 1
    bound = result.bound - 2 * sign * allowance(problem, result.bound)
    with pytest.raises(ValueError, match="does not follow"):
        check(altered(path, tmp_path, lambda record: record.update(bound=bound)), problem)


def test_another_input_is_refused(case):
    path, problem, records, _ = case
    # The first entry moves in the direction that works against the bound.
    step = -1e-3 if records.startswith(("smallest", "minimum")) else 1e-3
    if isinstance(problem, dict):
        other = problem | {(): step}
    else:
        other = problem.copy()
        other.flat[0] += step * abs(problem).max()
    with pytest.raises(ValueError, match=REFUSAL):
        check(path, other)


def test_the_box_is_derived_from_the_constraints(tmp_path):
    def widen(certificate):
        upper_limit = certificate["constraints"]["inequalities"]["items"][1]
        upper_limit["homogenized"]["values"]["items"][1] = 3.0

    path = tmp_path / "result.json"
    wb.save(path, constrained(wb.maximize, bounds=(-1, 2))(WELLS))
    check(path, WELLS)
    with pytest.raises(ValueError, match=r"may be negative|not boxed"):
        check(altered(path, tmp_path, widen), WELLS)

"""Bookkeeping for the notebook on maximum block improvement (Chen, He, Li and Zhang, 2012)."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import scipy.optimize
from numpy.typing import ArrayLike, NDArray
from tqdm.auto import tqdm

import workbench as wb
from workbench import LocalMaxima, Polynomial, published

Array = NDArray[np.float64]
Solver = Callable[[Polynomial, Array], ArrayLike]

SUCCESS_TOLERANCE = 1e-4
_FEASIBILITY_TOLERANCE = 1e-6
_PROOF_SECONDS = 10
_PAPER_NAMES = {"mbi": "MBI", "mbi-pairs": "MBI′"}
_SHARE = "% of optimum"


def published_table(number: int) -> pd.DataFrame:
    """Table 1, 2, 3 or 5 in the form that `Comparison.sweep` reads, with the paper's names."""
    table = published.table(f"chen2012 Table {number}").rename(columns={"mean ratio": _SHARE})
    if number == 1:
        return table.assign(method="MBI", trials=10)
    if number == 3:
        table = table.melt("instance", var_name="method").astype({"value": str})
        table = table.assign(
            n=10, tensor=table.instance + 1, unchecked="unpublished random tensors"
        )
    if number == 5:
        table = table.assign(trials=20)
    return table.replace({"method": _PAPER_NAMES})


def best_of_first_starts(runs: pd.DataFrame) -> pd.DataFrame:
    """The best of the first 1, 2, ... trials on each tensor, with their number in `starts`."""
    ranked = runs.sort_values("value", na_position="first")
    tables = []
    for starts in range(1, runs.trial.max() + 2):
        by_tensor = ranked[ranked.trial < starts].groupby(["n", "instance", "method"])
        tables.append(by_tensor.tail(1).assign(starts=starts))
    best = pd.concat(tables, ignore_index=True).sort_values(["method", "n", "starts"])
    return best.drop(columns=["iterations", "seconds"])


def against_optimum(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose optimum is proved, each with its value as a percentage of that optimum.

    A size at which nothing is proved keeps its runs, which are judged by the best value found.
    """
    problems = runs.drop_duplicates(["n", "instance"])
    for n, certified in problems.groupby("n").certified:
        remark = "" if certified.any() else "; success there means the best value found"
        print(f"n = {n}: {certified.sum()} of {len(certified)} optima are proved{remark}")
    size_has_proof = runs.groupby("n").certified.transform("any")
    kept = runs[runs.certified | ~size_has_proof]
    return kept.assign(**{_SHARE: 100 * kept.value / kept.reference})


def ellipsoid_sweep(
    problem: Callable[[int, int], tuple[Polynomial, Array]],
    solvers: Mapping[str, Solver],
    *,
    sizes: Sequence[int],
    instances: int,
    seed: int,
    progress: bool,
) -> pd.DataFrame:
    """Run each solver once on each `problem(n, seed)`, and tabulate the runs like `wb.sweep`."""
    tables = []
    cases: Iterable[tuple[int, int]] = list(itertools.product(sizes, range(instances)))
    if progress:
        cases = tqdm(cases, leave=False)
    for n, instance in cases:
        polynomial, matrices = problem(n, seed + instance)
        optimum = wb.maximize(polynomial, ellipsoids=list(matrices), time_limit=_PROOF_SECONDS)
        runs = pd.DataFrame(_run(*solver, polynomial, matrices) for solver in solvers.items())
        certified = optimum.status == "certified"
        reference = optimum.value if certified else max(optimum.value, runs.value.max())
        runs["success"] = runs.value >= reference - SUCCESS_TOLERANCE * abs(reference)
        tables.append(runs.assign(n=n, instance=instance, reference=reference, certified=certified))
    return pd.concat(tables, ignore_index=True)


def _run(name: str, solver: Solver, polynomial: Polynomial, matrices: Array) -> dict[str, object]:
    """Only the solver's point is believed: its feasibility and its value are measured here."""
    answer, seconds = wb.notebook.timed(solver, polynomial, matrices.copy())
    point = np.asarray(answer, float)
    level = (point @ matrices @ point).max()
    if not level <= 1 + _FEASIBILITY_TOLERANCE:
        raise wb.InputError(
            f"The solver {name!r} returned a point with x'Qx = {level:.7g}. "
            "Return one inside every ellipsoid, where x'Qx is at most 1."
        )
    return {"method": name, "value": float(polynomial(point)), "seconds": seconds}


def unsymmetrised_mbi(polynomial: Polynomial, matrices: Array) -> Array:
    """MBI alone on F4(a, b, c, d) + F3(a, b, c) + F2(a, b) + F1(a), for a quartic."""
    symmetric = np.asarray(polynomial.homogenized)
    form = np.zeros_like(symmetric)
    for degree in range(5):
        # The last index stands for the constant 1, which the symmetric tensor spreads evenly.
        part = (slice(-1),) * degree + (-1,) * (4 - degree)
        form[part] = math.comb(4, degree) * symmetric[part]

    def gradient(blocks: Sequence[Array], mode: int) -> Array:
        a, b, c = (np.append(block, 1) for k, block in enumerate(blocks) if k != mode)
        return np.asarray(np.moveaxis(form, mode, 0) @ c @ b @ a)

    def response(mode: int) -> Callable[[Sequence[Array]], Array]:
        return lambda blocks: _furthest_point(gradient(blocks, mode)[:-1], matrices)

    directions = np.random.default_rng(0).standard_normal((4, polynomial.dimension))
    ends = wb.methods.maximum_block_improvement(
        lambda blocks: gradient(blocks, 0) @ np.append(blocks[0], 1),
        [response(mode) for mode in range(4)],
        start=[_on_boundary(direction, matrices) for direction in directions],
        tolerance=1e-6,
    )
    return max(ends.blocks, key=lambda block: float(polynomial(block)))


def _furthest_point(direction: Array, matrices: Array) -> Array:
    """The point inside all the ellipsoids that goes furthest along `direction`."""
    start = _on_boundary(direction, matrices)
    scaled = direction / (direction @ start)
    inside = {
        "type": "ineq",
        "fun": lambda x: 1 - x @ matrices @ x,
        "jac": lambda x: -2 * matrices @ x,
    }
    solution = scipy.optimize.minimize(
        lambda x: (-scaled @ x, -scaled), start, jac=True, constraints=inside, tol=1e-10
    )
    return _on_boundary(solution.x, matrices)


def _on_boundary(point: Array, matrices: Array) -> Array:
    return point / math.sqrt((point @ matrices @ point).max())


def kkt_counts(tensor: wb.SymmetricTensor, runs: int, seed: int) -> dict[str, int]:
    """Count what Algorithm KKT does to the blocks at which MBI ends, over several random starts."""
    counts = {"runs": runs}
    for run in range(runs):
        before = wb.best_rank_one(tensor, method="mbi", symmetric=False, starts=1, seed=seed + run)
        # MBI has converged at this start, so only Algorithm KKT acts.
        after = wb.best_rank_one(tensor, method="mbi", start=before.factors)
        blocks = np.array(before.factors)
        vector = after.factors[0]
        contraction = tensor.contract(vector)
        residual = np.linalg.norm(contraction.vector - contraction.value * vector)
        outcomes = {
            "blocks differ after MBI": np.abs(blocks @ blocks.T).min() < 0.999,
            "KKT keeps the value": abs(contraction.value) > abs(before.value) - 1e-4,
            "ends at an eigenvector": residual < 1e-3,
        }
        for outcome, happened in outcomes.items():
            counts[outcome] = counts.get(outcome, 0) + int(happened)
    return counts


def symmetric_in_pairs(n: int, pairs: int, seed: int) -> Array:
    """A random array that is symmetric in modes 1 and 2, in modes 3 and 4, and so on."""
    array = wb.gallery.random_general(n, 2 * pairs, seed)
    for mode in range(0, array.ndim, 2):
        array = (array + array.swapaxes(mode, mode + 1)) / 2
    return array


def first_run_to_each(maxima: LocalMaxima, runs: pd.DataFrame) -> pd.DataFrame:
    """For each local maximum, the first run that ends nearer to its value than to the others."""
    distances = np.abs(runs.value.to_numpy()[:, None] - np.asarray(maxima.values))
    return runs.groupby(distances.argmin(axis=1)).head(1).sort_values("value", ascending=False)


def table_6(maxima: LocalMaxima, compare: wb.notebook.Comparison) -> pd.DataFrame:
    """Set the local maxima of the MRI quartic beside Table 6, and record their values."""
    rows = []
    for index, record in enumerate(published.values("chen2012", "Table 6").to_dict("records")):
        value = maxima.values[index]
        direction = maxima.vectors[index]
        published_direction = record["vectors"][0]
        case = f"maximum {index + 1}"
        compare.value(
            "Table 6", case, "MBI", value, record["printed"], "reconstructed coefficients"
        )
        rows.append(
            {
                "value": value,
                "published value": record["printed"],
                "direction": _vector_text(direction * np.sign(direction @ published_direction)),
                "published direction": _vector_text(published_direction),
                "share of starts": f"{maxima.shares[index]:.0%}",
            }
        )
    return pd.DataFrame(rows)


def _vector_text(vector: Iterable[float]) -> str:
    return ", ".join(f"{entry:.4f}" for entry in vector)

"""The table of a sweep, from the rows of its finished tasks."""

import math
import zlib
from collections.abc import Mapping
from typing import cast

import pandas as pd

from workbench.experiments.columns import MEASURED_COLUMNS, METHOD_SETTINGS, TENSOR_SETTINGS
from workbench.experiments.fairness import with_unknown_costs
from workbench.experiments.plan import Plan
from workbench.experiments.runner import Row
from workbench.experiments.tasks import Conditions, Work
from workbench.tolerances import ABSOLUTE_GAP

CONDITION = 10  # how many times its residual the value of an unsymmetric array may be off
_SETTLED = 1e-3  # of the norm: a point with a larger residual is no eigenvector


def trial_table(
    plan: Plan,
    work: Work,
    finished: Mapping[str, list[Row]],
    conditions: Conditions,
    tolerance: float,
) -> pd.DataFrame:
    """A row for each finished trial whose reference value is known, in the order of the plan."""
    setting_columns = [*plan.tensor_columns.values(), *plan.method_columns.values()]
    rows = []
    case_keys = []
    for case, task in work:
        case_key = task.key.partition("/")[0]
        if task.variant is None or task.key not in finished or case_key not in finished:
            continue
        (solved_case,) = finished[case_key]
        shared = {"tensor": case.label, "instance": case.instance, "method": task.variant.label}
        shared |= {plan.tensor_columns[name]: value for name, value in case.settings.items()}
        varied = task.variant.settings
        shared |= {plan.method_columns[name]: value for name, value in varied.items()}
        shared |= {name: solved_case[name] for name in ("n", "reference", "certified")}
        if conditions.goal == "any":
            shared["spectrum"] = solved_case["spectrum"]
        rows += [_completed(row, setting_columns) | shared for row in finished[task.key]]
        case_keys += [case_key] * len(finished[task.key])

    columns = ["tensor", "n", *plan.tensor_columns.values(), "instance", "method"]
    columns += [*plan.method_columns.values(), "trial", *MEASURED_COLUMNS]
    columns += [name for row in rows for name in row]  # a method may report further details
    table = with_unknown_costs(pd.DataFrame(rows, columns=list(dict.fromkeys(columns))))
    cases = pd.Series(case_keys, dtype=object)
    solved_cases = {key: finished[key][0] for key in set(case_keys)}
    norms = cases.map({key: row["norm"] for key, row in solved_cases.items()}).astype(float)
    if conditions.goal == "any":
        _mark_eigenpairs(table, norms)
    else:
        is_unsymmetric = cases.map(lambda key: "is_unsymmetric" in solved_cases[key]).astype(bool)
        _mark_successes(table, cases, tolerance, norms, conditions.goal, is_unsymmetric)
    fingerprints = cases.map({key: _fingerprint(row) for key, row in solved_cases.items()})
    return table.assign(fingerprint=fingerprints, **_condition_cells(plan, conditions, tolerance))


def _completed(row: Row, setting_columns: list[str]) -> Row:
    """The row with what an error or an earlier release left out, and its details renamed."""
    row = {f"{name} detail" if name in setting_columns else name: row[name] for name in row}
    defaults: Row = {"error": "", "converged": False}
    if row.get("error"):
        defaults["stopped_by"] = "error"
    elif row.get("converged"):
        defaults["stopped_by"] = "converged"
    return defaults | row


def _mark_successes(
    table: pd.DataFrame,
    cases: pd.Series,
    tolerance: float,
    norms: pd.Series,
    goal: str,
    is_unsymmetric: pd.Series,
) -> None:
    sign = -1 if goal == "smallest" else 1
    # An unsymmetric array's value means nothing away from an eigenpair. Near one, its error is of
    # the order of the residual, and not of its square.
    values = (sign * table.value.astype(float)).mask(is_unsymmetric & ~table.converged.astype(bool))
    errors = (CONDITION * table.residual.astype(float)).where(is_unsymmetric, 0.0)
    # Without a proof, the best value of any trial replaces a worse reference.
    best_value = (values - errors).groupby(cases).transform("max")
    references = sign * table.reference.astype(float)
    is_beaten = ~table.certified.astype(bool) & ((best_value > references) | references.isna())
    table["reference"] = table.reference.mask(is_beaten, sign * best_value)
    allowed_gap = tolerance * table.reference.abs() + ABSOLUTE_GAP * norms + errors
    table["success"] = sign * table.reference - values <= allowed_gap


def _mark_eigenpairs(table: pd.DataFrame, norms: pd.Series) -> None:
    """For the goal "any", a trial's reference is the eigenvalue that it has reached."""
    # A method such as MBI on several blocks may converge where there is no eigenpair.
    table["success"] = table.converged.astype(bool) & (table.residual <= _SETTLED * norms)
    table["reference"] = table.value


def _fingerprint(solved_case: Row) -> int:
    """A number for the tensor and its metric, from digits that no processor rounds differently."""
    digits = " ".join(f"{value:.4e}" for value in cast(list[float], solved_case["probe"]))
    return zlib.crc32(digits.encode())


def _condition_cells(plan: Plan, conditions: Conditions, tolerance: float) -> Row:
    start = conditions.start
    cap = conditions.max_iterations
    return {
        "sweep_goal": conditions.goal,
        "sweep_kind": conditions.kind,
        **({} if conditions.mode is None else {"sweep_mode": conditions.mode}),
        "sweep_start": start if isinstance(start, str) else getattr(start, "__name__", "function"),
        "sweep_seed": conditions.seed,
        "sweep_stop": math.nan if conditions.stop is None else conditions.stop,
        "sweep_max_iterations": math.nan if cap is None else cap,
        "sweep_tolerance": tolerance,
        "sweep_compress": {True: "always", False: "never"}.get(conditions.compress, "auto"),  # type: ignore[arg-type]
        TENSOR_SETTINGS: ", ".join(plan.tensor_columns.values()),
        METHOD_SETTINGS: ", ".join(plan.method_columns.values()),
    }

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
        rows += [_completed(row, setting_columns) | shared for row in finished[task.key]]
        case_keys += [case_key] * len(finished[task.key])

    columns = ["tensor", "n", *plan.tensor_columns.values(), "instance", "method"]
    columns += [*plan.method_columns.values(), "trial", *MEASURED_COLUMNS]
    columns += [name for row in rows for name in row]  # a method may report further details
    table = with_unknown_costs(pd.DataFrame(rows, columns=list(dict.fromkeys(columns))))
    cases = pd.Series(case_keys, dtype=object)
    solved_cases = {key: finished[key][0] for key in set(case_keys)}
    norms = cases.map({key: row["norm"] for key, row in solved_cases.items()}).astype(float)
    _mark_successes(table, cases, tolerance, norms, conditions.goal)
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
    table: pd.DataFrame, cases: pd.Series, tolerance: float, norms: pd.Series, goal: str
) -> None:
    sign = -1 if goal == "smallest" else 1
    # Without a proof, the best value of any trial replaces a worse reference.
    best_value = (sign * table.value.astype(float)).groupby(cases).transform("max")
    is_beaten = ~table.certified.astype(bool) & (best_value > sign * table.reference)
    table["reference"] = table.reference.mask(is_beaten, sign * best_value)
    allowed_gap = tolerance * table.reference.abs() + ABSOLUTE_GAP * norms
    table["success"] = sign * (table.reference - table.value) <= allowed_gap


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
        "sweep_start": start if isinstance(start, str) else getattr(start, "__name__", "function"),
        "sweep_seed": conditions.seed,
        "sweep_stop": math.nan if conditions.stop is None else conditions.stop,
        "sweep_max_iterations": math.nan if cap is None else cap,
        "sweep_tolerance": tolerance,
        "sweep_compress": {True: "always", False: "never"}.get(conditions.compress, "auto"),  # type: ignore[arg-type]
        TENSOR_SETTINGS: ", ".join(plan.tensor_columns.values()),
        METHOD_SETTINGS: ", ".join(plan.method_columns.values()),
    }

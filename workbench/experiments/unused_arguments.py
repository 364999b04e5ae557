"""Arguments of a sweep that would have no effect, or not the one that the user may expect."""

from workbench.errors import InputError, notice
from workbench.experiments import gallery
from workbench.experiments.plan import MethodVariant, Plan, listed
from workbench.experiments.runner import local_part
from workbench.experiments.tasks import Conditions
from workbench.methods.li2023.infeasible import InfeasibleTrustRegion
from workbench.methods.plain import OneStart
from workbench.methods.protocol.method import is_ours

DEFAULT_TOLERANCE = 1e-6


def check_question(conditions: Conditions, reference: object, tolerance: float) -> None:
    """Refuse what has no meaning for the goal "any", or for an unsymmetric array."""
    is_any = conditions.goal == "any"
    if conditions.compress is True and (is_any or conditions.mode is not None):
        raise InputError('compress=True serves neither mode= nor the goal "any". Leave it out.')
    if is_any and reference is not None:
        raise InputError('The goal "any" has no reference value. Leave reference out.')
    if is_any and tolerance != DEFAULT_TOLERANCE:
        notice('tolerance is not used: for the goal "any", stop= sets the accuracy of a success.')


def report(plan: Plan, conditions: Conditions, sizes: object, instances: int) -> None:
    """Give a notice for each, or refuse one that contradicts another."""
    cases = plan.cases
    if sizes is not None and all(case.n is None for case in cases):
        own_sizes = {max(case.build().shape) for case in cases}
        if set(listed(sizes)) != own_sizes:
            notice("sizes is not used: these tensors have sizes of their own. Only a family has n.")
    if instances > 1 and not any(case.instance for case in cases):
        notice("instances is not used: no family of these tensors takes a seed.")
    families = [case.source for case in cases if case.arguments is not None]
    for name, column in plan.method_columns.items():
        is_shared = any(gallery.takes(family, name) for family in families)  # type: ignore[arg-type]
        is_chosen = column.startswith("method.") or name in plan.tensor_columns
        if is_shared and not is_chosen and name not in ("n", "seed"):
            notice(
                f"The setting {name} goes to the methods, although a family of tensors has it too. "
                f'Choose with "method.{name}" or "tensor.{name}", or give both.'
            )
    if conditions.max_iterations is not None and "max_iterations" in plan.method_columns:
        raise InputError("max_iterations is given as one cap and as a setting. Keep one of them.")
    if conditions.stop is None:
        return
    for name in ("tolerance", "stop"):
        labels = [variant.label for variant in plan.variants if _is_replaced(variant, name)]
        if labels:
            notice(
                f"The setting {name} has no effect on {', '.join(dict.fromkeys(labels))}, since "
                "stop= replaces their own stopping tests. Leave out one of the two."
            )


def _is_replaced(variant: MethodVariant, name: str) -> bool:
    """Whether the variant has this setting only for a test that the common one replaces."""
    method = variant.method
    if name not in variant.settings or method.is_global or not is_ours(method):
        return False
    if isinstance(method, InfeasibleTrustRegion) and name == "tolerance":
        return False  # that of the phase which chooses the start
    method = local_part(method)
    if isinstance(method, OneStart):
        return not gallery.takes(method.source, name)
    return is_ours(method)

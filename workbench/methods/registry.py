"""Methods by name."""

from workbench import methods
from workbench.errors import InputError, one_of
from workbench.methods.protocol.method import Adapter, Method, is_ours
from workbench.methods.protocol.objective import Objective

# The name that `method=` takes, and the class in `workbench.methods` that it stands for.
BY_NAME = {
    "auto": "Auto",
    "power": "Power",
    "shifted-power": "ShiftedPower",
    "sspm": "SSPM",
    "sspm-random": "RandomPhaseSSPM",
    "ftr": "FTR",
    "ftr-multistart": "BestOf",
    "ftr-annealing": "Annealing",
    "ftr-infeasible": "InfeasibleTrustRegion",
    "bfgs": "BFGS",
    "sqp": "SQP",
    "mbi": "MBI",
    "mbi-pairs": "PairMBI",
    "hopm": "HOPM",
    "sdp": "SDP",
    "newton": "Newton",
    "nqz": "NQZ",
}
NEEDS = ("entries", "dense array", "hessians", "matrices", "nonnegative entries")


def names() -> list[str]:
    """List the names that `method=` takes.

    Returns
    -------
    list of str
        Each name stands for a class of `wb.methods` with its default settings.

    Examples
    --------
    >>> wb.methods.names()[:4]
    ['auto', 'power', 'shifted-power', 'sspm']
    """
    return list(BY_NAME)


def resolve(method: object) -> Method:
    """The method object for a name, a function, or an object with a `run` method."""
    if isinstance(method, str) and method in BY_NAME:
        return getattr(methods, BY_NAME[method])()
    if isinstance(method, type):
        raise InputError(f"Pass an instance, {method.__name__}(), not the class.")
    if isinstance(method, Method):
        return method
    if callable(getattr(method, "run", method)):
        return Adapter(method)
    raise InputError(
        f"Unknown method {method!r}. Choose from {', '.join(BY_NAME)}, or pass a function or an "
        "object with run(objective, starts, rng)."
    )


def applies(method: Method, kind: str, order: int) -> bool:
    """Whether the method solves problems of this kind and order."""
    if method.even_only and order % 2:
        return False
    if kind == "D":  # a change of coordinates turns D-eigenvalues into Z-eigenvalues
        kind = "Z"
    return kind in method.kinds


def require(method: Method, kind: str, order: int) -> None:
    """Refuse a method that does not apply, and name those that do."""
    if applies(method, kind, order):
        return
    alternatives = [name for name in BY_NAME if applies(resolve(name), kind, order)]
    descriptions = {"rank1": "a general tensor", "complex": "complex factors"}
    description = descriptions.get(kind, f"{kind}-eigenvalues of order {order}")
    raise InputError(
        f"Method {method.name!r} does not apply to {description}. "
        f"These do: {', '.join(alternatives)}."
    )


def solves_equations(method: Method, kind: str, order: int) -> bool:
    """Whether the method applies where the eigenvalues are not the optima of a function."""
    while is_ours(method) and not method.needs_gradient and hasattr(method, "then"):
        method = method.then
    # The shifted power method ascends A x^m / sum x_i^m, which has poles at odd order.
    has_poles = isinstance(method, methods.ShiftedPower) and kind == "H" and order % 2 == 1
    return applies(method, kind, order) and not method.needs_gradient and not has_poles


def require_equation_solver(method: Method, objective: Objective) -> None:
    """Refuse any other method, and name those that apply."""
    kind, order = objective.kind, objective.order
    if not solves_equations(method, kind, order):
        alternatives = [name for name in BY_NAME if solves_equations(resolve(name), kind, order)]
        raise InputError(
            f"Method {method.name!r} does not apply to {kind}-eigenvalues of an unsymmetric array, "
            f"or to all the H-eigenvalues of odd order. These do: {', '.join(alternatives)}, and "
            "a method of your own."
        )


def require_needs(method: Method, objective: Objective) -> None:
    """Refuse a method that asks more of the tensor than it has, or than fits in memory."""
    for need in method.needs:
        one_of(need, f"Each of the needs of {method.name!r}", NEEDS)
        objective.require(need)

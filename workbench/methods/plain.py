"""A method as a researcher writes it: from one start, in plain NumPy."""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from workbench.errors import InputError, one_of
from workbench.methods.objectives.multilinear_form import MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Loop
from workbench.methods.protocol.counting import counted, counting, uncounted
from workbench.methods.protocol.method import Method, UnsetFloat, UnsetInt, keywords_of
from workbench.methods.protocol.random_states import generators_of, saved_states
from workbench.methods.protocol.referee import Tally
from workbench.methods.protocol.runs import LARGEST_PATH, Run
from workbench.tensors.arrays import Array, read_only
from workbench.tolerances import ROUNDING

_Objective = FormObjective | MultilinearObjective
_METRIC_NAMES = ("metric", "B")
_TOLERANCE = UnsetFloat(1e-8)
_MAX_ITERATIONS = UnsetInt(1000)


def one_start(
    function: Callable[..., object],
    kinds: Sequence[str] = ("Z",),
    dense: bool = True,
    tolerance: float = _TOLERANCE,
    max_iterations: int = _MAX_ITERATIONS,
) -> Method:
    """Make a method of a function that works from one start.

    Parameters
    ----------
    function : callable
        ``function(A, x)`` maximises the form of `A` from the unit vector `x`. For a smallest
        eigenvalue it gets the negated tensor. It yields each iterate, or returns the last; then
        its iterations are unknown. Its keyword arguments are settings that a sweep can vary. It is
        given `kind` and the random generator `rng` if it has arguments of those names. An
        unsymmetric array comes with its free mode first, and averaged over the other modes.
    kinds : sequence of {"Z", "H", "B", "rank1"}
        The problems that it solves. For "rank1", `A` is any array, and `x` and the iterates are
        lists with a vector for each mode. For "B" the function needs an argument `metric` or `B`,
        and all three come in the balanced coordinates in which the built-in methods run.
    dense : bool
        Whether `A` is a NumPy array. Otherwise it is the tensor object, with ``A.contract(x)``.
        Either way the contractions are counted, unless the function reads the entries in a way
        that cannot be followed, as with ``np.asarray(A)``. They are then unknown.
    tolerance : float
        A generator is stopped at a residual of ``tolerance * |A|``, or by `stop=` of a sweep. By
        default, one that has a `tolerance` of its own is stopped only at rounding level.
    max_iterations : int
        The most iterates that are taken from a generator. The default leaves room for all the
        steps that the function's own `max_iterations` allows.

    Returns
    -------
    Method
        It works wherever a built-in method does. Each start is timed alone.

    Examples
    --------
    >>> def shifted(A, x, shift=2.0):
    ...     while True:
    ...         x = A @ x @ x @ x + shift * x
    ...         x = x / np.linalg.norm(x)
    ...         yield x
    >>> method = wb.methods.one_start(shifted)
    >>> round(wb.largest_eigenpair(wb.gallery.kofidis_regalia(), method=method, starts=20).value, 4)
    0.8893
    """
    kinds = (kinds,) if isinstance(kinds, str) else tuple(kinds)
    for kind in kinds:
        one_of(
            kind, f"With {dense=}, a kind", ("Z", "H", "B", "rank1") if dense else ("Z", "H", "B")
        )
    if not callable(function):
        raise InputError(f"one_start needs a function of a tensor and a start, not {function!r}.")
    method = OneStart(function, kinds, dense, tolerance, max_iterations)
    if "B" in kinds and not set(_METRIC_NAMES) & set(method.supplied):
        raise InputError(
            f'For kind "B", {method.name} needs an argument `metric` or `B`. The tensors come in '
            "other coordinates than yours, so it cannot bring its own."
        )
    return method


@dataclass(frozen=True, repr=False)
class OneStart(Method):
    """What `one_start` returns. Checkpoints hash the names of its fields."""

    source: Callable[..., object]
    kinds: tuple[str, ...] = ("Z",)
    dense: bool = True
    tolerance: float = _TOLERANCE
    max_iterations: int = _MAX_ITERATIONS

    needs_gradient = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "name", getattr(self.source, "__name__", "custom"))
        object.__setattr__(self, "needs", ("dense array",) if self.dense else ())

    def __repr__(self) -> str:
        return self.name

    @property
    def supplied(self) -> list[str]:
        """The arguments of the function that it is given, besides the tensor and the start."""
        names = ("kind", "rng", *(_METRIC_NAMES if "B" in self.kinds else ()))
        return [name for name in keywords_of(self.source, 2) if name in names]

    def _limits(self) -> tuple[float, int, float]:
        """The tolerance and the cap with which the iterates are watched, and the function's cap."""
        keywords = keywords_of(self.source, 2)
        tolerance = self.tolerance
        if "tolerance" in keywords and isinstance(tolerance, UnsetFloat):
            tolerance = ROUNDING
        own_cap = keywords.get("max_iterations")
        if not isinstance(own_cap, numbers.Real) or not math.isfinite(own_cap):
            return tolerance, self.max_iterations, math.inf
        cap = self.max_iterations
        if isinstance(cap, UnsetInt):
            cap = max(cap, math.ceil(float(own_cap)) + 1)  # it may yield its start too
        return tolerance, cap, float(own_cap)

    def run(self, objective: _Objective, starts: Array, rng: np.random.Generator) -> Run:
        start_time = objective.referee.now()
        tensor, metric = self._users_tensors(objective)
        offered = {"kind": objective.kind, "rng": rng} | dict.fromkeys(_METRIC_NAMES, metric)
        keywords = {name: offered[name] for name in self.supplied}
        limits = self._limits()
        tally = Tally()
        given = counted(tensor, tally)
        generators = [rng, *generators_of(self.source)]
        runs = []
        for start in starts:
            restore_generators = saved_states(generators)
            run = None
            try:
                with counting(tally):
                    run = self._follow(objective, given, start, keywords, tally, limits)
            except Exception:
                if given is tensor:
                    raise
            if run is None:
                # Compiled code takes only a real array. If that was not the cause, it raises again.
                given = tensor
                tally.has_escaped = True
                restore_generators()
                run = self._follow(objective, given, start, keywords, tally, limits)
            objective.referee.contractions += run.contractions[0]
            objective.referee.hessians += run.hessians[0]
            runs.append(run)
        whole_run = Run.joined(runs)
        objective.referee.set_clock(start_time + whole_run.seconds.sum())
        if starts.size > LARGEST_PATH:
            whole_run.path = None
        return whole_run

    def _users_tensors(self, objective: _Objective) -> tuple[object, object]:
        """A copy of the tensor on the user's scale, and the metric if the function takes one."""
        if isinstance(objective, MultilinearObjective):
            return read_only(uncounted(objective.array) / objective.unit), None
        tensor = uncounted(objective.tensor).scaled(1 / objective.unit)
        metric = objective.metric if "B" in self.kinds else None
        if self.dense:
            dense_metric = None if metric is None else read_only(np.asarray(metric))
            return read_only(np.asarray(tensor)), dense_metric
        tensor.contract(
            np.zeros(objective.size)
        )  # the first call builds tables, which is not timed
        return tensor, metric

    def _follow(
        self,
        objective: _Objective,
        tensor: object,
        start: Array,
        keywords: Mapping[str, object],
        tally: Tally,
        limits: tuple[float, int, float],
    ) -> Run:
        """The run from one start. Only the user's own code is timed."""
        tolerance, cap, own_cap = limits
        tally.contractions = 0
        tally.hessians = 0
        tally.last_vector = None
        vector = objective.factors(start.copy()) if objective.kind == "rank1" else start.copy()
        start_time = tally.now()
        outcome = self.source(tensor, vector, **keywords)
        seconds = tally.now() - start_time
        if isinstance(outcome, Iterator):
            loop = Loop(objective, start[None], cap)
            seconds += self._watch(loop, outcome, start, tolerance, tally)
            run = loop.result()
            if loop.was_closed and run.iterations[0] >= own_cap:  # which is no test of convergence
                run.converged = [False]
                run.at_cap = [True]
        else:
            run = Run(self._checked(outcome, start)[None], converged=[True], iterations=[math.nan])
        run.seconds = [seconds]
        run.contractions, run.hessians = _costs(run, tally)
        if run.path:
            with np.errstate(all="ignore"):
                run.path = [objective.retract(run.path[0])]
        return run

    def _watch(
        self, loop: Loop, iterates: Iterator[object], start: Array, tolerance: float, tally: Tally
    ) -> float:
        """Take iterates until the referee or the generator ends the run. Returns their seconds."""
        seconds = 0.0
        point = start
        is_exhausted = False
        loop.watch(point, tolerance)
        while loop.running and not is_exhausted:
            start_time = tally.now()
            try:
                vector = next(iterates)
            except StopIteration as end:
                vector = end.value  # a generator may return its last point
                is_exhausted = True
            seconds += tally.now() - start_time
            if vector is not None or not is_exhausted:
                point = self._checked(vector, start)
                loop.watch(point, tolerance)
        if loop.running:
            loop.close(point[None])
        return seconds

    def _checked(self, vector: object, start: Array) -> Array:
        """A copy of the user's vector, or factors, as a point like the start."""
        if type(vector) is np.ndarray and vector.shape == start.shape and vector.dtype == float:
            return vector.copy()
        point = np.hstack(vector) if isinstance(vector, list | tuple) else np.squeeze(vector)  # type: ignore[call-overload]
        if point.size != start.size or point.dtype.kind not in "fiu":
            raise InputError(
                f"{self.name} must yield or return a real vector like its start, of "
                f"{start.size} entries in all, but it gave {vector!r:.80}."
            )
        return np.reshape(point, start.shape).astype(float)


def _costs(run: Run, tally: Tally) -> tuple[list[float], list[float]]:
    """The contractions and the Hessians of a loop's run from one start.

    The eigenvalue belongs to the answer, and the built-in methods pay a contraction for it. So does
    a loop, unless its last contraction was at its last point.
    """
    (steps,) = run.iterations
    # A step needs a contraction, so a function with fewer has had a copy of the tensor.
    # The first iterate may be the start itself.
    least = 1 if math.isnan(steps) else steps - 1
    if tally.has_escaped or not tally.contractions >= least:
        return [math.nan], [math.nan]
    last = tally.last_vector
    knows_value = last is not None and np.array_equal(last.ravel(), run.points[0])
    return [tally.contractions + (not knows_value)], [tally.hessians]

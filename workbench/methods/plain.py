"""A method as a researcher writes it: from one start, in plain NumPy."""

import inspect
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.errors import InputError, one_of
from workbench.methods.objectives.multilinear_form import MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import LARGEST_PATH, Run
from workbench.methods.protocol.stopping import StoppingTest
from workbench.tensors.arrays import Array, read_only

_Objective = FormObjective | MultilinearObjective
SUPPLIED = ("kind", "rng")  # the arguments that a function gets if it has them


def one_start(
    function: Callable[..., object],
    kinds: Sequence[str] = ("Z",),
    dense: bool = True,
    tolerance: float = 1e-8,
    max_iterations: int = 1000,
) -> Method:
    """Make a method of a function that works from one start.

    Parameters
    ----------
    function : callable
        ``function(A, x)`` maximises the form of `A` from the unit vector `x`. For a smallest
        eigenvalue it gets the negated tensor. It yields each iterate, or returns the last; then
        its iterations are unknown. Its keyword arguments are settings that a sweep can vary. It is
        given `kind` and the random generator `rng` if it has arguments of those names.
    kinds : sequence of {"Z", "H", "rank1"}
        The problems that it solves. For "rank1", `A` is any array, and `x` and the iterates are
        lists with a vector for each mode.
    dense : bool
        Whether `A` is a NumPy array, whose contractions cannot be counted. Otherwise it is the
        tensor object, and each ``A.contract(x)`` is counted.
    tolerance : float
        A generator is stopped at a residual of ``tolerance * |A|``, or by `stop=` of a sweep.
    max_iterations : int
        The most iterates that are taken from a generator.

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
        one_of(kind, f"With {dense=}, a kind", ("Z", "H", "rank1") if dense else ("Z", "H"))
    if not callable(function):
        raise InputError(f"one_start needs a function of a tensor and a start, not {function!r}.")
    return OneStart(function, kinds, dense, tolerance, max_iterations)


@dataclass(frozen=True, repr=False)
class OneStart(Method):
    """What `one_start` returns. Checkpoints hash the names of its fields."""

    source: Callable[..., object]
    kinds: tuple[str, ...] = ("Z",)
    dense: bool = True
    tolerance: float = 1e-8
    max_iterations: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "name", getattr(self.source, "__name__", "custom"))

    def __repr__(self) -> str:
        return self.name

    def run(self, objective: _Objective, starts: Array, rng: np.random.Generator) -> Run:
        tensor = self._users_tensor(objective)
        parameters = inspect.signature(self.source).parameters
        supplied = zip(SUPPLIED, (objective.kind, rng), strict=True)
        keywords = {name: value for name, value in supplied if name in parameters}
        observer = replace(objective)  # its contractions are not the method's
        test = objective.test or StoppingTest(observer.residuals, self.tolerance * objective.norm)
        runs = []
        for start in starts:
            counted = objective.contractions, objective.hessians
            vector = objective.factors(start.copy()) if objective.kind == "rank1" else start.copy()
            outcome = self._follow(observer, start, test, self._iterates(tensor, vector, keywords))
            outcome["contractions"] = objective.contractions - counted[0]
            outcome["hessians"] = objective.hessians - counted[1]
            runs.append(outcome)
        run = Run(**{name: [outcome[name] for outcome in runs] for name in runs[0]})  # type: ignore[arg-type]
        run.points = np.array(run.points)
        if starts.size > LARGEST_PATH or np.isnan(run.iterations).any():
            run.path = None
        return run

    def _users_tensor(self, objective: _Objective) -> object:
        """A copy on the user's scale."""
        if isinstance(objective, MultilinearObjective):
            return read_only(objective.array / objective.unit)
        tensor = objective.tensor.scaled(1 / objective.unit)
        if self.dense:
            return read_only(np.asarray(tensor))
        contract = tensor.contract
        contract(np.zeros(objective.size))  # the first call builds tables, which is not timed
        tensor.contract = lambda vectors: objective.counted(contract(vectors))  # type: ignore[method-assign]
        return tensor

    def _iterates(
        self, tensor: object, start: object, keywords: dict[str, object]
    ) -> Iterator[tuple[object, bool]]:
        """Each point that the function gives, and whether that is one step from the last."""
        last = self.source(tensor, start, **keywords)
        if not isinstance(last, Iterator):
            yield last, False
            return
        try:
            while True:
                yield next(last), True
        except StopIteration as end:
            if end.value is not None:
                yield end.value, True

    def _follow(
        self,
        observer: _Objective,
        start: Array,
        test: StoppingTest,
        iterates: Iterator[tuple[object, bool]],
    ) -> dict[str, object]:
        """The fields of a `Run` for one start. Only the user's own code is timed."""
        point = start[None]
        path = [start]
        history = [*observer.values(point)]
        residuals = [*test.measure(point)]
        seconds = 0.0
        is_step = True
        converged = False
        while not (converged or len(history) > self.max_iterations or observer.expired):
            start_time = time.perf_counter()
            iterate = next(iterates, None)
            seconds += time.perf_counter() - start_time
            if iterate is None:  # it has met a test of its own
                converged = True
                break
            vector, is_step = iterate
            with np.errstate(all="ignore"):
                point = observer.retract(self._checked(vector, start)[None])
                history += [*observer.values(point)]
                residuals += [*test.measure(point)]
            if start.size <= LARGEST_PATH:
                path += [*point]
            if not observer.region.contains(point):
                break
            converged = residuals[-1] <= test.threshold
        kept = slice(None) if is_step else slice(-1, None)
        return {
            "points": point[0],
            "converged": converged,
            "iterations": len(history) - 1 if is_step else math.nan,
            "history": np.array(history[kept]),
            "residuals": np.array(residuals[kept]),
            "path": np.array(path),
            "seconds": seconds,
        }

    def _checked(self, vector: object, start: Array) -> Array:
        """The user's vector, or factors, as a point like the start."""
        point = np.hstack(vector) if isinstance(vector, list | tuple) else np.squeeze(vector)  # type: ignore[call-overload]
        if point.size != start.size or point.dtype.kind not in "fiu":
            raise InputError(
                f"{self.name} must yield or return a real vector like its start, of "
                f"{start.size} entries in all, but it gave {vector!r:.80}."
            )
        return np.reshape(point, start.shape).astype(float)

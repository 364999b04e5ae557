"""li2023, sections 2.1 and 2.2: sampling for a better start, in front of any local method."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from workbench.methods import registry
from workbench.methods.delegation import Delegating
from workbench.methods.protocol.method import UnsetInt
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.methods.protocol.trials import run_method, shared_costs
from workbench.tensors.arrays import Array, select_rows


@dataclass(frozen=True)
class Strategy(Delegating):
    """A phase that prepares the starts, followed by the local method `then`.

    The iterations and history are those of `then`, as in the paper. Contractions count both phases.
    """

    @abstractmethod
    def prepare(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        """Find the points from which `then` starts.

        Parameters
        ----------
        objective : Objective
            The function to maximise.
        starts : ndarray
            The given starts, in rows.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        Run
            One point for each start, which may lie off the sphere, and any `details`.
        """

    def run(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        referee = objective.referee
        counted = np.array([referee.contractions, referee.hessians])
        preparation = self.prepare(objective, starts, rng)
        better_starts = objective.retract(preparation.points)
        spent = [referee.contractions, referee.hessians] - counted
        run = run_method(registry.resolve(self.then), objective, better_starts, rng)
        contractions = shared_costs(preparation.contractions, spent[0], len(starts))
        hessians = shared_costs(preparation.hessians, spent[1], len(starts))
        if run.contractions is not None:
            run.contractions = contractions + run.contractions
        if run.hessians is not None:
            run.hessians = hessians + run.hessians
        run.details = preparation.details | run.details
        run.details["preparation"] = contractions + run.details.get("preparation", 0)
        return run


@dataclass(frozen=True)
class BestOf(Strategy):
    """The paper's RFTR: start the local method from the best of several random points.

    Parameters
    ----------
    then : Method, str or callable
        The local method that follows, by default `FTR`. A result's iterations and history are
        those of this method, as in the paper. Its contractions count both phases.
    count : int
        The number of points, the paper's l. The given start is one of them.

    References
    ----------
    X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
    feasible trust-region method for extreme Z-eigenvalues of symmetric tensors" (2023).
    Algorithm 2.1.

    Examples
    --------
    >>> method = wb.methods.BestOf(then="sspm", count=200)
    >>> result = wb.largest_eigenpair(wb.gallery.diag_10i(3), method=method)
    >>> result.method, round(result.value, 6)
    ('sspm-multistart', 30.0)
    """

    count: int = 10

    name = "multistart"

    def prepare(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        points = starts
        values = objective.values(starts)
        for _ in range(self.count - 1):
            if objective.expired:
                break
            samples = objective.random(len(starts), rng)
            sample_values = objective.values(samples)
            is_better = sample_values > values
            points, values = select_rows(is_better, (samples, sample_values), (points, values))
        return Run(points)


_DEFAULT_PROPOSALS = UnsetInt(100)
_PUBLISHED_PROPOSALS = 10  # inferred from the published success rates


@dataclass(frozen=True)
class Annealing(Strategy):
    """The paper's MFTR: simulated annealing, whose last point starts the local method.

    A move that changes the value by Omega < 0 is accepted with probability exp(Omega / T).

    Parameters
    ----------
    then : Method, str or callable
        The local method that follows, by default `FTR`. A result's iterations and history are
        those of this method, as in the paper. Its contractions count both phases.
    anywhere : bool
        Propose points that are uniform on the sphere (Algorithm 2.3), and not neighbours
        (Algorithm 2.2).
    proposals : int
        The number of proposals at each temperature. The paper calls it zeta and gives no value.
    step : float
        The length of the move to a neighbour. The paper does not define its neighbourhood.
    temperature : float
        The first temperature T, in the units of the tensor.
    coldest : float
        The paper's Tmin. Only temperatures above it are used.
    cooling : float
        The paper's alpha, the factor from one temperature to the next.
    rounds : int
        The most times that the temperature is lowered. The default is the paper's gamma, as its
        test (4.8) uses it, and gives 11 temperatures. See Notes.
    printed : bool
        Follow the algorithm as published, which comes near the published success rates. See Notes.

    Notes
    -----
    The published test, exp(-Omega / T) > kappa, accepts every move, and x is never normalised.
    For ``printed=True`` we infer the other details: a neighbour is x plus a vector uniform on
    [0, 1]^n, whatever `step` is, and `proposals` defaults to 10. That walk never looks at the
    tensor. It drifts towards the all-ones vector, and helps only if that is a good start.

    With the default `rounds`, several rates fall a few points short of the published ones.
    ``Annealing(printed=True, rounds=16)`` fits them: 10 proposals at each of the 17 temperatures
    above `coldest`. This reading takes gamma for the number of proposals at one temperature. It
    is inferred from the rates, and the paper does not state it.

    References
    ----------
    X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
    feasible trust-region method for extreme Z-eigenvalues of symmetric tensors" (2023).
    Algorithms 2.2 and 2.3.

    Examples
    --------
    >>> method = wb.methods.Annealing(anywhere=True)
    >>> round(wb.largest_eigenpair(wb.gallery.diag_10i(3), method=method).value, 6)
    30.0
    """

    anywhere: bool = False
    proposals: int = _DEFAULT_PROPOSALS
    step: float = 0.3
    temperature: float = 1000.0
    coldest: float = 0.01
    cooling: float = 0.5
    rounds: int = 10
    printed: bool = False

    name = "annealing"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.printed and isinstance(self.proposals, UnsetInt):
            object.__setattr__(self, "proposals", _PUBLISHED_PROPOSALS)

    def prepare(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        points = starts
        values = objective.values(starts)
        temperatures = self.temperature * self.cooling ** np.arange(self.rounds + 1)
        temperatures = temperatures[temperatures > self.coldest]
        for temperature in np.repeat(temperatures, self.proposals):
            if objective.expired:
                break
            if self.printed:
                points = self._move_as_published(objective, points, rng)
                continue
            trial_points = objective.random(len(points), rng)
            if not self.anywhere:
                trial_points = objective.retract(points + self.step * trial_points)
            trial_values = objective.values(trial_points)
            # An exponential variable of mean T exceeds a loss with probability exp(-loss / T).
            allowed_losses = temperature * objective.unit * rng.standard_exponential(len(points))
            accepted = trial_values - values >= -allowed_losses
            points, values = select_rows(accepted, (trial_points, trial_values), (points, values))
        return Run(points)

    def _move_as_published(
        self, objective: Objective, points: Array, rng: np.random.Generator
    ) -> Array:
        if self.anywhere:
            return objective.random(len(points), rng)
        return points + rng.random(points.shape)

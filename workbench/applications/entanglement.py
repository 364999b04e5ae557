"""The geometric measure of entanglement of a pure state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import notice
from workbench.parsing.states.kets import NORMALISED, as_state
from workbench.progress import watched
from workbench.solve.options import Options
from workbench.solve.pipeline import solve
from workbench.solve.rank_one import RankOneProblem
from workbench.solve.results.approximations import Entanglement
from workbench.solve.results.notices import keeps_notices
from workbench.tensors.arrays import Array


@watched
@keeps_notices
def entanglement(
    state: object,
    dims: Sequence[int] | None = None,
    *,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    progress: bool | str = "auto",
) -> Entanglement:
    """The geometric measure of entanglement of a pure state, and the nearest product state.

    The largest overlap with a product state is the weight of the best complex rank-1 approximation
    of the amplitudes. The measure is 1 - overlap^2 [1]_.

    Parameters
    ----------
    state : array_like, qutip.Qobj or qiskit Statevector
        A tensor with a mode for each subsystem, a flat ket whose first subsystem changes slowest,
        or the density matrix of a pure state. It is normalised, with a `Notice`, if necessary.
    dims : sequence of int, optional
        The dimensions of the subsystems: by default those that the state declares, or else qubits.
        They also say whether a square array holds amplitudes or is a density matrix.
    starts : int, optional
        The number of random starts. By default the search chooses it.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    certify : {"auto", True, False}, default "auto"
        "auto" tries to prove the answer within a fixed amount of work, and True with 20 times that
        work. False seeks no proof.
    time_limit : float, optional
        The seconds after which the best result so far is returned.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Entanglement
        The `measure`, the `overlap`, and a proved upper `bound` on the overlap with its `status`.
        The nearest product state is the outer product of `factors`, where `factors[k]` belongs to
        subsystem k as the state's library counts them.

    Raises
    ------
    InputError
        If the state is mixed or does not fit `dims`.

    References
    ----------
    .. [1] T.-C. Wei and P. M. Goldbart, "Geometric measure of entanglement and applications to
       bipartite and multipartite quantum states", Physical Review A 68 (2003), 042307.

    Examples
    --------
    The W state of three qubits has the measure 5/9.

    >>> state = np.array([0, 1, 1, 0, 1, 0, 0, 0]) / np.sqrt(3)
    >>> result = wb.entanglement(state)
    >>> print(round(result.measure, 6), result.status)
    0.555556 certified
    """
    options = Options.checked("auto", starts, seed, certify, time_limit)
    problem = _OverlapProblem(as_state(state, dims))
    objective, trial, report = solve(problem, options)
    return Entanglement(factors=problem.complex_factors(objective, trial), **report)


class _OverlapProblem(RankOneProblem):
    """The certificate divides by the state's length, so it holds for the amplitudes as given."""

    def __init__(self, amplitudes: Array):
        super().__init__(amplitudes)
        if abs(self.norm - 1) > NORMALISED:
            notice(f"The state has length {self.norm:.7g}, and is normalised.")
        self._length = super().scaled_norm
        self.norm = 1.0
        self.claim = replace(self.claim, claim="overlap", dims=amplitudes.shape)

    @property
    def scaled_norm(self) -> float:
        return self._length

    def values(self, values: ArrayLike) -> Array:
        return np.minimum(np.abs(values) / self._length, 1)

"""Tensors x sizes x methods x settings x trials, as one table."""

import os
import threading
from collections.abc import Iterable, Mapping

import pandas as pd

from workbench.errors import Interrupted
from workbench.experiments.gallery import Seed
from workbench.experiments.references import Reference
from workbench.experiments.sweeping import Progress, Sweep
from workbench.experiments.tasks import Start
from workbench.experiments.unused_arguments import DEFAULT_TOLERANCE
from workbench.methods.protocol.method import UnsetInt
from workbench.solve.results.notices import keeps_notices

_BATCH = UnsetInt(50)


@keeps_notices
def sweep(
    tensors: object,
    methods: object = "auto",
    *,
    sizes: int | Iterable[int] | None = None,
    settings: Mapping[str, object] | None = None,
    trials: int = 100,
    instances: int = 1,
    goal: str = "largest",
    kind: str = "Z",
    metric: object = None,
    mode: int | None = None,
    start: Start = "gaussian",
    seed: Seed = 0,
    reference: Reference = None,
    tolerance: float = DEFAULT_TOLERANCE,
    stop: float | None = None,
    max_iterations: int | None = None,
    certify: bool | str = "auto",
    compress: bool | str = "auto",
    batch: int = _BATCH,
    workers: int = 1,
    cluster: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | Progress = False,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """Compare methods from the same random starts, over tensors, sizes and settings.

    A trial succeeds if it reaches the reference value, which is that of the default call. Where
    that value is not certified, a better one from any trial replaces it. A trial that raises an
    exception gets its message in the column `error`, and the other trials go on. That gives a
    notice, as does a method that is skipped on a tensor to which it does not apply.

    Parameters
    ----------
    tensors : str, tensor, callable, or a list or dict of these
        Gallery names, tensors, polynomials, or functions of `n` and `seed` that build tensors. The
        keys of a dict are the labels in the table.
    methods : str, Method, callable, or a list or dict of these
        The methods to compare: names, method objects or functions.
    sizes : int or iterable of int, optional
        The values of `n` for families of tensors.
    settings : dict, optional
        A list of values for each setting, by name. Each method runs at every combination of the
        settings that it has. A name that no method has is an argument of the tensors' families.
        If both have it, choose with a prefix, as in "tensor.beta" or "method.beta".
    trials : int
        The number of starts for each tensor and method.
    instances : int
        The number of tensors drawn from each random family, with the seeds `seed`, `seed` + 1, ...
    goal : {"largest", "smallest", "rank1", "any"}
        The largest or smallest eigenvalue, the weight of the best rank-1 approximation, or any
        eigenpair at all. For "any", a trial succeeds if it converges, and the column `spectrum`
        lists the eigenvalues of a small tensor, for `outcomes`.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue, as for `largest_eigenpair`.
    metric : array_like or tensor, optional
        The matrix D or the tensor B, as for `largest_eigenpair`.
    mode : int, optional
        The free index of unsymmetric arrays, as for `eigenpairs`. "newton", the power methods and
        your own methods apply to them. Only a trial that has converged can succeed.
    start : {"gaussian", "uniform"} or callable
        The distribution of the starts: standard Gaussian, uniform on [0, 1]^n, or a function of the
        size and a `numpy.random.Generator`.
    seed : int, Generator, SeedSequence or None
        The seed of the starts, the random tensors and the methods.
    reference : float or callable, optional
        The best value known, or a function of the tensor that gives it, or None if it knows none.
        It is used where it beats the default call's value. One that contradicts a proof is refused.
    tolerance : float
        A trial succeeds within ``tolerance * |reference| + 1e-8 * |A|`` of the reference value.
    stop : float, optional
        One stopping test in place of the local methods' own: a residual of at most
        ``stop * |A|``, which has also fallen well below that of the start. Measuring it costs them
        nothing. By default each method has its own test.
    max_iterations : int, optional
        One cap on the steps in place of the local methods' own.
    certify : bool or "auto"
        Whether to prove the reference value, as for `largest_eigenpair`.
    compress : bool or "auto"
        Whether the trials use Tucker compression, as for `largest_eigenpair`.
    batch : int
        The number of trials that advance together and are stored together. Unless you give it,
        several batches of a built-in method that draws no random numbers advance together.
    workers : int
        The number of local processes.
    cluster : distributed.Client or str, optional
        A Dask client, or the address of a scheduler, to use in place of local processes.
    checkpoint : str or path, optional
        A file that stores the finished trials. The same sweep resumes from it.
    progress : bool or callable
        True for a progress bar, or a function of the number of finished trials and their total.
    cancel : threading.Event, optional
        Once this event is set, the trials that have finished are returned.

    Returns
    -------
    pandas.DataFrame
        One row for each trial. It is identified by `tensor`, `n`, `instance`, `method`, a column
        for each setting, and `trial`. Its outcome is in `value`, `reference`, `certified`,
        `success`, `converged`, `iterations`, `contractions`, `seconds`, `residual`, `error`,
        `history`, `hessians`, `timed_together`, `vector`, `residual_history` and `stopped_by`. A
        cost that is not known is NaN. The last columns, such as `sweep_seed`, hold the conditions.
        docs/sweeps.md describes them all.

    Raises
    ------
    InputError
        If a name or setting is unknown, a tensor cannot be built, a method applies to none, or the
        checkpoint belongs to a different sweep. All this is checked before the first trial.
    Interrupted
        After Ctrl-C. Its `result` is the table of the trials that had finished.

    See Also
    --------
    compare : Which method wins.
    success_table : The success rates of a sweep.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", ["ftr", "sspm"], trials=10)
    >>> len(table)
    20
    >>> print(f"{table.reference[0]:.4f}", table.certified.all())
    0.8893 True
    """
    run = Sweep(
        tensors,
        methods,
        sizes=sizes,
        settings=settings,
        trials=trials,
        instances=instances,
        goal=goal,
        kind=kind,
        metric=metric,
        mode=mode,
        start=start,
        seed=seed,
        reference=reference,
        tolerance=tolerance,
        stop=stop,
        max_iterations=max_iterations,
        certify=certify,
        compress=compress,
        batch=batch,
        workers=workers,
        cluster=cluster,
        checkpoint=checkpoint,
        cancel=cancel,
    )
    try:
        return run.run(progress)
    except KeyboardInterrupt as interrupt:
        raise Interrupted(run.table()) from interrupt

"""The three places where independent jobs can run: here, in local processes, or on a cluster."""

import warnings
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, Self, TypeVar

from workbench.errors import InputError, whole_number

Subject = TypeVar("Subject")
Result = TypeVar("Result")
# A job is a function and its argument, which may be large and which many jobs may share.
Jobs = Sequence[tuple[Callable[[Subject], Result], Subject]]
Results = Generator[Result, None, None]


class Executor(NamedTuple):
    """The arguments `workers` and `cluster` of a call."""

    workers: int = 1
    cluster: object = None

    @classmethod
    def checked(cls, workers: object, cluster: object) -> Self:
        count = whole_number(workers, "workers")
        if cluster is not None and count > 1:
            raise InputError("Give workers or a cluster, not both.")
        return cls(count, cluster)

    @property
    def is_serial(self) -> bool:
        return self.workers == 1 and self.cluster is None

    def results(self, jobs: Jobs[Subject, Result]) -> Results[Result]:
        """Those of the jobs, as they finish. Closing the generator drops the other jobs."""
        if self.is_serial:
            return (function(subject) for function, subject in jobs)
        if self.cluster is None:
            return _on_workers(jobs, self.workers)
        return _on_cluster(jobs, self.cluster)


SERIAL = Executor()


def _on_workers(jobs: Jobs[Subject, Result], workers: int) -> Results[Result]:
    """Run the jobs in local processes, and yield them as they finish."""
    import joblib

    # Large arrays are shared, and copied on writing, since a user's function may use them as space.
    options = {"return_as": "generator_unordered", "batch_size": 1, "mmap_mode": "c"}
    with joblib.Parallel(workers, **options) as parallel:
        results = parallel(joblib.delayed(function)(subject) for function, subject in jobs)
        try:
            while (result := next(results, None)) is not None:
                yield result
        finally:
            # joblib warns of the tasks that it drops, but dropping them is what cancelling means.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
                results.close()


def _on_cluster(jobs: Jobs[Subject, Result], cluster: object) -> Results[Result]:
    """Run the jobs on a Dask cluster, and yield them as they finish."""
    try:
        import cloudpickle
        import distributed
    except ImportError:
        raise InputError('A cluster needs Dask: install the "cluster" extra.') from None
    if not isinstance(cluster, str | distributed.Client | distributed.deploy.Cluster):
        raise InputError(
            f"cluster must be a Dask client or a scheduler's address, not {cluster!r}."
        )
    try:
        users_client = cluster if isinstance(cluster, distributed.Client) else None
        client = users_client or distributed.Client(cluster, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {cluster!r}: {error}") from None

    # Each subject is sent once, as the result of a Dask task. Scattered data would be lost with
    # its worker, but a result is computed again.
    subjects = {id(subject): subject for _, subject in jobs}
    remote = {
        key: client.submit(cloudpickle.loads, cloudpickle.dumps(subject), pure=False)
        for key, subject in subjects.items()
    }
    futures = [client.submit(function, remote[id(each)], pure=False) for function, each in jobs]
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        client.cancel(futures)
        if users_client is None:
            client.close()

"""All the eigenpairs of a small tensor."""

from workbench.errors import InputError, one_of, whole_number
from workbench.executors import Executor
from workbench.progress import watched
from workbench.solve import listing
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.results.listings import Spectrum
from workbench.solve.results.notices import keeps_notices

MAX_PATHS = 300_000
_MAX_DIMENSION = 3000


@watched
@keeps_notices
def eigenpairs(
    tensor: object,
    *,
    kind: str = "Z",
    metric: object = None,
    mode: int | None = None,
    field: str = "real",
    starts: int | None = None,
    seed: object = 0,
    time_limit: float | None = None,
    progress: bool | str = "auto",
    workers: int = 1,
    cluster: object = None,
) -> Spectrum:
    """Every real eigenpair of a tensor, saddles included, with a proof that there is no other.

    One path is followed for each complex eigenpair of a generic tensor [1]_ [2]_. Of x and -x only
    one is listed: for odd order and kind "Z", the one whose eigenvalue is nonnegative.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor A of order m and dimension n, or the form A x^m as anything that
        `from_polynomial` reads. With `mode`, any real cubical array.
    kind : {"Z", "H", "D", "B"}, default "Z"
        The kind of eigenvalue. The eigenvalues are the critical values of A x^m where |x| = 1
        ("Z"), sum x_i^m = 1 ("H"), x' metric x = 1 ("D") or metric x^m = 1 ("B").
        "B" needs an even order.
    metric : array_like, tensor or polynomial, optional
        A positive definite matrix for kind "D", or a positive definite tensor of the same shape
        as A for kind "B".
    mode : int, optional
        The index, from 0, that stays free in A x^(m-1), while the others are contracted. It admits
        an unsymmetric array, for kinds "Z" and "H". The equations are then A x^(m-1) = lambda x
        with |x| = 1, and A x^(m-1) = lambda (x_i^(m-1)). They may have no real solution.
    field : {"real", "complex"}, default "real"
        "complex" lists all the solutions. Each vector has length 1, and the phase that makes
        sum x_i^2 real and nonnegative. A Z-eigenvalue depends on that choice: to normalise by
        sum x_i^2 = 1 instead, divide it by (sum x_i^2)^(m/2 - 1).
    starts : int, optional
        Run Newton's method from this many random points, instead of following paths. That works
        at any size, but the list is never known to be complete.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    time_limit : float, optional
        The seconds after which the best result so far is returned.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.
    workers : int, default 1
        The number of local processes that follow the paths. The result does not depend on it.
    cluster : distributed.Client or str, optional
        A Dask client, or the address of a scheduler, whose workers follow the paths.

    Returns
    -------
    Spectrum
        The `values` in descending order, the unit `vectors` in rows, their `types`, and in `radii`
        the proved error of each nonsingular pair. `certified` is True only if the list is proved
        to be complete. Otherwise `reason` says why not.

    Raises
    ------
    InputError
        If the tensor is not symmetric and has no `mode`, or if more than 300,000 paths are needed
        and `starts` is not given.

    References
    ----------
    .. [1] L. Qi, "Eigenvalues of a real supersymmetric tensor", Journal of Symbolic Computation 40
       (2005), 1302-1324.
    .. [2] D. Cartwright and B. Sturmfels, "The number of eigenvalues of a tensor", Linear Algebra
       and its Applications 438 (2013), 942-952.

    Examples
    --------
    >>> spectrum = wb.eigenpairs("3 x^4 + y^4")
    >>> spectrum.values.round(6)
    array([3.  , 1.  , 0.75, 0.75])
    >>> spectrum.types, spectrum.certified
    (('maximum', 'maximum', 'minimum', 'minimum'), True)

    A rotation has no real eigenvalue.

    >>> rotation = [[0, -1], [1, 0]]
    >>> len(wb.eigenpairs(rotation, mode=0))
    0
    >>> wb.eigenpairs(rotation, mode=0, field="complex").values.imag.round(6)
    array([ 1., -1.])
    """
    one_of(field, "field", ("real", "complex"))
    options = Options.checked(seed=seed, time_limit=time_limit)
    problem = EigenProblem(tensor, 1, kind, metric, mode=mode)
    executor = Executor.checked(workers, cluster)
    if starts is not None:
        if not executor.is_serial:
            raise InputError("workers and cluster share out the paths, but starts follows none.")
        return listing.spectrum_of(problem, options, field, whole_number(starts, "starts"))
    paths = listing.path_count(problem)
    order, dimension = problem.tensor.order, problem.tensor.dimension
    if paths > MAX_PATHS or dimension > _MAX_DIMENSION:
        count = f"{paths:,}" if paths < 1e15 else "more than 10^15"
        raise InputError(
            f"Order {order} and dimension {dimension} need {count} paths; the limit is "
            f"{MAX_PATHS:,}, and dimension {_MAX_DIMENSION:,} for a matrix. For a sampled search, "
            "pass starts=1000 (--starts 1000)."
        )
    return listing.spectrum_of(problem, options, field, executor=executor)

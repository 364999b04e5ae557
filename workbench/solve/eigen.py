"""The largest and the smallest eigenpair of a tensor."""

from workbench.progress import watched
from workbench.solve import array_problem
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.results.notices import keeps_notices
from workbench.solve.results.optima import Eigenpair


@watched
@keeps_notices
def largest_eigenpair(
    tensor: object,
    *,
    kind: str = "Z",
    metric: object = None,
    mode: int | None = None,
    method: object = "auto",
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    progress: bool | str = "auto",
) -> Eigenpair:
    """The largest real eigenvalue of a tensor, with a proof that there is no larger one.

    A local search finds the eigenpair, and by default an SOS relaxation then bounds the value.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor A of order m and dimension n, or the form A x^m as anything that
        `from_polynomial` reads. With `mode`, any real cubical array.
    kind : {"Z", "H", "D", "B"}, default "Z"
        The kind of eigenvalue. The eigenvalues are the critical values of A x^m where |x| = 1
        ("Z"), sum x_i^m = 1 ("H"), x' metric x = 1 ("D") or metric x^m = 1 ("B").
        "H" and "B" need an even order, except "H" for the largest eigenvalue of a tensor whose
        off-diagonal entries are nonnegative, or the smallest if they are nonpositive.
    metric : array_like, tensor or polynomial, optional
        A positive definite matrix for kind "D", or a positive definite tensor of the same shape
        as A for kind "B".
    mode : int, optional
        The index, from 0, that stays free in A x^(m-1). It admits an unsymmetric array, for kinds
        "Z" and "H". The answer is then proved for a small array, and for kind "H" if the entries
        off the diagonal have the signs stated above. Otherwise it is Newton's best, and "local".
    method : str, Method or callable, default "auto"
        A name from `wb.methods.names()`, an object from `wb.methods`, or a method of your own.
        "auto" and "sdp" are global methods. The others are local, and by default prove nothing.
    start : array_like or "hosvd", optional
        A starting vector, or several in rows. "hosvd" is the leading left singular vector of the
        tensor's unfolding.
    starts : int, optional
        How many random starts to add. By default "auto" chooses the number, and a local method
        makes one run.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    certify : {"auto", True, False}, default "auto"
        "auto" tries to prove the answer of a global method, within a fixed amount of work. True
        tries for any method, with 20 times the work. False seeks no proof.
    time_limit : float, optional
        The seconds after which the best result so far is returned.
    compress : {"auto", True, False}, default "auto"
        Whether to work on the Tucker core of a tensor of low multilinear rank. "auto" does so
        for global methods and proofs, and True for every method.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Eigenpair
        The eigenvalue `value`, a unit eigenvector `vector`, and a proved upper `bound`.
        `status` is "certified" if `bound` meets the value to 1e-6 |value| + 1e-8 |A|, "bounded" if
        a gap remains (`reason` says why), and "local" if there is no bound.
        `certificate.verify` checks the proof of the bound.

    Raises
    ------
    InputError
        If the tensor is not symmetric and has no `mode`, it has no real eigenvalue, the metric is
        not positive definite, or the method does not apply to this kind and order.

    See Also
    --------
    eigenpairs : Every real eigenpair of a small tensor.

    References
    ----------
    The eigenvalues are defined in [1]_. The methods "mbi", "bfgs", "sdp", "sspm" and "ftr" are
    those of [2]_ to [6]_.

    .. [1] L. Qi, "Eigenvalues of a real supersymmetric tensor", Journal of Symbolic Computation 40
       (2005), 1302-1324.
    .. [2] B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial
       optimization", SIAM Journal on Optimization 22 (2012).
    .. [3] L. Han, "An unconstrained optimization approach for finding real eigenvalues of even
       order symmetric tensors", Numerical Algebra, Control and Optimization 3 (2013), 583-599.
    .. [4] J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations",
       SIAM Journal on Matrix Analysis and Applications 35 (2014), 1155-1179.
    .. [5] C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
       Z-eigenvalues of supersymmetric tensors", Numerical Linear Algebra with Applications 22
       (2015), 283-298.
    .. [6] X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
       feasible trust-region method for extreme Z-eigenvalues of symmetric tensors" (2023).

    Examples
    --------
    >>> tensor = wb.from_polynomial("3 x^4 + y^4")
    >>> result = wb.largest_eigenpair(tensor)
    >>> print(round(result.value, 6), result.status)
    3.0 certified
    >>> result.certificate.verify(tensor)
    True
    >>> print(wb.largest_eigenpair(tensor, method="sspm").status)
    local
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    return _extreme(EigenProblem(tensor, 1, kind, metric, options, mode), options, start)


@watched
@keeps_notices
def smallest_eigenpair(
    tensor: object,
    *,
    kind: str = "Z",
    metric: object = None,
    mode: int | None = None,
    method: object = "auto",
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    progress: bool | str = "auto",
) -> Eigenpair:
    """The smallest real eigenvalue of a tensor, with a proof that there is no smaller one.

    A local search finds the eigenpair, and by default an SOS relaxation then bounds the value.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor A of order m and dimension n, or the form A x^m as anything that
        `from_polynomial` reads. With `mode`, any real cubical array.
    kind : {"Z", "H", "D", "B"}, default "Z"
        The kind of eigenvalue. The eigenvalues are the critical values of A x^m where |x| = 1
        ("Z"), sum x_i^m = 1 ("H"), x' metric x = 1 ("D") or metric x^m = 1 ("B").
        "H" and "B" need an even order, except "H" for the largest eigenvalue of a tensor whose
        off-diagonal entries are nonnegative, or the smallest if they are nonpositive.
    metric : array_like, tensor or polynomial, optional
        A positive definite matrix for kind "D", or a positive definite tensor of the same shape
        as A for kind "B".
    mode : int, optional
        The index, from 0, that stays free in A x^(m-1). It admits an unsymmetric array, for kinds
        "Z" and "H". The answer is then proved for a small array, and for kind "H" if the entries
        off the diagonal have the signs stated above. Otherwise it is Newton's best, and "local".
    method : str, Method or callable, default "auto"
        A name from `wb.methods.names()`, an object from `wb.methods`, or a method of your own.
        "auto" and "sdp" are global methods. The others are local, and by default prove nothing.
    start : array_like or "hosvd", optional
        A starting vector, or several in rows. "hosvd" is the leading left singular vector of the
        tensor's unfolding.
    starts : int, optional
        How many random starts to add. By default "auto" chooses the number, and a local method
        makes one run.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    certify : {"auto", True, False}, default "auto"
        "auto" tries to prove the answer of a global method, within a fixed amount of work. True
        tries for any method, with 20 times the work. False seeks no proof.
    time_limit : float, optional
        The seconds after which the best result so far is returned.
    compress : {"auto", True, False}, default "auto"
        Whether to work on the Tucker core of a tensor of low multilinear rank. "auto" does so
        for global methods and proofs, and True for every method.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Eigenpair
        The eigenvalue `value`, a unit eigenvector `vector`, and a proved lower `bound`.
        `status` is "certified" if `bound` meets the value to 1e-6 |value| + 1e-8 |A|, "bounded" if
        a gap remains (`reason` says why), and "local" if there is no bound.
        `certificate.verify` checks the proof of the bound.

    Raises
    ------
    InputError
        If the tensor is not symmetric and has no `mode`, it has no real eigenvalue, the metric is
        not positive definite, or the method does not apply to this kind and order.

    See Also
    --------
    eigenpairs : Every real eigenpair of a small tensor.

    References
    ----------
    The eigenvalues are defined in [1]_. The methods "mbi", "bfgs", "sdp", "sspm" and "ftr" are
    those of [2]_ to [6]_.

    .. [1] L. Qi, "Eigenvalues of a real supersymmetric tensor", Journal of Symbolic Computation 40
       (2005), 1302-1324.
    .. [2] B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial
       optimization", SIAM Journal on Optimization 22 (2012).
    .. [3] L. Han, "An unconstrained optimization approach for finding real eigenvalues of even
       order symmetric tensors", Numerical Algebra, Control and Optimization 3 (2013), 583-599.
    .. [4] J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations",
       SIAM Journal on Matrix Analysis and Applications 35 (2014), 1155-1179.
    .. [5] C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
       Z-eigenvalues of supersymmetric tensors", Numerical Linear Algebra with Applications 22
       (2015), 283-298.
    .. [6] X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
       feasible trust-region method for extreme Z-eigenvalues of symmetric tensors" (2023).

    Examples
    --------
    >>> result = wb.smallest_eigenpair("x^4 + y^4")
    >>> print(round(result.value, 6), result.status)
    0.5 certified
    >>> round(wb.smallest_eigenpair("x^4 + y^4", kind="H").value, 6)
    1.0
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    return _extreme(EigenProblem(tensor, -1, kind, metric, options, mode), options, start)


def _extreme(problem: EigenProblem, options: Options, start: object) -> Eigenpair:
    if problem.mode is None:
        return problem.eigenpair(options, start)
    return array_problem.extreme_eigenpair(problem, options, start)

"""Polynomial optimisation under constraints, on spheres, or on ellipsoids."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

from workbench.errors import InputError, one_of
from workbench.parsing.constraints.statement import read_constrained
from workbench.parsing.spheres import checked_spheres
from workbench.polynomials.constraints.constrained import ConstrainedProblem
from workbench.polynomials.constraints.reframing import constrained_extremum
from workbench.polynomials.region_problems import (
    EllipsoidsProblem,
    Record,
    RegionProblem,
    SpheresProblem,
    extremum,
)
from workbench.progress import watched
from workbench.solve.options import Options
from workbench.solve.results.notices import keeps_notices
from workbench.solve.results.optima import Maximum, Minimum
from workbench.tensors.alignment import aligned_square, aligned_vectors, labels_of

_METHODS = ("auto", "mbi")


@watched
@keeps_notices
def maximize(
    polynomial: object,
    *,
    subject_to: object = None,
    bounds: object = None,
    ellipsoids: Sequence[object] | None = None,
    spheres: str | Sequence[Sequence[Hashable]] | None = None,
    variables: Sequence[Hashable] | None = None,
    method: str = "auto",
    finish: bool = True,
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    progress: bool | str = "auto",
) -> Maximum:
    """Maximise a polynomial under polynomial constraints, or on spheres or ellipsoids.

    The region is the unit sphere unless another is given. A local search finds a
    feasible point, and Lasserre's relaxation [2]_ bounds the maximum.

    Parameters
    ----------
    polynomial : str, SymPy expression, dict, Polynomial or symmetric tensor
        The objective, which need not be homogeneous. See `from_polynomial` for what is read.
    subject_to : str, SymPy relation or list of these, optional
        Polynomial inequalities and equalities, such as "x + y <= 1", "x^2 == z" or "0 <= x <= 2";
        also "simplex" and "orthant". An empty list is all of space. An array's variables are
        x1, x2, ... The point satisfies each constraint to 1e-9 of the size of its terms.
    bounds : (low, high), optional
        Each is a number, or one for each variable. None is no bound. It combines with `subject_to`.
    ellipsoids : sequence of array_like, optional
        Positive semidefinite matrices Q whose sum is definite. The region is the set where every
        x'Qx is at most 1.
    spheres : sequence of sequences, or str, optional
        The region is a product of unit spheres. Give the variables of each sphere by name or by
        number, as in [["x1", "x2"], ["y1", "y2"]]. For an array that need not be symmetric, give
        one letter for each mode, as in "xyxy".
    variables : sequence, optional
        The order of the variables, as for `from_polynomial`.
    method : {"auto", "mbi"}, default "auto"
        The default search, or the maximum block improvement of [1]_ on the homogenised polynomial.
    finish : bool, default True
        Whether "mbi" ends with projected gradient steps, as it does in [1]_.
    start : array_like, optional
        A starting point, or several in rows.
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
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Maximum
        The best `value`, the feasible point `vector` that attains it, and a proved upper `bound`.
        `factors` holds the part of the point on each sphere.
        Under constraints, `vectors` holds every optimiser that was found, and `violation` and
        `active` say how `vector` meets the constraints.
        `status` is "certified" if `bound` meets the value to 1e-6 |value| + 1e-8 |A|, "bounded" if
        a gap remains (`reason` says why), and "local" if there is no bound.
        `certificate.verify` checks the proof of the bound.

    Raises
    ------
    InputError
        If the polynomial cannot be read, the region does not fit its variables, no feasible point
        is found, or the polynomial is unbounded on the region.

    See Also
    --------
    definiteness : The sign of a polynomial on all of space.

    References
    ----------
    .. [1] B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial
       optimization", SIAM Journal on Optimization 22 (2012).
    .. [2] J. B. Lasserre, "Global optimization with polynomials and the problem of moments",
       SIAM Journal on Optimization 11 (2001), 796-817.

    Examples
    --------
    >>> result = wb.maximize("3x + 4y + 1")
    >>> print(round(result.value, 6), result.vector.round(4), result.status)
    6.0 [0.6 0.8] certified
    >>> round(wb.maximize("x + y^2", ellipsoids=[np.eye(2)]).value, 6)
    1.25
    >>> result = wb.maximize("x*y", subject_to=["x + 2y <= 4"], bounds=(0, None))
    >>> print(round(result.value, 6), result.vector, result.active)
    2.0 [2. 1.] ('x + 2*y <= 4',)
    """
    one_of(method, "method", _METHODS)
    options = Options.checked(method, starts, seed, certify, time_limit)
    region = _Region(subject_to, bounds, ellipsoids, spheres)
    return _solved(Maximum, polynomial, region, variables, options, start, finish)


@watched
@keeps_notices
def minimize(
    polynomial: object,
    *,
    subject_to: object = None,
    bounds: object = None,
    ellipsoids: Sequence[object] | None = None,
    spheres: str | Sequence[Sequence[Hashable]] | None = None,
    variables: Sequence[Hashable] | None = None,
    method: str = "auto",
    finish: bool = True,
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    progress: bool | str = "auto",
) -> Minimum:
    """Minimise a polynomial under polynomial constraints, or on spheres or ellipsoids.

    The region is the unit sphere unless another is given. A local search finds a
    feasible point, and Lasserre's relaxation [2]_ bounds the minimum.

    Parameters
    ----------
    polynomial : str, SymPy expression, dict, Polynomial or symmetric tensor
        The objective, which need not be homogeneous. See `from_polynomial` for what is read.
    subject_to : str, SymPy relation or list of these, optional
        Polynomial inequalities and equalities, such as "x + y <= 1", "x^2 == z" or "0 <= x <= 2";
        also "simplex" and "orthant". An empty list is all of space. An array's variables are
        x1, x2, ... The point satisfies each constraint to 1e-9 of the size of its terms.
    bounds : (low, high), optional
        Each is a number, or one for each variable. None is no bound. It combines with `subject_to`.
    ellipsoids : sequence of array_like, optional
        Positive semidefinite matrices Q whose sum is definite. The region is the set where every
        x'Qx is at most 1.
    spheres : sequence of sequences, or str, optional
        The region is a product of unit spheres. Give the variables of each sphere by name or by
        number, as in [["x1", "x2"], ["y1", "y2"]]. For an array that need not be symmetric, give
        one letter for each mode, as in "xyxy".
    variables : sequence, optional
        The order of the variables, as for `from_polynomial`.
    method : {"auto", "mbi"}, default "auto"
        The default search, or the maximum block improvement of [1]_ on the homogenised polynomial.
    finish : bool, default True
        Whether "mbi" ends with projected gradient steps, as it does in [1]_.
    start : array_like, optional
        A starting point, or several in rows.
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
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Minimum
        The best `value`, the feasible point `vector` that attains it, and a proved lower `bound`.
        `factors` holds the part of the point on each sphere.
        Under constraints, `vectors` holds every optimiser that was found, and `violation` and
        `active` say how `vector` meets the constraints.
        `status` is "certified" if `bound` meets the value to 1e-6 |value| + 1e-8 |A|, "bounded" if
        a gap remains (`reason` says why), and "local" if there is no bound.
        `certificate.verify` checks the proof of the bound.

    Raises
    ------
    InputError
        If the polynomial cannot be read, the region does not fit its variables, no feasible point
        is found, or the polynomial is unbounded on the region.

    See Also
    --------
    definiteness : The sign of a polynomial on all of space.

    References
    ----------
    .. [1] B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial
       optimization", SIAM Journal on Optimization 22 (2012).
    .. [2] J. B. Lasserre, "Global optimization with polynomials and the problem of moments",
       SIAM Journal on Optimization 11 (2001), 796-817.

    Examples
    --------
    >>> result = wb.minimize("x^2 + y^2 - x", ellipsoids=[np.eye(2)])
    >>> print(round(result.value, 6), result.status)
    -0.25 certified
    """
    one_of(method, "method", _METHODS)
    options = Options.checked(method, starts, seed, certify, time_limit)
    region = _Region(subject_to, bounds, ellipsoids, spheres)
    return _solved(Minimum, polynomial, region, variables, options, start, finish)


class _Region(NamedTuple):
    """The arguments that state the region."""

    subject_to: object
    bounds: object
    ellipsoids: object
    spheres: object


def _solved(
    record: type[Record],
    source: object,
    region: _Region,
    variables: Sequence[Hashable] | None,
    options: Options,
    start: object,
    finish: bool,
) -> Record:
    sign = 1 if record is Maximum else -1
    subject_to, bounds, ellipsoids, spheres = region
    if variables is None and (labels := labels_of(source)):  # which the polynomial does not keep
        start = aligned_vectors(start, labels, "start")
        bounds = aligned_vectors(bounds, labels, "bounds")
        ellipsoids = aligned_square(ellipsoids, labels, "An ellipsoid")
    is_constrained = subject_to is not None or bounds is not None
    if is_constrained + (ellipsoids is not None) + (spheres is not None) > 1:
        raise InputError("Give one kind of region: ellipsoids, spheres, or subject_to and bounds.")
    if is_constrained:
        if options.method.name != "auto":
            raise InputError('With subject_to= or bounds= the only method is "auto".')
        polynomial, constraints = read_constrained(source, subject_to, bounds, variables)
        in_frame = partial(ConstrainedProblem, polynomial, constraints, sign, options)
        return constrained_extremum(record, in_frame, options, start)[0]
    if ellipsoids is not None:
        problem: RegionProblem = EllipsoidsProblem(source, sign, variables, ellipsoids)
    else:
        groups = None if spheres is None else checked_spheres(spheres)
        problem = SpheresProblem(source, sign, variables, groups)
    return extremum(record, problem, options, start, finish)

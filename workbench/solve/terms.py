"""Successive best rank-1 terms."""

from dataclasses import replace

import numpy as np

from workbench.errors import whole_number
from workbench.progress import is_interrupted, keeping, watched
from workbench.solve.options import Options
from workbench.solve.rank_one import RankOneProblem
from workbench.solve.results.approximations import RankOne, RankOneTerms, norm_of, without_term
from workbench.solve.results.notices import keeps_notices
from workbench.tensors.operators import TensorOperator
from workbench.tolerances import SIGNIFICANT


@watched
@keeps_notices
def rank_one_terms(
    tensor: object,
    count: int,
    *,
    field: str | None = None,
    method: object = "auto",
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    symmetric: bool | str = "auto",
    progress: bool | str = "auto",
) -> RankOneTerms:
    """Subtract the best rank-1 approximation `count` times, or until nothing is left.

    This deflation recovers an orthogonally decomposable tensor exactly [1]_. In general the sum of
    the terms is not the best approximation of that rank.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real or complex tensor of any shape, or a form that `from_polynomial` reads.
    count : int
        The largest number of terms.
    field : {"real", "complex"}, optional
        The field of the factors, by default that of the tensor. For complex factors the methods
        are "auto" and "hopm", and the weight is real and nonnegative.
    method : str, Method or callable, default "auto"
        A name from `wb.methods.names()`, an object from `wb.methods`, or a method of your own.
        "auto" and "sdp" are global methods. The others are local, and by default prove nothing.
    starts : int, optional
        How many random starts to add. By default "auto" chooses the number, and a local method
        makes one run.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    certify : {"auto", True, False}, default "auto"
        "auto" tries to prove the answer of a global method, within a fixed amount of work. True
        tries for any method, with 20 times the work. False seeks no proof.
    time_limit : float, optional
        The seconds for all terms together.
    compress : {"auto", True, False}, default "auto"
        Whether to work on the Tucker core of a tensor of low multilinear rank. "auto" does so
        for global methods and proofs, and True for every method.
    symmetric : {"auto", True, False}, default "auto"
        "auto" uses the tensor's symmetry if it has any, and True refuses a tensor that is not
        symmetric. False treats a symmetric tensor like any other.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    RankOneTerms
        `terms[k]` is a `RankOne`, and `errors[k]` is the norm of the remainder after it. The status
        and the certificate of a term refer to the remainder that the terms before it have left.

    References
    ----------
    .. [1] T. Zhang and G. H. Golub, "Rank-one approximation to high order tensors", SIAM Journal
       on Matrix Analysis and Applications 23 (2001), 534-550.

    Examples
    --------
    >>> result = wb.rank_one_terms("4 x^3 + 3 y^3", 5)
    >>> [round(term.value, 6) for term in result.terms]
    [4.0, 3.0]
    >>> result.errors.round(6)
    array([3., 0.])
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    problem = RankOneProblem(tensor, symmetric, field)
    remainder = problem.source
    if isinstance(remainder, TensorOperator):
        remainder._refuse()  # a term cannot be subtracted without the entries
    negligible_norm = SIGNIFICANT * problem.norm
    terms: list[RankOne] = []
    errors = []
    for _ in range(whole_number(count, "count")):
        if norm_of(remainder) <= negligible_norm:
            break
        if terms:
            # A term with unequal factors leaves a remainder that is no longer symmetric.
            problem = RankOneProblem(remainder, "auto" if symmetric else False, field)
        # Each term gets a copy of the work budget, with the same deadline.
        with keeping(terms):
            term = problem.term(replace(options, budget=replace(options.budget)))
            remainder = without_term(remainder, term)
            errors.append(norm_of(remainder))
            terms.append(term)
        if is_interrupted():
            break
    return RankOneTerms(terms=tuple(terms), errors=np.array(errors))

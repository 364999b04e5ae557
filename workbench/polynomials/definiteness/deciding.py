"""Whether a form is positive definite, and whether a polynomial is nonnegative."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from workbench.certify.check import verdicts
from workbench.certify.check.audit import audit
from workbench.certify.check.frames import framed, natural_frame, rounding_error
from workbench.certify.check.restatements import is_form, orthant_signs, with_exact_terms
from workbench.certify.find.cliques import cliques_of
from workbench.certify.results.definiteness import Definiteness
from workbench.errors import InputError, notice, one_of, switch
from workbench.methods import SSPM, Auto, Method
from workbench.methods.objectives.polynomial_function import with_one
from workbench.methods.protocol.objective import Objective
from workbench.methods.search.auto import BriefSearch
from workbench.parsing.constraints.statement import has_sign_assumptions, read_constrained
from workbench.parsing.polynomials.inputs import from_polynomial
from workbench.polynomials.constraints.copositivity import sign_on_orthant, sign_on_region
from workbench.polynomials.definiteness.theorems import Allowance, eligible_polynomial, find_squares
from workbench.polynomials.definiteness.witness import find_form_witness, find_witness
from workbench.progress import watched
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.problem import checked_rows
from workbench.solve.results.display import fewest_digits
from workbench.solve.results.notices import keeps_notices
from workbench.tensors.alignment import aligned_vectors, labels_of
from workbench.tensors.arrays import Array
from workbench.tensors.convert import is_polynomial
from workbench.tensors.form import Form
from workbench.tensors.operators import TensorOperator
from workbench.tensors.polynomial import Polynomial
from workbench.tolerances import ABSOLUTE_GAP, SIGNIFICANT


@watched
@keeps_notices
def definiteness(
    tensor: object,
    *,
    subject_to: object = None,
    bounds: object = None,
    method: object = "auto",
    kind: str = "Z",
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    exact: bool | str = "auto",
    progress: bool | str = "auto",
) -> Definiteness:
    """Decide whether A x^m > 0 for all x != 0, with a certificate or a witness.

    The answer is the sign of the smallest eigenvalue. For a non-homogeneous polynomial p, the
    question is whether p(x) >= 0 for every real x; docs/certificates.md says what each verdict
    proves in that case. A local method alone never gives a positive verdict.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor A of order m, or any polynomial that `from_polynomial` reads.
    subject_to : str, SymPy relation or list of these, optional
        Constraints, as for `minimize`. The question is then about the points that satisfy them. On
        "orthant", "positive semidefinite" means copositive and "positive definite" strictly so.
        SymPy's sign assumptions are constraints too.
    bounds : (low, high), optional
        Bounds on the variables, as for `minimize`.
    method : str, Method or callable, default "auto"
        A name from `wb.methods.names()`, an object from `wb.methods`, or a method of your own.
        "auto" and "sdp" are global methods. The others are local, and by default prove nothing.
    kind : {"Z", "H"}, default "Z"
        The kind of the smallest eigenvalue. "H" needs an even order.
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
    exact : {"auto", True, False}, default "auto"
        Whether to seek an exact sum-of-squares identity. "auto" does so briefly where the verdict
        would otherwise rest on a tolerance. True tries much harder, and for definite input too.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Definiteness
        Its `verdict` is one of these:

        - "positive definite": `certificate` or `squares` proves a positive lower bound.
        - "positive semidefinite": `squares` proves that no value is negative. If there is no such
          identity, `proved` is False, and the minimum is 0 only to within 1e-8 |A|.
        - "not positive semidefinite": the value at `witness` is negative.
        - "undecided": there is neither a proof nor a witness.

        `smallest` is the smallest eigenpair. Its bound need not be tight, because a costly proof
        stops once the sign is settled.

    Raises
    ------
    InputError
        If the tensor is not symmetric, or the coefficients do not fit in double precision.

    References
    ----------
    .. [1] L. Qi, "Eigenvalues of a real supersymmetric tensor", Journal of Symbolic Computation 40
       (2005), 1302-1324.
    .. [2] L. Han, "An unconstrained optimization approach for finding real eigenvalues of even
       order symmetric tensors", Numerical Algebra, Control and Optimization 3 (2013), 583-599.
    .. [3] C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
       Z-eigenvalues of supersymmetric tensors", Numerical Linear Algebra with Applications 22
       (2015), 283-298.

    Examples
    --------
    >>> wb.definiteness("x^4 + y^4 - x^2 y^2").verdict
    'positive definite'
    >>> result = wb.definiteness("x^4 + y^4 - 3 x^2 y^2")
    >>> result.verdict
    'not positive semidefinite'
    >>> abs(result.witness).round(4)
    array([0.7071, 0.7071])
    >>> result = wb.definiteness("x^2 - 2x*y + y^2 + 1")
    >>> result.verdict, result.proved
    ('positive definite', True)
    >>> print(result.squares)
    p - 1/2 = (x - y)^2 + 1/2
    >>> wb.definiteness(np.array([[1, 3], [3, 1]]), subject_to="orthant").verdict
    'positive definite'
    """
    one_of(kind, "kind", ("Z", "H"))
    if isinstance(method, str) and method == "sspm":
        method = SSPM(early_exit=True)
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    exact = switch(exact, "exact")
    start = aligned_vectors(start, labels_of(tensor), "start")
    bounds = aligned_vectors(bounds, labels_of(tensor), "bounds")
    sign_everywhere = partial(_sign_everywhere, kind=kind, exact=exact, options=options)
    if subject_to is None and bounds is None and not has_sign_assumptions(tensor):
        tensor = from_polynomial(tensor) if is_polynomial(tensor) else tensor
        return replace(sign_everywhere(tensor, start), rounded=verdicts.was_rounded(tensor))
    polynomial, constraints = read_constrained(with_exact_terms(tensor), subject_to, bounds, None)
    rounded = verdicts.was_rounded(polynomial if is_polynomial(tensor) else tensor)
    signs = orthant_signs(constraints, polynomial.dimension)
    if signs is not None:
        result = sign_on_orthant(polynomial, constraints, signs, start, sign_everywhere)
        # If only some variables have signs, a form in squares is no form, and is 0 at the origin.
        may_be_definite = result.homogenized and is_form(polynomial) and result.witness is None
        if may_be_definite and options.proves:
            on_cone = sign_on_region(polynomial, constraints, start, options)
            result = on_cone if on_cone.verdict == verdicts.DEFINITE else result
    elif options.method != Auto() or kind != "Z" or compress is True or exact is True:
        raise InputError(
            "method, kind, compress and exact apply only if each constraint is x >= 0 or x <= 0."
        )
    else:
        result = sign_on_region(polynomial, constraints, start, options)
    value = None if result.witness is None else verdicts.witness_value(polynomial, result.witness)
    result = replace(result, witness_value=value)
    if result.verdict != verdicts.UNDECIDED and not audit(result, polynomial)[0]:
        result = replace(
            result, verdict=verdicts.UNDECIDED, witness=None, witness_value=None, squares=None
        )
    return replace(result, rounded=rounded)


def _sign_everywhere(
    tensor: object, start: object, kind: str, exact: bool | str, options: Options
) -> Definiteness:
    if isinstance(tensor, Polynomial):
        result, low_points = _polynomial_sign(tensor, kind, options, start, exact is True)
        return _with_identity(result, tensor, low_points, exact, options)
    problem = _SignProblem(tensor, -1, kind)
    form = problem.tensor
    if kind == "H" and form.order % 2:
        raise InputError('A form of odd order changes sign. Use kind="Z" for a witness.')
    smallest = problem.eigenpair(options, start)
    if isinstance(form, TensorOperator):  # its product can show a negative value, and no more
        result = Definiteness(verdict=verdicts.UNDECIDED, witness=None, smallest=smallest)
        value = float(form(smallest.vector))
        if not verdicts.is_clearly_negative(value, form.norm):
            return result
        return replace(
            result, verdict=verdicts.NEGATIVE, witness=smallest.vector, witness_value=value
        )
    verdict = verdicts.positive_verdict(form, smallest)
    result = Definiteness(verdict=verdict, witness=None, smallest=smallest, names=form.names)
    if verdict != verdicts.DEFINITE and verdicts.sign_test(form)(smallest.vector):
        return _with_witness(result, smallest.vector, form)
    result = _with_identity(result, problem.source, smallest.vector[None], exact, options)
    if not result.proved and options.proves:
        witness = find_form_witness(form, smallest.vector, options)
        if witness is not None:
            return _with_witness(result, witness, form)
    return result


def _with_witness(result: Definiteness, witness: Array, source: Form | Polynomial) -> Definiteness:
    """The negative verdict, with as many digits of the witness as keep its value negative."""
    digits = fewest_digits(witness, verdicts.sign_test(source))
    value = verdicts.witness_value(source, witness)
    return replace(
        result,
        verdict=verdicts.NEGATIVE,
        witness=witness,
        witness_digits=digits,
        witness_value=value,
    )


def _with_identity(
    result: Definiteness,
    source: Form | Polynomial | Array,
    low_points: Array,
    exact: bool | str,
    options: Options,
) -> Definiteness:
    """The result with an exact identity and its verdict, if one is wanted and can be found."""
    thorough = exact is True
    # A method that was asked for by name is there to be studied, so its "undecided" stands.
    is_default = options.proves and isinstance(options.method, Auto)
    is_open = result.verdict == verdicts.SEMIDEFINITE or (is_default and not result.proved)
    is_needed = exact == "auto" and is_open
    if result.witness is not None or not (thorough or is_needed):
        return result
    polynomial = eligible_polynomial(source, thorough)
    allowance = Allowance.of(thorough, options)
    squares = polynomial and find_squares(polynomial, result.names, low_points, allowance)
    # An identity with no margin proves less than a certificate of definiteness has proved.
    if squares and (squares.margin or not result.proved):
        return replace(result, verdict=verdicts.exact_verdict(squares), squares=squares)
    if thorough:
        cause = (
            "none was found" if polynomial else "the input is too large, or has irrational numbers"
        )
        notice(f"The result has no exact identity: {cause}.")
    return result


def _polynomial_sign(
    polynomial: Polynomial, kind: str, options: Options, start: object, needs_low_points: bool
) -> tuple[Definiteness, Array]:
    """Test a non-homogeneous polynomial by the sign of its homogenisation. Also return low points.

    The variables are first centred and scaled. The rows of `frame` hold the centre and the scales.
    """
    try:
        with np.errstate(over="raise"):
            frame = natural_frame(polynomial.homogenized)
            form = framed(polynomial.homogenized, frame)
        problem = _SignProblem(form, -1, kind)
    except (ValueError, FloatingPointError):
        raise InputError(
            "The coefficients are too large, too small or too far apart for double precision. "
            "Scale the polynomial or its variables."
        ) from None
    problem.source = polynomial
    problem.shows_values = False
    problem.claim = replace(problem.claim, frame=frame)
    problem.rounding_error = rounding_error(polynomial.homogenized, frame) / problem.tensor.norm
    if start is not None and not isinstance(start, str):
        centre, scales = frame
        rows = checked_rows(start, polynomial.dimension, names=polynomial.names)
        start = with_one((rows - centre) / scales)
    smallest = problem.eigenpair(options, start)
    verdict = verdicts.positive_verdict(problem.tensor, smallest)
    result = Definiteness(
        verdict=verdict, witness=None, smallest=smallest, names=polynomial.names, homogenized=True
    )
    if verdict == verdicts.DEFINITE and not needs_low_points:
        return result, np.zeros((0, polynomial.dimension))
    witness, is_conclusive, low_points = find_witness(polynomial, frame, smallest.vector, options)
    if witness is not None:
        return _with_witness(result, witness, polynomial), low_points
    is_doubtful = not is_conclusive or verdicts.hides_a_term(polynomial.homogenized, frame)
    if is_doubtful and verdict != verdicts.DEFINITE:
        result = replace(result, verdict=verdicts.UNDECIDED)
    return result, low_points


class _SignProblem(EigenProblem):
    """The smallest eigenvalue, where only its sign has to be proved."""

    # How far the form may lie below the one that the user meant, relative to its norm.
    rounding_error = 0.0
    source: Form | Polynomial | Array

    def plan(self, options: Options) -> tuple[Method, tuple[Objective, ...]]:
        method, objectives = super().plan(options)
        # A sparse SOS proof does not need the exact minimiser, so a brief search is enough.
        may_be_sparse = options.proves and self.objective.has_entries
        if method == Auto() and may_be_sparse and cliques_of(self.tensor):
            return BriefSearch(), objectives
        return method, objectives

    def sufficient_bound(self, value: float) -> float:
        """A value that is negative beyond rounding settles the sign, whatever the bound."""
        # The objective is the negated form, so a positive `value` is a negative value of the form.
        margin = min(SIGNIFICANT + self.rounding_error, ABSOLUTE_GAP) * self.scaled_norm
        return math.inf if value > margin else 0.0

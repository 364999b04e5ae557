"""A bound together with its proof, and the entry to the verifier."""

import math
from dataclasses import dataclass, field

import numpy as np

from workbench.certify.check import records, unsymmetric, verifier
from workbench.certify.check.floats import UNDERFLOW, Array, above, require, rounding
from workbench.certify.check.frames import framed
from workbench.certify.check.records import Proof
from workbench.certify.check.semialgebraic import (
    Semialgebraic,
    exact_upper_bound,
    require_exact_reading,
    require_exact_scaling,
)
from workbench.certify.check.stated_regions import (
    EllipsoidIntersection,
    Partition,
    StatedRegion,
    UnitSpheres,
)
from workbench.certify.check.variable_order import in_stored_order, require_variables
from workbench.errors import InputError
from workbench.parsing.constraints.system import Constraints
from workbench.parsing.polynomials.inputs import as_polynomial
from workbench.parsing.spheres import Spheres, checked_spheres, on_spheres
from workbench.parsing.states.kets import as_state
from workbench.tensors.arrays import largest_modulus, real_view
from workbench.tensors.convert import as_form, as_tensor
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial

# Whatever a field of the wrong type, shape or size can raise.
MALFORMED = (ValueError, LookupError, ArithmeticError, TypeError, AttributeError, RuntimeError)
_KINDS_OF_CLAIM = {
    "largest": ("Z", "H", "D", "B"),
    "smallest": ("Z", "H", "D", "B"),
    "maximum": ("sphere", "spheres", "ellipsoids", "constraints"),
    "minimum": ("sphere", "spheres", "ellipsoids", "constraints"),
    "modulus": ("Z", "general", "complex"),
    "overlap": ("complex",),
}
_MAX_EXPONENT = 1022  # so that 2^e and 2^-e are both normal doubles


@dataclass(frozen=True, eq=False)
class Certificate:
    """Evidence for a bound, which can be checked without trusting the search.

    Attributes
    ----------
    claim : str
        What is bounded: the "largest" or "smallest" eigenvalue, the "maximum" or "minimum" of a
        polynomial, the "modulus" of the best rank-1 weight, or the "overlap" of a state with a
        product state, which is that modulus divided by the state's norm.
    bound : float
        A lower bound for "smallest" and "minimum", and an upper bound for the other claims.
    proofs : tuple
        One proof, or two for the modulus of a symmetric tensor of even order: for A and for -A.
        Most hold an identity gamma - f = SOS, with the constant gamma in the field `ceiling` and
        the factors L of the Gram matrices L L' in the field `squares`.
    kind : str
        For an eigenvalue, "Z", "H", "D" or "B". For a polynomial, its region: "sphere", "spheres",
        "ellipsoids" or "constraints". For a modulus, "Z" if the tensor is symmetric, "general" if
        it need not be, and "complex" for complex factors, which an overlap always has.
    metric : ndarray or tensor or None
        The metric of kind "D" or "B", or the matrices of the "ellipsoids".
    exponent : int
        The proofs are about the tensor divided by 2^exponent.
    metric_exponent : int
        The proofs are about the metric divided by 2^metric_exponent.
    spheres : str or sequence or None
        For kind "spheres", the spheres as `maximize` takes them.
    frame : ndarray or None
        For the sign of a non-homogeneous polynomial p, a centre and scales. The claim is then about
        the homogenised form of p(frame[0] + frame[1] * y).
    dims : tuple of int or None
        For "overlap", the sizes of the subsystems.
    variables : tuple of str or None
        The names of a polynomial's variables, in the order in which the proofs and the ellipsoids
        take them. None stands for the order in which the polynomial is read.
    constraints : Constraints or None
        For kind "constraints", its `inequalities` g >= 0 and `equalities` h = 0, as polynomials.
    mode : int or None
        For an eigenvalue of an unsymmetric array, the index that stays free.

    Examples
    --------
    >>> certificate = wb.largest_eigenpair("x^4 + 2y^4").certificate
    >>> certificate.claim, round(certificate.bound, 4)
    ('largest', 2.0)
    >>> certificate.verify("x^4 + 2y^4")
    True
    >>> certificate.verify("x^4 + 3y^4")
    False
    """

    claim: str
    bound: float
    proofs: tuple[Proof, ...] = field(repr=False)
    kind: str = "Z"
    metric: Array | Form | None = field(default=None, repr=False)
    exponent: int = field(default=0, repr=False)
    metric_exponent: int = field(default=0, repr=False)
    spheres: Spheres | None = field(default=None, repr=False)
    frame: Array | None = field(default=None, repr=False)
    dims: tuple[int, ...] | None = field(default=None, repr=False)
    variables: tuple[str, ...] | None = field(default=None, repr=False)
    constraints: Constraints | None = field(default=None, repr=False)
    mode: int | None = field(default=None, repr=False)

    @property
    def sign(self) -> int:
        """1 for an upper bound, and -1 for a lower bound."""
        return -1 if str(self.claim) in ("smallest", "minimum") else 1

    @property
    def region(self) -> str:
        """The region over which a polynomial is optimised, in words."""
        return stated_region(self).description()

    def verify(self, tensor: object) -> bool:
        """Check that this certificate proves `bound` for a tensor, rounding errors included.

        Parameters
        ----------
        tensor : tensor, array_like or polynomial
            The input that the certificate is said to be about, as the solving function took it.

        Returns
        -------
        bool
            True if `bound` holds, in exact arithmetic, for the floating-point numbers in `tensor`.

        Raises
        ------
        InputError
            If `tensor` is no input that this claim could be about.
        """
        proved = self.proved_bound(tensor)
        try:
            return self.sign * proved <= self.sign * records.real(self.bound)
        except MALFORMED:
            return False

    def proved_bound(self, tensor: object) -> float:
        """Compute the bound that the proofs give for a tensor, whatever `bound` is stored.

        Parameters
        ----------
        tensor : tensor, array_like or polynomial
            The input that the certificate is said to be about, as the solving function took it.

        Returns
        -------
        float
            A bound that holds in exact arithmetic. It is infinite if the proofs do not fit.

        Raises
        ------
        InputError
            If `tensor` is no input that this claim could be about.
        """
        try:
            with np.errstate(all="ignore"):
                subject, partition = subject_of(self, tensor)
        except InputError:
            raise  # The fault lies with the input, and not with the certificate.
        except MALFORMED:
            return self.sign * math.inf
        try:
            with np.errstate(all="ignore"):
                bound = self._upper_bound(subject, partition)
        except (*MALFORMED, MemoryError):
            bound = math.inf
        if not math.isfinite(bound):
            bound = math.inf
        return self.sign * bound + 0.0  # Adding 0 turns -0.0 into 0.0.

    @property
    def _is_quotient(self) -> bool:
        """Whether the form is divided by a stored metric."""
        return self.kind in ("D", "B")

    def _check_fields(self, tensor: Form | Array) -> None:
        """Refuse any field that the claim does not use, and the lack of one that it needs."""
        is_known = isinstance(self.kind, str) and self.kind in _KINDS_OF_CLAIM[self.claim]
        require(is_known, "unknown claim")
        needs_metric = self._is_quotient or self.kind == "ellipsoids"
        require((self.metric is not None) == needs_metric, "bad metric")
        require((self.spheres is not None) == (self.kind == "spheres"), "bad spheres")
        require((self.constraints is not None) == (self.kind == "constraints"), "bad constraints")
        allows_frame = self.claim == "smallest" and not self._is_quotient
        require(self.frame is None or allows_frame, "bad frame")
        require((self.dims is not None) == (self.claim == "overlap"), "bad dims")
        if self.mode is not None:
            is_plain = self.frame is None and self.variables is None and not self._is_quotient
            require(is_plain and self.claim in ("largest", "smallest"), "bad mode")
        is_cubical = len(set(tensor.shape)) == 1
        require(is_cubical or self.kind in ("general", "complex"), "the tensor is not cubical")

    def _upper_bound(self, tensor: Form | Array, partition: Partition) -> float:
        """An upper bound for sign * tensor, since a minimum of f is minus the maximum of -f."""
        self._check_fields(tensor)
        exponent = records.whole(self.exponent, -_MAX_EXPONENT, _MAX_EXPONENT)
        limit = _MAX_EXPONENT if self._is_quotient else 0
        metric_exponent = records.whole(self.metric_exponent, -limit, limit)
        if self.mode is not None:
            require(exponent == 0, "an unsymmetric array is taken at its own scale")
            (proof,) = self.proofs
            array = unsymmetric.free_mode_first(np.asarray(tensor), self.mode)
            return unsymmetric.upper_bound(self.sign * array, self.kind, proof)
        is_zero = _is_zero(tensor)
        if is_zero and not self._is_quotient:
            return 0.0

        if self.kind == "constraints":
            assert isinstance(tensor, Form)
            if _has_identity(self):  # An exact identity needs no scaling.
                (proof,) = self.proofs
                return exact_upper_bound(Polynomial(tensor), self.sign, proof)
            require_exact_scaling(tensor, exponent)

        tensor = _scaled(tensor, self.sign * 2.0**-exponent)
        if self.claim == "overlap":
            return self._overlap_bound(tensor)  # An overlap does not depend on the scale.
        if self._is_quotient:
            bound, power = self._quotient_bound(tensor, 2.0**-metric_exponent)
            require(metric_exponent * power % 1 == 0, "the metric's scale has no exact root")
            exponent -= int(metric_exponent * power)
        elif self.claim == "modulus":
            bound = self._modulus_bound(tensor)
        else:
            bound = self._maximum_bound(tensor, partition)
        if is_zero and math.isfinite(bound):
            return 0.0  # For a zero tensor the proof only had to show that the metric is definite.
        # Scaling back is exact unless it underflows, which the step to the next double covers.
        return math.nextafter(math.ldexp(bound, exponent), math.inf)

    def _quotient_bound(self, tensor: Form | Array, metric_scale: float) -> tuple[float, float]:
        """The bound for kind D or B, and the power of the metric that divides the form."""
        (proof,) = self.proofs
        shape = tensor.shape[:2] if self.kind == "D" else tensor.shape
        metric = self.metric
        if not isinstance(metric, Form):
            metric = records.doubles(metric, len(shape))
        namings = {form.names for form in (tensor, metric) if isinstance(form, Form) and form.names}
        require(metric.shape == shape and len(namings) < 2, "the metric has other variables")
        metric = _scaled(metric, metric_scale)
        if self.kind == "D":
            return verifier.d_eigenvalue(tensor, metric, proof), len(tensor.shape) / 2
        return verifier.b_eigenvalue(tensor, metric, proof), 1

    def _maximum_bound(self, tensor: Form | Array, partition: Partition) -> float:
        """The bound on a Z- or H-eigenvalue, or on a polynomial over its region."""
        (proof,) = self.proofs
        if self.kind == "Z":
            return verifier.on_sphere(tensor, proof)
        if self.kind == "H":
            return verifier.h_eigenvalue(tensor, proof)
        assert isinstance(tensor, Form)
        return stated_region(self).upper_bound(tensor, partition, proof)

    def _modulus_bound(self, tensor: Form | Array) -> float:
        """The bound on the modulus of the best rank-1 weight."""
        if self.kind != "Z":
            (proof,) = self.proofs
            return verifier.multilinear(np.asarray(tensor), proof)
        # By Banach's theorem, the best rank-1 weight of a symmetric tensor is the largest |A x^m|.
        # For odd order -A has the same maximum as A.
        signs = (1,) if len(tensor.shape) % 2 else (1, -1)
        bounds = [
            verifier.on_sphere(_scaled(tensor, sign), proof)
            for sign, proof in zip(signs, self.proofs, strict=True)
        ]
        # An array need not be exactly symmetric, so its distance from symmetry is added.
        asymmetry = 0.0 if isinstance(tensor, Form) else verifier.asymmetry(tensor)
        return above(float(np.max(bounds)) + asymmetry)

    def _overlap_bound(self, state: Form | Array) -> float:
        """The bound on the modulus, divided by a lower bound on the state's norm."""
        # The allowance covers the sum of squares, which has two terms for each complex entry.
        relative_error = rounding(2 * math.prod(state.shape))
        least_norm = float(np.linalg.norm(np.asarray(state))) * (1 - relative_error)
        require(UNDERFLOW < least_norm < math.inf, "the state is out of range")
        return above(self._modulus_bound(state) / least_norm)


def stated_region(certificate: Certificate) -> StatedRegion:
    """The region that the stored fields describe. No other code tells regions apart by `kind`."""
    if str(certificate.kind) == "ellipsoids":
        return EllipsoidIntersection(certificate.metric)
    if certificate.constraints is not None:
        return Semialgebraic(certificate.constraints)
    return UnitSpheres(certificate.spheres)


def subject_of(certificate: Certificate, tensor: object) -> tuple[Form | Array, Partition]:
    """The user's input as the tensor that the claim is about, and the variables of each sphere."""
    if str(certificate.claim) in ("maximum", "minimum"):
        polynomial, partition = polynomial_of(certificate, tensor)
        if _has_identity(certificate):
            require_exact_reading(tensor)
        return polynomial.homogenized, partition
    if certificate.variables is not None:
        # This is the maximum or minimum of a form on the sphere, stated as a Z-eigenvalue.
        is_eigenvalue = certificate.claim in ("largest", "smallest") and certificate.kind == "Z"
        require(is_eigenvalue and certificate.frame is None, "bad variables")
        form, subject = as_form(in_stored_order(tensor, certificate.variables))
        require_variables(form, certificate.variables)
        return subject, []
    if str(certificate.claim) == "overlap":
        return as_state(tensor, certificate.dims), []
    if str(certificate.kind) == "complex":
        return np.asarray(as_tensor(tensor, allow_complex=True), complex), []
    if certificate.frame is not None:
        polynomial = as_polynomial(tensor)
        require(polynomial.form() is None, "a form has no frame")
        return framed(polynomial.homogenized, certificate.frame), []
    return as_tensor(tensor), []


def polynomial_of(certificate: Certificate, tensor: object) -> tuple[Polynomial, Partition]:
    """The user's input as a polynomial in the stored variables, and those of each sphere."""
    spheres = None if certificate.spheres is None else checked_spheres(certificate.spheres)
    if certificate.variables is not None:
        require(not isinstance(spheres, str), "an array's modes have no variables")
        tensor = in_stored_order(tensor, certificate.variables)
    polynomial, partition = on_spheres(tensor, spheres)
    if certificate.variables is not None:
        require_variables(polynomial, certificate.variables)
    if certificate.constraints is not None:
        Semialgebraic(certificate.constraints).require_variables_of(
            polynomial, certificate.variables
        )
    return polynomial, partition


def _has_identity(certificate: Certificate) -> bool:
    return any(isinstance(proof, records.IdentityProof) for proof in certificate.proofs)


def _is_zero(tensor: Form | Array) -> bool:
    entries = tensor.nonzero()[1] if isinstance(tensor, Form) else real_view(tensor)
    return not largest_modulus(entries)


def _scaled(tensor: Form | Array, factor: float) -> Form | Array:
    """The tensor times a signed power of two.

    That is exact except for underflow, which every bound allows for or rules out.
    """
    if factor == 1:
        return tensor
    return tensor.scaled(factor) if isinstance(tensor, Form) else tensor * factor

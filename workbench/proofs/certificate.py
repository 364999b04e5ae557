"""A bound together with its proof."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from workbench.proofs import verifier
from workbench.proofs.records import Proof, RowProof
from workbench.tensors.arrays import Array, largest_modulus
from workbench.tensors.convert import as_polynomial, as_tensor
from workbench.tensors.form import Form


@dataclass(frozen=True, eq=False)
class Certificate:
    """Evidence for `bound` that can be checked without trusting the search.

    Attributes
    ----------
    claim : "largest" or "smallest" (eigenvalue of that `kind`), "modulus" (the best rank-1
        weight), or "maximum" (of a polynomial over the sphere or the ellipsoids in `metric`)
    bound : from above, except for "smallest"
    proofs : one, or two for the modulus of a symmetric tensor of even order
    exponent, metric_exponent : the proofs speak of tensor / 2^exponent and metric / 2^that
    """

    claim: str
    bound: float
    proofs: tuple[Proof, ...] = field(repr=False)
    kind: str = "Z"
    metric: Array | Form | None = field(default=None, repr=False)
    exponent: int = field(default=0, repr=False)
    metric_exponent: int = field(default=0, repr=False)

    def verify(self, tensor: Any) -> bool:
        """Whether this certificate proves `bound` for `tensor`, rounding errors included."""
        proved = self.proved_bound(tensor)
        holds = proved >= self.bound if self.claim == "smallest" else proved <= self.bound
        return bool(holds and math.isfinite(proved))

    def proved_bound(self, tensor: Any) -> float:
        """The bound that the proofs give for `tensor`: infinite if they do not fit it."""
        tensor = as_polynomial(tensor).homogenized if self.claim == "maximum" else as_tensor(tensor)
        sign = -1 if self.claim == "smallest" else 1
        try:
            with np.errstate(all="ignore"):
                upper = self._upper(tensor, sign)
        except (ValueError, LookupError, ArithmeticError, TypeError, AttributeError):
            upper = math.inf
        return sign * (math.inf if math.isnan(upper) else upper)

    def _upper(self, tensor: Array | Form, sign: int) -> float:
        if not largest_modulus(tensor.nonzero()[1] if isinstance(tensor, Form) else tensor):
            return 0.0
        shift = self.exponent
        if self.claim == "modulus":
            upper = self._modulus(tensor)
        else:
            (proof,) = self.proofs
            data = _plain(tensor, sign * 2.0**-shift, isinstance(proof, RowProof))
            upper = self._extreme(data, proof)
            shift -= self.metric_exponent * (len(tensor.shape) // 2 if self.kind == "D" else 1)
        result = math.ldexp(upper, shift)
        return math.nextafter(result, math.inf) if shift else result

    def _extreme(self, data: verifier.Tensor, proof: Proof) -> float:
        metric = None if self.metric is None else _plain(self.metric, 2.0**-self.metric_exponent)
        match self.claim, self.kind:
            case "maximum", _:
                ellipsoids = None if metric is None else verifier.dense(metric)
                return verifier.in_region(verifier.dense(data), ellipsoids, proof)
            case "largest" | "smallest", "Z" if not self.metric_exponent:
                return verifier.on_sphere(data, proof)
            case "largest" | "smallest", "H" if not self.metric_exponent:
                return verifier.h_eigenvalue(data, proof)
            case "largest" | "smallest", "D" | "B" if metric is not None:
                return verifier.metric_eigenvalue(data, self.kind, metric, proof)
        raise ValueError("unknown claim")

    def _modulus(self, tensor: Array | Form) -> float:
        scale = 2.0**-self.exponent
        if self.kind == "general":
            (proof,) = self.proofs
            return verifier.on_spheres(verifier.dense(_plain(tensor, scale)), proof)
        # Banach: the best rank-1 weight of a symmetric tensor is the largest |A x^m|.
        signs = (1,) if len(tensor.shape) % 2 else (1, -1)
        ends = [
            verifier.on_sphere(_plain(tensor, sign * scale, isinstance(proof, RowProof)), proof)
            for sign, proof in zip(signs, self.proofs, strict=True)
        ]
        distance = 0.0 if isinstance(tensor, Form) else verifier.asymmetry(_plain(tensor, scale))
        return verifier.above(float(np.max(ends)) + distance)


def _plain(tensor: Array | Form, factor: float, terms: bool = False) -> verifier.Tensor:
    """The tensor's own numbers, times a signed power of two."""
    if not isinstance(tensor, Form):
        return tensor if factor == 1 else tensor * factor
    if terms:
        indices, values = tensor.nonzero()
        return verifier.Terms(indices, values * factor, tensor.dimension)
    return verifier.Packed(tensor.packed().entries * factor, tensor.dimension, tensor.order)


def sealed(draft: Certificate, tensor: Any, value: float, norm: float) -> Certificate | None:
    """The draft with the bound that the verifier finds for it, or None if it finds none.

    A little slack lets another processor's rounding pass too. The bound never crosses `value`.
    """
    proved = draft.proved_bound(tensor)
    if not math.isfinite(proved):
        return None
    slack = 1e-9 * abs(proved) + 1e-12 * norm + 1e-3 * min(abs(proved - value), 1e-6 * norm)
    if draft.claim == "smallest":
        return replace(draft, bound=min(proved - slack, value))
    return replace(draft, bound=max(proved + slack, value))

"""An exact identity that proves a polynomial nonnegative."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction

from workbench.certify.check import identity


@dataclass(frozen=True, repr=False, kw_only=True)
class Squares:
    """The identity  multiplier * (p - margin * unit) = sum of weights[k] * roots[k]^2.

    It proves p >= margin * unit everywhere, with no tolerance. Its polynomials are text that SymPy
    reads. It prints as text, and a notebook displays it as LaTeX.

    Attributes
    ----------
    variables : tuple of str
        The names in the texts, in the order of the input's variables.
    polynomial : str
        The input p, multiplied out.
    multiplier : str
        A power of a sum of squares, or "1".
    margin : fractions.Fraction
        Positive for a definite polynomial, and otherwise 0.
    unit : str
        (x.x)^(m/2) for a form of degree m, and otherwise "1".
    weights : tuple of fractions.Fraction
        The positive weight of each square.
    roots : tuple of str
        The polynomials that are squared.

    Examples
    --------
    >>> squares = wb.definiteness("x^4 - 2x^2y^2 + y^4").squares
    >>> squares.weights, squares.roots
    ((Fraction(1, 1),), ('x**2 - y**2',))
    >>> print(squares)
    p = (x^2 - y^2)^2
    """

    variables: tuple[str, ...]
    polynomial: str
    multiplier: str
    margin: Fraction
    weights: tuple[Fraction, ...]
    roots: tuple[str, ...]

    @property
    def unit(self) -> str:
        """(x.x)^(m/2) for a form of degree m, and otherwise "1"."""
        power = identity.unit_power(identity.parse(self.polynomial, self.variables))
        return squared_norm_text(self.variables, power)

    def __str__(self) -> str:
        left, terms = self._sides()
        return f"{left} = {' + '.join(terms)}".replace("**", "^")

    def __repr__(self) -> str:
        return f"<Squares: {self}>"

    def _repr_latex_(self) -> str:
        left, terms = self._sides()
        right = r" \\ &\quad + ".join(map(_latex, terms))
        return rf"$$\begin{{aligned}} {_latex(left)} &= {right} \end{{aligned}}$$"

    def _sides(self) -> tuple[str, list[str]]:
        """The left side, and the terms of the right side."""
        left = next((name for name in ("p", "f", "q") if name not in self.variables), "p_")
        if self.margin:
            left += f" - {_product(str(self.margin), self.unit)}"
        pairs = zip(self.weights, self.roots, strict=True)
        terms = [_product(str(weight), _square(root)) for weight, root in pairs]
        return _product(self.multiplier, left), terms or ["0"]


def squared_norm_text(roots: Iterable[str], power: int) -> str:
    """That power of the sum of the squares of the roots."""
    base = " + ".join(map(_square, roots))
    return {0: "1", 1: base}.get(power, f"({base})**{power}")


def _square(root: str) -> str:
    if root == "1":
        return root
    return f"{root}**2" if root.isidentifier() else f"({root})**2"


def _product(*texts: str) -> str:
    """The product, without factors of 1 and with brackets around sums."""
    factors = [text for text in texts if text != "1"] or ["1"]
    if len(factors) == 1:
        return factors[0]
    return "*".join(f"({text})" if _is_sum(text) else text for text in factors)


def _is_sum(text: str) -> bool:
    """Whether there is an operator with spaces around it outside all brackets."""
    spaces = (match.start() for match in re.finditer(" ", text))
    return any(text.count("(", 0, end) == text.count(")", 0, end) for end in spaces)


def _latex(text: str) -> str:
    """Only letters, digits and operators pass, so a stored text cannot hold a LaTeX command."""
    steps: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
        (r"[^\w+\-*/() ]", "?"),
        (r"[^\W\d]\w*", _latex_name),
        (r"\*\*(\d+)", r"^{\1}"),
        (r"(\d+)/(\d+)", r"\\tfrac{\1}{\2}"),
        (r"\*", r"\\,"),
    ]
    for pattern, replacement in steps:
        text = re.sub(pattern, replacement, text)
    return text


def _latex_name(match: re.Match[str]) -> str:
    stem = match[0].rstrip("0123456789")
    index = match[0][len(stem) :]
    stem = stem.removesuffix("_") if index else stem
    shown = stem if stem.isalpha() and len(stem) == 1 else r"\mathit{%s}" % stem.replace("_", r"\_")  # noqa: UP031
    return f"{shown}_{{{index}}}" if index else shown

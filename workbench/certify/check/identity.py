"""Check an exact proof of nonnegativity. Copy this file and run: python identity.py result.json

The claim is  multiplier * (p - margin * unit) = sum of weight * root^2,  where unit is (x.x)^(m/2)
if p is a form of even degree m, and 1 otherwise. The right side is nonnegative, and the multiplier
is positive on a dense set, so p >= margin * unit everywhere. Compare the printed p with yours.
"""

import json
import re
import sys
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce

Polynomial = dict[tuple[int, ...], Fraction]  # from exponents to nonzero coefficients
MAX_DEGREE = 99
MAX_DIGITS = 1000
MAX_BITS = 20_000
MAX_PRODUCTS = 300_000
MAX_VARIABLES = 100


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def number(text: str) -> Fraction:
    digits = f"[0-9]{{1,{MAX_DIGITS}}}"
    require(re.fullmatch(f"{digits}(/(?!0){digits})?", text), "a number is negative or oversized")
    return Fraction(text)


def add(total: Polynomial, exponents: tuple[int, ...], coefficient: Fraction) -> None:
    value = total.pop(exponents, 0) + coefficient
    require(max(abs(value.numerator), value.denominator).bit_length() <= MAX_BITS, "oversized sum")
    if value:
        total[exponents] = value


def parse(text: str, variables: Sequence[str]) -> Polynomial:
    """Read terms such as 3/2*x**2*y, joined by " + " and " - "."""
    polynomial: Polynomial = {}
    for term in text.replace(" - ", " + -").split(" + "):
        factors = term.removeprefix("-").replace("**", "^").split("*")
        coefficient = number(factors.pop(0)) if factors[0][:1].isdigit() else Fraction(1)
        exponents = [0] * len(variables)
        for name, caret, power in (factor.partition("^") for factor in factors):
            require(not caret or re.fullmatch("[0-9]{1,2}", power), "an exponent is malformed")
            exponents[list(variables).index(name)] += int(power or 1)
        require(sum(exponents) <= MAX_DEGREE, "a degree is too high")
        add(polynomial, tuple(exponents), -coefficient if term.startswith("-") else coefficient)
    return polynomial


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    require(len(left) * len(right) <= MAX_PRODUCTS, "a product has too many terms")
    result: Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            add(result, tuple(map(int.__add__, first, second)), a * b)
    return result


def unit_power(polynomial: Polynomial) -> int:
    degrees = set(map(sum, polynomial))
    return max(degrees) // 2 if len(degrees) == 1 and max(degrees) % 2 == 0 else 0


def lowered(p: Polynomial, margin: Fraction, variables: Sequence[str]) -> Polynomial:
    """p - margin * unit."""
    squared_norm = parse(" + ".join(f"{name}**2" for name in variables), variables)
    unit = reduce(product, [squared_norm] * unit_power(p), parse("1", variables)) if margin else {}
    difference = dict(p)
    for exponents, coefficient in unit.items():
        add(difference, exponents, -margin * coefficient)
    return difference


def multiplier_of(text: str, variables: Sequence[str]) -> Polynomial:
    """Read a sum of squares such as 1 + x**2 + (y - z)**2, or a power of one."""
    power = re.fullmatch(r"\((.*\*\*2)\)\*\*([2-4])", text)
    base = power[1] if power else text
    squares = re.findall(r"\b\w+\*\*2|\([^()]{1,4000}\)\*\*2|1", base)
    require(" + ".join(squares) == base and len(squares) <= MAX_VARIABLES + 1, "bad multiplier")
    roots = [parse(square.removesuffix("**2").strip("()"), variables) for square in squares]
    total = sum_of_squares([(Fraction(1), root) for root in roots])
    require(total, "the multiplier is 0")
    return reduce(product, [total] * int(power[2] if power else 1))


def sum_of_squares(squares: Sequence[tuple[Fraction, Polynomial]]) -> Polynomial:
    require(sum(len(root) ** 2 for _, root in squares) <= MAX_PRODUCTS, "there are too many terms")
    total: Polynomial = {}
    for weight, root in squares:
        for exponents, coefficient in product(root, root).items():
            add(total, exponents, weight * coefficient)
    return total


def check(
    variables: Sequence[str], p: str, multiplier: str, margin: str, squares: Sequence[Sequence[str]]
) -> None:
    """Raise ValueError unless the identity holds. `squares` lists pairs of weight and root."""
    require(all(name.isidentifier() for name in variables), "a variable is malformed")
    require(0 < len(set(variables)) == len(variables) <= MAX_VARIABLES, "bad variables")
    left = lowered(parse(p, variables), number(margin), variables)
    right = sum_of_squares([(number(weight), parse(root, variables)) for weight, root in squares])
    require(product(multiplier_of(multiplier, variables), left) == right, "the two sides differ")


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        proof = json.load(file)["content"]["squares"] or sys.exit("The result has no identity.")
    names = proof["variables"]["items"]
    margin = proof["margin"]["text"]
    weights = [weight["text"] for weight in proof["weights"]["items"]]
    pairs = list(zip(weights, proof["roots"]["items"], strict=True))
    check(names, proof["polynomial"], proof["multiplier"], margin, pairs)
    unit = f"|({', '.join(names)})|^{2 * unit_power(parse(proof['polynomial'], names))}"
    print(f"proved: p >= {margin} * {unit}, where p = {proof['polynomial']}")

"""A checker of saved .json certificates, written from docs/certificate-format.md alone.

All arithmetic is in fractions, so acceptance is a proof. A polynomial is a dict from monomials
(sorted tuples of indices) to coefficients. What is not covered here is refused with an exception.
"""

import json
import math
from collections import Counter
from fractions import Fraction
from functools import reduce
from itertools import combinations_with_replacement as monomials
from itertools import permutations, product

import numpy as np

ONE = {(): Fraction(1)}
exact = np.frompyfunc(Fraction, 1, 1)


def require(condition, reason):
    if not condition:
        raise ValueError(reason)


def decode(record):
    if record.get("type") == "array":
        return exact(np.array(record["items"], dtype=float).reshape(record["shape"]))
    return record["items"] if record.get("type") == "tuple" else record


def root(x, p=2):
    """An upper bound on the p-th root, since a Newton step never lands below it."""
    guess = Fraction(float(x) ** (1 / p) or 1e-150)
    return ((p - 1) * guess + x / guess ** (p - 1)) / p if x else Fraction(0)


def collect(terms):
    total = Counter()
    for monomial, coefficient in terms:
        total[tuple(sorted(monomial))] += coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def add(*polynomials):
    return collect(term for p in polynomials for term in p.items())


def times(*polynomials):
    def multiply(p, q):
        return collect((a + b, p[a] * q[b]) for a in p for b in q)

    return reduce(multiply, polynomials, ONE)


def scale(number, p):
    return times({(): Fraction(number)}, p)


def power_sum(variables, p=2):
    return {(i,) * p: Fraction(1) for i in variables}


def substitute(f, images):
    return add(*(scale(c, times(*(images[i] for i in monomial))) for monomial, c in f.items()))


def transform(f, matrix):
    return substitute(f, [form(row) for row in matrix])


def form(tensor):
    if isinstance(tensor, np.ndarray):
        return collect(np.ndenumerate(tensor))
    if tensor["type"] == "SymmetricTensor":
        rows = monomials(range(tensor["dimension"]), tensor["order"])
        terms = zip(rows, tensor["entries"], strict=True)
    else:
        require(set(tensor["indices"].flat) <= set(range(tensor["dimension"])), "a bad index")
        terms = zip(tensor["indices"].astype(int).tolist(), tensor["values"], strict=True)
    return collect((row, multiplicity(row, [len(row)]) * entry) for row, entry in terms)


def multiplicity(monomial, degrees):
    """The multiplicity for one degree in each vector. Powers of t make up a missing degree."""
    exponents = [*Counter(monomial).values(), sum(degrees) - len(monomial)]
    return math.prod(map(math.factorial, degrees)) // math.prod(map(math.factorial, exponents))


def norm(f, *degrees):
    return root(sum(c * c / multiplicity(monomial, degrees) for monomial, c in f.items()))


def frobenius(array):
    return root((array * array).sum())


def distortion(basis):
    return frobenius(basis.T @ basis - np.eye(basis.shape[1], dtype=int))


def blocks(stacks):
    return [block for stack in stacks for block in stack]


def square(block, rows, *degrees):
    """The sum of squares |L'v|^2, where v runs over the monomials `rows`."""
    require(len(block) == len(rows), "a block has the wrong number of rows")
    weighted = block.T * [root(multiplicity(row, degrees)) for row in rows]
    gram = np.ndenumerate(weighted.T @ weighted)
    return collect((rows[i] + rows[j], entry) for (i, j), entry in gram)


def half_degree(block, sizes, least):
    for d in range(least, least + len(block) + 1):
        if math.prod(math.comb(n + d - 1, d) for n in sizes) == len(block):
            return d
    raise ValueError("no degree fits the block")


def squares_bound(proof, f, vectors, half):
    """A bound on f, which has degree 2 * half in each of several unit vectors."""
    require(proof["type"] == "SquaresProof", f"{proof['type']} is not covered here")
    (block,) = blocks(proof["squares"])
    d = half_degree(block, [len(vector) for vector in vectors], half)
    rows = [sum(parts, ()) for parts in product(*(monomials(vector, d) for vector in vectors))]
    lengths = times(*map(power_sum, vectors))
    gap = add(f, scale(-Fraction(proof["ceiling"]), times(*[lengths] * half)))
    error = add(times(gap, *[lengths] * (d - half)), square(block, rows, *[d] * len(vectors)))
    return Fraction(proof["ceiling"]) + norm(error, *[2 * d] * len(vectors))


def row_bound(weights, f, n, m):
    require(weights.shape == (n,) and min(weights) > 0, "the weights must be positive")
    sums = [Fraction(0)] * n
    for monomial, c in f.items():
        size = c if len(set(monomial)) == 1 else abs(c)
        for i in monomial:
            sums[i] += size * math.prod(weights[list(monomial)]) / (m * weights[i] ** m)
    return max(sums)


def sphere_bound(proof, f, n, m):
    if proof["type"] == "BlockProof":
        require(m % 2 == 0, "the order must be even")
        error = add(f, scale(-proof["ceiling"], times(*[power_sum(range(n))] * (m // 2))))
        for rows, block in zip(blocks(proof["monomials"]), blocks(proof["squares"]), strict=True):
            require(rows.shape[1] == m // 2 and set(rows.flat) <= set(range(n)), "a bad monomial")
            error = add(error, square(block, list(map(tuple, rows.astype(int))), m // 2))
        return Fraction(proof["ceiling"]) + norm(error, m)
    if proof["type"] == "CoreProof":
        (basis,) = proof["bases"]
        require(len(basis) == n, "the basis does not fit")
        core = transform(f, basis)
        inner = max(sphere_bound(proof["core"], core, basis.shape[1], m), 0)
        dropped = add(f, scale(-1, transform(core, basis.T)))
        return inner * root((1 + distortion(basis)) ** m) + norm(dropped, m)
    if m % 2:
        lifted = squares_bound(proof, times(f, {(n,): 1}), [range(n + 1)], (m + 1) // 2)
        return lifted * root(Fraction((m + 1) ** (m + 1), m**m))
    return squares_bound(proof, f, [range(n)], m // 2)


def ratio_bound(proof, f, g, floor, n, m):
    require(proof["type"] == "RatioProof" and m % 2 == 0 and floor > 0, "no bound on the ratio")
    difference = sphere_bound(proof["difference"], add(f, scale(-proof["multiple"], g)), n, m)
    return Fraction(proof["multiple"]) + max(difference, 0) / floor


def eigenvalue_bound(proof, certificate, f, n, m):
    kind = certificate["kind"]
    if kind == "Z":
        return sphere_bound(proof, f, n, m)
    if kind == "H" and proof["type"] == "RowProof":
        return row_bound(proof["weights"], f, n, m)
    if kind == "H":
        return ratio_bound(proof, f, power_sum(range(n), m), Fraction(n) ** (1 - m // 2), n, m)
    require(proof["type"] == "MetricProof" and proof["basis"].shape == (n, n), "a bad basis")
    unit = Fraction(2) ** -certificate["metric_exponent"]
    f = transform(f, proof["basis"])
    g = transform(scale(unit, form(certificate["metric"])), proof["basis"])
    require(set(map(len, g)) == {m if kind == "B" else 2}, "the metric has the wrong order")
    if kind == "B":
        floor = -sphere_bound(proof["floor"], scale(-1, g), n, m)
        return unit * ratio_bound(proof["inner"], f, g, floor, n, m)
    delta = norm(add(g, scale(-1, power_sum(range(n)))), 2)
    half, odd = divmod(certificate["metric_exponent"] * m, 2)
    require(delta < 0.5 and not odd, "the basis or the exponent does not suit the metric")
    inner = sphere_bound(proof["inner"], f, n, m)
    stretch = root((1 - delta) ** -m) if inner >= 0 else 1 / root((1 + delta) ** m)
    return inner * stretch / Fraction(2) ** half


def contract(array, matrices):
    return reduce(lambda part, matrix: np.tensordot(part, matrix, (0, 0)), matrices, array)


def multilinear_bound(proof, array):
    if proof["type"] == "CoreProof":
        bases = proof["bases"]
        require(tuple(map(len, bases)) == array.shape, "the bases do not fit")
        core = contract(array, bases)
        stretch = root(math.prod(1 + distortion(basis) for basis in bases))
        dropped = array - contract(core, [basis.T for basis in bases])
        return multilinear_bound(proof["core"], core) * stretch + frobenius(dropped)
    require(proof["type"] == "LengthProof", f"{proof['type']} is not covered here")
    modes = proof["modes"]
    require(set(modes) <= set(range(array.ndim)), "a mode is out of range")
    vectors = [range(sum(array.shape[:j]), sum(array.shape[: j + 1])) for j in modes]
    rows = list(product(*vectors))
    unfolding = np.moveaxis(array, modes, range(len(modes))).reshape(len(rows), -1)
    length = square(unfolding, rows, *[1] * len(modes))
    return root(max(squares_bound(proof["square"], length, vectors, 1), 0))


def supremum(term, box):
    """The supremum on a box of a term (a, z, monomial), which is a times the product of x_i - z."""
    a, z, monomial = term
    ends = [a]
    for i, p in Counter(monomial).items():
        powers = [(end - z) ** p for end in box[i]] + [0] * (box[i][0] < z < box[i][1])
        ends = [x * y if x and y else 0 for x in ends for y in powers]
    return max(ends)


def narrow(box, terms):
    """Narrow the box by the inequality that the terms have a nonnegative sum."""
    for k, (a, z, monomial) in enumerate(terms):
        p = len(monomial)
        others = sum(supremum(term, box) for term in terms[:k] + terms[k + 1 :])
        if len(set(monomial)) != 1 or others == math.inf or (p % 2 == 0 and a > 0):
            continue
        limit = others / abs(a)
        reach = root(limit, p) if limit >= 0 else -1 / root(-1 / limit, p)
        interval = box[monomial[0]]
        if a < 0:
            interval[1] = min(interval[1], Fraction(math.nextafter(z + reach, math.inf)))
        if a > 0 or p % 2 == 0:
            interval[0] = max(interval[0], Fraction(math.nextafter(z - reach, -math.inf)))


def derive_box(inequalities, n):
    sums = []
    for g in inequalities:
        shifts = {i: -g.get((i,), 0) / (2 * g[i, i]) for i in range(n) if g.get((i, i), 0) < 0}
        paired = {(i,) * p for i in shifts for p in (1, 2)}
        completed = [(a, 0, monomial) for monomial, a in g.items() if monomial not in paired]
        for i, z in shifts.items():
            completed += [(g[i, i], z, (i, i)), (-g[i, i] * z * z, 0, ())]
        sums += [[(a, 0, monomial) for monomial, a in g.items()], completed]
    box = [[-math.inf, math.inf] for _ in range(n)]
    for terms in sums * 8:
        narrow(box, terms)
    return box


def degree(p):
    return max([1, *map(len, p)])


def putinar_bound(proof, constraints, f, names):
    require(proof["type"] == "PutinarProof", f"{proof['type']} is not covered here")
    n = len(names)

    def read(polynomial):
        require(polynomial["names"] == names, "a constraint has other variables")
        return substitute(form(polynomial["homogenized"]), [*({(i,): 1} for i in range(n)), ONE])

    def rows(d):
        return [tuple(i for i in row if i < n) for row in monomials(range(n + 1), d)]

    inequalities = list(map(read, constraints["inequalities"]))
    equalities = list(map(read, constraints["equalities"]))
    level, ceiling, margin = (Fraction(proof[key]) for key in ("level", "ceiling", "margin"))
    region = inequalities + equalities + [scale(-1, h) for h in equalities]
    box = derive_box([*region, add(f, {(): -level})], n)
    frame = list(proof["frame"].T)
    require(all(s > 0 for _, s in frame), "the scales must be positive")
    boxed = [c - s <= low and high <= c + s for (c, s), (low, high) in zip(frame, box, strict=True)]
    images = [{(): c, (i,): s} for i, (c, s) in enumerate(frame)]
    generators = dict(enumerate(substitute(g, images) for g in inequalities))
    generators |= {len(inequalities) + i: {(): 1, (i, i): -1} for i in range(n) if boxed[i]}
    d = half_degree(blocks(proof["squares"])[0], [n + 1], math.ceil(degree(f) / 2))
    growth = times(*[add(ONE, power_sum(range(n)))] * d)
    error = add(substitute(f, images), {(): -ceiling}, scale(margin, growth))
    for numbers, block in zip(proof["weights"], blocks(proof["squares"]), strict=True):
        require(set(numbers) <= set(generators), "a weight may be negative on the region")
        factors = [generators[number] for number in numbers]
        half = d - math.ceil(sum(map(degree, factors)) / 2)
        error = add(error, times(*factors, square(block, rows(half), half)))
    for h, coefficients in zip(equalities, proof["multipliers"], strict=True):
        if any(coefficients):
            multiplier = collect(zip(rows(2 * d - degree(h)), coefficients, strict=True))
            error = add(error, times(multiplier, substitute(h, images)))
    if margin == 0:
        require(all(boxed), "a variable is not boxed")
        return max(level, ceiling + sum(map(abs, error.values())))
    require(norm(error, 2 * d) <= margin, "the remainder exceeds the margin")
    return max(level, ceiling)


def cubical_bound(certificate, array):
    claim, kind, proofs = (certificate[key] for key in ("claim", "kind", "proofs"))
    n, m = len(array), array.ndim
    require(array.shape == (n,) * m and m >= 2, "the array must be cubical")
    if claim in ("largest", "smallest") and kind in ("Z", "H", "D", "B"):
        return eigenvalue_bound(*proofs, certificate, form(array), n, m)
    require((claim, kind) == ("modulus", "Z"), "the question is not covered here")
    sides = zip(proofs, [array] if m % 2 else [array, -array], strict=True)
    symmetric = sum(map(array.transpose, permutations(range(m)))) / math.factorial(m)
    bounds = [sphere_bound(proof, form(side), n, m) for proof, side in sides]
    return max(bounds) + frobenius(array - symmetric)


def check(path, problem):
    """Return the question checked and the bound derived, which implies the stored bound.

    The problem is a real array, or for kind "constraints" a polynomial in the stored `variables`.
    """
    file = json.loads(path.read_text(encoding="utf-8"), object_hook=decode)
    require(file["format"] == "tensor-workbench", "another format")
    require(file["format_version"] in (3, 4, 5), "another version")
    certificate = file["content"].get("certificate", file["content"])
    require(certificate and certificate["type"] == "Certificate", "nothing was proved")
    claim, kind, proofs = (certificate[key] for key in ("claim", "kind", "proofs"))
    require(certificate.get("frame") is None, "a frame is not covered here")
    for key in ("exponent", "metric_exponent"):
        require(isinstance(certificate[key], int), "an exponent must be an integer")
    sign = -1 if claim in ("smallest", "minimum") else 1
    unit = Fraction(2) ** certificate["exponent"]
    if claim in ("maximum", "minimum") and kind == "constraints":
        f = scale(sign / unit, {monomial: Fraction(c) for monomial, c in problem.items()})
        b = putinar_bound(*proofs, certificate["constraints"], f, certificate["variables"])
    elif (claim, kind) == ("modulus", "general"):
        b = multilinear_bound(*proofs, exact(problem) / unit)
    else:
        b = cubical_bound(certificate, exact(problem) * sign / unit)
    require(unit * b <= sign * Fraction(certificate["bound"]), "the stored bound does not follow")
    keys = ("claim", "kind", "metric", "constraints", "variables")
    return {key: certificate.get(key) for key in keys}, sign * unit * b

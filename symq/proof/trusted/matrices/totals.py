"""Sums and integrals of matrices, by the rules for numbers."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial, reduce

import sympy

from symq.proof.trusted.analysis import calculus, integrals, sums
from symq.proof.trusted.matrices import kernels, spectrum
from symq.proof.trusted.matrices.derivatives import MatrixBody, derivative, moves, nearby
from symq.proof.trusted.matrices.functions import Builder
from symq.proof.trusted.matrices.knowledge import shown
from symq.proof.trusted.matrices.words import (
    EIGENVALUE,
    Analytic,
    Exponential,
    Given,
    Polynomial,
    Power,
    Word,
    ratio,
)
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONNEGATIVE,
    ONE,
    POSITIVE,
    ZERO,
    Term,
    Unproved,
    depends,
    to_tree,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.functions import as_body
from symq.syntax.shapes import Matrix
from symq.syntax.tree import Node, call

MAX_PEELED = 2
MAX_EXPLICIT_TERMS = 24


def summation(
    body: MatrixBody, low: Term, high: Term, build: Builder, peeled: int = 0
) -> Polynomial:
    context = build.context
    if low.is_infinite or high == -sympy.oo:
        raise Unproved("there is no rule for a sum that starts at infinity")
    low = functions.whole(low, context)
    if high != sympy.oo:
        terms = algebra.expand(functions.whole(high, context) - low + 1, context)
        if terms.is_Integer and 0 < terms <= MAX_EXPLICIT_TERMS:
            return reduce(Polynomial.__add__, (body(low + k, build) for k in range(terms)))
        context.require(terms, NONNEGATIVE)
    k, inside = context.between("k", low, high, integer=True)
    try:
        return _termwise(body(k, build.inside(inside)), k, inside, low, high, build)
    except Unproved:
        # What is assumed of a sequence may start a little later.
        if peeled == MAX_PEELED or high != sympy.oo:
            raise
        rest = context.attempt(lambda: summation(body, low + 1, high, build, peeled + 1))
        if rest is None:
            raise
        return body(low, build) + rest


def integral(body: MatrixBody, low: Term, high: Term, build: Builder) -> Polynomial:
    context = build.context
    if low.is_infinite or high == -sympy.oo:
        raise Unproved("there is no rule for an integral of matrices from an infinite end")
    if high != sympy.oo and not context.holds(functions.real(high - low, context), NONNEGATIVE):
        x, inside = context.bind("x")
    else:
        x, inside = context.between("x", functions.real(low, context), high, integer=False)
    return _termwise(body(x, build.inside(inside)), x, inside, low, high, build)


def slope_at(body: MatrixBody, place: Term, build: Builder) -> Polynomial:
    """A first derivative, where that of exp(X) is the integral of exp(u X) X' exp((1 - u) X) over
    0 < u < 1 (Wilcox, Exponential operators and parameter differentiation in quantum physics).
    """

    def work(x: Term, near: Context) -> tuple[Term, Polynomial, list[list[Polynomial]]]:
        close = build.inside(near)
        matrix, found = body(x, close), []
        parts = ((w, calculus.derivative(c, x, near)) for w, c in matrix.terms.items())
        plain = Polynomial.total(matrix.shape, parts)
        for word, c in matrix.terms.items():
            for i, letter in enumerate(word):
                if isinstance(letter, Exponential) and moves(letter, x):
                    left = letter.base.identity().between(word[:i], ()).times(c)
                    right = letter.base.identity().between((), word[i + 1 :])
                    found.append([left, letter.base, derivative(letter.base, x, close), right])
                else:
                    slope = derivative(Polynomial.of(letter), x, close)
                    plain += slope.between(word[:i], word[i + 1 :]).times(c)
        return x, plain, found

    def kernel(parts: list[Polynomial], u: Term, at: Builder) -> Polynomial:
        left, base, slope, right = parts
        first, second = (at.exponential(base.times(share)) for share in (u, 1 - u))
        return left @ first @ slope @ second @ right

    x, plain, found = nearby(place, build.context, work)
    total = build.rebuild(plain, {x: place})
    for each in found:
        parts = [build.rebuild(part, {x: place}) for part in each]
        total += integral(partial(kernel, parts), ZERO, ONE, build)
    build.context.note("derivative of a matrix exponential as an integral")
    return total


def _termwise(
    matrix: Polynomial, x: Term, inside: Context, low: Term, high: Term, build: Builder
) -> Polynomial:
    is_sum = inside.is_integer(x)

    def operator(kernel: Term, context: Context) -> Term:
        rule = sums.summation if is_sum else integrals.integral
        return rule(as_body(kernel, x), low, high, context)

    def operator_at(weight: Term, function: Callable[[Term], Term], z: Term, at: Context) -> Term:
        return operator(weight * function(z), at)

    total = Polynomial(matrix.shape, {})
    for word, coefficient in kernels.prepared(matrix, x, inside, build).terms.items():
        places = [i for i, letter in enumerate(word) if moves(letter, x)]
        if not places:
            number = operator(coefficient, build.context)
            total += build.rebuild(Polynomial(matrix.shape, {word: number}))
            continue
        left, moving, right = word[: places[0]], word[places[0]], word[places[0] + 1 :]
        if places[1:]:
            total += _two_sided(word, coefficient, x, inside, (low, high), build)
            continue
        kind, base, function, factor = kernels.family(moving, x, inside, build)
        if is_sum and kind == spectrum.ABSCISSA:  # exp(k X) is a power of exp(X)
            kind, base, function = spectrum.RADIUS, build.exponential(base), lambda z: z**x
        scale = sympy.Mul(*(f for f in sympy.Mul.make_args(coefficient) if not depends(f, x)))
        scalar = partial(operator_at, coefficient / scale, function)
        value = _of_matrix(scalar, kind, base, high == sympy.oo, build)
        total += build.rebuild((factor @ value).between(left, right).times(scale))
    return total


def _of_matrix(
    scalar: Body, kind: str, base: Polynomial, endless: bool, build: Builder
) -> Polynomial:
    """A sum of c(k) z^k or an integral of c(x) exp(x z), with a matrix for z.

    If the series converges at a real z above the spectral radius, or the integral at one above the
    abscissa, then it is analytic on a disc or a half-plane around the spectrum and commutes with
    putting in the matrix (Higham, Functions of Matrices, chapters 1 and 4). A closed form that
    holds on a real interval holds on all of that region, by the identity theorem.
    """
    context, known = build.context, build.known

    def closed(edge: Term, z: Term, near: Context) -> tuple[Term, Term]:
        (beyond := near.child()).learn(z - edge, POSITIVE)
        if context.holds(edge - spectrum.STABLE_BELOW[kind], NEGATIVE):
            beyond.learn(z - spectrum.STABLE_BELOW[kind], NEGATIVE)
        if kind == spectrum.RADIUS:
            beyond.learn(z, POSITIVE)
        with context.without_evidence():
            return z, algebra.simplify(scalar(z, beyond), beyond)

    # With no bound on the spectrum the edge is arbitrary, so the function must be entire.
    anything = sympy.Dummy("r") ** (2 if kind == spectrum.RADIUS else 1)
    edges = [*spectrum.bounds(kind, base, known, context), anything] if endless else [ZERO]
    for edge in edges:
        if found := context.probe(lambda: nearby(edge, context, partial(closed, edge), "z")):
            break
    else:
        if not endless:
            raise Unproved("there is no rule for this sum or integral of {}", base.tree())
        words = "could not show convergence, as from {}({}) < {}"
        raise Unproved(words, kind, base.tree(), spectrum.STABLE_BELOW[kind])
    z, value = found
    context.note("a function of one matrix, summed or integrated as for a number")
    with build.without_factoring() if context is known.context else nullcontext():
        if (result := context.attempt(lambda: build.at_matrix(value, z, base))) is not None:
            return result
    return _as_letter(value.xreplace({z: EIGENVALUE}), scalar, base, build)


def _as_letter(value: Term, scalar: Body, base: Polynomial, build: Builder) -> Polynomial:
    """A new letter for a function such as (exp(z) - 1)/z, whose denominator may be singular."""
    context, known = build.context, build.known
    if context is not known.context:
        raise Unproved("could not show that the denominator of {} is invertible", value)
    letter = Analytic(base, value)
    alone = Polynomial.of(letter)
    if letter not in known.at_number:
        known.at_number[letter] = lambda number: scalar(number, context)
        parts = [part.as_base_exp() for part in sympy.Mul.make_args(value)]
        below = sympy.Mul(*(b**-e for b, e in parts if e.is_Integer and e < 0))
        sides = context.attempt(
            lambda: [build.at_matrix(x, EIGENVALUE, base) for x in (below, value * below)]
        )
        if sides:
            known.zeros += [shown(x - sides[1]) for x in (sides[0] @ alone, alone @ sides[0])]
    return alone


def _two_sided(
    word: Word, weight: Term, x: Term, inside: Context, ends: tuple[Term, Term], build: Builder
) -> Polynomial:
    """The sum S of X^k B Y^k, or the integral S of exp(X x) B exp(Y x), as a new matrix.

    X S Y - S, or X S + S Y, is the difference of the kernel at the ends (Stein's and Sylvester's
    equations). If X and Y are stable, the kernel decays and the equation has no other solution.
    """
    context, known, is_sum = build.context, build.known, inside.is_integer(x)
    i, j, *more = (i for i, letter in enumerate(word) if moves(letter, x))
    first, second = (kernels.family(word[k], x, inside, build) for k in (i, j))
    kind = spectrum.RADIUS if is_sum else spectrum.ABSCISSA
    if more or context is not known.context or {first.kind, second.kind} != {kind}:
        raise Unproved("there is no rule to sum or integrate {}", Polynomial.of(*word).tree())
    kernel = Polynomial.of(*word[i : j + 1]).times(weight)
    left, right = first.base, second.base
    if is_sum:
        for letter in (word[i], word[j]):
            offset = letter.exponent - x if isinstance(letter, Power) else None
            if offset is None or depends(algebra.expand(offset, inside), x):
                raise Unproved("there is no rule to sum {}", kernel.tree())
        growth = algebra.simplify(weight.xreplace({x: x + 1}) / weight, inside)
        left = left.times(known.defined(growth))
    else:
        rate = algebra.simplify(calculus.derivative(weight, x, inside) / weight, inside)
        left += left.identity().times(known.defined(rate))
    low, high = ends
    if high == sympy.oo:
        for each in (left, right):
            spectrum.require_stable(kind, each, known, context)

    def change(matrix: Polynomial) -> Polynomial:
        start = build.rebuild(matrix, {x: low}).times(-ONE)
        return start if high == sympy.oo else start + build.rebuild(matrix, {x: high + int(is_sum)})

    if not is_sum and left.shape == right.shape:  # with X + Y for B, the kernel is a derivative
        c = ratio(Polynomial(left.shape, {word[i + 1 : j]: ONE}), left + right, context)
        if c is not None and c.is_Rational:
            primitive = Polynomial.of(word[i], word[j]).times(c * weight)
            return build.rebuild(change(primitive).between(word[:i], word[j + 1 :]))

    def operator(matrix: Polynomial) -> Polynomial:
        return left @ matrix @ right - matrix if is_sum else left @ matrix + matrix @ right

    span = Node("list", (to_tree(x), to_tree(low), to_tree(high)))
    text = str(call("Sum" if is_sum else "Integral", kernel.tree(), span))
    if (key := (kernel, ends)) not in known.totals:
        unused = text + "'" * sum(text in str(each.tree()) for each in known.totals.values())
        known.totals[key] = Polynomial.of(Given(Matrix(unused, kernel.shape), kernel.shape))
        known.zeros.append(shown(operator(known.totals[key]) - change(kernel)))
        if high == sympy.oo:
            known.injective.append((kernel.shape, operator))
    context.note("Stein's equation" if is_sum else "Sylvester's equation")
    return build.rebuild(known.totals[key].between(word[:i], word[j + 1 :]))

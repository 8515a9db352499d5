"""The constructors of terms. Each proves that its result is defined throughout the context."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial, reduce

import sympy

from symq.functions import TABLE, Function
from symq.proof.claims.claim import CONTINUOUS
from symq.proof.trusted.terms import algebra, records
from symq.proof.trusted.terms.atoms import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    ExpectationAtom,
    Floor,
    IntegralAtom,
    IsPositive,
    IsZero,
    RandomValue,
    RGamma,
    Signs,
    Term,
    Unproved,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.syntax.vocabulary import record_formula

MAX_POWER_BITS = 400_000
MAX_EXPLICIT_FACTORS = 60
MAX_EXPLICIT_TERMS = 1200
MAX_HARMONIC = 3000
_CONSTANTS = frozenset({sympy.pi, sympy.E, sympy.I, sympy.EulerGamma})


def real(term: Term, context: Context) -> Term:
    if not is_real(term) and not is_real(term := algebra.simplify(term, context)):
        first, second = algebra.real_and_imaginary(term, context)
        if not algebra.is_zero(second, context):
            raise Unproved("could not show that {} is real", term)
        return first
    return term


def whole(term: Term, context: Context) -> Term:
    if not context.is_integer(term) and not context.is_integer(
        term := algebra.expand(term, context)
    ):
        raise Unproved("could not show that {} is a whole number", term)
    return term


def power(context: Context, base: Term, exponent: Term) -> Term:
    if not exponent.is_Integer and is_real(base) and context.evident_signs(base) == VANISHING:
        base = ZERO
    if not exponent.is_Rational:
        exponent = algebra.expand(exponent, context)
    scale = base.as_coeff_Mul()[0]
    if (
        exponent.is_Rational
        and (max(abs(scale.p), scale.q).bit_length() - 1) * abs(exponent) > MAX_POWER_BITS
    ):
        raise Unproved("a power is too large to compute")
    if exponent.is_Integer:
        if exponent < 0:
            context.require(base, NONZERO)
        return base**exponent
    if context.is_integer(exponent):
        if base == 0 or not context.holds(base, NONZERO):
            if not context.holds(exponent, NONNEGATIVE):
                context.ask(exponent, NONNEGATIVE)
                context.require(base, NONZERO)
            if algebra.is_zero(base, context):
                return indicator(context, exponent, VANISHING)
        return base**exponent
    base = real(base, context)
    if context.holds(base, NEGATIVE):
        return (-base) ** exponent * sympy.exp(sympy.I * sympy.pi * exponent)
    vanishes = is_real(exponent) and context.holds(exponent, POSITIVE)
    context.require(base, NONNEGATIVE if vanishes else POSITIVE)
    return ZERO if base == 0 else base**exponent


def divide(context: Context, top: Term, bottom: Term) -> Term:
    return top * power(context, bottom, -ONE)


def log(context: Context, z: Term) -> Term:
    z = real(z, context)
    if context.holds(z, NEGATIVE):
        return sympy.log(-z) + sympy.I * sympy.pi
    context.require(z, POSITIVE)
    return sympy.log(z)


def indicator(context: Context, term: Term, signs: Signs) -> Term:
    """1 where the sign of `term` is among `signs`, else 0."""
    term = real(term, context)
    if (known := context.ask(term, signs)) is not None:
        return sympy.Integer(known)
    if len(signs) == 2:
        return 1 - indicator(context, term, ANY - signs)
    return IsZero(term) if signs == VANISHING else IsPositive(term * min(signs))


def absolute(context: Context, z: Term) -> Term:
    if not is_real(z):
        a, b = algebra.real_and_imaginary(z, context)
        return sympy.sqrt(algebra.simplify(a**2 + b**2, context))
    return maximum(context, z, -z)


def maximum(context: Context, *values: Term) -> Term:
    def larger(a: Term, b: Term) -> Term:
        gap = real(a, context) - real(b, context)
        return a if context.holds(gap, NONNEGATIVE) else b + gap * indicator(context, gap, POSITIVE)

    return reduce(larger, values)


def floor(context: Context, z: Term) -> Term:
    z = real(z, context)
    for near in context.lineage():
        x, centre = near.variable, near.centre
        if x is not None and centre is not None and depends(z, x):
            # Near a point where z is strictly between two integers, floor(z) is constant.
            with context.quietly():
                centred = context.attempt(lambda: rebuild(z, context, {x: centre}))
                step = None if centred is None else floor(context, centred)
                if step is not None and all(
                    context.holds(gap, POSITIVE) for gap in (z - step, step + 1 - z)
                ):
                    return step
    return algebra.expand(Floor(z), context)


def rgamma(context: Context, z: Term) -> Term:
    z = real(z, context)
    return algebra.simplify(RGamma(z), context) if z.is_Rational else RGamma(z)


def gamma(context: Context, z: Term) -> Term:
    if not (z.is_Rational and not z.is_Integer):
        context.require(real(z, context), POSITIVE)
    return 1 / rgamma(context, z)


def binomial(context: Context, n: Term, k: Term) -> Term:
    n, k = algebra.expand(n, context), algebra.expand(k, context)
    if k.is_Integer and k <= MAX_EXPLICIT_FACTORS:
        return sympy.Mul(*((n - i) / (i + 1) for i in range(k))) if k >= 0 else ZERO
    if not context.is_integer(k):
        return gamma(context, n + 1) / gamma(context, k + 1) / gamma(context, n - k + 1)
    if context.holds(k, NEGATIVE):
        return ZERO
    if context.holds(n, NEGATIVE):
        return (-1) ** k * gamma(context, k - n) * rgamma(context, -n) * rgamma(context, k + 1)
    if not context.holds(n + 1, POSITIVE):
        context.ask(k, POSITIVE)
    return gamma(context, n + 1) * rgamma(context, k + 1) * rgamma(context, n - k + 1)


def uppergamma(context: Context, a: Term, z: Term) -> Term:
    context.require(real(a, context), POSITIVE)
    context.require(real(z, context), NONNEGATIVE)
    if z == 0:
        return gamma(context, a)
    if context.is_integer(a):
        partial_sum = context.rules.summation(
            lambda k, inner: power(inner, z, k) * rgamma(inner, k + 1), ZERO, a - 1, context
        )
        return gamma(context, a) * sympy.exp(-z) * partial_sum
    return sympy.uppergamma(a, z).replace(sympy.erfc, lambda w: 1 - sympy.erf(w))


def polygamma(context: Context, order: Term, z: Term) -> Term:
    if not (order.is_Integer and order >= 0):
        raise Unproved("the order of polygamma must be a number")
    z = real(z, context)
    context.require(z, POSITIVE)
    if z.is_Rational and z > MAX_HARMONIC:
        raise Unproved("a harmonic number is too large to compute")
    return sympy.polygamma(order, z)


def _from_record(record: Function, context: Context, *args: Term) -> Term:
    if record.definition:
        names = dict(zip(record.letters, args, strict=True))
        return context.rules.read(record_formula(record.definition), names, context)
    names = {letter: real(arg, context) for letter, arg in zip(record.letters, args, strict=True)}
    usual, *others = record.domain
    shown = (each for each in record.domain if others and records.holds(each, names, context))
    records.require(next(shown, usual), names, context)
    return records.atom_class(record)(*names.values())


def _circular(function: Callable[..., Term]) -> Callable[[Context, Term], Term]:
    def build(context: Context, z: Term) -> Term:
        return (
            function(z)
            if is_real(z)
            else function(z, evaluate=False).rewrite(sympy.exp, deep=False)
        )

    return build


CONSTRUCTORS: dict[str, Callable[..., Term]] = {
    **{name: partial(_from_record, record) for name, record in TABLE.items()},
    # The normal form is made of these, or they need more than a record can say.
    "exp": lambda c, z: sympy.exp(z),
    "log": log,
    "sin": _circular(sympy.sin),
    "cos": _circular(sympy.cos),
    "Abs": absolute,
    "sign": lambda c, z: indicator(c, z, POSITIVE) - indicator(c, z, NEGATIVE),
    "Max": maximum,
    "Min": lambda c, *values: -maximum(c, *(-value for value in values)),
    "floor": floor,
    "Mod": lambda c, a, b: a - b * floor(c, divide(c, real(a, c), real(b, c))),
    "gamma": gamma,
    "binomial": binomial,
    "uppergamma": uppergamma,
    "polygamma": polygamma,
    "re": lambda c, z: algebra.real_and_imaginary(z, c)[0],
    "im": lambda c, z: algebra.real_and_imaginary(z, c)[1],
    "RGamma": rgamma,
    "Floor": floor,
    "IsPositive": lambda c, z: indicator(c, z, POSITIVE),
    "IsZero": lambda c, z: indicator(c, z, VANISHING),
    "Pow": power,
}


def applied(context: Context, function: Callable[..., Term], *args: Term) -> Term:
    atom = function(*(algebra.expand(real(arg, context), context) for arg in args))
    values = context.state.values
    return values[atom] if atom in values else context.rules.rewrite(atom, context)


def rebuild(term: Term, context: Context, values: Mapping[Term, Term] | None = None) -> Term:
    """`term` with `values` put in, built again from its leaves: the result is defined."""
    if term.is_Symbol:
        return values.get(term, term) if values else term
    if term.is_Rational or term in _CONSTANTS:
        return term
    if isinstance(term, Binder):
        return _rebuild_binder(term, context, values or {})
    if term.is_Pow and isinstance(term.base, RGamma) and term.exp.is_negative:
        return power(
            context, gamma(context, rebuild(term.base.args[0], context, values)), -term.exp
        )
    args = [rebuild(arg, context, values) for arg in term.args]
    if term.is_Add or term.is_Mul or isinstance(term, RandomValue):
        return term if tuple(args) == term.args else term.func(*args)
    if isinstance(term, Applied):
        return applied(context, term.function, *args)
    kind = type(term).__name__
    # A suggestion may have SymPy's own form of a function that is opaque here.
    if kind not in CONSTRUCTORS or (kind in TABLE and not records.record_of(term)):
        raise Unproved("there is no rule for {}", kind)
    return CONSTRUCTORS[kind](context, *args)


def as_body(term: Term, x: Term) -> Body:
    """`term` as a function of x, which is built again at each value."""
    return lambda value, inner: rebuild(term, inner, {x: value})


def rebuild_bound(bound: Term, context: Context, values: Mapping[Term, Term]) -> Term:
    return bound if bound in (sympy.oo, -sympy.oo) else rebuild(bound, context, values)


def _rebuild_binder(atom: Term, context: Context, values: Mapping[Term, Term]) -> Term:
    kernel, variable, *rest = atom.args
    values = {
        symbol: value
        for symbol, value in values.items()
        if depends(atom, symbol) and symbol != value
    }
    if not values and context.has_built(atom):
        return atom
    if (key := ("rebuilt", atom, *values.items())) in context.memo:
        return context.memo[key]

    def body(value: Term, inner: Context) -> Term:
        return rebuild(kernel, inner, {**values, variable: value})

    if isinstance(atom, ExpectationAtom):
        result = context.rules.expectation(body, context)
    else:
        low, high = (rebuild_bound(bound, context, values) for bound in rest)
        same_kernel = not any(depends(kernel, symbol) for symbol in values)
        if (
            isinstance(atom, IntegralAtom)
            and same_kernel
            and low == 0
            and not high.is_infinite
            and is_entire(kernel)
        ):
            high = algebra.expand(real(high, context), context)
            result = (
                ZERO
                if high == 0
                else context.rules.rewrite(IntegralAtom(kernel, variable, low, high), context)
            )
        else:
            rules = context.rules
            operator = rules.integral if isinstance(atom, IntegralAtom) else rules.summation
            result = operator(body, low, high, context)
    context.memo[key] = result
    return result


def is_entire(term: Term) -> bool:
    """Whether a term is, by its form, defined and continuous for all real values."""
    if isinstance(term, Applied):
        plain = term.function.regularity in CONTINUOUS
    elif isinstance(term, IntegralAtom):
        plain = not any(end.is_infinite for end in term.args[2:])
    elif term.is_Pow:
        plain = term.exp.is_Integer and term.exp > 0
    else:
        plain = term.is_Atom or term.is_Add or term.is_Mul or isinstance(term, sympy.exp)
    return bool(plain) and all(map(is_entire, term.args))

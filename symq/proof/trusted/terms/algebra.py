"""The normal form: a factored rational function of atoms.

Atoms are first put in a canonical shape by identities whose conditions the context proves, and
are then treated as independent. That can miss an identity but cannot invent one.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import sympy

from symq.numeric.rational_functions import MAX_DEGREE
from symq.proof.trusted.terms import records
from symq.proof.trusted.terms.atoms import (
    CACHE_SIZE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Binder,
    Floor,
    IsPositive,
    IsZero,
    RandomValue,
    RGamma,
    Term,
    Unproved,
    is_real,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.quotients import Factored, Generator, Quotient, symbol_for
from symq.proof.trusted.terms.records import MAX_SHIFT, shift_of

T = TypeVar("T")


def _remembered(work: Callable[[Term, Context], T]) -> Callable[[Term, Context], T]:
    """Keep each result with its context, or for all contexts if it asked nothing of this one."""
    everywhere: dict[Term, T] = {}

    def remembering(term: Term, context: Context) -> T:
        if (found := everywhere.get(term)) is not None:
            return found
        state, questions = context.state, context.state.questions
        if (found := context.memo.get((work, term))) is not None:
            state.questions += 1
            return cast(T, found)
        found = work(term, context)
        if state.questions > questions:
            context.memo[work, term] = found
        elif len(everywhere) < CACHE_SIZE:
            everywhere[term] = found
        return found

    return remembering


@_remembered
def _quotient(term: Term, context: Context) -> Quotient:
    return Quotient.of(_encode(term, context), context.tick)


def coded_factors(term: Term, context: Context) -> Factored:
    """The normal form, with its atoms written as generators."""
    return _quotient(term, context).factored


def factors(term: Term, context: Context) -> Factored:
    return _quotient(term, context).decoded


def simplify(term: Term, context: Context) -> Term:
    return term if term.is_Atom else _quotient(term, context).product


def monomials(term: Term, context: Context, about: Term | None = None) -> list[Term]:
    """`term` as a list of summands, each a monomial or a remainder over the denominator.

    With `about`, only the part of the denominator that depends on it is divided out.
    """
    if term.is_Symbol or term.is_Rational:
        return [term] if term != 0 else []
    return list(_quotient(term, context).monomials(about))


def expand(term: Term, context: Context) -> Term:
    return term if term.is_Symbol or term.is_Rational else _quotient(term, context).expanded


def is_zero(term: Term, context: Context) -> bool:
    if term.has(sympy.sin, sympy.cos):
        term = _without_trigonometry(term)
    return bool(_quotient(term, context).numerator.is_zero())


def _without_trigonometry(term: Term) -> Term:
    """Sines and cosines as exponentials, except where a function needs a real argument."""
    arithmetic = term.is_Add or term.is_Mul or (term.is_Pow and term.exp.is_Integer)
    if not arithmetic and not isinstance(term, sympy.exp | sympy.sin | sympy.cos):
        return term
    args = [_without_trigonometry(arg) for arg in term.args]
    if isinstance(term, sympy.sin | sympy.cos):
        turn = sympy.exp(sympy.I * args[0])
        return (
            (turn + 1 / turn) / 2
            if isinstance(term, sympy.cos)
            else (turn - 1 / turn) / 2 / sympy.I
        )
    return term.func(*args)


def real_and_imaginary(term: Term, context: Context) -> tuple[Term, Term]:
    if is_real(term):
        return term, ZERO
    if term is sympy.I:
        return ZERO, ONE
    if isinstance(term, sympy.exp):
        size, angle = real_and_imaginary(term.args[0], context)
        return sympy.exp(size) * sympy.cos(angle), sympy.exp(size) * sympy.sin(angle)
    if term.is_Add or term.is_Mul:
        first, rest = term.as_two_terms()
        (a, b), (c, d) = real_and_imaginary(first, context), real_and_imaginary(rest, context)
        return (a + c, b + d) if term.is_Add else (a * c - b * d, a * d + b * c)
    if term.is_Pow and term.exp.is_Integer and abs(term.exp) <= MAX_SHIFT:
        a, b = real_and_imaginary(term.base, context)
        if term.exp < 0:
            a, b = a / (a**2 + b**2), -b / (a**2 + b**2)
        c, d = ONE, ZERO
        for _ in range(abs(term.exp)):
            c, d = simplify(a * c - b * d, context), simplify(a * d + b * c, context)
        return c, d
    raise Unproved("could not separate a real and an imaginary part")


def exponential_of_logs(term: Term, context: Context) -> Term | None:
    """exp(term), if `term` is a combination of logarithms with small whole coefficients."""
    parts = [part.as_coeff_Mul() for part in sympy.Add.make_args(term)]
    if all(isinstance(log, sympy.log) and c.is_Integer and abs(c) < 20 for c, log in parts):
        return sympy.Mul(*(log.args[0] ** c for c, log in parts))
    return None


def exponential_parts(term: Term, context: Context) -> tuple[Term, Term, Term] | None:
    """Real a, u and b, if `term` is a exp(u) + b times a product of real exponentials."""
    groups: dict[Term, Term] = {}
    for part in monomials(term, context) if term.has(sympy.exp) else ():
        powers = (x.as_base_exp() for x in sympy.Mul.make_args(part) if isinstance(x, sympy.exp))
        exponent = sympy.Add(*(power for _, power in powers))
        rest = sympy.Mul(*(x for x in sympy.Mul.make_args(part) if not isinstance(x, sympy.exp)))
        groups[exponent] = groups.get(exponent, sympy.S.Zero) + rest
    if len(groups) != 2 or not all(map(is_real, (*groups, *groups.values()))):
        return None
    (u, a), (v, b) = sorted(groups.items(), key=lambda group: sort_key(group[0]))
    return a, u - v, b


@_remembered
def _encode(term: Term, context: Context) -> Term:
    """`term` as arithmetic on symbols and generators."""
    if term.is_Symbol or term.is_Rational:
        return term
    if term.is_Add or term.is_Mul:
        return term.func(*(_encode(arg, context) for arg in term.args))
    if term.is_Pow and term.exp.is_Integer:
        return _encode(term.base, context) ** term.exp
    context.tick()
    return _encode_atom(term, context)


def _encode_atom(term: Term, context: Context) -> Term:
    if term.is_Pow:
        return _power(term.base, term.exp, context)
    if term is sympy.E or isinstance(term, sympy.exp):
        return _exponential(term.as_base_exp()[1], context)
    if isinstance(term, sympy.log):
        return _logarithm(term.args[0], context)
    if isinstance(term, Binder) or not term.args:
        if term.is_infinite or term is sympy.nan:
            raise Unproved("infinity is not a number")
        return symbol_for(Generator(term))
    args = [expand(arg, context) for arg in term.args]
    for kind, rewrite in _REWRITES.items():
        if isinstance(term, kind) and (simpler := rewrite(context, *args)) is not None:
            return _encode(simpler, context)
    atom = term.func(*args)
    if (record := records.record_of(atom)) and record.values:
        names = records.names_of(atom)
        if value := records.first_case(record.values, names, context):
            return _encode(records.term_of(value, names), context)
    return symbol_for(Generator(atom)) if atom.func is term.func else _encode(atom, context)


def _signed_factors(term: Term, context: Context) -> tuple[Term, Term, list[tuple[Term, int]]]:
    """log|p|, the sign of p, and the other factors, where p is the factors of known strict sign."""
    coefficient, parts = factors(term, context)
    if coefficient == 0:
        return ZERO, ONE, [(ZERO, 1)]
    primes = sympy.factorrat(abs(coefficient), limit=10**4)
    logarithm = sympy.Add(*(power * sympy.log(prime) for prime, power in primes.items()))
    sign, others = sympy.sign(coefficient), []
    for factor, power in parts:
        signs = context.signs(factor) if is_real(factor) else None
        base, exponent = factor.as_base_exp()
        if signs not in (POSITIVE, NEGATIVE):
            others.append((factor, power))
        elif exponent != 1 and context.holds(base, POSITIVE):
            logarithm += power * exponent * sympy.log(base)
        else:
            sign *= min(signs) ** abs(power)
            logarithm += power * sympy.log(min(signs) * factor)
    return logarithm, sign, others


def _logarithm(argument: Term, context: Context) -> Term:
    logarithm, sign, others = _signed_factors(argument, context)
    if others:
        logarithm += sympy.log(sympy.Mul(sign, *(factor**power for factor, power in others)))
    if isinstance(logarithm, sympy.log) and logarithm.args[0] == argument:
        return symbol_for(Generator(logarithm))
    return _encode(logarithm, context)


def _power(base: Term, exponent: Term, context: Context) -> Term:
    """The base is at least 0, or the exponent is a whole number."""
    exponent = expand(exponent, context)
    if exponent.is_Integer:
        return _encode(base, context) ** exponent
    logarithm, sign, others = _signed_factors(base, context)
    result = _exponential(exponent * logarithm, context)
    if context.is_integer(exponent):
        for factor, power in [(sign, 1), *others]:
            result *= _whole_power(factor, exponent, context) ** power
        return result
    if not is_real(base):
        return symbol_for(Generator(base**exponent))
    rest = sign
    for factor, power in others:
        signs = context.signs(factor)
        if signs <= NONNEGATIVE or signs <= NONPOSITIVE:
            flip = 1 if signs <= NONNEGATIVE else -1
            result *= _real_power(flip * factor, exponent * power, context)
            rest *= flip ** abs(power)
        elif power % 2 == 0 and (exponent * power).is_Integer:
            size = factor * (2 * IsPositive(factor) - 1) if exponent * power % 2 else factor
            result *= _encode(size, context) ** (exponent * power)
        else:
            rest *= factor**power
    if rest == 1:
        return result
    # Where a factor vanishes the rest may be negative, so nothing can be split off.
    can_split = rest != -1 and context.holds(rest, NONNEGATIVE)
    return (
        result * _real_power(rest, exponent, context)
        if can_split
        else symbol_for(Generator(base**exponent))
    )


def _real_power(base: Term, exponent: Term, context: Context) -> Term:
    """A power of a base that is at least 0."""
    if not exponent.is_Rational:
        context.ask(base, NONZERO)
        return symbol_for(Generator(base**exponent))
    coded = _encode(base, context)
    root = symbol_for(Generator(base, ONE, coded))
    return coded ** (exponent.p // exponent.q) * root ** (exponent % 1)


def _whole_power(base: Term, exponent: Term, context: Context) -> Term:
    if base == 1:
        return ONE
    if isinstance(base, sympy.exp):
        return _exponential(base.args[0] * exponent, context)
    if not context.ask(base, NONZERO):
        shift, rest = exponent.as_coeff_Add()
        if shift > 0 and context.holds(rest, NONNEGATIVE):
            return symbol_for(Generator(base**rest)) * _encode(base, context) ** shift
        return symbol_for(Generator(base**exponent))
    shift, rest = exponent.as_coeff_Add()
    parts = (part.as_coeff_Mul() for part in sympy.Add.make_args(rest) if part != 0)
    return _encode(base, context) ** shift * sympy.Mul(
        *(symbol_for(Generator(base, monomial)) ** multiple for multiple, monomial in parts)
    )


def _exponential(argument: Term, context: Context) -> Term:
    result = ONE
    for part in monomials(argument, context):
        multiple, monomial = part.as_coeff_Mul()
        logs = [f for f in sympy.Mul.make_args(monomial) if isinstance(f, sympy.log)]
        turns = part / (sympy.I * sympy.pi) if part.has(sympy.pi) else None
        if len(logs) == 1 and monomial == logs[0]:
            result *= _real_power(logs[0].args[0], multiple, context)
        elif len(logs) == 1:
            result *= symbol_for(Generator(logs[0].args[0], monomial / logs[0])) ** multiple
        elif turns is not None and turns.is_Rational and turns.q <= 6 and turns.q != 5:
            angle = turns * sympy.pi
            result *= _encode(sympy.cos(angle) + sympy.I * sympy.sin(angle), context)
        elif turns is not None and context.is_integer(turns):
            result *= _whole_power(-ONE, turns, context)
        elif max(abs(multiple.p), multiple.q) > MAX_DEGREE // 2:
            whole = Generator(sympy.E, abs(multiple) * monomial)
            result *= symbol_for(whole) ** sympy.sign(multiple)
        else:
            result *= symbol_for(Generator(sympy.E, monomial)) ** multiple
    return result


def _rgamma(context: Context, z: Term) -> Term | None:
    if z.is_Rational and z.q <= 2 and abs(z) <= 20_000:
        return ZERO if z.is_Integer and z <= 0 else 1 / sympy.gamma(z)
    if shift_of(z) < 0:
        return z * RGamma(z + 1)
    return RGamma(z - 1) / (z - 1) if shift_of(z) > 0 and context.holds(z - 1, NONZERO) else None


def _polygamma(context: Context, order: Term, z: Term) -> Term | None:
    jump = (-1) ** order * sympy.factorial(order)
    if shift_of(z) < 0:
        return sympy.polygamma(order, z + 1) - jump / z ** (order + 1)
    if shift_of(z) > 0 and context.holds(z - 1, POSITIVE):
        return sympy.polygamma(order, z - 1) + jump / (z - 1) ** (order + 1)
    return None


def _uppergamma(context: Context, a: Term, z: Term) -> Term | None:
    if shift_of(a) < 0 and context.holds(a, POSITIVE):
        return (sympy.uppergamma(a + 1, z) - z**a * sympy.exp(-z)) / a
    if shift_of(a) > 0 and context.holds(a - 1, POSITIVE):
        return (a - 1) * sympy.uppergamma(a - 1, z) + z ** (a - 1) * sympy.exp(-z)
    return None


def _is_positive(context: Context, z: Term) -> Term | None:
    if (known := context.ask(z, POSITIVE)) is not None:
        return sympy.Integer(known)
    if context.holds(z, NONNEGATIVE):
        return 1 - IsZero(z)
    if context.is_integer(z) and context.holds(z + 1, NONNEGATIVE):
        return 1 - IsZero(z) - IsZero(z + 1)
    coefficient = factors(z, context)[0]
    if coefficient < 0 and z.has(RandomValue) and context.is_integer(z):
        return 1 - IsPositive(1 - z)  # so that P[N >= k] is one atom
    if coefficient < 0:
        return 1 - IsPositive(-z) - IsZero(z)
    return IsPositive(z / coefficient) if coefficient != 1 else None


def _is_zero(context: Context, z: Term) -> Term | None:
    if (known := context.ask(z, VANISHING)) is not None:
        return sympy.Integer(known)
    coefficient = factors(z, context)[0]
    return IsZero(z / coefficient) if coefficient != 1 else None


def _floor(context: Context, z: Term) -> Term | None:
    if z.is_Rational:
        return sympy.Integer(z.p // z.q)
    whole = sympy.Add(*filter(context.is_integer, sympy.Add.make_args(z)))
    return whole + Floor(z - whole) if whole != 0 else None


def _cosine(context: Context, z: Term) -> Term | None:
    turns = expand(z / sympy.pi, context)
    return (-1) ** turns if context.is_integer(turns) else None


_REWRITES: dict[type[Term], Callable[..., Term | None]] = {
    RGamma: _rgamma,
    sympy.polygamma: _polygamma,
    sympy.uppergamma: _uppergamma,
    IsPositive: _is_positive,
    IsZero: _is_zero,
    Floor: _floor,
    sympy.Abs: lambda context, z: z * (2 * IsPositive(z) - 1) if is_real(z) else None,
    sympy.sin: lambda context, z: None if _cosine(context, z) is None else ZERO,
    sympy.cos: _cosine,
}

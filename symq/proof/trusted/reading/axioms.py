"""What Z3 is told about each atom: elementary bounds, and monotonicity between two of a kind."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy
from flint import arb
from sympy import Rational

from symq.errors import InputError
from symq.proof.trusted import pointwise
from symq.proof.trusted.analysis import linear, masses
from symq.proof.trusted.probability import expectation_axioms
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import records
from symq.proof.trusted.terms.atoms import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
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
    SumAtom,
    Term,
    is_real,
    to_tree,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.formulas import Formula, constant
from symq.proof.trusted.terms.quotients import Generator
from symq.syntax.tree import Node, applied_names
from symq.syntax.vocabulary import record_formula

CONSTANT_BITS = 80


def of_atom(generator: Generator, context: Context) -> list[Formula]:
    atom = generator.power(1)
    formulas = list(_Axioms(context).of(atom))
    if isinstance(atom, Applied | Binder):
        formulas += hypotheses.facts_about(atom, context)
    if isinstance(atom, Applied) and len(atom.args) == 1:
        formulas += _facts_between(atom, atom.func(ZERO), context)
    if isinstance(atom, Applied | SumAtom | IntegralAtom) and context.state.hypotheses:
        for gap, mass, signs in masses.facts_by_comparison(atom, context):
            if not signs >= NONZERO:
                formulas.append(solver.comparison(gap, signs | VANISHING, context))
                has_mass = solver.comparison(mass, POSITIVE, context)
                formulas.append(has_mass >> solver.comparison(gap, signs, context))
    if isinstance(atom, ExpectationAtom):
        formulas += expectation_axioms.of(atom, context)
    elif isinstance(atom, Binder):
        formulas.append(solver.comparison(atom, linear.termwise_signs(atom, context), context))
    elif not atom.free_symbols and not atom.has(Applied, Binder):
        formulas += _enclosure(atom, context)
    return formulas


def of_pair(first: Generator, second: Generator, context: Context) -> list[Formula]:
    key = ("pair", first, second)
    if key not in context.memo:
        context.memo[key] = []
        if first.radicand is None and second.radicand is None:
            context.memo[key] = list(_Axioms(context).between(first.power(1), second.power(1)))
    return list(context.memo.get(key, ()))


def _enclosure(number: Term, context: Context) -> list[Formula]:
    if number is sympy.EulerGamma:
        low, high = Rational(5772, 10**4), Rational(5773, 10**4)
    else:
        try:
            ball = pointwise.enclose(to_tree(number), {}, CONSTANT_BITS, context.state.deadline)
        except InputError:
            return []
        if ball is None or not ball.is_finite() or abs(math.frexp(float(ball.real.mid()))[1]) > 900:
            return []
        low, high = (_exact(end) for end in (ball.real.lower(), ball.real.upper()))
    if low is None or high is None:
        return []
    return [solver.comparison(gap, NONNEGATIVE, context) for gap in (number - low, high - number)]


def _exact(end: arb) -> Term | None:
    mantissa, exponent = map(int, end.man_exp())
    return mantissa * Rational(2) ** exponent if abs(exponent) < 2000 else None


class _Axioms:
    def __init__(self, context: Context) -> None:
        self.context = context

    def above(self, left: Term | int, right: Term | int = 0) -> Formula:
        return solver.comparison(sympy.S.One * left - right, POSITIVE, self.context)

    def at_least(self, left: Term | int, right: Term | int = 0) -> Formula:
        return solver.comparison(sympy.S.One * left - right, NONNEGATIVE, self.context)

    def equal(self, left: Term | int, right: Term | int = 0) -> Formula:
        return solver.comparison(sympy.S.One * left - right, VANISHING, self.context)

    def same_sign(self, first: Term, second: Term) -> Iterator[Formula]:
        """For each sign: if `first` has it, so has `second`."""
        for signs in (POSITIVE, VANISHING, NEGATIVE):
            has_another = solver.comparison(first, ANY - signs, self.context)
            yield has_another | solver.comparison(second, signs, self.context)

    def of(self, atom: Term) -> Iterator[Formula]:
        above, at_least, equal = self.above, self.at_least, self.equal
        z = atom.args[-1] if atom.args else atom
        if isinstance(atom, sympy.exp):
            yield above(atom)
            yield from self.same_sign(z, atom - 1)
            yield equal(z) | (above(atom, 1 + z) & above(1, atom * (1 - z)))
        elif atom.is_Pow:
            yield from self._power(atom, *atom.args)
        elif isinstance(atom, sympy.log):
            yield from self.same_sign(z - 1, atom)
            yield equal(z, 1) | (above(z - 1, atom) & above(z * atom, z - 1))
        elif isinstance(atom, sympy.sin | sympy.cos):
            sine, cosine = sympy.sin(z), sympy.cos(z)
            yield at_least(1, atom) & at_least(atom, -1)
            yield equal(sine**2 + cosine**2, 1)
            yield equal(z) >> equal(cosine, 1)
            yield equal(z) | above(z**2, sine**2)
            yield from self._quarter_turns(atom, z)
        elif isinstance(atom, RGamma):
            yield above(z) >> above(atom)
            yield at_least(z, 2) >> at_least(
                1, atom * (z - 1) if self.context.is_integer(z) else atom
            )
            yield (equal(z, 1) | equal(z, 2)) >> equal(atom, 1)
            if self.context.is_integer(z):
                yield above(z) | equal(atom)
        elif isinstance(atom, sympy.polygamma):
            yield from self._polygamma(atom, *atom.args)
        elif isinstance(atom, IsPositive | IsZero):
            test = above(z) if isinstance(atom, IsPositive) else equal(z)
            yield (test >> equal(atom, 1)) & (test | equal(atom))
        elif isinstance(atom, Floor):
            yield at_least(z, atom) & above(atom + 1, z)
        elif isinstance(atom, RandomValue) and not atom.variable.signed:
            yield at_least(atom)
        elif record := records.record_of(atom):
            for bound in record.bounds:
                yield self._stated(record_formula(bound), records.names_of(atom))

    def _stated(self, condition: Node, names: records.Names) -> Formula:
        if condition.head in ("and", "or"):
            first, second = (self._stated(part, names) for part in condition.args)
            return first & second if condition.head == "and" else first | second
        ((term, signs),) = records.questions(condition, names)
        return solver.comparison(term, signs, self.context)

    def _power(self, atom: Term, base: Term, exponent: Term) -> Iterator[Formula]:
        above, at_least, equal = self.above, self.at_least, self.equal
        if base == -1:
            yield equal(atom, 1) | equal(atom, -1)
            return
        yield above(base) >> above(atom)
        yield equal(base) | ~equal(atom)
        yield (equal(exponent) | equal(base, 1)) >> equal(atom, 1)
        yield (equal(base) & above(exponent)) >> equal(atom)
        for sign in (1, -1):
            growing = above(sign * (base - 1) * exponent)
            yield (above(base) & growing) >> above(sign * (atom - 1))
            further = at_least(sign * (base - 1)) & at_least(exponent, 1)
            yield (above(base) & further) >> at_least(sign * (atom - base))
        if self.context.state.thorough:  # Bernoulli's inequality
            convex = at_least(exponent, 1) | at_least(0, exponent)
            yield (above(base) & convex) >> at_least(atom, 1 + exponent * (base - 1))

    def _quarter_turns(self, atom: Term, z: Term) -> Iterator[Formula]:
        """The sign of a sine or cosine on the arches near zero."""
        phase = z if isinstance(atom, sympy.sin) else z + sympy.pi / 2
        for arch in range(-2, 4):
            start = phase - arch * sympy.pi
            inside = self.above(start) & self.above(sympy.pi, start)
            yield inside >> self.above(-atom if arch % 2 else atom)
            yield self.equal(start) >> self.equal(atom)

    def _polygamma(self, atom: Term, order: Term, z: Term) -> Iterator[Formula]:
        if order == 0:
            yield self.above(sympy.log(z) - 1 / (2 * z), atom) & self.above(
                atom, sympy.log(z) - 1 / z
            )
        else:
            size = (-1) ** (order + 1) * atom / sympy.factorial(order - 1)
            yield self.above(size, z**-order) & self.above(
                z**-order + order * z ** (-order - 1), size
            )

    def between(self, first: Term, second: Term) -> Iterator[Formula]:
        if first.func is not second.func or not first.args or isinstance(first, RandomValue):
            return
        if isinstance(first, Binder):
            (aligned,) = linear.align([first - second], self.context)
            yield self.equal(first - second, aligned)
            return
        gaps = [a - b for a, b in zip(first.args, second.args, strict=False)]
        if len(first.args) != len(second.args) or not all(map(is_real, gaps)):
            return
        if (record := records.record_of(first)) and record.increasing:
            yield from self.same_sign(gaps[0], first - second)
            if isinstance(first, sympy.exp) and first.has(Applied):  # it lies above its tangents
                yield self.at_least(first, second * (1 + gaps[0]))
                yield self.at_least(second, first * (1 - gaps[0]))
        elif first.is_Pow and 0 in gaps:
            positive = self.above(first.base) & self.above(second.base)
            trend = gaps[1] * (first.base - 1) if gaps[0] == 0 else gaps[0] * first.exp
            yield from (positive >> each for each in self.same_sign(trend, first - second))
        else:
            same = constant(True)
            for gap in gaps:
                same &= self.equal(gap)
            yield same >> self.equal(first, second)
            if isinstance(first, Applied):
                yield from _facts_between(first, second, self.context)


def _facts_between(first: Applied, second: Term, context: Context) -> list[Formula]:
    """If something such as monotonicity or a Lipschitz bound ties two values of the function."""
    ties = (
        x for x in hypotheses.available(context) if len(x.variables) > len(x.whole_variables) + 1
    )
    is_tied = any(x.body.head != "=" and first.function.name in applied_names(x.body) for x in ties)
    return hypotheses.facts_about(sympy.Tuple(first, second), context) if is_tied else []

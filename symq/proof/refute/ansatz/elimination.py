"""Solve polynomial equations by taking out one linear unknown after another.

What is left free is then chosen at random until the inequalities hold. So the solutions are
rational, and as generic as the equations allow. A part such as exp(a) counts as a known number.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count, islice
from random import Random
from typing import Any, TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from symq.numeric.rational_functions import Field, generators_of
from symq.proof.trusted.terms.atoms import Term
from symq.syntax.tree import RELATION_SIGNS

Polynomial: TypeAlias = Any  # an fmpq_mpoly
Step: TypeAlias = tuple[int, Polynomial, Polynomial]  # an unknown, a numerator and a denominator

MAX_ORDERS, MAX_BRANCHES, MAX_NODES, MAX_TERMS = 3, 4, 150, 1500
MAX_PRODUCT, MAX_DEGREE = 1_000_000, 400  # of one product, as FLINT cannot be interrupted
MAX_BITS = 10
MOVES, SPARE_MOVES = 250, 30
_SMALL = [
    fmpq(p, q) for q in (2, 3, 4, 5, 7, 10) for p in range(1, min(q, 5)) if math.gcd(p, q) == 1
]
_PLAIN = [*_SMALL, *map(fmpq, (2, 3, 4, 5, 6)), fmpq(3, 2), fmpq(5, 2), fmpq(4, 3)]
_VALUES = [*_PLAIN, *_PLAIN, *(-x for x in _PLAIN), *map(fmpq, (0, 1, 12, -12)), fmpq(1, 20)]


@dataclass
class System:
    """Terms, each with its relation to zero."""

    conditions: dict[tuple[Term, str], None] = field(default_factory=dict)

    def require(self, term: Term, relation: str) -> None:
        if not term.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            self.conditions[term, relation] = None


def solutions(
    system: System, unknowns: Sequence[Term], wanted: Collection[Term], random: Random
) -> Iterator[dict[Term, Term]]:
    """Values for all the symbols. The first `unknowns` are the first to be solved for.

    Those in `wanted` are not made zero while there is another way.
    """
    try:
        solver = _Solver(system, unknowns, wanted)
    except (ZeroDivisionError, OverflowError):
        return
    for order in range(MAX_ORDERS):
        for steps in islice(solver.eliminated(solver.equations, solver.nonzero, ()), MAX_BRANCHES):
            while (values := solver.sample(steps, random)) is not None:
                yield values
            if order == 0:
                solver.is_stuck = True  # another order may leave easier unknowns free
        if not solver.is_stuck:
            return
        solver.reorder(random)


class _Solver:
    def __init__(self, system: System, unknowns: Sequence[Term], wanted: Collection[Term]) -> None:
        terms = [term for term, _ in system.conditions]
        symbols = sorted(set().union(*(term.free_symbols for term in terms)), key=str)
        symbols = list(dict.fromkeys([*unknowns, *symbols]))
        parts = (part for term in terms for part in generators_of(term))
        roots = Field([*((symbol, 1) for symbol in symbols), *parts], _refuse_large)
        self.generators, self.roots = list(roots.roots), list(roots.roots.values())
        self.count = len(symbols)
        self.ring = fmpq_mpoly_ctx.get(("x", max(len(self.generators), 1)), "lex")
        self.wanted = {symbols.index(each) for each in wanted}
        # For each generator that is no symbol, such as exp(a), the symbols in it.
        self.inner_symbols = {
            i: {symbols.index(symbol) for symbol in part.free_symbols}
            for i, part in enumerate(self.generators)
            if i >= self.count
        }
        self.equations: list[Polynomial] = []
        self.inequalities: list[tuple[Polynomial, Polynomial, tuple[int, ...]]] = []
        exponentials = (i for i in self.inner_symbols if isinstance(self.generators[i], sympy.exp))
        self.nonzero: list[Polynomial] = [*map(self.ring.gen, exponentials)]
        for term, relation in system.conditions:
            above, below = (self.ring.from_dict(each.to_dict()) for each in roots.fraction(term))
            self.nonzero += [factor for factor in _factors(below) if factor not in self.nonzero]
            if relation == "=":
                self.equations.append(above)
            else:
                self.inequalities.append((above, below, RELATION_SIGNS[relation]))
                if 0 not in RELATION_SIGNS[relation]:
                    self.nonzero += [
                        factor for factor in _factors(above) if factor not in self.nonzero
                    ]
        self.nodes = count()
        self.is_stuck = False  # equations were left that have no linear unknown
        self.ranks: dict[int, float] = {}

    def reorder(self, random: Random) -> None:
        """Shuffle the unknowns, and prefer the terms of a linear equation such as p + q = 1."""
        self.is_stuck, self.nodes = False, count()
        for i in range(self.count):
            slopes = (each.derivative(i) for each in self.equations if each.degrees()[i] == 1)
            is_term = any(len(x) <= 2 and _used(x) <= self.wanted for x in slopes)
            self.ranks[i] = random.random() - is_term - (i in self.wanted) / 2

    def eliminated(
        self, equations: list[Polynomial], nonzero: list[Polynomial], steps: tuple[Step, ...]
    ) -> Iterator[tuple[Step, ...]]:
        """The ways to solve the equations, without making one of `nonzero` zero."""
        equations = sorted((each for each in equations if not each.is_zero()), key=len)
        if any(each.is_constant() for each in equations) or next(self.nodes) > MAX_NODES:
            return
        for equation in equations:
            if len(equation) > MAX_TERMS:
                return
            factors = [factor for factor in _factors(equation) if factor not in nonzero]
            pivots = [pivot for factor in factors if (pivot := self._pivot(factor, steps))]
            if len(pivots) < len(factors) and all(map(_sets_zero, pivots)):
                continue  # a later equation may make the other factors linear
            for step in sorted(pivots, key=_sets_zero):
                try:
                    moved = [_put(each, step) for each in nonzero] + [step[2]]
                    rest = [_put(each, step) for each in equations if each is not equation]
                except OverflowError:
                    continue
                if not any(each.is_zero() for each in moved):
                    fresh = {repr(f): f for each in moved for f in _factors(each)}
                    yield from self.eliminated(rest, [*fresh.values()], (*steps, step))
            return
        # Equations between parts such as exp(a) and exp(b) may hold once a and b are known.
        if all(any(each.degrees()[i] > 0 for i in self.inner_symbols) for each in equations):
            yield steps
        else:
            self.is_stuck = True

    def _pivot(self, factor: Polynomial, steps: Sequence[Step]) -> Step | None:
        """The factor solved for an unknown that none of its other parts depends on."""
        degrees = factor.degrees()
        reached = {j for i, inside in self.inner_symbols.items() if degrees[i] > 0 for j in inside}
        for unknown, above, below in steps:
            if unknown in reached:
                used = _used(above) | _used(below)
                reached |= used.union(*(self.inner_symbols.get(i, ()) for i in used))
        options = [
            (i, factor.derivative(i))
            for i in range(self.count)
            if degrees[i] == 1 == self.roots[i] and i not in reached
        ]
        if not options:
            return None
        unknown, slope = min(options, key=lambda x: self.ranks.get(x[0], len(x[1]) > 1))
        return unknown, slope * self.ring.gen(unknown) - factor, slope

    def sample(self, steps: Sequence[Step], random: Random) -> dict[Term, Term] | None:
        """Change one free value at a time, and keep the change unless more conditions fail."""
        solved = {step[0]: step for step in steps}
        free = [i for i in range(self.count) if i not in solved]
        pool = random.sample(_PLAIN, len(_PLAIN))
        values = {i: pool[position % len(pool)] for position, i in enumerate(free)}
        lost = {step[0] for step in steps if _sets_zero(step)}
        fewest, trial, spare = math.inf, values, SPARE_MOVES
        moves = MOVES // 4 if self.inner_symbols else MOVES  # parts such as exp(a) are slow
        for _ in range(moves if free else 1):
            if (failures := self._failures(trial, steps, lost)) <= fewest:
                values, fewest = trial, failures
            if not fewest or (fewest < 1 and not (spare := spare - 1)):
                break
            moved = random.sample(free, min(len(free), random.choice((1, 1, 2, 3))))
            trial = values | {i: random.choice(_VALUES) for i in moved}
        return self._exact(values, solved) if fewest < 1 else None

    def _failures(self, free: Mapping[int, fmpq], steps: Sequence[Step], lost: set[int]) -> float:
        """At least 1 if a condition fails, and a little if values coincide or are hard to read."""
        point = [free.get(i, fmpq(1)) for i in range(self.ring.nvars())]
        try:
            # The parts and the unknowns depend on each other, though never in a circle.
            for _ in range(3 if self.inner_symbols else 1):
                for unknown, above, below in reversed(steps):
                    point[unknown] = above(*point) / below(*point)
                for i in self.inner_symbols:
                    point[i] = self._approximate(i, point)
        except (ZeroDivisionError, OverflowError, TypeError, ValueError):
            return math.inf
        failures = float(sum(point[i] == 0 for i in self.wanted - lost))
        failures += sum(each(*point) == 0 for each in self.nonzero)
        if self.inner_symbols:  # otherwise the steps solve the equations exactly
            for equation in self.equations:
                scale = self.ring.from_dict({key: abs(c) for key, c in equation.to_dict().items()})
                failures += abs(equation(*point)) * 10**9 > scale(*map(abs, point))
        for above, below, signs in self.inequalities:
            value = above(*point) * below(*point)
            if (value > 0) - (value < 0) not in signs:
                size = abs(float(above(*point) / below(*point))) if value else 0
                failures += 2 - 1 / (1 + size)
        values, special = point[: self.count], {fmpq(0), fmpq(1), fmpq(1, 2)}
        blemishes: float = self.count - len(set(values) - special)
        blemishes += sum(x.height_bits() > 5 for x in values) / 8
        return float(failures + blemishes / (2 * self.count + 1))

    def _approximate(self, part: int, point: Sequence[fmpq]) -> fmpq:
        values = {
            self.generators[i]: _rational(point[i] ** self.roots[i])
            for i in self.inner_symbols[part]
        }
        # An exact power or factorial of a long fraction could fill the memory.
        is_exponential = isinstance(self.generators[part], sympy.exp) and not any(
            power.exp.free_symbols for power in self.generators[part].exp.atoms(sympy.Pow)
        )
        if not is_exponential and any(
            point[i].height_bits() > MAX_BITS for i in self.inner_symbols[part]
        ):
            raise OverflowError("a value is too long")
        floats = {symbol: sympy.Float(value) for symbol, value in values.items()}
        for power in self.generators[part].atoms(sympy.Pow):
            if (
                power.exp.free_symbols
                and abs(float(power.exp.xreplace(floats).evalf())) > MAX_DEGREE
            ):
                raise OverflowError("an exponent is too large")
        value = Fraction(float(self.generators[part].xreplace(floats).evalf()))
        return fmpq(value.numerator, value.denominator)

    def _exact(self, free: Mapping[int, fmpq], solved: Mapping[int, Step]) -> dict[Term, Term]:
        known = {i: _rational(value) for i, value in free.items()}

        def symbols(indices: Collection[int]) -> dict[Term, Term]:
            return {self.generators[i]: value_of(i) ** self.roots[i] for i in indices}

        def value_of(i: int) -> Term:
            if i not in known and i in solved:
                known[i] = evaluated(solved[i][1]) / evaluated(solved[i][2])
            elif i not in known:
                known[i] = self.generators[i].xreplace(symbols(self.inner_symbols[i]))
            return known[i]

        def evaluated(polynomial: Polynomial) -> Term:
            terms = (
                _rational(c)
                * sympy.Mul(*(value_of(i) ** int(n) for i, n in enumerate(powers) if n))
                for powers, c in polynomial.terms()
            )
            return sympy.Add(*terms)

        return symbols(range(self.count))


def _sets_zero(step: Step) -> bool:
    return bool(step[1].is_zero())


def _rational(value: fmpq) -> Term:
    return sympy.Rational(int(value.p), int(value.q))


def _used(polynomial: Polynomial) -> set[int]:
    return {i for i, degree in enumerate(polynomial.degrees()) if degree > 0}


def _factors(polynomial: Polynomial) -> list[Polynomial]:
    if len(polynomial) > MAX_TERMS:
        return [polynomial]
    return [factor / factor.leading_coefficient() for factor, _ in polynomial.factor()[1]]


def _refuse_large(left: Polynomial, right: Polynomial) -> None:
    degree = left.total_degree() + right.total_degree()
    if len(left) * len(right) > MAX_PRODUCT or degree > MAX_DEGREE:
        raise OverflowError("the polynomials have grown too large")


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    _refuse_large(left, right)
    return left * right


def _put(polynomial: Polynomial, step: Step) -> Polynomial:
    """The numerator of the polynomial at the value of an unknown."""
    unknown, above, below = step
    if (degree := polynomial.degrees()[unknown]) <= 0:
        return polynomial
    total, rising = polynomial * 0, polynomial**0
    for power in range(degree + 1):
        total = _times(total, below) + _times(polynomial.subs({unknown: 0}), rising)
        rising = _times(rising, above) if power < degree else rising
        polynomial = polynomial.derivative(unknown) / (power + 1)
    return total

"""Polynomial consequences of the facts, by Z3. Each atom is a variable tied down by axioms."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import TYPE_CHECKING, Any

import sympy
import z3

from symq.proof.core import algebra, axioms
from symq.proof.core.terms import ANY, NEGATIVE, NONZERO, POSITIVE, Floor, Signs, Term, times

if TYPE_CHECKING:
    from symq.proof.core.context import Context

# Z3's own measure of work, so that a verdict does not depend on the machine's load.
QUICK, THOROUGH = 60_000, 3_000_000
MAX_ROOT = 12
MAX_ATOMS = 40


@dataclass(frozen=True)
class Formula:
    z3: Any
    symbols: frozenset[Term]  # plain symbols and generators
    linear: bool = False

    def __invert__(self) -> Formula:
        return Formula(z3.Not(self.z3), self.symbols, self.linear)

    def __and__(self, other: Formula) -> Formula:
        both = z3.And(self.z3, other.z3)
        return Formula(both, self.symbols | other.symbols, self.linear and other.linear)

    def __or__(self, other: Formula) -> Formula:
        return ~(~self & ~other)

    def __rshift__(self, other: Formula) -> Formula:
        return ~self | other


def constant(truth: bool) -> Formula:
    return Formula(z3.BoolVal(truth), frozenset(), True)


def comparison(term: Term, signs: Signs, context: Context) -> Formula:
    """The statement that a real term has one of `signs`."""
    coefficient, factors = algebra.coded_factors(term, context)
    if not factors:
        return constant(int(sympy.sign(coefficient)) in signs)
    signs = times(signs, POSITIVE if coefficient > 0 else NEGATIVE)
    product = sympy.Mul(*(factor ** (2 - power % 2) for factor, power in factors))
    formula = polynomial(product, signs, context)
    for factor, power in factors:
        # A denominator is not zero, whichever way the comparison is used.
        if power < 0:
            context.facts.append(polynomial(factor, NONZERO, context))
    return formula


def polynomial(coded: Term, signs: Signs, context: Context) -> Formula:
    """The same for a polynomial in generators."""
    return _polynomial(coded, signs, context.is_integer(algebra.decode(coded)))


@cache
def _polynomial(coded: Term, signs: Signs, whole: bool) -> Formula:
    value, roots = _translate(coded)
    above, below = (value >= 1, value <= -1) if whole else (value > 0, value < 0)
    # A whole number is not between 0 and 1; saying so spares Z3 its integer arithmetic.
    cases = [case for sign, case in ((1, above), (0, value == 0), (-1, below)) if sign in signs]
    linear = all(part.as_coeff_Mul()[1].is_Atom for part in sympy.Add.make_args(coded))
    return Formula(z3.Or(cases), frozenset(coded.free_symbols | roots), linear)


@cache
def _variable(symbol: Term) -> Any:
    return z3.FreshReal()


@cache
def _translate(coded: Term) -> tuple[Any, frozenset[Term]]:
    """A polynomial for Z3, and the roots of generators that it has as further variables."""
    if coded.is_Rational:
        return z3.Q(coded.p, coded.q), frozenset()
    if coded.is_Add or coded.is_Mul:
        values, roots = zip(*map(_translate, coded.args), strict=True)
        return (z3.Sum if coded.is_Add else z3.Product)(*values), frozenset().union(*roots)
    base, exponent = coded.as_base_exp()
    if exponent == 1:
        return _variable(base), frozenset()
    root = base ** sympy.Rational(1, exponent.q)
    value, found = _translate(base) if exponent.q == 1 else (_variable(root), frozenset({root}))
    return z3.Product(*[value] * exponent.p), found


def entails(context: Context, term: Term, signs: Signs, effort: int = QUICK) -> bool:
    return refutes(context, comparison(term, ANY - signs, context), effort)


def refutes(context: Context, formula: Formula | None, effort: int = QUICK) -> bool:
    """Whether no point of the context meets `formula`; for None, whether it has no point."""
    start = [formula] if formula else [f for place in context.lineage() for f in place.facts]
    formulas = _relevant(start, context, relate_atoms=effort > QUICK)
    simple = [each for each in formulas if each.linear or each is formula]
    if len(simple) < len(formulas) and _unsatisfiable(simple, [], QUICK):
        return True
    symbols = frozenset().union(*(each.symbols for each in formulas))
    integers = [s for s in symbols if s.is_Symbol and context.is_integer(algebra.decode(s))]
    has_floor = any(isinstance(algebra.decode(symbol), Floor) for symbol in integers)
    return _unsatisfiable(formulas, [], effort) or (
        bool(integers)
        and (has_floor or effort > QUICK)
        and _unsatisfiable(formulas, integers, QUICK)
    )


def _relevant(start: list[Formula], context: Context, relate_atoms: bool) -> list[Formula]:
    """The facts and axioms that share variables, at any remove, with `start`."""
    chosen = {id(formula): formula for formula in start}
    seen: set[Term] = set()
    while fresh := set().union(*(formula.symbols for formula in chosen.values())) - seen:
        seen |= fresh
        for symbol in sorted(fresh, key=str) if len(seen) <= 2 * MAX_ATOMS else ():
            chosen |= {id(axiom): axiom for axiom in _axioms(symbol, context)}
        for place in context.lineage():
            chosen |= {id(fact): fact for fact in place.facts if fact.symbols & seen}
    formulas = list(chosen.values())
    atoms = sorted((symbol for symbol in seen if symbol in algebra.GENERATORS), key=str)
    if len(atoms) <= (MAX_ATOMS if relate_atoms else 4):
        for first, second in combinations(atoms, 2):
            formulas += axioms.of_pair(
                algebra.GENERATORS[first], algebra.GENERATORS[second], context
            )
    return formulas


def _axioms(symbol: Term, context: Context) -> list[Formula]:
    if symbol.is_Pow:
        root, whole = _variable(symbol), _variable(symbol.base)
        if symbol.exp.q > MAX_ROOT:
            tie = z3.And(
                (root > 0) == (whole > 0), (root > 1) == (whole > 1), (root < 1) == (whole < 1)
            )
        else:
            tie = z3.Product(*[root] * symbol.exp.q) == whole
        return [Formula(z3.And(root >= 0, tie), frozenset({symbol, symbol.base}))]
    if symbol not in algebra.GENERATORS:
        return []
    generator = algebra.GENERATORS[symbol]
    if generator.radicand is not None:
        top, bottom = generator.radicand.as_numer_denom()
        return [polynomial(symbol * bottom - top, ANY - NONZERO, context)]
    key = ("axioms", symbol)
    if key not in context.memo and key not in context.ledger.busy:
        with context.working_on(key), context.quietly():
            context.memo[key] = axioms.of_atom(generator, context)
    return list(context.memo.get(key, ()))


def _unsatisfiable(formulas: Iterable[Formula], integers: list[Term], effort: int) -> bool:
    solver = z3.Solver() if integers else z3.SolverFor("QF_NRA")
    solver.set(rlimit=effort, timeout=math.ceil(effort / 2000) + 1000)
    solver.add(*(formula.z3 for formula in formulas))
    solver.add(*(z3.IsInt(_variable(symbol)) for symbol in integers))
    return bool(solver.check() == z3.unsat)

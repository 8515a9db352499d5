"""Polynomial consequences of the facts, by Z3. Each atom is a variable tied down by axioms."""

from __future__ import annotations

from functools import cache, lru_cache
from itertools import combinations

import sympy

from symq.proof.trusted.signs.satisfiability import is_unsatisfiable
from symq.proof.trusted.terms import algebra, formulas
from symq.proof.trusted.terms.atoms import (
    ANY,
    CACHE_SIZE,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    Floor,
    Signs,
    Term,
    sort_key,
    times,
)
from symq.proof.trusted.terms.context import COMPARING, Context, is_collecting
from symq.proof.trusted.terms.formulas import Formula, constant
from symq.proof.trusted.terms.quotients import GENERATORS, decode

# Z3's own measure of work, so that a verdict does not depend on the machine's load.
QUICK, THOROUGH = 60_000, 3_000_000
MAX_ROOT = 12
MAX_ATOMS = 40
MAX_NESTING = 2  # of questions about sums that are asked to answer one about a sum


def comparison(term: Term, signs: Signs, context: Context) -> Formula:
    """The statement that a real term has one of `signs`."""
    if (key := ("comparison", term, signs)) not in context.memo:
        context.memo[key] = _comparison(term, signs, context)
    formula: Formula = context.memo[key]
    return formula


def _comparison(term: Term, signs: Signs, context: Context) -> Formula:
    coefficient, factors = algebra.coded_factors(term, context)
    if not factors:
        return constant((coefficient.p > 0) - (coefficient.p < 0) in signs)
    signs = times(signs, POSITIVE if coefficient.p > 0 else NEGATIVE)
    product = sympy.Mul(*(factor ** (2 - power % 2) for factor, power in factors))
    formula = polynomial(product, signs, context)
    for factor, power in factors:
        if power < 0:
            formula = _given(polynomial(factor, NONZERO, context), formula)
    return formula


@lru_cache(CACHE_SIZE)
def _given(known: Formula, formula: Formula) -> Formula:
    """`known` is true whether or not `formula` is, as that a denominator is not zero."""
    both = known & formula
    return Formula(both.condition, (known & ~formula).condition, both.symbols, both.linear)


def polynomial(coded: Term, signs: Signs, context: Context) -> Formula:
    """The same for a polynomial in generators."""
    return _polynomial(coded, signs, context.is_integer(decode(coded)))


@cache
def _polynomial(coded: Term, signs: Signs, whole: bool) -> Formula:
    value = formulas.polynomial_of(coded)
    linear = all(part.as_coeff_Mul()[1].is_Atom for part in sympy.Add.make_args(coded))
    symbols = frozenset(coded.free_symbols | value.roots)
    return Formula(*formulas.has_sign(value, signs, whole), symbols, linear)


def entails(context: Context, term: Term, signs: Signs, effort: int = QUICK) -> bool:
    return refutes(context, comparison(term, ANY - signs, context), effort)


def refutes(context: Context, formula: Formula | None, effort: int = QUICK) -> bool:
    """Whether no point of the context meets `formula`; for None, whether it has no point."""
    facts = [fact for place in context.lineage() for fact in place.facts]
    start = [formula] if formula else facts
    plain = [fact for fact in facts if fact.linear and not fact.symbols & GENERATORS.keys()]
    if formula and formula.linear and not formula.symbols & GENERATORS.keys():
        if _unsatisfiable([formula, *plain], [], QUICK):
            return True
        # Whether an index is in range is asked very often, and never rests on the other facts.
        if effort == QUICK and formula.symbols <= context.integers:
            facts = [fact for fact in facts if not fact.symbols & GENERATORS.keys()]
        if effort == QUICK and not any(
            f.symbols & _linked(formula, plain) for f in facts if f not in plain
        ):
            return False
    relevant = _relevant(start, facts, context, relate_atoms=effort > QUICK)
    simple = [each for each in relevant if each.linear]
    if (
        all(each.linear for each in start)
        and len(simple) < len(relevant)
        and _unsatisfiable(simple, [], QUICK)
    ):
        return True
    if _unsatisfiable(relevant, [], effort):
        return True
    symbols = frozenset().union(*(each.symbols for each in relevant))
    integers = [s for s in symbols if s.is_Symbol and context.is_integer(decode(s))]
    wanted = effort > QUICK or any(isinstance(decode(symbol), Floor) for symbol in integers)
    return bool(integers) and wanted and _unsatisfiable(relevant, integers, QUICK)


def _linked(formula: Formula, facts: list[Formula]) -> frozenset[Term]:
    symbols = formula.symbols
    while (more := symbols.union(*(f.symbols for f in facts if f.symbols & symbols))) != symbols:
        symbols = more
    return symbols


def _relevant(
    start: list[Formula], facts: list[Formula], context: Context, relate_atoms: bool
) -> list[Formula]:
    """The facts and axioms that share variables, at any remove, with `start`."""
    chosen = {id(formula): formula for formula in start}
    seen: set[Term] = set()
    while fresh := set().union(*(formula.symbols for formula in chosen.values())) - seen:
        seen |= fresh
        for symbol in sorted(fresh, key=sort_key) if len(seen) <= 2 * MAX_ATOMS else ():
            chosen |= {id(axiom): axiom for axiom in _axioms(symbol, context)}
        chosen |= {id(fact): fact for fact in facts if fact.symbols & seen}
    relevant = list(chosen.values())
    atoms = sorted((symbol for symbol in seen if symbol in GENERATORS), key=sort_key)
    if len(atoms) <= (MAX_ATOMS if relate_atoms else 4):
        for first, second in combinations(atoms, 2):
            relevant += context.rules.pair_axioms(GENERATORS[first], GENERATORS[second], context)
    return relevant


def _axioms(symbol: Term, context: Context) -> list[Formula]:
    if symbol.is_Pow:
        return [_root_axiom(symbol)]
    if symbol not in GENERATORS:
        return []
    generator = GENERATORS[symbol]
    if generator.radicand is not None:
        top, bottom = generator.radicand.as_numer_denom()
        return [polynomial(symbol * bottom - top, ANY - NONZERO, context)]
    subject, busy = ("axioms", symbol), context.state.busy
    key: object = subject
    if isinstance(generator.base, Applied | Binder):
        # These gain from each hypothesis, so what is found while some are busy is kept apart.
        context = context.home_of(generator.power(1))
        key = (
            subject,
            frozenset(filter(busy.__contains__, (*context.state.hypotheses, COMPARING))),
        )
        is_deep = sum(map(is_collecting, busy)) >= MAX_NESTING
        if is_deep and isinstance(generator.base, Binder):
            return list(context.memo.get(key, ()))
    else:
        context = next((place for place in context.lineage() if key in place.memo), context)
    if key not in context.memo and subject not in busy:
        with context.working_on(subject), context.quietly():
            found = context.attempt(lambda: context.rules.axioms(generator, context))
            context.memo[key] = found or []
    return list(context.memo.get(key, ()))


def _unsatisfiable(given: list[Formula], integers: list[Term], effort: int) -> bool:
    return is_unsatisfiable(tuple(dict.fromkeys(given)), tuple(integers), effort)


@cache
def _root_axiom(symbol: Term) -> Formula:
    """It is at least 0, and its power is its base. Of a high root Z3 is only told the size."""
    root, base = formulas.variable(symbol), formulas.variable(symbol.base)

    def sign(value: formulas.Polynomial, signs: Signs) -> Formula:
        return Formula(*formulas.has_sign(value, signs), frozenset({symbol, symbol.base}))

    axiom = sign(root, NONNEGATIVE)
    if symbol.exp.q <= MAX_ROOT:
        return axiom & sign(formulas.minus(formulas.raised(root, symbol.exp.q), base), VANISHING)
    for level, signs in ((ZERO, POSITIVE), (ONE, POSITIVE), (ONE, NEGATIVE)):
        mark = formulas.polynomial_of(level)
        of_root, of_base = (sign(formulas.minus(each, mark), signs) for each in (root, base))
        axiom &= (of_root >> of_base) & (of_base >> of_root)
    return axiom

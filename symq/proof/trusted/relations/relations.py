"""Equations and inequalities between terms that are already known to be defined."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import permutations

import sympy

from symq.proof.trusted.analysis import calculus, integrals, linear
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.relations import (
    expectation_bounds,
    identities,
    integral_bounds,
    sum_bounds,
    summed,
    telescoping,
    uniqueness,
)
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import algebra, elimination, formulas, functions, hints
from symq.proof.trusted.terms.atoms import (
    ANY,
    NEGATIVE,
    NONZERO,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    RGamma,
    Signs,
    Term,
    Unproved,
    depends,
    free_atoms,
    is_real,
    sort_key,
    sums_and_integrals,
    times,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.symbolic import Inert

MAX_DEPTH = 7  # rules applied to the results of rules
MAX_EQUATIONS, MAX_PARTNERS = 40, 3
MAX_RELATIONS = 30  # for one goal; after so many, the costly rules are left out
Rule = Callable[[Term, Signs, "Context", int], bool]


def establish(term: Term, signs: Signs, context: Context, depth: int = 0) -> bool:
    """Show that the sign of `term` is among `signs`, or raise Unproved."""
    (term,) = linear.align([term], context)
    if 0 in signs and algebra.is_zero(term, context):
        context.note("identity of normal forms")
        return True
    term = algebra.simplify(term, context)
    context.state.relations += 1
    thorough = context.state.thorough and context.state.relations <= MAX_RELATIONS
    is_costly = thorough and depth == 0 and signs == VANISHING
    if is_costly and context.holds(term, NONZERO) and not context.holds(term, signs):
        raise Unproved("the sides differ by {}", term)
    special = (_by_identities,) if depth == 0 and term.has(Inert) else ()
    for rule in (*special, *_rules(term, signs, thorough)):
        if depth <= MAX_DEPTH and context.attempt(lambda: rule(term, signs, context, depth + 1)):
            return True
    if depth == 0 and signs == VANISHING:
        residue = context.state.residue
        is_long = residue is not None and len(sort_key(residue)) > 1.5 * len(sort_key(term))
        if is_long or (residue is not None and not context.in_scope(residue)):
            residue = None
        raise Unproved("what is left of the difference is {}", term if residue is None else residue)
    raise Unproved("could not show {}", (term, signs))


def meets_contradiction(term: Term, context: Context) -> bool:
    """Whether the hypotheses contradict each other at the instances that `term` calls up."""
    if not context.state.hypotheses or not term.has(Applied, Binder):
        return False
    with context.quietly():
        informed = hypotheses.with_equations(term, context)
        atoms = filter(is_real, dict.fromkeys(free_atoms(term, Applied | Binder)))
        anything = formulas.constant(True)
        for atom in atoms:
            anything &= solver.comparison(atom, ANY, informed)
        return bool(informed.attempt(lambda: solver.refutes(informed, anything)))


def _rules(term: Term, signs: Signs, thorough: bool) -> tuple[Rule, ...]:
    """The rules to try, in order."""
    common = _by_expectations, _by_solver, _by_factors, _termwise
    if signs != VANISHING and thorough:
        with_exp = _by_logarithms, _by_one_exponential, _by_exponentials
        bounds = _by_integrals, _by_cauchy_schwarz
        return _by_facts, *common, *bounds, _by_equations, *with_exp, _by_monotonicity
    if signs != VANISHING:
        last = _by_integrals, _from_infinity
        return _by_facts, _by_expectations, _by_equations, _by_solver, *last
    if thorough:
        return _by_equations, *common, _by_logarithms, _by_uniqueness, _by_monotonicity
    if any(atom.function.derivatives_left() for atom in term.atoms(Applied)):
        return _by_equations, _by_solver, _by_uniqueness, _by_monotonicity
    return _by_equations, _by_expectations, _by_solver, _from_infinity


def _by_facts(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    if found := context.holds(term, signs):
        context.note("signs of the factors, by Z3 with elementary bounds")
    return found


def _by_identities(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    if signs != VANISHING and context.holds(term, signs):
        return False  # the next rule shows it more simply
    for other in identities.rewritten(term, context):
        if other != term and context.attempt(lambda: establish(other, signs, context, MAX_DEPTH)):
            context.note("a recurrence, series or integral of a special function")
            return True
    return False


def _equations(term: Term, context: Context) -> list[Term]:
    found = [equation for place in context.lineage() for equation in place.equations]
    found += hypotheses.equations_about(term, context)
    found += integral_bounds.equations(sympy.Tuple(term, *found), context)
    return list(dict.fromkeys(found))[:MAX_EQUATIONS]


def _by_equations(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    if depth > 2:
        return False
    equations = _equations(term, context)
    eliminate = partial(_eliminate, term, equations, signs, context, depth)
    if len(equations) > 0 and context.attempt(eliminate):
        return True
    if depth == 1 and (further := _on_partners(term, equations, context)):
        coupled = partial(_eliminate, term, [*further, *equations], signs, context, depth)
        if context.attempt(coupled):
            return True
    series = (x for each in equations for x in sums_and_integrals(each) if x.args[3] == sympy.oo)
    if depth > 1 or not (sums := summed.equations(sympy.Tuple(term, *series), context)):
        return False
    context.note("an identity multiplied by a weight, and summed or integrated")
    ends = hypotheses.equations_about(sympy.Tuple(*sums), context)
    return _eliminate(term, list(dict.fromkeys([*ends, *equations, *sums])), signs, context, depth)


def _on_partners(term: Term, equations: list[Term], context: Context) -> list[Term]:
    """More equations, on the terms of other sequences that these have brought in."""
    own = {atom.func for atom in term.atoms(Applied)}
    values = {atom for each in equations for atom in free_atoms(each, Applied)}
    partners = [x for x in values if x.func not in own and all(map(context.is_integer, x.args))]
    if not own or term.has(Binder) or not 0 < len(partners) <= MAX_PARTNERS:
        return []
    found = hypotheses.equations_about(sympy.Tuple(*sorted(partners, key=sort_key)), context)
    return [each for each in dict.fromkeys(found) if each not in equations]


def _eliminate(
    term: Term, equations: list[Term], signs: Signs, context: Context, depth: int
) -> bool:
    """Solve each equation for an atom in which it is linear, and put that in."""
    reduced, *pending = linear.align([term, *equations], context)
    unsolved: list[Term] = []
    if any(_divides(each, reduced, context) for each in pending):
        reduced = ZERO
    while pending and not _divides(pending[-1], reduced, context):
        equation = algebra.simplify(pending.pop(), context)
        unknowns = _unknowns(equation, reduced, context)
        if (solved := elimination.solve_for(equation, unknowns, context)) is None:
            unsolved.append(equation)
        else:
            reduced = algebra.simplify(reduced.xreplace(solved), context)
            pending, unsolved = (
                [algebra.simplify(each.xreplace(solved), context) for each in group]
                for group in (pending, unsolved)
            )
    if any(_divides(each, reduced, context) for each in (*pending[-1:], *unsolved)):
        reduced = ZERO
    if algebra.is_zero(reduced - term, context):
        return False
    context.note("elimination with the equations assumed")
    try:
        return establish(reduced, signs, context, depth + 2)
    except Unproved:
        context.state.residue = reduced
        raise


def _divides(equation: Term, goal: Term, context: Context) -> bool:
    """Whether each factor of the equation that may vanish is a factor of the goal."""
    if algebra.is_zero(goal, context):
        return True
    coefficient, factors = algebra.factors(equation, context)
    own = {factor for factor, power in algebra.factors(goal, context)[1] if power > 0}
    above = [factor for factor, power in factors if power > 0]
    return (
        coefficient != 0
        and any(factor in own for factor in above)
        and all(factor in own or context.holds(factor, NONZERO) for factor in above)
    )


def _unknowns(equation: Term, goal: Term, context: Context) -> list[Term]:
    """The atoms to solve for, the best first. One that the goal has under a binder must stay."""
    binders = list(free_atoms(goal, Binder))
    atoms = (
        atom
        for atom in set(free_atoms(equation, Applied | Binder | sympy.Symbol))
        if not context.is_integer(atom) and not any(x.has(atom) for x in binders if x != atom)
    )

    def rank(atom: Term) -> tuple[bool, bool, bool, int, str]:
        is_wanted, is_binder = goal.has(atom), isinstance(atom, Binder)
        return atom.is_Symbol, not is_wanted, not is_binder, equation.count(atom), sort_key(atom)

    return sorted(atoms, key=rank)


def _by_solver(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    if not is_real(term):
        parts = algebra.real_and_imaginary(term, context)
        return signs == VANISHING and all(
            establish(part, VANISHING, context, depth) for part in parts
        )
    # Most of what other rules ask is false, and Z3 is slow to give up.
    effort = solver.THOROUGH // (1 if depth == 1 else 8) if context.state.thorough else solver.QUICK
    if found := solver.entails(hypotheses.with_equations(term, context), term, signs, effort):
        context.note("Z3 with elementary bounds on the atoms")
    return found


def _by_factors(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    if signs == NONZERO:
        return is_real(term) and any(
            context.attempt(partial(establish, term, strict, context, depth))
            for strict in (POSITIVE, NEGATIVE)
        )
    coefficient, factors = algebra.factors(term, context)
    known, unknown = context.signs(coefficient), []
    for factor, power in factors:
        each = context.signs(factor) if is_real(factor) else NONZERO
        if each in (POSITIVE, NEGATIVE):
            known = times(known, each if power % 2 else POSITIVE)
        elif power > 0 or power % 2 or not is_real(factor):
            unknown.append((factor, power))
    if len(unknown) != 1 or len(factors) == 1 or unknown[0][1] != 1:
        return False
    return establish(unknown[0][0], times(signs, known), context, depth - 1)


def _termwise(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    return sum_bounds.termwise(term, signs, context, partial(establish, depth=depth))


def _from_infinity(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    return depth == 1 and telescoping.from_infinity(
        term, signs, context, partial(establish, depth=depth)
    )


def _by_cauchy_schwarz(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    return depth == 1 and sum_bounds.by_cauchy_schwarz(term, signs, context)


def _by_integrals(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    return integral_bounds.compare(term, signs, context)


def _by_expectations(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    return expectation_bounds.compare(term, signs, context, depth, partial(establish, depth=depth))


def _by_logarithms(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    """a - b has the sign of log(a) - log(b), where a and b are positive."""
    # Z3 can do whole powers and square roots by itself.
    powers = [
        each
        for each in free_atoms(term, sympy.Pow)
        if not each.exp.is_Integer and each.exp.as_numer_denom()[1] != 2
    ]
    if depth > 3 or not is_real(term) or not (powers or term.has(RGamma)):
        return False
    groups: dict[Term, Term] = {}
    for part in algebra.monomials(term, context):
        factors = sympy.Mul.make_args(part)
        key = sympy.Mul(*(f for f in factors if f in powers or f.has(RGamma, sympy.exp)))
        groups[key] = groups.get(key, ZERO) + part
    if len(groups) != 2:
        return False
    for left, right in permutations(groups.values()):
        if context.holds(left, POSITIVE) and context.holds(right, NEGATIVE):
            context.note("logarithms of both sides")
            return establish(sympy.log(left) - sympy.log(-right), signs, context, depth + 1)
    return False


def _by_one_exponential(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    """a exp(x + y) + b as a exp(u) + b, since the normal form exp(x) exp(y) hides its bounds."""
    if depth > 3 or not (parts := algebra.exponential_parts(term, context)) or not parts[1].is_Add:
        return False
    (a, exponent, b), (u, place) = parts, context.bind("u")
    if exponent.has(Binder):  # take the sums out of the exponent, to compare them term by term
        for sign in (1, -1):
            if context.holds(sign * a, POSITIVE) and context.holds(sign * b, NEGATIVE):
                context.note("logarithms of both sides")
                gap = exponent + sympy.log(sign * a) - sympy.log(-sign * b)
                return establish(sign * gap, signs, context, depth)
    place.learn_formula(solver.comparison(u - exponent, VANISHING, place))
    if found := solver.entails(place, a * sympy.exp(u) + b, signs, solver.THOROUGH // 8):
        context.note("Z3 with the tangents of exp")
    return found


def _by_exponentials(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    """A term with logarithms has the sign of exp(term) - 1."""
    logs = sorted(set(free_atoms(term, sympy.log)), key=sort_key)
    if depth > 2 or not logs or not is_real(term):
        return False
    form = elimination.linear_in(term, logs, context)
    if form is None or not all(slope.is_Integer and abs(slope) < 20 for slope in form[0]):
        return False
    powers = (x.args[0] ** c for x, c in zip(logs, form[0], strict=True))
    context.note("exponentials of both sides")
    grown = sympy.Mul(*powers) * functions.rebuild(sympy.exp(form[1]), context)
    return establish(grown - 1, signs, context, depth + 2)


def _by_uniqueness(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    return depth == 1 and uniqueness.is_unique_solution(
        term, context, lambda start, case: establish(start, VANISHING, case, depth)
    )


def _by_monotonicity(term: Term, signs: Signs, context: Context, depth: int) -> bool:
    is_series = any(atom.args[2:] and atom.has(Applied) for atom in free_atoms(term, Binder))
    if signs == NONZERO or ((signs == VANISHING or is_series) and depth > 2):
        return False
    for x, anchor in hints.search(context).anchors(term, signs, context.child()):
        if context.attempt(lambda: _from_anchor(term, signs, x, anchor, context, depth)):
            context.note("sign of the derivative in {}, from the value at {}", x, anchor)
            return True
    return False


def _from_anchor(
    term: Term, signs: Signs, x: Term, anchor: Term, context: Context, depth: int
) -> bool:
    """The term has the sign at the anchor, and moves the right way from there to x."""
    if not x.is_Symbol or depends(anchor, x) or not calculus.is_continuous(term, x, context):
        return False
    if anchor.is_infinite:
        sides = frozenset({-int(sympy.sign(anchor))})
    else:
        anchor = functions.real(functions.rebuild(anchor, context), context)
        sides = context.signs(x - anchor)
    for side in sorted(sides, key=abs):
        case = context.child()
        if not anchor.is_infinite:
            case.learn(x - anchor, frozenset({side}))
        if side == 0:
            establish(functions.rebuild(term, case, {x: anchor}), signs, case, depth + 1)
            continue
        low, high = (anchor, x) if side == 1 else (x, anchor)
        y, way = case.between("y", low, high, integer=False)
        path = functions.rebuild(term, way, {x: y})
        if not is_real(path) and signs != VANISHING:
            return False
        start = integrals.value_at_end(path, y, anchor, side, case)
        if start.is_infinite:
            return False
        establish(start, signs | VANISHING, case, depth + 2)
        slope = side * calculus.derivative(path, y, way)
        establish(slope, signs | VANISHING if case.holds(start, signs) else signs, way, depth)
    return True

"""Choose the rule to try next: directly, by cases, by induction, or in balls."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import count

import sympy

from symq import clock
from symq.clock import OutOfTime
from symq.errors import InputError
from symq.proof.claims import Claim
from symq.proof.core import algebra, orders, theorems
from symq.proof.core.context import ProofState
from symq.proof.core.rules import RULES
from symq.proof.core.terms import (
    ANY,
    NONNEGATIVE,
    RELATION_OF,
    Binder,
    BoundVariable,
    Question,
    Term,
    Unproved,
    is_constant,
    is_real,
    relation_tree,
    to_tree,
)
from symq.proof.core.theorems import Setting, Theorem
from symq.proof.search import identities, shapes, solutions
from symq.proof.search.hints import SearchHints
from symq.proof.search.points.zeros import approximate
from symq.syntax.statements import unquantified
from symq.syntax.tree import RELATIONS, Node, free_names, name, outer_args

MAX_SPLITS = 6
MAX_SPLITS_ALIKE = 3
MAX_GOALS = 120  # in one search, so that it ends by itself
EVALUATION_SECONDS = 1.0
LARGE_PART = 12  # nodes
ABSTRACT_SHARE = 0.2
LIGHT_SHARES = {True: 0.8, False: 0.3}  # of the time, for equations and for inequalities


def setting_of(claim: Claim, deadline: float, thorough: bool = True) -> Setting:
    return Setting(claim, ProofState(RULES, SearchHints(), deadline, thorough))


def find_proof(claim: Claim, deadline: float, induct: bool = True) -> Theorem:
    """A theorem for the claim; raises Unproved, or OutOfTime."""
    if _is_compound(claim):
        return theorems.by_parts(claim, partial(find_proof, deadline=deadline, induct=induct))
    if parts := _shared_parts(claim):
        now = clock.now()
        with suppress(Unproved, OutOfTime):
            return theorems.by_abstraction(
                claim, parts, _Search(now + ABSTRACT_SHARE * (deadline - now), True, False).prove
            )
    now = clock.now()
    share = LIGHT_SHARES[claim.statement.head == "="]
    with suppress(Unproved, OutOfTime):
        return _Search(now + share * (deadline - now), thorough=False, induct=induct).prove(claim)
    return _Search(deadline, thorough=True, induct=induct).prove(claim)


def _is_compound(claim: Claim) -> bool:
    return claim.statement.is_call("ForAll", "Implies") or claim.statement.head == "and"


@dataclass(frozen=True)
class _Search:
    deadline: float
    thorough: bool
    induct: bool
    splits: tuple[frozenset[Term], ...] = ()  # the variables of the case splits so far
    goals: Iterator[int] = field(default_factory=count)

    def prove(self, claim: Claim) -> Theorem:
        if _is_compound(claim):
            return theorems.by_parts(claim, self.prove)
        if next(self.goals) > MAX_GOALS:
            raise Unproved("there are too many cases")
        closed = not free_names(claim.statement) and not self.thorough
        if closed and claim.statement.head != "=":
            with suppress(Unproved):
                return self._evaluate(claim)
        setting = setting_of(claim, self.deadline, self.thorough)
        try:
            return theorems.directly(setting)
        except Unproved as error:
            failure = error
        if closed and claim.statement.head == "=":
            with suppress(Unproved):
                return self._evaluate(claim)
        if not self.splits and not (self.thorough and claim.statement.head == "="):
            with suppress(Unproved):
                return self._by_identities(setting)
        has_tactics = claim.statement.head in RELATIONS or orders.is_order(claim.statement)
        for tactic in self._tactics(setting, failure) if has_tactics else ():
            with suppress(Unproved):
                return tactic()
        raise failure

    def _by_identities(self, setting: Setting) -> Theorem:
        if not identities.may_help(setting):
            raise Unproved("no identity is assumed")
        claim, plain = setting.claim, replace(self, induct=False)
        if self.induct and (general := solutions.for_all_times(claim)):
            for induction in _inductions(setting):

                def induct(lemma: Claim) -> Theorem:
                    return theorems.by_induction(lemma, *induction, plain.prove)

                with suppress(Unproved):
                    return theorems.by_lemma(claim, general, induct, plain.prove)
        for solution in solutions.general_solutions(setting) if self.induct else ():
            with suppress(Unproved):
                return theorems.by_lemma(claim, solution, plain.prove, plain.prove)
        fresh = setting_of(claim, self.deadline, self.thorough)
        return theorems.by_identities(fresh, identities.rounds(fresh))

    def _evaluate(self, claim: Claim) -> Theorem:
        return theorems.by_evaluation(claim, min(self.deadline, clock.now() + EVALUATION_SECONDS))

    def _tactics(self, setting: Setting, failure: Unproved) -> Iterator[Callable[[], Theorem]]:
        claim, plain = setting.claim, replace(self, induct=False)
        found = _inductions(setting) if self.induct else ()
        inductions = [partial(theorems.by_induction, claim, *each, plain.prove) for each in found]
        if failure.wanted is None and claim.speaks_of_unknown_objects(claim.statement):
            yield from inductions
            inductions = []
        if (
            len(self.splits) < MAX_SPLITS
            and (pivot := next(_pivots(setting, failure, self.splits), None)) is not None
        ):
            # If a side condition was in the way, induction may still be needed beyond it.
            deeper = replace(
                self if failure.wanted else plain,
                splits=(*self.splits, frozenset(pivot.free_symbols)),
            )
            yield lambda: theorems.by_cases(claim, _cases(pivot, setting), deeper.prove)
        yield from inductions
        if self.thorough and claim.statement.head != "=" and (box := _box(setting)):
            yield lambda: theorems.by_balls(claim, box, plain.prove, self.deadline)


def open_factors(question: Question, setting: Setting) -> Iterator[Term]:
    """The factors of a doubt that speak of the claim's own variables and have no known sign."""
    term, context = question[0], setting.context.child()
    if not is_real(term):
        return
    if (ratio := algebra.exponential_of_logs(term, context)) is not None:
        term = ratio - 1
    for factor, _ in context.attempt(lambda: algebra.factors(term, context)[1]) or ():
        if (ratio := algebra.exponential_of_logs(factor, context)) is not None:
            factor = sympy.numer(sympy.together(ratio - 1))
        visible = not any(isinstance(symbol, BoundVariable) for symbol in factor.free_symbols)
        if (
            visible
            and not factor.has(sympy.Dummy)  # a number that is made of matrices
            and factor.free_symbols
            and not factor.has(Binder)
            and shapes.is_defined(factor, context)
            and len(context.signs(factor)) > 1
        ):
            yield factor


def _pivots(
    setting: Setting, failure: Unproved, splits: tuple[frozenset[Term], ...]
) -> Iterator[Term]:
    doubts = list(dict.fromkeys(setting.context.state.doubts))
    for question in ([failure.wanted] if failure.wanted else []) + doubts:
        for factor in open_factors(question, setting):
            if splits.count(frozenset(factor.free_symbols)) < MAX_SPLITS_ALIKE:
                try:
                    setting.claim.checked(relation_tree(factor, NONNEGATIVE))
                except InputError:
                    continue
                yield factor


def _cases(pivot: Term, setting: Setting) -> list[Node]:
    context = setting.context.child()
    cases = []
    # The general case comes first: if it fails, the special ones need not be tried.
    for sign in sorted(context.signs(pivot) & ANY, key=lambda each: (each == 0, -each)):
        solved = _solved(pivot, setting) if sign == 0 else None
        cases.append(solved or relation_tree(pivot, frozenset({sign})))
    return cases


def _solved(pivot: Term, setting: Setting) -> Node | None:
    """`pivot = 0` as `name = value`, which the rules substitute."""
    context = setting.context.child()
    for symbol in sorted(pivot.free_symbols, key=lambda s: (context.is_integer(s), s.name)):
        found = shapes.line(pivot, symbol, context)
        if found and 0 not in context.signs(found[0]):
            return Node(
                "=", (name(symbol.name), to_tree(algebra.simplify(-found[1] / found[0], context)))
            )
    return None


def _bounds(symbol: Term, setting: Setting) -> Iterator[tuple[Term, str]]:
    """Each known `symbol <relation> value`, as (value, relation)."""
    context = setting.context
    for known, signs in list(context.known_signs()):
        if symbol in known.free_symbols and context.in_scope(known) and signs in RELATION_OF:
            found = shapes.line(known, symbol, context.child())
            if found and found[0].is_Rational:
                facing = frozenset(sign * int(sympy.sign(found[0])) for sign in signs)
                yield -found[1] / found[0], RELATION_OF[facing]


def _inductions(setting: Setting) -> Iterator[tuple[str, Node]]:
    claim = setting.claim
    recursive: set[str] = set()
    recurrent = set(_recurrent_functions(claim))
    for node in claim.statement.walk():
        if node.is_call("Sum", "Product"):
            recursive.update(*map(free_names, outer_args(node)))
        elif node.head == "^":
            recursive |= free_names(node.args[1])
        elif node.is_call("factorial", "binomial", "harmonic", "gamma") or node.applies(*recurrent):
            recursive |= free_names(node)
    recursive.difference_update(
        *map(free_names, filter(claim.speaks_of_unknown_objects, claim.assumptions))
    )
    # A quantified variable was introduced last, and is the likeliest.
    order = [each for node in reversed(claim.assumptions) for each in sorted(free_names(node))]
    for variable in dict.fromkeys(each for each in order if each in recursive & claim.integers):
        symbol = sympy.Symbol(variable)
        starts = [
            value + int(relation == ">")
            for value, relation in _bounds(symbol, setting)
            if relation in (">", ">=") and setting.context.is_integer(value)
        ]
        highest = [
            s
            for s in starts
            if all(setting.context.holds(s - each, NONNEGATIVE) for each in starts)
        ]
        if starts:
            yield variable, to_tree((highest or starts)[0])


def _recurrent_functions(claim: Claim) -> Iterator[str]:
    """The functions that an assumption takes at a quantified variable plus or minus something."""
    for assumption in claim.assumptions:
        bound = {span.args[0].text for span in unquantified(assumption)[1]}
        for node in assumption.walk():
            shifted = (arg for arg in node.args if arg.head in "+-" and free_names(arg) & bound)
            if node.head == "apply" and any(shifted):
                yield node.text


def _shared_parts(claim: Claim) -> list[Node]:
    """Large sides of relations that occur in more than one place, largest first."""
    statements = [
        unquantified(each)[0]
        for each in (claim.statement, *claim.assumptions)
        if not each.is_call("ForAll")
    ]
    sides = {side for each in statements if each.head in RELATIONS for side in each.args}
    shared = [
        side
        for side in sides
        if side.size >= LARGE_PART and sum(side in each.walk() for each in statements) > 1
    ]
    goal = claim.statement.args
    return (
        sorted(shared, key=lambda side: (-side.size, str(side)))
        if any(side in shared for side in goal)
        else []
    )


def _box(setting: Setting) -> dict[str, tuple[Fraction, Fraction]] | None:
    box = {}
    for variable in free_names(setting.claim.statement):
        bounds = [
            (v, r)
            for v, r in _bounds(sympy.Symbol(variable), setting)
            if is_constant(v) and is_real(v) and not v.has(Binder)
        ]
        lows = [_rounded(v, -1) for v, relation in bounds if relation in (">", ">=")]
        highs = [_rounded(v, 1) for v, relation in bounds if relation in ("<", "<=")]
        if not lows or not highs or max(lows) >= min(highs):
            return None
        box[variable] = max(lows), min(highs)
    return box if 0 < len(box) <= 3 else None


def _rounded(value: Term, direction: int) -> Fraction:
    if value.is_Rational:
        return Fraction(value.p, value.q)
    return Fraction(round(approximate(to_tree(value)) * 10**6) + direction, 10**6)

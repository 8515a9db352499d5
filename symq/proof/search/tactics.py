"""Choose the rule to try next: directly, by cases, by induction, or in balls."""

import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

import sympy

from symq.errors import InputError
from symq.proof.claims import Claim
from symq.proof.core import algebra, theorems
from symq.proof.core.context import Ledger, Question, Unproved
from symq.proof.core.terms import (
    ANY,
    NONNEGATIVE,
    RELATION_OF,
    Binder,
    Term,
    is_real,
    relation_tree,
    to_tree,
)
from symq.proof.core.theorems import Setting, Theorem
from symq.proof.search import shapes
from symq.proof.search.hints import SearchHints
from symq.syntax.tree import RELATIONS, Node, free_names, name, outer_args

MAX_SPLITS = 6
MAX_SPLITS_ALIKE = 3
EVALUATION_SECONDS = 1.0


def setting_of(claim: Claim, deadline: float) -> Setting:
    return Setting(claim, Ledger(SearchHints(), deadline))


def find_proof(
    claim: Claim, deadline: float, splits: tuple[frozenset[Term], ...] = (), induct: bool = True
) -> Theorem:
    """A theorem for the claim; raises Unproved, or OutOfTime."""
    again = partial(find_proof, deadline=deadline, splits=splits, induct=induct)
    if claim.statement.is_call("ForAll", "Implies") or claim.statement.head == "and":
        return theorems.by_parts(claim, again)
    if not free_names(claim.statement) and claim.statement.head != "=":
        try:
            return theorems.by_evaluation(
                claim, min(deadline, time.monotonic() + EVALUATION_SECONDS)
            )
        except Unproved:
            pass
    setting = setting_of(claim, deadline)
    try:
        return theorems.directly(setting)
    except Unproved as error:
        failure = error
    for tactic in _tactics(setting, failure, deadline, splits, induct):
        try:
            return tactic()
        except Unproved:
            continue
    raise failure


def _tactics(
    setting: Setting,
    failure: Unproved,
    deadline: float,
    splits: tuple[frozenset[Term], ...],
    induct: bool,
) -> Iterator[Callable[[], Theorem]]:
    claim = setting.claim
    plainly = partial(find_proof, deadline=deadline, splits=splits, induct=False)
    if not free_names(claim.statement) and claim.statement.head == "=":
        yield lambda: theorems.by_evaluation(
            claim, min(deadline, time.monotonic() + EVALUATION_SECONDS)
        )
    if claim.statement.head not in RELATIONS:
        return
    pivot = next(_pivots(setting, failure, splits), None) if len(splits) < MAX_SPLITS else None
    inductions = (
        [partial(theorems.by_induction, claim, *each, plainly) for each in _inductions(setting)]
        if induct
        else []
    )
    if failure.wanted is None and claim.speaks_of_unknown_objects(claim.statement):
        yield from inductions
        inductions = []
    if pivot is not None:
        deeper = partial(
            find_proof,
            deadline=deadline,
            splits=(*splits, frozenset(pivot.free_symbols)),
            induct=False,
        )
        yield lambda: theorems.by_cases(claim, _cases(pivot, setting), deeper)
    yield from inductions
    if claim.statement.head != "=" and (box := _box(setting)):
        yield lambda: theorems.by_balls(claim, box, plainly, deadline)


def open_factors(question: Question, setting: Setting) -> Iterator[Term]:
    """The factors of a doubt that speak of the claim's own variables and have no known sign."""
    term, context = question[0], setting.context.child()
    if not is_real(term):
        return
    term = (
        algebra.exponential_of_logs(term, context) - 1
        if algebra.exponential_of_logs(term, context)
        else term
    )
    for factor, _ in context.attempt(lambda: algebra.factors(term, context)[1]) or ():
        if (ratio := algebra.exponential_of_logs(factor, context)) is not None:
            factor = sympy.numer(sympy.together(ratio - 1))
        visible = all(symbol.name in setting.names for symbol in factor.free_symbols)
        if (
            visible
            and factor.free_symbols
            and not factor.has(Binder)
            and shapes.is_defined(factor, context)
            and len(context.signs(factor)) > 1
        ):
            yield factor


def _pivots(
    setting: Setting, failure: Unproved, splits: tuple[frozenset[Term], ...]
) -> Iterator[Term]:
    doubts = list(dict.fromkeys(setting.context.ledger.doubts))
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
    for node in claim.statement.walk():
        if node.is_call("Sum", "Product"):
            recursive.update(*map(free_names, outer_args(node)))
        elif node.head == "^":
            recursive |= free_names(node.args[1])
        elif node.is_call("factorial", "binomial", "harmonic", "gamma", *claim.function_names()):
            recursive |= free_names(node)
    # A quantified variable was introduced last, and is the likeliest.
    order = [each for node in reversed(claim.assumptions) for each in sorted(free_names(node))]
    for variable in dict.fromkeys(each for each in order if each in recursive & claim.integers):
        symbol = sympy.Symbol(variable)
        starts = [
            value + (relation == ">")
            for value, relation in _bounds(symbol, setting)
            if relation in (">", ">=") and setting.context.is_integer(value)
        ]
        tight = [s for s in starts if not setting.context.holds(symbol - s - 1, NONNEGATIVE)]
        if tight:
            yield variable, to_tree(min(tight, key=lambda s: (not s.is_number, str(s))))


def _box(setting: Setting) -> dict[str, tuple[Fraction, Fraction]] | None:
    box = {}
    for variable in free_names(setting.claim.statement):
        bounds = [
            (v, r)
            for v, r in _bounds(sympy.Symbol(variable), setting)
            if v.is_number and is_real(v) and not v.has(Binder)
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
    return Fraction(round(float(value) * 10**6) + direction, 10**6)

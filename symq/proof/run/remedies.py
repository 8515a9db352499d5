"""Find a further assumption under which a claim is proved."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

from symq import clock
from symq.clock import OutOfTime
from symq.proof import schedule
from symq.proof.claims.claim import Claim, Function
from symq.proof.claims.judgement import Judgement
from symq.proof.prove.cases import open_factors
from symq.proof.prove.tactics import setting_of
from symq.proof.refute.special_cases import SEARCHES
from symq.proof.trusted import theorems
from symq.proof.trusted.instances.instances import plain_part
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    Unproved,
    relation_tree,
)
from symq.syntax.sentences import listed, sentence
from symq.syntax.shapes import NUMBER, shape_of
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied_names,
    bounds_a_sum,
    call,
    free_names,
    name,
    number,
)

MAX_CONDITIONS = 2
MAX_FACTORS = 2


def missing_assumption(claim: Claim, deadline: float) -> Sequence[Node | str]:
    """The conditions that make it up; none if none were found."""
    claim = claim.opened()
    if claim.speaks_of_matrices(claim.statement, *claim.assumptions):
        return next(
            (x for x in _on_matrices(claim) if _is_proved(claim.assuming(*x), deadline)), []
        )
    if found := missing_regularity(claim, schedule.REGULARITY.until(deadline)):
        return found
    with suppress(OutOfTime):
        return list(_conditions(claim, deadline, MAX_CONDITIONS) or [])
    return []


def missing_regularity(claim: Claim, deadline: float) -> list[Node | str]:
    """What authors take for granted: finite moments, independence and smooth functions.

    All of it is assumed at once, and then what the proof does without is dropped.
    """
    claim = claim.opened()

    def suffices(chosen: Iterable[_Repair]) -> bool:
        return _is_proved(reduce(lambda each, repair: repair.apply(each), chosen, claim), deadline)

    repairs = list(_repairs(claim))
    if not repairs or not suffices(repairs):
        return []
    for repair in list(repairs):
        fewer = [each for each in repairs if each is not repair]
        if fewer and suffices(fewer):
            repairs = fewer
        elif clock.now() >= deadline:
            return []
    return [] if suffices([]) else [repair.assumption for repair in repairs]


class _Repair(NamedTuple):
    assumption: Node | str
    apply: Callable[[Claim], Claim]


def _repairs(claim: Claim) -> Iterator[_Repair]:
    """The strongest first, so that they are the first to be dropped."""
    randoms = claim.used_randoms()
    if len(randoms) > 1 and not any(set(randoms) <= group for group in claim.independent):
        groups = (frozenset(randoms),)
        yield _Repair(f"{', '.join(randoms)} independent", partial(replace, independent=groups))
    applied = set().union(*map(applied_names, (claim.statement, *claim.assumptions)))
    for regularity in ("smooth", "continuous"):
        for function in claim.functions:
            stronger = replace(function, regularity=regularity)
            if function.name in applied and stronger != function and stronger.is_a(function):
                yield _Repair(f"{function.name} {regularity}", partial(_with_function, stronger))
    means = [
        part
        for part in claim.statement.walk()
        if part.is_call("Expectation") and not free_names(part) - claim.randoms
    ]
    sizes = [call("Abs", name(x)) if x in claim.signed else name(x) for x in randoms]
    squares = [Node("^", (name(x), number(2))) for x in randoms]
    moments = [call("Expectation", power) for power in (*squares, *sizes)]
    for mean in dict.fromkeys([*moments, *means]):
        if (finite := Node("<", (mean, name("oo")))) not in claim.assumptions:
            yield _Repair(finite, partial(_assuming, finite))


def _with_function(function: Function, claim: Claim) -> Claim:
    """With this declaration in place of a weaker one."""
    weaker = (x for x in claim.functions if x.name == function.name and function.is_a(x))
    stronger = dict.fromkeys(weaker, function)
    return replace(claim, functions=tuple(stronger.get(each, each) for each in claim.functions))


def _assuming(assumption: Node, claim: Claim) -> Claim:
    return claim.assuming(assumption)


def with_advice(judgement: Judgement, remedy: Sequence[Node | str]) -> Judgement:
    if not remedy:
        return judgement
    evidence = sentence("{}; holds if {}", judgement.evidence, listed(remedy, " and "))
    return replace(judgement, evidence=evidence, holds_if=" and ".join(map(str, remedy)))


def likely_slip(claim: Claim) -> str:
    """A remark on a claim that may not say what its author meant."""
    for variable in sorted(claim.variables() - claim.integers):
        if bounds_a_sum(variable, claim.statement):
            return f"{variable} bounds a sum, so you may want to assume '{variable} integer'"
    letters = [name(each) for each in {"e", "E"} - claim.matrix_names()]
    for part in claim.statement.walk():
        if part.head == "^" and part.args[0] in letters:
            return f"{part.args[0]} is a variable here; write the exponential as exp(...)"
    return ""


def _is_proved(claim: Claim, deadline: float) -> bool:
    """Whether it is proved, and its assumptions are seen to leave something to speak of."""
    if not SEARCHES.is_proved(claim, schedule.PROOF_WITH_REMEDY.until(deadline)):
        return False
    if claim.speaks_of_matrices(claim.statement, *claim.assumptions):
        return SEARCHES.has_instance(claim)
    return SEARCHES.point_of(plain_part(claim), deadline) is not None


def _conditions(claim: Claim, deadline: float, budget: int) -> list[Node] | None:
    candidates = (
        list(_candidates(claim, deadline)) if budget and claim.statement.head in RELATIONS else []
    )
    for condition in candidates:
        if _is_proved(claim.assuming(condition), deadline):
            return [condition]
    if candidates and (more := _conditions(claim.assuming(candidates[0]), deadline, budget - 1)):
        return [candidates[0], *more]
    return None


def _candidates(claim: Claim, deadline: float) -> Iterator[Node]:
    """Conditions on what the rules were unsure of, the mildest first."""
    setting = setting_of(claim, deadline)
    try:
        theorems.directly(setting)
        return
    except Unproved as failure:
        doubts = ([failure.wanted] if failure.wanted else []) + setting.context.state.doubts
    factors = dict.fromkeys(
        factor for doubt in dict.fromkeys(doubts) for factor in open_factors(doubt, setting)
    )
    for factor in list(factors)[:MAX_FACTORS]:
        possible = setting.context.signs(factor)
        seen = {possible}
        for signs in (NONZERO, NONNEGATIVE, NONPOSITIVE, POSITIVE, NEGATIVE):
            if (left := possible & signs) not in seen and left - {0}:
                seen.add(left)
                yield relation_tree(factor, signs if len(left) > 1 else left)


def _on_matrices(claim: Claim) -> Iterator[list[Node]]:
    """That what is inverted is invertible, or that what is summed or integrated is stable."""
    inverted, stable = {}, {}
    for part in claim.statement.walk():
        base = part.args[0] if part.head == "^" or part.is_call("exp") else None
        if base is None or shape_of(base, claim.matrices) == NUMBER:
            continue
        if part.head == "^" and part.args[1].head == "neg":
            inverted[Node("!=", (call("det", base), number(0)))] = base
        elif part.head == "^" and free_names(part.args[1]):
            stable[Node("<", (call("spectral_radius", base), number(1)))] = base
        elif part.head != "^":
            for each in map(name, sorted(free_names(base) & claim.matrix_names())):
                if shape_of(each, claim.matrices).is_square:
                    stable[Node("<", (call("spectral_abscissa", each), number(0)))] = base
    for remedy in (*([each] for each in stable), list(inverted)):
        new = [each for each in remedy if each not in claim.assumptions]
        if new and all(free_names(x) <= claim.variables() | claim.matrix_names() for x in new):
            yield new

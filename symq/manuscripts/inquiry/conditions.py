"""The conditions that an author leaves unsaid: what must be positive, and what converges."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import permutations

from symq.functions import TABLE
from symq.manuscripts.inquiry.grounding import OPERATORS, Grounded
from symq.manuscripts.inquiry.survey import Sampler, Survey
from symq.manuscripts.notation.unknowns import INFINITY, ONE, ZERO, binary
from symq.proof.refute.points.region import holds
from symq.proof.refute.points.zeros import Point
from symq.syntax.tidying import tidied
from symq.syntax.tree import (
    Node,
    applied_names,
    bound_name,
    call,
    free_names,
    name,
    number,
    outer_args,
    substitute,
)
from symq.syntax.vocabulary import at_arguments

MAX_ADDED = 2


def conditions_for(link: Grounded, survey: Survey, sampler: Sampler) -> list[Node] | None:
    """Conditions that one holding point meets and no failing one does, if there are simple ones."""
    anchor = survey.holding[0]
    relation, integers = link.relation, sampler.integers(link)
    found, free = sampler.conditions_on(link), free_names(relation)
    if relation.head != "=" or not all(map(_is_rational, relation.walk())):
        found += [binary(">=" if x in integers else ">", name(x), ZERO) for x in sorted(free)]
    for choices in _needs(relation, frozenset()):
        usable = (x for x in choices if set() < free_names(x) <= free and not applied_names(x))
        found += [each for each in usable if holds(each, anchor)][:1]
    found = [each for each in dict.fromkeys(found) if holds(each, anchor)]
    found = [each for each in found if not _is_implied(each, found)]

    def meeting(points: list[Point], conditions: list[Node]) -> list[Point]:
        return [p for p in points if all(holds(each, p) for each in conditions)]

    bad, good = meeting(survey.failing, found), meeting(survey.holding, found)
    for _ in range(MAX_ADDED):
        if not bad:
            break
        fitting = [each for each in _comparisons(link, integers) if holds(each, anchor)]
        if not fitting:
            return None
        best = min(fitting, key=lambda x: (len(meeting(bad, [x])), -len(meeting(good, [x]))))
        found.append(best)
        bad, good = meeting(bad, [best]), meeting(good, [best])
    return None if bad or (survey.failing and len(good) < 2) else found


def _is_rational(node: Node) -> bool:
    if node.head == "^":
        return node.args[1].head == "number" and node.args[1].value.denominator == 1
    return node.head != "call" or node.is_call("exp")


def _is_implied(condition: Node, others: list[Node]) -> bool:
    subject, bound = condition.args
    if bound != ZERO or condition.head not in ("!=", ">", ">="):
        return False
    if subject.head == "name":
        stronger = (binary(">", subject, ZERO), binary(">=", subject, ONE))
        return any(each in others and each != condition for each in stronger)
    parts = list(subject.walk())
    is_positive = all(part.head in ("name", "number", "+", "*", "/", "^") for part in parts)
    return is_positive and all(binary(">", name(x), ZERO) in others for x in free_names(subject))


def _needs(node: Node, bound: frozenset[str]) -> Iterator[list[Node]]:
    """For each part that is not always defined, the conditions that would each make it so."""
    for choices in _own_needs(node):
        yield [each for each in choices if not free_names(each) & bound]
    variable = bound_name(node)
    for place, arg in enumerate(node.args):
        inside = bound | {variable} if variable and not place else bound
        yield from _needs(arg, inside)
    is_discrete = node.is_call("Sum", "Product", "Subs")
    if variable and is_discrete and not any(x.is_call(*OPERATORS) for x in node.args[0].walk()):
        # A term must be defined at the ends of its range.
        for end in (end for end in outer_args(node) if INFINITY not in end.walk()):
            yield from _needs(substitute(node.args[0], {variable: end}), bound)


def _own_needs(node: Node) -> Iterator[list[Node]]:
    if node.head == "/":
        for factor in _factors(node.args[1]):
            yield [binary("!=", factor, ZERO)]
    elif node.head == "^" and not _is_rational(node):
        yield [binary(">", node.args[0], ZERO), binary("!=", node.args[0], ZERO)]
    elif node.is_call("log", "gamma"):
        yield [binary(">", node.args[0], ZERO)]
    elif node.is_call("sqrt", "factorial"):
        yield [binary(">=", node.args[0], ZERO)]
    elif node.is_call("digamma", "polygamma"):
        yield [binary(">", node.args[-1], ZERO)]
    elif node.head == "call" and node.text in TABLE and TABLE[node.text].opaque:
        usual = at_arguments(TABLE[node.text].domain[0], node)
        yield from ([part] for part in usual.walk() if part.head in ("<", "<=", ">", ">="))
    elif node.is_call("binomial"):
        yield [binary(">=", node.args[1], ZERO)]
        yield [binary("<=", node.args[1], node.args[0])]
    elif node.is_call("Sum", "Product", "Integral") and INFINITY not in node.args[1].walk():
        yield [binary("<=", *outer_args(node))]
    if (variable := bound_name(node)) and any(INFINITY in x.walk() for x in outer_args(node)):
        ratio = _ratio(node.args[0], variable)
        ratios = [ratio]
        if ratio is None and not _has_factorial(node, variable):
            powers = (x for x in node.args[0].walk() if x.head == "^" or x.is_call("exp"))
            ratios = [_ratio(power, variable) for power in powers]
        for x in (each for each in ratios if each and each != ONE):
            yield [binary("<", x.args[0], ZERO) if x.is_call("exp") else binary("<", x, ONE)]


def _has_factorial(node: Node, variable: str) -> bool:
    return any(x.is_call("factorial") and variable in free_names(x) for x in node.args[0].walk())


def _factors(node: Node) -> Iterator[Node]:
    if node.head in ("*", "/", "neg"):
        for arg in node.args:
            yield from _factors(arg)
    elif node.head == "^":
        yield from _factors(node.args[0])
    elif not node.is_call("exp", "factorial", "gamma"):
        yield node


def _ratio(term: Node, variable: str) -> Node | None:
    """The factor by which a term grows with each step far out, if it is a product of powers."""
    if variable not in free_names(term) or term.head == "name":
        return ONE
    if term.head == "neg":
        return _ratio(term.args[0], variable)
    if term.head in ("*", "/"):
        a, b = (_ratio(arg, variable) for arg in term.args)
        if a is None or b is None or b == ONE:
            return b and a
        if a.is_call("exp") and b.is_call("exp"):
            return call("exp", binary("+" if term.head == "*" else "-", a.args[0], b.args[0]))
        return b if a == ONE and term.head == "*" else term.with_args(a, b)
    if term.is_call("exp"):
        ends = (substitute(term.args[0], {variable: end}) for end in (ONE, ZERO))
        return call("exp", tidied(binary("-", *ends)))
    if term.head == "^" and variable not in free_names(term.args[0]):
        is_falling = term.args[1].head == "neg"
        return binary("/", ONE, term.args[0]) if is_falling else term.args[0]
    is_polynomial = all(_is_rational(x) and not x.is_call("exp") for x in term.walk())
    is_power = term.head == "^" and variable not in free_names(term.args[1])
    return ONE if is_polynomial or is_power else None


def _comparisons(link: Grounded, integers: frozenset[str]) -> Iterator[Node]:
    names = sorted(free_names(link.relation))[:8]
    for each in names:
        if each not in integers:
            yield from (binary(sign, name(each), ONE) for sign in "<>")
            yield from (binary(sign, name(each), number(Fraction(1, 2))) for sign in "<>")
    for a, b in permutations(names, 2):
        if (a in integers) == (b in integers):
            yield binary("<", name(a), name(b))

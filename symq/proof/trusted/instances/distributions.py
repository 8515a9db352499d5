"""Joint laws to put in place of a claim's arbitrary random variables.

A joint law is made of laws for blocks of variables, as `averages.py` says. Whoever chose it, it
is used only if it keeps apart the variables that are declared independent, and gives each values of
its declared kind.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from symq.proof.claims.claim import Claim, almost_surely, conjuncts, sure_condition
from symq.proof.trusted.instances.averages import ancestry, averaged, few_indices
from symq.proof.trusted.instances.forms import is_total
from symq.proof.trusted.instances.instances import Instance, Rejected, replaced
from symq.proof.trusted.instances.laws import (
    DeclaredLaw,
    FiniteLaw,
    Law,
    MomentLaw,
    UnboundedLaw,
    ingredients,
    together,
)
from symq.proof.trusted.instances.matrices import Unsuitable
from symq.proof.trusted.instances.moments import degree
from symq.syntax.laws import formula
from symq.syntax.sentences import Sentence, sentence
from symq.syntax.statements import requantified, unquantified
from symq.syntax.tree import (
    RELATIONS,
    Node,
    bound_name,
    call,
    divergent_side,
    free_names,
    moved_name,
    name,
    number,
    outer_args,
)

_TOTAL = ("exp", "Indicator", "Abs", "Min", "Max", "Sum", "Product", "Given")


def under_laws(claim: Claim, laws: Sequence[Law]) -> Instance | None:
    """The claim under the laws, if they are allowed and give every variable."""
    is_complete = sorted(x for law in laws for x in law.names) == claim.used_randoms()
    if not is_complete or not all(
        _is_allowed(position, laws, claim) for position in range(len(laws))
    ):
        return None
    for group in claim.independent:
        if any(ancestry([x], laws) & ancestry([y], laws) for x, y in combinations(group, 2)):
            return None
    with suppress(Rejected, Unsuitable):
        return _under(laws, claim)
    return None


def _is_allowed(position: int, laws: Sequence[Law], claim: Claim) -> bool:
    law = laws[position]
    names = set(law.names)
    if isinstance(law, UnboundedLaw):
        is_signed = not law.mirrored or names <= claim.signed
        if not is_signed or (names & claim.whole and not law.family.discrete):
            return False
    # A law with whole values suits any variable, and another only one that is declared to have it.
    if isinstance(law, DeclaredLaw) and not (
        law.family.is_whole or (*names, law.law) in claim.laws()
    ):
        return False
    if isinstance(law, MomentLaw) and (
        names & claim.whole or (law.is_signed and names - claim.signed)
    ):
        return False
    is_plain = not any(each.has_call("Expectation", "Given") for each in ingredients(law))
    later = () if names & claim.sequences else laws[position + 1 :]
    barred = claim.randoms.difference(*(each.names for each in later))
    # A law stays the same while a sum, limit or derivative moves its variable.
    return is_plain and law.parameters().isdisjoint({*map(moved_name, claim.parts()), *barred})


def _under(laws: Sequence[Law], original: Claim) -> Instance | None:
    claim = replace(original, whole=original.counting())
    if not all(isinstance(law, FiniteLaw) for law in laws):
        if (absolute := _absolute_convergence(claim, laws)) is None:
            return None
        claim = claim.assuming(*absolute)
    conditions = [each for law in laws for each in _conditions(law, original)]
    totals = (x for x in claim.parts() if x.is_call("Sum", "Product") and x.has_call("Draw"))
    counts = {outer_args(x)[1] for x in totals if few_indices(x, laws) is None}
    # The formula for a random sum needs a count, and may lack a value where there are no terms.
    for count in sorted((x for x in counts if not _is_counted(x, claim, whole=True)), key=str):
        conditions.append(Node("=", (call("floor", count), count)))
        if count.text in claim.randoms:
            conditions.append(Node(">=", (count, number(0))))
    # An assumption on X(n) implies that there is such a term.
    indices = [x.args[1] for each in claim.assumptions for x in each.calls("Draw")]
    moving = set(map(moved_name, claim.parts()))
    for index in (x for x in indices if free_names(x) and free_names(x).isdisjoint(moving)):
        conditions += [Node("=", (call("floor", index), index)), Node(">=", (index, number(1)))]
    assumptions = [x for each in claim.assumptions for x in assumed(each, laws)]
    assumptions += [x for each in conditions for x in _surely(each, laws)]
    special = replace(claim, statement=averaged(claim.statement, laws), assumptions=())
    special = special.assuming(*assumptions)
    for law in (each for each in laws if isinstance(each, FiniteLaw)):
        for point in law.points:
            for random, value in zip(law.names, point, strict=True):
                special = _of_its_kind(value, random, special, laws)
    special = replace(special, randoms=frozenset(), independent=(), sequences=frozenset())
    own = frozenset[str]().union(*(law.parameters() for law in laws))
    own -= claim.variables() | claim.randoms
    words, is_partial = _descriptions(laws), bool(counts)
    return Instance(
        special, original, words, partial=is_partial, laws=tuple(laws), law_parameters=own
    )


def _conditions(law: Law, claim: Claim) -> list[Node]:
    """A kernel may have no value at a point without mass, which a sum would not forgive."""
    if isinstance(law, DeclaredLaw) and law.family.is_whole:
        means = (x.args[0] for x in claim.parts() if x.is_call("Expectation"))
        if not all(_has_values(kernel, claim) for kernel in means):
            return [*law.conditions(), formula(law.law, law.family.spread)]
    return law.conditions()


def _has_values(node: Node, claim: Claim) -> bool:
    """Whether it is, by its form, defined at all outcomes if it is at one."""
    if free_names(node).isdisjoint(claim.randoms) or node.is_call("Expectation", "Draw"):
        return True
    if node.head in ("/", "^"):
        is_fixed = free_names(node.args[1]).isdisjoint(claim.randoms)
        if not (is_fixed if node.head == "/" else _is_counted(node.args[1], claim, whole=True)):
            return False
    is_total = node.head not in ("call", "apply") or node.is_call(*_TOTAL)
    return is_total and all(_has_values(arg, claim) for arg in node.args)


def _is_counted(node: Node, claim: Claim, *, whole: bool) -> bool:
    """Whether it is, by its form, defined and at least 0 at all outcomes, and perhaps `whole`."""
    if node.is_call("Sum"):
        ends = all(_is_counted(x, claim, whole=True) for x in outer_args(node))
        return ends and _is_counted(node.args[0], claim, whole=whole)
    if node.head in ("+", "*") or node.is_call("Min", "Max"):
        return all(_is_counted(arg, claim, whole=whole) for arg in node.args)
    if node.is_call("Indicator") and node.args[0].head in RELATIONS:
        sides = node.args[0].args
        return all(
            (x.head == "name" and free_names(x)) or _is_counted(x, claim, whole=False)
            for x in sides
        )
    if node.head == "number":
        return not whole or node.value.denominator == 1
    own = node.args[0] if node.is_call("Draw") else node
    return (
        own.head == "name" and own.text in (claim.whole if whole else claim.randoms) - claim.signed
    )


def assumed(assumption: Node, laws: Sequence[Law]) -> list[Node]:
    """Statements without random variables from which the assumption follows under the laws."""
    if assumption.head == "~":
        if DeclaredLaw((assumption.args[0].text,), assumption.args[1]) not in laws:
            raise Rejected("it has another law")
        return []
    if (condition := sure_condition(unquantified(assumption)[0])) is None:
        return [averaged(assumption, laws)]
    return [averaged(requantified(assumption, x), laws) for x in _surely(condition, laws)]


def _surely(condition: Node, laws: Sequence[Law]) -> list[Node]:
    """What holds at every point holds almost surely."""
    found = []
    for part in conjuncts(condition):
        points = (law for law in laws if isinstance(law, FiniteLaw) and not law.chances)
        definitions = [(name(law.names[0]), law.points[0][0]) for law in points]
        if part.head == "=" and (part.args in definitions or part.args[::-1] in definitions):
            continue
        conditions = [_at_first_term(averaged(part, laws))]
        for law in laws:
            if any(free_names(each) & set(law.names) for each in conditions):
                if isinstance(law, UnboundedLaw | MomentLaw) or any(
                    x.has_call("Draw") for x in conditions
                ):
                    conditions = [averaged(almost_surely(part), laws)]
                    break
                conditions = [x for each in conditions for x in law.at_each_point(each)]
        found += conditions
    return found


def _at_first_term(condition: Node) -> Node:
    """A condition on one term of a sequence, with no other name, holds if it does of the first."""
    draws = set(condition.calls("Draw"))
    if len(draws) != 1 or any(map(bound_name, condition.walk())):
        return condition
    (draw,) = draws
    return (
        condition
        if free_names(replaced(condition, {draw: number(0)}))
        else replaced(condition, {draw: draw.args[0]})
    )


def _of_its_kind(value: Node, random: str, claim: Claim, laws: Sequence[Law]) -> Claim:
    if random in claim.whole and value.head == "name" and value.text not in claim.randoms:
        claim = replace(claim, integers=claim.integers | {value.text})
    elif random in claim.whole and not _is_counted(value, claim, whole=True):
        claim = claim.assuming(*_surely(Node("=", (call("floor", value), value)), laws))
    if _is_counted(value, claim, whole=False):
        return claim
    if value.head in ("+", "*") and value.has_call("Draw"):  # a random sum has no points to try
        for part in value.args:
            claim = _of_its_kind(part, random, claim, laws)
        return claim
    if random not in claim.signed:
        return claim.assuming(*_surely(Node(">=", (value, number(0))), laws))
    is_real = value.head == "name" or is_total(value, "function", real=True)
    return claim if is_real else claim.assuming(*_surely(Node("<", (value, name("oo"))), laws))


def _absolute_convergence(claim: Claim, laws: Sequence[Law]) -> list[Node] | None:
    """That each assumed expectation exists, since its integral may converge by cancellation.

    None if that cannot be said, because a sum or the like binds a variable in one.
    """
    # A declared law has all its moments, and so has one whose mean is a polynomial in such.
    is_light = all(
        not isinstance(law, UnboundedLaw) and _is_polynomial(x, claim)
        for law in laws
        for x in ingredients(law)
    )
    found = []
    for body in claim.assumptions:
        quantifiers = []
        while body.is_call("ForAll", "Implies"):
            quantifiers.append(body)
            body = body.args[body.text == "Implies"]
        if divergent_side(body):
            continue
        is_plain = not any(bound_name(x) or x.is_call("Derivative") for x in body.walk())
        for mean in (part for part in body.walk() if part.is_call("Expectation")):
            if _keeps_its_sign(mean.args[0], claim) or (
                is_light and _is_polynomial(mean.args[0], claim)
            ):
                continue
            if not is_plain:
                return None
            finite = Node("<", (mean.with_args(call("Abs", *mean.args)), name("oo")))
            for each in reversed(quantifiers):
                args = (finite, each.args[1]) if each.text == "ForAll" else (each.args[0], finite)
                finite = each.with_args(*args)
            found.append(finite)
    return found


def _is_polynomial(kernel: Node, claim: Claim) -> bool:
    def is_variable(node: Node) -> bool:
        is_name = node.head == "name" and node.text in claim.randoms
        return (
            is_name
            or node.is_call("Draw")
            or (node.is_call("Sum") and node.args[0].is_call("Draw"))
        )

    return degree(kernel, is_variable) is not None


def _keeps_its_sign(kernel: Node, claim: Claim) -> bool:
    """Whether the kernel is, by its form, a constant times something that is at least 0."""
    if free_names(kernel).isdisjoint(claim.randoms):
        return True
    if kernel.head in ("*", "/"):
        return all(_keeps_its_sign(arg, claim) for arg in kernel.args)
    if kernel.head == "^":
        return free_names(kernel.args[1]).isdisjoint(claim.randoms) and _keeps_its_sign(
            kernel.args[0], claim
        )
    if kernel.is_call("exp"):
        parts = list(kernel.args[0].walk())
        return name("I") not in parts and all(x.head not in ("call", "apply", "^") for x in parts)
    is_variable = kernel.head == "name" and kernel.text in claim.randoms - claim.signed
    return is_variable or kernel.is_call("Indicator", "Abs")


def _descriptions(laws: Sequence[Law]) -> dict[Node, Sentence]:
    found, is_first = {}, True
    is_chained = any(law.parameters() & set(other.names) for law in laws for other in laws)
    for law in laws:
        varies = not isinstance(law, FiniteLaw) or bool(law.chances)
        words = "{} (independently)" if varies and not is_first and not is_chained else "{}"
        found[together([*map(name, law.names)])] = sentence(words, law.description())
        is_first &= not varies
    return found

"""Joint laws to put in place of a claim's arbitrary random variables.

A joint law is a product of laws for blocks of variables. Whoever chose it, it is used only if it
keeps apart the variables that are declared independent, and gives each values of its declared kind.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from symq.proof.claims.claim import Claim, sure_condition
from symq.proof.trusted.instances.instances import Instance, mapped
from symq.proof.trusted.instances.laws import FiniteLaw, Law, UnboundedLaw, together
from symq.syntax.sentences import Sentence, sentence
from symq.syntax.tree import (
    Node,
    bound_name,
    call,
    divergent_side,
    free_names,
    moved_name,
    name,
    number,
)


def under_laws(claim: Claim, laws: Sequence[Law]) -> Instance | None:
    """The claim under the product of the laws, if they are allowed and give every variable."""
    is_complete = sorted(x for law in laws for x in law.names) == claim.used_randoms()
    if claim.laws() or claim.sequences or any(x.is_call("Given") for x in claim.parts()):
        return None
    if is_complete and all(_is_allowed(law, claim) for law in laws):
        return _under(laws, claim)
    return None


def _is_allowed(law: Law, claim: Claim) -> bool:
    names = set(law.names)
    if any(len(names & group) > 1 for group in claim.independent):
        return False
    if isinstance(law, UnboundedLaw):
        is_signed = not law.mirrored or names <= claim.signed
        if not is_signed or (names & claim.whole and not law.family.discrete):
            return False
    # A law stays the same while a sum, limit or derivative moves its variable.
    moving = {
        moved_name(part) for node in (claim.statement, *claim.assumptions) for part in node.walk()
    }
    return _parameters(law).isdisjoint(moving | claim.randoms)


def _parameters(law: Law) -> set[str]:
    if isinstance(law, UnboundedLaw):
        return set(free_names(law.parameter))
    return set().union(*map(free_names, (*law.chances, *(x for each in law.points for x in each))))


def _under(laws: Sequence[Law], original: Claim) -> Instance | None:
    claim = original
    finite = [law for law in laws if isinstance(law, FiniteLaw)]
    if len(finite) == len(laws):
        assumptions = [x for each in claim.assumptions for x in _at_each_point(each, finite)]
        claim = replace(claim, assumptions=tuple(assumptions))
    elif (absolute := _absolute_convergence(claim)) is not None:
        claim = claim.assuming(*absolute)
    else:
        return None
    special = mapped(claim, partial(averaged, laws=laws))
    special = special.assuming(*(each for law in laws for each in law.conditions()))
    for law in finite:
        for point in law.points:
            for random, value in zip(law.names, point, strict=True):
                special = _of_its_kind(value, random, special)
    special = replace(special, randoms=frozenset(), independent=())
    own = frozenset().union(*map(_parameters, laws)) - claim.variables()
    return Instance(special, original, _descriptions(laws), laws=tuple(laws), law_parameters=own)


def averaged(node: Node, laws: Sequence[Law]) -> Node:
    node = node.with_args(*(averaged(arg, laws) for arg in node.args))
    if not node.is_call("Expectation"):
        return node
    (kernel,) = node.args
    for law in laws:
        kernel = law.mean(kernel) if free_names(kernel) & set(law.names) else kernel
    return kernel


def _at_each_point(assumption: Node, laws: Sequence[FiniteLaw]) -> list[Node]:
    """What holds almost surely holds at every point, since each has some weight."""
    if (condition := sure_condition(assumption)) is None:
        return [assumption]
    conditions = [averaged(condition, laws)]
    for law in laws:
        conditions = [x for each in conditions for x in law.at_each_point(each)]
    return conditions


def _of_its_kind(value: Node, random: str, claim: Claim) -> Claim:
    if random not in claim.signed and value.head != "number":
        claim = claim.assuming(Node(">=", (value, number(0))))
    if random not in claim.whole or (value.head == "number" and value.value.denominator == 1):
        return claim
    if value.head == "name":
        return replace(claim, integers=claim.integers | {value.text})
    return claim.assuming(Node("=", (call("floor", value), value)))


def _absolute_convergence(claim: Claim) -> list[Node] | None:
    """That each assumed expectation exists, since its integral may converge by cancellation.

    None if that cannot be said, because a sum or the like binds a variable in one.
    """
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
            if _keeps_its_sign(mean.args[0], claim):
                continue
            if not is_plain:
                return None
            finite = Node("<", (mean.with_args(call("Abs", *mean.args)), name("oo")))
            for each in reversed(quantifiers):
                args = (finite, each.args[1]) if each.text == "ForAll" else (each.args[0], finite)
                finite = each.with_args(*args)
            found.append(finite)
    return found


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
    for law in laws:
        varies = isinstance(law, UnboundedLaw) or bool(law.chances)
        words = "{} (independently)" if varies and not is_first else "{}"
        found[together([*map(name, law.names)])] = sentence(words, law.description())
        is_first &= not varies
    return found

"""Laws to put in place of a claim's arbitrary random variables."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from symq.proof.special_cases.instances import Instance, mapped
from symq.syntax.parser import parse
from symq.syntax.sentences import Sentence, sentence
from symq.syntax.tree import (
    Node,
    call,
    free_names,
    fresh_name,
    name,
    number,
    substitute,
)

_TAIL_POWERS = (2, 3, 4)  # laws with no mean, no variance, and no third moment


def with_laws(instance: Instance) -> Iterator[Instance]:
    """Give each random variable a law: on two free values, on one, and with heavy tails."""
    claim = instance.claim
    randoms = sorted(
        claim.randoms & set().union(*map(free_names, (claim.statement, *claim.assumptions)))
    )
    if not randoms:
        yield instance
        return
    taken = {
        part.text for node in (claim.statement, *claim.assumptions) for part in node.walk()
    } | claim.integers
    weight = name(fresh_name("p", taken))
    values = {
        x: [name(fresh_name(x, taken | more)) for more in (set(), {fresh_name(x, taken)})]
        for x in randoms
    }

    def two_points(body: Node) -> Node:
        first, second = (substitute(body, {x: values[x][i] for x in randoms}) for i in (0, 1))
        rest = Node("-", (number(1), weight))
        return Node("+", (Node("*", (weight, first)), Node("*", (rest, second))))

    def heavy_tail(power: int, body: Node) -> Node:
        x = name(fresh_name("x", taken | free_names(body)))
        density = substitute(parse(f"(1 + x)^{power}/{power - 1}"), {"x": x})
        integrand = Node("/", (substitute(body, dict.fromkeys(randoms, x)), density))
        return call("Integral", integrand, Node("list", (x, number(0), name("oo"))))

    def replaced(node: Node, mean: Callable[[Node], Node]) -> Node:
        node = node.with_args(*(replaced(arg, mean) for arg in node.args))
        return mean(node.args[0]) if node.is_call("Expectation") else node

    ranges = [Node(">", (weight, number(0))), Node("<", (weight, number(1)))]
    ranges += [Node(">=", (value, number(0))) for pair in values.values() for value in pair]
    laws = {
        name(x): sentence("{} with probability {}, else {}", a, weight, b)
        for x, (a, b) in values.items()
    }
    single = {x: values[x][0] for x in randoms}
    constant = mapped(claim, partial(replaced, mean=partial(substitute, values=single)))
    constant = constant.assuming(*(Node(">=", (value, number(0))) for value in single.values()))
    finite = mapped(claim, lambda node: replaced(node, two_points)).assuming(*ranges)
    yield Instance(
        replace(finite, randoms=frozenset()), {**instance.choices, **laws}, instance.entries
    )
    yield Instance(
        replace(constant, randoms=frozenset()),
        {**instance.choices, **{name(x): Sentence(value) for x, value in single.items()}},
        instance.entries,
    )
    # An integral may converge by cancellation where the expectation does not exist.
    assumed = (
        part for each in claim.assumptions for part in each.walk() if part.is_call("Expectation")
    )
    absolute = [
        Node("<", (mean.with_args(call("Abs", *mean.args)), name("oo"))) for mean in assumed
    ]
    if any(not free_names(each) <= claim.variables() | claim.randoms for each in absolute):
        return  # it stands under a quantifier
    for power in _TAIL_POWERS:
        heavy = mapped(
            claim.assuming(*absolute), partial(replaced, mean=partial(heavy_tail, power))
        )
        laws = dict.fromkeys(
            map(name, randoms), sentence("density {}", parse(f"{power - 1}/(1 + x)^{power}"))
        )
        yield Instance(
            replace(heavy, randoms=frozenset()), {**instance.choices, **laws}, instance.entries
        )

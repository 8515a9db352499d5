"""`X ~ Exp(mu)` as a rule that writes out the means and probabilities of X."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from symq.errors import InputError
from symq.manuscripts.notation.cursor import Choices, Unreadable, Usage, spelled
from symq.manuscripts.notation.customs import MassFunction
from symq.manuscripts.notation.expressions import Reader
from symq.manuscripts.notation.ranges import shape
from symq.manuscripts.notation.unknowns import (
    INFINITY,
    MEAN,
    ONE,
    PROBABILITY,
    ZERO,
    binary,
    collected,
    is_random,
    is_unknown,
    product,
    replaced,
    shown,
)
from symq.manuscripts.source.tokens import Token
from symq.syntax.laws import FAMILIES, formula
from symq.syntax.tree import (
    Node,
    applied,
    call,
    chained,
    free_names,
    fresh_name,
    name,
    number,
    substitute,
)

_SPELLINGS = {
    "exponential": "exp|expo|ecal",
    "erlang": "erl",
    "gamma": "gam|ga",
    "uniform": "u|ucal|unif",
    "normal": "n|ncal",
    "poisson": "p|po|poi|pois|poiss|pcal",
    "binomial": "b|bin|binom",
    "bernoulli": "ber|bern",
    "geometric": "geo|geom",
}


@dataclass(frozen=True)
class Law(MassFunction):
    """The body is the density or the mass. Other random variables may depend on this one."""

    law: Node = ZERO  # as a claim declares it
    shift: int = 0  # a geometric law may start at 0

    def __str__(self) -> str:
        variable = shown(self.head.args[0].args[0])
        law = shown(call(self.law.text, *self.law.args))
        return f"{variable} + {self.shift} ~ {law}" if self.shift else f"{variable} ~ {law}"

    def _opened(self, average: Node) -> Node | None:
        if not average.applies(MEAN, PROBABILITY):
            return None
        (variable, index), inner = self.head.args[0].args, average.args[0]
        fresh = name(fresh_name("x", free_names(average) | free_names(self.body)))
        value = replaced(inner, {variable: fresh})
        if value == inner or is_random(value) or inner.head == "|":
            return None
        family, weight = FAMILIES[self.law.text], substitute(self.body, {index.text: fresh})
        low = collected(binary("-", formula(self.law, family.low), number(self.shift)))
        high = formula(self.law, family.high)

        def total(term: Node, start: Node) -> Node:
            return call(
                "Sum" if family.is_whole else "Integral", term, Node("list", (fresh, start, high))
            )

        if average.applies(MEAN):
            return total(product([value, weight]), low)
        if value.args[:1] != (fresh,) or fresh in (point := value.args[-1]).walk():
            return None
        if value.head == "=" and family.is_whole:
            fits = [binary(">=", point, low), *[binary("<=", point, high)] * (high != INFINITY)]
            return product(
                [substitute(weight, {fresh.text: point}), call("Indicator", chained("and", fits))]
            )
        if value.head not in ("<", "<=", ">", ">="):
            return None
        if family.is_whole and value.head in (">", "<="):
            point = collected(binary("+", point, ONE))
        point = point if family.low == "-oo" else call("Max", point, low)
        tail = total(weight, call("Min", point, high) if family.high == "b" else point)
        return tail if value.head[0] == ">" else binary("-", ONE, tail)


def laws_in(variable: Node, tokens: Sequence[Token]) -> list[Law]:
    """The meanings of what follows `X ~` in a text, the most usual first."""
    found = re.fullmatch(r"([nwf]+)[(\[](.+)[)\]]", shape(tokens))
    if not found:
        return []
    try:
        given = Reader((), Usage(), Choices(), "").read_list(tokens[slice(*found.span(2))])
    except Unreadable:
        return []
    laws = list(laws_named(variable, spelled(tokens[: found.end(1)]).lower(), given))
    return laws[::-1] if laws and laws[0].law.text == "normal" else laws  # mostly by its variance


def first_law(meanings: Iterable[Law]) -> Law:
    """In a comment a law has one meaning."""
    if law := next(iter(meanings), None):
        return law
    forms = ", ".join(f"{key}({family.parameters})" for key, family in FAMILIES.items())
    raise InputError(f"a law is given to a capital letter, and is one of {forms}")


def laws_named(variable: Node, word: str, given: Sequence[Node]) -> Iterator[Law]:
    """Every plausible meaning, and first the one that it has in a claim."""
    key = next((x for x, others in _SPELLINGS.items() if re.fullmatch(others, word)), word)
    if not (family := FAMILIES.get(key)) or len(given) != len(family.parameters.split()):
        return
    if not (is_unknown(variable) and is_random(variable)) or any(
        x.has_call("O", "o", "Matrix") for x in given
    ):
        return
    index = name(fresh_name("x", free_names(Node("list", (variable, *given)))))
    head, last = applied(PROBABILITY, binary("=", variable, index)), given[-1]
    # A rate may be meant as a mean or a scale, and a standard deviation as a variance.
    others = {"rate": (binary("/", ONE, last), 0), "sd": (call("sqrt", last), 0)}
    other = (last, 1) if key == "geometric" else others.get(family.parameters.split()[-1])
    for value, shift in filter(None, [(last, 0), other]):
        law = Node("law", (*given[:-1], value), key)
        body = formula(law, family.weight, x=collected(binary("+", index, number(shift))))
        yield Law(head, body, frozenset({index.text}), law, shift)

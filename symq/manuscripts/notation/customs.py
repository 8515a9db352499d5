"""What authors use without saying: a few theorems of probability, and customary letters."""

from collections.abc import Iterator
from dataclasses import dataclass

from symq.manuscripts.notation.definitions import Definition
from symq.manuscripts.notation.unknowns import (
    COVARIANCE,
    IDENTITY,
    INFINITY,
    MEAN,
    ONE,
    PROBABILITY,
    VARIANCE,
    binary,
    collected,
    is_random,
    product,
    random_names,
)
from symq.proof.claims.claim import conjuncts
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

_X, _Y = name("X"), name("Y")


def _mean(value: Node) -> Node:
    return applied(MEAN, value)


def _chance(sign: str, left: Node, right: Node) -> Node:
    return applied(PROBABILITY, binary(sign, left, right))


def _square(value: Node) -> Node:
    return binary("^", value, number(2))


_THEOREMS = [
    Definition(head, body, frozenset("XY"))
    for head, body in {
        applied(VARIANCE, _X): binary("-", _mean(_square(_X)), _square(_mean(_X))),
        applied(COVARIANCE, _X, _Y): binary(
            "-", _mean(product([_X, _Y])), product([_mean(_X), _mean(_Y)])
        ),
        _chance("<=", _X, _Y): binary("-", ONE, _chance(">", _X, _Y)),
        _chance("<", _X, _Y): binary("-", ONE, _chance(">=", _X, _Y)),
        _chance("|", _X, _Y): binary("/", _chance("and", _X, _Y), applied(PROBABILITY, _Y)),
    }.items()
] + [Definition(name(IDENTITY), ONE)]
_LETTERS = {
    "q": [binary("-", ONE, name("p"))],
    "rho": [binary("/", name("lambda"), name("mu")), product([name("lambda"), _mean(name("S"))])],
    "i": [name("I")],
    "j": [name("I")],
}


def theorems_on(unknown: Node) -> Iterator[Definition]:
    return (each for each in _THEOREMS if each.head.text == unknown.text and each.concerns(unknown))


def customs_on(unknown: Node) -> Iterator[Definition]:
    if unknown.head == "name":
        yield from (Definition(unknown, body) for body in _LETTERS.get(unknown.text, ()))
    elif unknown.applies("C_{#}", "c_{#}") and unknown.args[0].head == "name":
        variable = name(unknown.args[0].text.capitalize())  # its squared coefficient of variation
        body = binary("/", applied(VARIANCE, variable), _square(_mean(variable)))
        yield Definition(_square(unknown), body)


@dataclass(frozen=True)
class MassFunction(Definition):
    """P[X = k] for whole k, which also gives the tails and the moments of X."""

    def concerns(self, unknown: Node) -> bool:
        return self._opened(unknown) is not None

    def _rewritten(self, node: Node) -> Node:
        opened = self._opened(node) if node.head == "apply" else None
        return opened or (node.with_args(*map(self._rewritten, node.args)) if node.args else node)

    def _opened(self, average: Node) -> Node | None:
        variable, index = self.head.args[0].args
        fresh = name(fresh_name(index.text, free_names(average) | free_names(self.body)))
        mass = substitute(self.body, {index.text: fresh})

        def total(term: Node, start: Node) -> Node:
            return call("Sum", term, Node("list", (fresh, collected(start), INFINITY)))

        if average.applies(MEAN):
            value = average.args[0]
            is_moment = value.head == "^" and value.args[0] == variable and value.args[1].value > 0
            if value != variable and not is_moment:
                return None
            # The term for 0 vanishes, so it does not matter whether the law starts at 0 or at 1.
            return total(product([substitute(value, {variable.text: fresh}), mass]), ONE)
        events = list(conjuncts(average.args[0])) if average.applies(PROBABILITY) else []
        if not events or any(x.args[:1] != (variable,) or is_random(x.args[-1]) for x in events):
            return None
        if point := next((each.args[1] for each in events if each.head == "="), None):
            chosen = binary("=", variable, point)
            others = [x.with_args(point, x.args[1]) for x in events if x != chosen]
            fits = [call("Indicator", chained("and", others))] if others else []
            return product([substitute(mass, {fresh.text: point}), *fits])
        sign, bound = events[0].head, events[0].args[1]
        if events[1:] or sign not in ("<", "<=", ">", ">="):
            return None
        tail = total(mass, binary("+", bound, ONE) if sign in (">", "<=") else bound)
        return tail if sign[0] == ">" else binary("-", ONE, tail)


def as_law(definition: Definition) -> Definition:
    head = definition.head
    if head.applies(PROBABILITY) and head.args[0].head == "=" and len(random_names(head)) == 1:
        variable, index = head.args[0].args
        is_closed = not any(part.applies(PROBABILITY) for part in definition.body.walk())
        if is_closed and index.text in free_names(definition.body) and not variable.args:
            return MassFunction(head, definition.body, definition.parameters)
    return definition

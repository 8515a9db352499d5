"""Turn expectations into sums and integrals, under laws that may depend on one another.

Each law draws its variables afresh, with parameters made of the variables of later laws. The law of
an iid sequence is that of its first term, and each other term has an independent copy of it.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from symq.proof.trusted.instances.instances import Rejected, replaced
from symq.proof.trusted.instances.laws import FiniteLaw, Law, ingredients
from symq.proof.trusted.instances.moments import degree, interpolated
from symq.proof.trusted.instances.tables import constant
from symq.syntax.scoping import MAX_NODES
from symq.syntax.tree import (
    Node,
    bound_name,
    call,
    chained,
    free_names,
    name,
    number,
    outer_args,
    substitute,
)

MAX_TERMS = 5
_ZERO, _ONE = number(0), number(1)


def averaged(node: Node, laws: Sequence[Law]) -> Node:
    node = node.with_args(*(averaged(arg, laws) for arg in node.args))
    if node.is_call("Given"):
        return _conditional(node.args[0], node.args[1:], laws)
    return _mean(node.args[0], laws, laws) if node.is_call("Expectation") else node


def ancestry(names: Collection[str], laws: Sequence[Law]) -> set[str]:
    """The random variables that are drawn together with the named ones, or go into their laws."""
    reached = set(names)
    for law in laws:
        if reached & set(law.names):
            reached |= {*law.names, *law.parameters()}
    return {x for law in laws for x in law.names if x in reached}


def few_indices(total: Node, laws: Sequence[Law]) -> range | None:
    """Those that a sum or product may reach, if its bounds have only a few small values."""
    low, *highs = outer_args(total)
    for law in (each for each in laws if isinstance(each, FiniteLaw)):
        highs = [x for each in highs for x in law.at_each_point(each)]
    with suppress(Rejected):
        first, *lasts = map(constant, (low, *highs))
        if all(x.denominator == 1 and x <= MAX_TERMS for x in (first, *lasts)):
            return range(int(first), int(max(lasts)) + 1)
    return None


def _mean(kernel: Node, chosen: Sequence[Law], laws: Sequence[Law]) -> Node:
    """The mean over the variables of the chosen laws."""
    for law in chosen:
        if any(x.args[0].text in law.names for x in kernel.calls("Draw")):
            kernel = _Terms(law, laws).averaged(kernel)
        kernel = law.mean(kernel) if free_names(kernel) & set(law.names) else kernel
        if kernel.size > MAX_NODES:
            raise Rejected("it is too large to write out")
    return kernel


def _conditional(kernel: Node, given: Sequence[Node], laws: Sequence[Law]) -> Node:
    """First given all that goes into the variables, and then by the definition for finite laws."""
    if any(each.head != "name" for each in given):
        raise Rejected("it conditions on more than names")
    names = [each.text for each in given]
    past = ancestry(names, laws)
    later = (x for law in laws if past.isdisjoint(law.names) for x in ingredients(law))
    has_terms = any(x.args[0].text in past for y in (kernel, *later) for x in y.calls("Draw"))
    earlier = [law for law in laws if has_terms or past & set(law.names)]
    kernel = _mean(kernel, [law for law in laws if law not in earlier], laws)
    if not has_terms and free_names(kernel).isdisjoint(past.difference(names)):
        return kernel
    if not all(isinstance(law, FiniteLaw) for law in earlier):
        raise Rejected("a conditional mean has no formula")
    same = call("Indicator", chained("and", (Node("=", (x, name(f"{x}'"))) for x in given)))
    means = tuple(_mean(each, earlier, laws) for each in (Node("*", (kernel, same)), same))
    return substitute(Node("/", means), {f"{x}'": x for x in given})


@dataclass(frozen=True)
class _Terms:
    """The terms of the sequences that have one law."""

    law: Law
    laws: Sequence[Law]

    def averaged(self, kernel: Node) -> Node:
        """A kernel with the same mean, which has only the first terms."""
        kernel = self._written_out(kernel)
        if totals := [each for each in kernel.walk() if self._is_total(each)]:
            kernel = self._given_count(kernel, totals)
        draws = {x for x in kernel.calls("Draw") if x.args[0].text in self.law.names}
        indices = {x.args[1] for x in draws}
        others = free_names(replaced(kernel, dict.fromkeys(draws, _ZERO)))
        bound = {bound_name(part) for part in kernel.walk()}
        moving = bound.union(*(law.names for law in self.laws))
        is_alone = len(indices) == 1 and others.isdisjoint(self.law.names)
        if is_alone and free_names(*indices).isdisjoint(moving):  # it has the law of the first
            return replaced(kernel, {x: x.args[0] for x in draws})
        places = {x: constant(x.args[1]) for x in draws}
        if any(k < 1 or k.denominator > 1 for k in places.values()):
            raise Rejected("an index is no whole number from 1 on")
        copies = {x: name(f"{x.args[0]}#{k}") if k > 1 else x.args[0] for x, k in places.items()}
        kernel = replaced(kernel, copies)
        for k in sorted(set(places.values()) - {1}):
            kernel = replace(self.law, names=tuple(f"{x}#{k}" for x in self.law.names)).mean(kernel)
        return kernel

    def _is_total(self, node: Node) -> bool:
        return node.is_call("Sum", "Product") and any(
            x.args[0].text in self.law.names and bound_name(node) in free_names(x.args[1])
            for x in node.args[0].calls("Draw")
        )

    def _written_out(self, node: Node) -> Node:
        """Term by term, where the upper bound has only a few small values."""
        if self._is_total(node) and (indices := few_indices(node, self.laws)) is not None:
            node = _terms(node, indices, is_cut=True)
        return node.with_args(*map(self._written_out, node.args))

    def _given_count(self, kernel: Node, totals: Sequence[Node]) -> Node:
        """For totals from 1 to one bound, whose terms are independent of all else."""
        high = outer_args(totals[0])[1]
        rest = replaced(kernel, dict.fromkeys(totals, high))
        inner = (x for each in totals for x in free_names(each.args[0]))
        own = ancestry(set(inner), self.laws)
        draws = {x: _ZERO for each in totals for x in each.calls("Draw")}
        if (
            any(outer_args(each) != (_ONE, high) for each in totals)
            or any(x.args[1] != each.args[1].args[0] for each in totals for x in each.calls("Draw"))
            or any(free_names(replaced(x.args[0], draws)) & {*own, bound_name(x)} for x in totals)
            or own & ancestry(free_names(rest), self.laws)
        ):
            raise Rejected("a random sum has no formula")
        is_random = high.head == "name" and ancestry([high.text], self.laws)
        return self._in_count(kernel, totals, high if is_random else call("Max", high, _ZERO))

    def _in_count(self, node: Node, totals: Sequence[Node], count: Node) -> Node:
        """The mean of a polynomial in sums is one in the count, of at most the same degree.

        That of a product over the terms is a power.
        """

        def at(size: int) -> Node:
            return replaced(node, {x: _terms(x, range(1, size + 1)) for x in totals})

        def has_totals(part: Node) -> bool:
            return any(each in totals for each in part.walk())

        def is_product(part: Node) -> bool:
            if part.is_call("exp") or (part.head == "^" and not has_totals(part.args[0])):
                return is_linear(part.args[-1])
            is_own = part in totals and part.text == "Product"
            return is_own or (part.head == "*" and all(map(is_product, part.args)))

        def is_linear(part: Node) -> bool:
            if (own := _only_factor(part, has_totals)) is not None:
                return is_linear(own)
            return part in totals and part.text == "Sum"

        sums = [each for each in totals if each.text == "Sum"]
        order = degree(node, sums.__contains__)
        if order is not None and not any(x in totals and x not in sums for x in node.walk()):
            values = [at(size) for size in range(order + 1)]
            return interpolated(values, partial(_binomial, count), is_whole=True)
        if is_product(node):
            sequences = {x.args[0].text for each in totals for x in each.calls("Draw")}
            single = [law for law in self.laws if sequences & set(law.names)]
            return Node("^", (_mean(at(1), single, self.laws), count))
        if node.head in ("+", "-") or _only_factor(node, has_totals):
            parts = (self._in_count(x, totals, count) if has_totals(x) else x for x in node.args)
            return node.with_args(*parts)
        raise Rejected("a random sum has no formula")


def _binomial(count: Node, k: Node) -> Node:
    """As a product, which shows it to be a polynomial."""
    steps = range(int(k.value))
    return chained("*", (Node("/", (Node("-", (count, number(i))), number(i + 1))) for i in steps))


def _only_factor(node: Node, moves: Callable[[Node], bool]) -> Node | None:
    """The operand that moves, if the node is a fixed multiple of it."""
    own = [each for each in node.args if moves(each)]
    is_multiple = node.head in ("*", "neg") or (node.head == "/" and not moves(node.args[1]))
    return own[0] if is_multiple and len(own) == 1 else None


def _terms(total: Node, indices: range, is_cut: bool = False) -> Node:
    """The sum or product of these terms. If it `is_cut`, of those up to its own upper bound."""
    sign, empty = ("+", _ZERO) if total.text == "Sum" else ("*", _ONE)
    terms = [empty]
    for k in map(number, indices):
        term = substitute(total.args[0], {str(bound_name(total)): k})
        cases = (term, Node("<=", (k, outer_args(total)[1]))), (empty, name("True"))
        terms.append(call("Piecewise", *(Node("list", x) for x in cases)) if is_cut else term)
    return chained(sign, terms)

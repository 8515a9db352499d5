"""Read the terms of iid sequences, their sums and products, and conditional means."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import sympy

from symq.proof.trusted.probability.conditioning import Conditioning
from symq.proof.trusted.terms import algebra, functions, origins, outcomes
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    ZERO,
    ExpectationAtom,
    RandomValue,
    Term,
    Unproved,
    depends,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.origins import Draw, Total
from symq.syntax.tree import Node, free_names, moved_name, name, names_outside_means, number

MAX_WRITTEN_TERMS = 6
Kernel = Callable[[Node], Body]  # reads a tree as a function of the outcome


def draw(first: Term, index: Term, inside: Context) -> Term:
    """A term of the sequence whose first is given."""
    if (index := checked_index(index, inside)) == 1:
        return first
    own, w = _declared(first, inside).variable, first.args[0]
    origin, label = Draw(own, index), f"{own.name}({index})"
    value = origins.variable(origin, label, own.signed, own.whole, inside)(w)
    outcomes.learn_of_draws(w, inside)
    return value


def total(
    node: Node, low: Term, high: Term, names: Mapping[str, Term], kernel: Kernel, inside: Context
) -> Term:
    """A sum or product of a function of the terms X(k), Y(k), ... with one index."""
    body, is_sum = node.args[0], node.text == "Sum"
    index = name(str(moved_name(node)))
    summand = _at_first(body, index)
    sequences = {x.args[0].text for x in body.calls("Draw") if x.args[1] == index}
    others = names_outside_means(_at_first(body, index, Node("number")))
    if index.text in free_names(summand) or any(x.name in others for x in inside.state.randoms):
        raise Unproved("there is no rule for {}", node)
    firsts = [_declared(names[each], inside) for each in sequences]
    # What is known of X(1) and Y(1) together says nothing of X(k) and Y(k) otherwise.
    if not outcomes.are_independent(firsts, inside):
        raise Unproved("the sequences in {} are not declared independent", node)
    w = firsts[0].args[0]
    v, inner = outcomes.outcome(inside)
    term = ExpectationAtom.over(functions.real(value := kernel(summand)(v, inner), inner), v)
    if depends(low := checked_index(low, inside), w):
        raise Unproved("there is no rule for {}", node)
    count = functions.maximum(inside, functions.whole(high, inside) - low + 1, ZERO)
    origin = Total(term, low, ExpectationAtom.over(algebra.expand(count, inside), w), is_sum)
    is_signed = not outcomes.is_never_negative(term, inside)
    is_whole = list(inside.lineage())[-1].is_integer(value)
    return origins.variable(origin, str(node), is_signed, is_whole, inside)(w)


def conditional(body: Body, given: list[Term], inside: Context, *, exists: bool) -> Term:
    values = [each for each in given if isinstance(each, RandomValue)]
    if values != given or len({each.args for each in values}) > 1:
        raise Unproved("a mean given {} needs a name for each of them", sympy.Tuple(*given))
    v, inner = outcomes.outcome(inside)
    conditioning = Conditioning(frozenset(each.variable for each in values), v, inner, inside)
    value = conditioning.mean(outcomes.in_cases(body, v, inner), exists=exists)
    return functions.rebuild(value, inside, {v: given[0].args[0]})


def with_first_terms(kernel: Node, randoms: set[str]) -> tuple[Node, Node] | None:
    """The kernel in X for X(k), and k, if that is all that is random in it. It has the same law."""
    for each in kernel.calls("Draw"):
        sequence, index = each.args
        rest = free_names(_at_first(kernel, index, Node("number")))
        is_alone = {x.args[0] for x in kernel.calls("Draw")} == {sequence}
        if is_alone and not randoms & (rest | free_names(index)):
            return _at_first(kernel, index), index
    return None


def indices_in(node: Node) -> frozenset[str]:
    """The names in the indices of the terms that no expectation in the node averages."""
    if node.is_call("Draw"):
        return free_names(node.args[1])
    return frozenset().union(*map(indices_in, () if node.is_call("Expectation") else node.args))


def conditional_squares(kernel: Node) -> Iterator[Node]:
    """The squares of conditional means that stand under no call."""
    if kernel.head == "^" and kernel.args[0].is_call("Given") and kernel.args[1] == number(2):
        yield kernel
    for arg in () if kernel.head == "call" else kernel.args:
        yield from conditional_squares(arg)


def _at_first(node: Node, index: Node, instead: Node | None = None) -> Node:
    if node.is_call("Draw") and node.args[1] == index:
        return instead or node.args[0]
    if node.is_call("Expectation", "Given") or moved_name(node) in free_names(index):
        return node
    return node.with_args(*(_at_first(arg, index, instead) for arg in node.args))


def checked_index(index: Term, context: Context) -> Term:
    context.require(functions.whole(index, context) - 1, NONNEGATIVE)
    return algebra.expand(index, context)


def _declared(first: Term, context: Context) -> RandomValue:
    if not isinstance(first, RandomValue) or first.variable in origins.of(context).made:
        raise Unproved("the sequence of {} has no other terms here", first)
    return first

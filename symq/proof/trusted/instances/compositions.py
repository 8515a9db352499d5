"""An identity such as G(s) = B(s + lam - lam*G(s)) defines its outer function.

Let h be smooth with a slope that stays away from zero, so that it has a smooth inverse on the whole
line. For any smooth R, the function B = R(inverse of h) then has B(h(s)) = R(s). By the chain rule,
a function that meets this to the order K at one point s0 has the same first K derivatives at h(s0).
So it may stand for B in a claim that needs no more of B than those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from symq.proof.claims.claim import Claim, Function
from symq.proof.trusted.instances import forms
from symq.proof.trusted.instances.instances import Instance, Rejected, at_values, replaced
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied,
    applied_names,
    call,
    free_names,
    fresh_name,
    number,
    order_of,
)

_LEAST_SLOPE = Fraction(1, 100)
_ARITHMETIC = ("name", "number", "neg", "+", "-", "*")


def localised(claim: Claim, premise: Node, use: Node, place: Node, sign: int) -> Instance:
    """The claim with conditions at s0 = `place` for the identity, in which `use` is B(h(s))."""
    body, spans, conditions = unquantified(premise)
    functions = {each.name: each for each in claim.functions}
    outer, inner = use.text, use.args[0]
    if len(spans) != 1 or spans[0].args[1:] or len(use.args) != 1 or free_names(place):
        raise Rejected("it is no identity in one real variable")
    smooth = {key for key, f in functions.items() if f == Function(key, "smooth", False)}
    if outer not in smooth or not forms.is_smooth_where_defined(inner, smooth - {outer}):
        raise Rejected("the functions are not smooth")
    s = spans[0].args[0]
    helper = fresh_name(outer, functions)
    identity = replaced(body, {use: applied(helper, s)})
    is_plain = all(x.head != "call" or x.text in ("exp", "log") for x in body.walk())
    if not is_plain or outer in applied_names(Node("list", (identity, *conditions))):
        raise Rejected("{} stands in more than one place", outer)
    # Where the statement has the variable of the identity, that is fixed at s0.
    start = at_values(claim, dict.fromkeys(free_names(claim.statement) & {s.text}, place))
    rest = start.claim.without(premise)
    centre = call("Subs", inner, s, place)
    needs = [x for node in (rest.statement, *rest.assumptions) for x in _needs(node, outer, (), 0)]
    gap = Node("-", (use, applied(helper, s)))
    slope = Node("*", (number(sign), call("Derivative", inner, s)))
    orders = range(max((order for _, order in needs), default=0) + 1)
    jets = [call("Derivative", gap, s, number(k)) if k else gap for k in orders]
    special = rest.assuming(
        call("ForAll", identity, spans[0]),
        call("ForAll", Node(">", (slope, number(_LEAST_SLOPE))), spans[0]),
        *(Node("=", (call("Subs", jet, s, place), number(0))) for jet in jets),
        *(Node("=", (arg, centre)) for arg, _ in needs),
    )
    declared = (*claim.functions, Function(helper, "smooth", False))
    remark = f"with the higher terms of {outer} as the identity makes them"
    special = replace(special, functions=declared)
    return replace(start, claim=special, partial=True, remark=remark, helper=helper)


def _needs(
    node: Node, outer: str, around: Sequence[Node], order: int
) -> Iterator[tuple[Node, int]]:
    """Each argument at which the function is needed, with the order of the derivative there."""
    if outer not in applied_names(node):
        return
    if node.applies(outer) and len(node.args) == 1 and outer not in applied_names(node.args[0]):
        arg = node.args[0]
        for binder in reversed(around):
            arg = binder.with_args(arg, *binder.args[1:])
        yield arg, order
    elif node.is_call("Subs") and outer not in applied_names(node.args[2]):
        yield from _needs(node.args[0], outer, (*around, node), order)
    elif node.is_call("Derivative"):
        yield from _needs(node.args[0], outer, around, order + order_of(node))
    elif node.head in (*_ARITHMETIC, "/", "and", *RELATIONS) or node.is_call("exp"):
        for arg in node.args:
            yield from _needs(arg, outer, around, order)
    elif node.head == "^" and node.args[1].head == "number" and node.args[1].value.denominator == 1:
        yield from _needs(node.args[0], outer, around, order)
    else:
        raise Rejected("{} needs more of {} than its derivatives at a point", node, outer)

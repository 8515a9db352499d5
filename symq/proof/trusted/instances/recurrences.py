"""A recurrence defines its sequences, so their first values are all that need be checked.

Suppose that the premises hold as far as they speak of entries below the index m. If values for the
entries at m, made of earlier entries, are shown to meet the premises that reach just up to m, then
by induction on m each table that meets the first premises goes on to meet them all.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from symq.proof.claims.claim import Claim, conjuncts
from symq.proof.trusted.instances.instances import Instance, Prover, Rejected, plain_part
from symq.proof.trusted.instances.tables import constant, tabulated, written_out
from symq.syntax.tree import (
    RELATIONS,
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


@dataclass(frozen=True)
class Recurrence:
    """How to go on. `unrolled` checks all of it."""

    index: str  # m
    positions: Mapping[str, int]  # the argument of each sequence that counts
    values: Mapping[Node, Node]  # for entries such as T(2, m); each may use those before it
    reaches: Sequence[int]  # for each endless premise: at n it speaks of entries up to n + this


def split_premises(claim: Claim) -> tuple[list[Node], list[Node]]:
    """The premises on functions that hold for n in a..oo, and the other assumptions."""
    endless: list[Node] = []
    others: list[Node] = []
    for assumption in claim.assumptions:
        for part in conjuncts(written_out(assumption)):
            is_endless = part.is_call("ForAll") and outer_args(part)[1:] == (name("oo"),)
            if is_endless and applied_names(part):
                endless += [part.with_args(x, part.args[1]) for x in conjuncts(part.args[0])]
            else:
                others.append(part)
    return endless, others


def at_level(premise: Node, index: str, reach: int) -> Node:
    """An endless premise where it reaches just up to the index."""
    place = Node("-", (name(index), number(reach))) if reach else name(index)
    return substitute(premise.args[0], {premise.args[1].args[0].text: place})


def unrolled(claim: Claim, recurrence: Recurrence, last: int, is_proved: Prover) -> Instance:
    """The claim as a table of the entries up to `last`."""
    endless, others = split_premises(claim)
    index, positions = recurrence.index, recurrence.positions
    kinds = {each.regularity for each in claim.functions if each.name in positions}
    names = {part.text for node in (claim.statement, *claim.assumptions) for part in node.walk()}
    if kinds != {"function"} or index in names:
        raise Rejected("only plain sequences are unrolled")
    pairs = list(zip(endless, recurrence.reaches, strict=True))
    heads = [_up_to(premise, number(last - reach)) for premise, reach in pairs]
    table = tabulated(replace(claim, assumptions=()).assuming(*others, *heads))
    for entry in table.entries.values():
        if entry.text in positions and constant(entry.args[positions[entry.text]]) > last:
            raise Rejected("the table is too short")
    signs = (x for x in others if x.head in RELATIONS and x.head != "=" and applied_names(x))
    start = replace(claim, assumptions=(*plain_part(claim).assumptions, *signs))
    if not all(map(is_proved, _continuation(start, pairs, recurrence, last))):
        raise Rejected("the recurrence was not shown to go on")
    return replace(table, original=claim, remark="and so on by the recurrence")


def _up_to(premise: Node, high: Node) -> Node:
    return premise.with_args(premise.args[0], Node("list", (*premise.args[1].args[:2], high)))


def _continuation(
    claim: Claim, premises: Sequence[tuple[Node, int]], recurrence: Recurrence, last: int
) -> Iterator[Claim]:
    """The step of the induction."""
    m, positions = name(recurrence.index), recurrence.positions
    late = Node(">", (m, number(last)))
    bare = Claim(assumptions=(late,), integers=claim.integers | {m.text})
    known = replace(claim, integers=bare.integers).assuming(
        late,
        *(
            _up_to(premise, Node("-", (m, number(reach + 1))))
            for premise, reach in premises
            if premise.args[0].head != "="
        ),
    )
    done: list[Node] = []
    for entry, value in recurrence.values.items():
        args = [x if x == m else number(constant(x)) for x in entry.args]
        is_new = entry.head == "apply" and entry not in done and entry == entry.with_args(*args)
        if not is_new or [i for i, x in enumerate(args) if x == m] != [positions[entry.text]]:
            raise Rejected("{} is no new entry", entry)
        yield from map(bare.stating, _bounds(value, "<", m, positions, done))
        yield known.stating(Node("=", (call("im", value), number(0))))
        known = known.assuming(Node("=", (entry, value)))
        done.append(entry)
    for premise, reach in premises:
        statement = at_level(premise, m.text, reach)
        yield from map(bare.stating, _bounds(statement, "<=", m, positions, done))
        yield known.stating(statement)


def _bounds(
    node: Node, relation: str, m: Node, positions: Mapping[str, int], besides: Sequence[Node]
) -> Iterator[Node]:
    """That each entry in `node`, but for some, has its index in this relation to m."""
    if node in besides or not applied_names(node):
        return
    if node.head == "apply":
        if any(map(applied_names, node.args)):
            raise Rejected("{} has no plain index", node)
        if node.text in positions:  # any other function is never changed
            yield Node(relation, (node.args[positions[node.text]], m))
    elif node.is_call("Sum", "Product") and bound_name(node) != m.text:
        if applied_names(node.args[1]) or bound_name(node) in free_names(node):
            raise Rejected("the range of {} is not known", node)
        for bound in _bounds(node.args[0], relation, m, positions, besides):
            yield call("ForAll", bound, node.args[1])
    elif bound_name(node) or node.is_call("Derivative", "Expectation"):
        raise Rejected("{} may need all the entries", node)
    else:
        for arg in node.args:
            yield from _bounds(arg, relation, m, positions, besides)

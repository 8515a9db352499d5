"""Read the premises about sequences as a recurrence: what is new at each index, and its value."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from symq.proof.claims.claim import Claim
from symq.proof.refute.ansatz.families import solved_for
from symq.proof.trusted.instances.instances import Rejected, replaced
from symq.proof.trusted.instances.recurrences import Recurrence, at_level, split_premises
from symq.proof.trusted.instances.tables import constant
from symq.proof.trusted.pointwise import degree
from symq.syntax.tidying import tidied
from symq.syntax.tree import (
    Node,
    applied_names,
    call,
    chained,
    free_names,
    fresh_name,
    name,
    number,
    outer_args,
    substitute,
)


def recurrences(claim: Claim) -> Iterator[tuple[Claim, Recurrence]]:
    """The claim with its recurrence; then with positive sequences, to avoid dividing by zero."""
    endless, _ = split_premises(claim)
    if not endless or (found := _recurrence(claim)) is None:
        return
    yield claim, found
    m = found.index
    uses = (use for value in found.values.values() for use in value.applications())
    recursive = {use.text for use in uses if use not in found.values}
    firsts = [each.args[1].args[1] for each in endless]
    if any(map(free_names, firsts)):
        return
    index = name(fresh_name("j", claim.variables() | {m}))
    span = Node("list", (index, number(min(map(constant, firsts))), name("oo")))
    entries = [substitute(entry, {m: index}) for entry in found.values if entry.text in recursive]
    for relation in (">", ">="):
        signs = [call("ForAll", Node(relation, (entry, number(0))), span) for entry in entries]
        if signs and (stronger := _recurrence(claim.assuming(*signs))):
            yield claim.assuming(*signs), stronger


def outputs(claim: Claim) -> set[str]:
    """The sequences that the premises seem to compute from the others."""
    found: set[str] = set()
    for premise in split_premises(claim)[0]:
        if (body := premise.args[0]).head == "=":
            uses = list(dict.fromkeys(body.applications()))
            repeated = {x.text for x in uses if sum(y.text == x.text for y in uses) > 1}
            left = applied_names(body.args[0])
            found |= (repeated & left) or repeated or left
    return found


def _recurrence(claim: Claim) -> Recurrence | None:
    endless, _ = split_premises(claim)
    m = fresh_name("m", claim.written_names() | claim.integers)
    positions: dict[str, int] = {}
    reaches, equations, entries = [], [], {}
    for premise in endless:
        n, shifts = premise.args[1].args[0].text, []
        for use in _peeled(premise.args[0]).applications():
            for position, arg in enumerate(use.args):
                if (shift := _shift(arg, n)) is not None:
                    positions.setdefault(use.text, position)
                    shifts.append(shift)
        reaches.append(reach := max(shifts, default=0))
        body = _peeled(at_level(premise, m, reach), m)
        new = {use: entry for use in body.applications() if (entry := _entry(use, m))}
        entries.update(dict.fromkeys(new.values(), number(1)))
        if body.head == "=":
            equations.append((replaced(body, new), list(dict.fromkeys(new.values()))))
    solved: dict[Node, Node] = {}
    # An equation with fewer new entries has less choice, so it chooses first.
    for equation, candidates in sorted(equations, key=lambda pair: len(pair[1])):
        candidates.sort(key=lambda x: (x != equation.args[0], _is_constrained(x, claim)))
        for entry in (each for each in candidates if each not in solved):
            if (value := solved_for(equation, entry)) is not None:
                solved[entry] = value
                break
        else:
            return None
    values = entries | solved
    needs = {entry: [x for x in value.walk() if x in values] for entry, value in values.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError:
        return None
    return Recurrence(m, positions, {entry: values[entry] for entry in order}, reaches)


def _is_constrained(entry: Node, claim: Claim) -> bool:
    """Whether the function is likely to be given, as a rate that is only said to be positive."""
    bodies = (x.args[0] for x in claim.assumptions if x.is_call("ForAll"))
    return any(body.head == ">" and body.args[0].applies(entry.text) for body in bodies)


def _shift(arg: Node, variable: str) -> int | None:
    """c, if the argument is the variable plus c."""
    if free_names(arg) != {variable} or degree(arg, {variable}) != 1:
        return None
    try:
        first, second = (constant(substitute(arg, {variable: number(x)})) for x in (0, 1))
    except Rejected:
        return None
    return int(first) if second - first == 1 and first.denominator == 1 else None


def _entry(use: Node, m: str) -> Node | None:
    """The use in its plainest form, if its index is m."""
    if sum(_shift(arg, m) == 0 for arg in use.args) != 1:
        return None
    return use.with_args(*(name(m) if _shift(arg, m) == 0 else tidied(arg) for arg in use.args))


def _peeled(node: Node, m: str | None = None) -> Node:
    """Split the first and last term off each finite sum; given m, only a term with index m."""
    if not node.is_call("Sum") or name("oo") in node.args[1].walk():
        return node.with_args(*(_peeled(arg, m) for arg in node.args))
    variable, ends, terms = node.args[1].args[0], list(outer_args(node)), []
    for side, inwards in enumerate("+-"):
        term = substitute(node.args[0], {variable.text: ends[side]})
        if m is None or any(_entry(use, m) for use in term.applications()):
            terms.append(term)
            ends[side] = Node(inwards, (ends[side], number(1)))
    rest = node.with_args(node.args[0], Node("list", (variable, *ends)))
    return chained("+", [rest, *terms])

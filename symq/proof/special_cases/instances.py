"""Special cases of a claim in which nothing is left unspecified, so that points can be tried."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial, reduce

from symq.errors import InputError
from symq.proof.claims import Claim, Function
from symq.proof.judgement import Point, Witness
from symq.syntax.numbers import read_number
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    Node,
    bound_name,
    call,
    free_names,
    name,
    number,
    outer_args,
    substitute,
)

MAX_TABLE_RANGE = 8
Prover = Callable[[Claim], bool]  # whether the trusted rules prove the claim


@dataclass(frozen=True)
class Instance:
    claim: Claim
    choices: Witness = field(default_factory=dict)  # what was put for what
    entries: Mapping[str, Node] = field(default_factory=dict)  # variables for values of functions

    def witness(self, point: Point) -> Witness:
        values = {self.entries.get(key, name(key)): point[key] for key in sorted(point)}
        return {**self.choices, **values}


def mapped(claim: Claim, change: Callable[[Node], Node]) -> Claim:
    return replace(claim, statement=change(claim.statement), assumptions=()).assuming(
        *map(change, claim.assumptions)
    )


def calls_of(claim: Claim, function: str) -> list[Node]:
    return [
        part
        for node in (claim.statement, *claim.assumptions)
        for part in node.walk()
        if part.applies(function)
    ]


def used_functions(claim: Claim) -> list[Function]:
    return [function for function in claim.functions if calls_of(claim, function.name)]


def plain_part(claim: Claim) -> Claim:
    """The assumptions that can be decided at a point as they stand."""
    plain = (
        each
        for each in claim.assumptions
        if not claim.speaks_of_unknown_objects(each) and as_condition(each)
    )
    return Claim(integers=claim.integers).assuming(*plain)


def without_definitions(instance: Instance) -> Instance:
    """Put in the value of each variable that is assumed equal to a sum or another function.

    No rational point meets such an equation, or none that balls could confirm.
    """
    claim = instance.claim
    for equation in (each for each in claim.assumptions if each.head == "="):
        for left, right in (equation.args, equation.args[::-1]):
            free = (
                left.head == "name"
                and left.text in claim.variables() - claim.integers - free_names(right)
            )
            if free and any(part.head == "call" for part in right.walk()):
                others = claim.without(equation)
                special = mapped(others, partial(substitute, values={left.text: right}))
                is_real = Node("=", (call("im", right), number(0)))
                shown = {left: right} if left.text in free_names(claim.statement) else {}
                choices = {**instance.choices, **shown}
                special = special.assuming(is_real)
                return without_definitions(replace(instance, claim=special, choices=choices))
    return instance


def without_identities(claim: Claim, is_proved: Prover) -> Claim | None:
    """Drop the assumptions about all values, or between equal forms, that follow from the rest.

    None if one stays that cannot be decided at a point.
    """
    claim = replace(claim, assumptions=()).assuming(
        *map(_without_idle_quantifiers, claim.assumptions)
    )
    simple = [
        each
        for each in claim.assumptions
        if not any(part.is_call("ForAll", "Sum", "Integral") for part in each.walk())
    ]
    setting = Claim(integers=claim.integers).assuming(*simple)
    kept = []
    for assumption in claim.assumptions:
        decidable = as_condition(assumption) is not None
        worth_proving = not decidable or any(
            part.head == "=" and not part.args[0].is_call("im") for part in assumption.walk()
        )
        if assumption in simple or not worth_proving or not is_proved(setting.stating(assumption)):
            if not decidable:
                return None
            kept.append(assumption)
    return replace(claim, assumptions=tuple(kept))


def _without_idle_quantifiers(statement: Node) -> Node:
    """A statement for all values of a variable that it lacks, in a range that is not empty."""
    if statement.is_call("ForAll"):
        body, (variable, *ends) = (
            _without_idle_quantifiers(statement.args[0]),
            statement.args[1].args,
        )
        if variable.text not in free_names(body) and ends[1:] in ([], [name("oo")]):
            return body
    return statement


class _NotATable(Exception):
    pass


def tabulated(claim: Claim, values: Mapping[str, Node]) -> Instance | None:
    """Fix some variables, write out sums and quantifiers, and name each value of a function.

    Finitely many values at distinct arguments are those of some function of any regularity.
    """
    functions = {function.name: function for function in used_functions(claim)}
    entries: dict[str, Node] = {}

    def written_out(node: Node) -> Node:
        if not claim.speaks_of_unknown_objects(node):
            return node
        if node.is_call("Sum", "Product", "ForAll") and len(ends := outer_args(node)) == 2:
            low, high = (_constant(written_out(end)) for end in ends)
            if low.denominator != 1 or high.denominator != 1 or high - low >= MAX_TABLE_RANGE:
                raise _NotATable
            index = node.args[1].args[0].text
            parts = [
                written_out(substitute(node.args[0], {index: number(k)}))
                for k in range(int(low), int(high) + 1)
            ]
            head, empty = {
                "Sum": ("+", number(0)),
                "Product": ("*", number(1)),
                "ForAll": ("and", name("True")),
            }[node.text]
            return reduce(lambda a, b: Node(head, (a, b)), parts) if parts else empty
        if node.head == "apply":
            entry = node.with_args(*(number(_constant(arg)) for arg in node.args))
            entries[str(entry)] = entry
            return name(str(entry))
        return node.with_args(*map(written_out, node.args))

    try:
        if any(_constant(values[key]).denominator != 1 for key in claim.integers & values.keys()):
            return None
        special = mapped(claim, lambda node: written_out(substitute(node, values)))
    except _NotATable:
        return None
    integers = claim.integers | {
        key for key, entry in entries.items() if functions[entry.text].regularity == "integer"
    }
    return Instance(
        replace(special, functions=(), integers=integers),
        {name(key): value for key, value in values.items()},
        entries,
    )


def _constant(node: Node) -> Fraction:
    try:
        return read_number(node)
    except InputError:
        raise _NotATable from None


def as_condition(statement: Node) -> Node | None:
    """A statement in the form that is decided at a point, unless it has an endless quantifier."""
    if any(
        len(span.args) < 3 or "oo" in map(str, span.walk()) for span in unquantified(statement)[1]
    ):
        return None
    if any(
        part.is_call("ForAll") for arg in statement.args for part in arg.walk()
    ) and not statement.is_call("ForAll", "Implies"):
        return None
    return _pointwise(statement)


def _pointwise(node: Node) -> Node:
    node = node.with_args(*(_pointwise(arg) for arg in node.args))
    if node.is_call("ForAll"):
        failures = call("Sum", call("Indicator", Node("not", node.args[:1])), node.args[1])
        return Node("=", (failures, number(0)))
    if node.is_call("Implies"):
        return Node("or", (Node("not", node.args[:1]), node.args[1]))
    return node


def table_variables(claim: Claim) -> Sequence[str]:
    """The variables that must be numbers before the functions can be tabulated."""
    found: set[str] = set()
    for node in (claim.statement, *claim.assumptions):
        for part in node.walk():
            if part.head == "apply":
                found |= free_names(part)
            elif part.is_call("Sum", "Product", "ForAll") and claim.speaks_of_unknown_objects(part):
                found.update(*map(free_names, outer_args(part)))
    return sorted(found & claim.variables())


def without_idle_definitions(claim: Claim, premises: Sequence[Node]) -> tuple[Claim, list[Node]]:
    """The claim under the premises, but for those that only name a sum, integral or limit.

    Such a premise says nothing of the other variables, except that its value exists. So the values
    are returned too, to be looked at only where the statement fails.
    """
    whole, values = claim.assuming(*premises), []
    for premise in reversed(premises):
        if premise.head == "=" and premise in whole.assumptions:
            (left, right), rest = premise.args, whole.without(premise)
            is_idle = left.head == "name" and free_names(left).isdisjoint(
                rest.variables() | rest.integers | free_names(right)
            )
            if is_idle and free_names(left) and any(map(bound_name, right.walk())):
                whole = rest
                values.append(right)
    return whole, values

"""Special cases of a claim in which nothing is left unspecified, so that points can be tried."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import reduce

from symq.errors import InputError
from symq.proof.claims import Claim, Function
from symq.syntax.definitions import Definition, expand
from symq.syntax.numbers import read_number
from symq.syntax.parser import parse
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    RELATIONS,
    Node,
    call,
    free_names,
    fresh_name,
    name,
    number,
    outer_args,
    substitute,
)

MAX_TABLE_RANGE = 8
_KINKS = (
    "Abs",
    "Min",
    "Max",
    "floor",
    "ceiling",
    "sign",
    "Mod",
    "Piecewise",
    "Indicator",
    "KroneckerDelta",
)
# Smooth and real, in x; c tells one function from another.
_STOCK = ("c + x^2", "exp(-c*x)", "x - c", "c/(2 + c + x^2)")


@dataclass(frozen=True)
class Example:
    """Definitions for the unspecified functions, and conditions on the variables."""

    definitions: tuple[Definition, ...] = ()
    conditions: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Instance:
    claim: Claim
    choices: Mapping[str, str] = field(default_factory=dict)  # what was put for what


def _mapped(claim: Claim, change: Callable[[Node], Node]) -> Claim:
    return replace(claim, statement=change(claim.statement), assumptions=()).assuming(
        *map(change, claim.assumptions)
    )


def _calls(claim: Claim, function: str) -> list[Node]:
    return [
        part
        for node in (claim.statement, *claim.assumptions)
        for part in node.walk()
        if part.is_call(function)
    ]


def used_functions(claim: Claim) -> list[Function]:
    return [function for function in claim.functions if _calls(claim, function.name)]


def with_example(claim: Claim, example: Example) -> Instance | None:
    """None if the example leaves a function open, or does not evidently have its regularity."""
    defined = {each.name: each for each in example.definitions}
    functions = used_functions(claim)
    if not all(f.name in defined and _is_regular(defined[f.name], f, claim) for f in functions):
        return None
    definitions = [defined[function.name] for function in functions]
    special = _mapped(claim, lambda node: expand(node, definitions, hygienic=True))
    choices = {str(each.head()): str(each.body) for each in definitions}
    return Instance(replace(special, functions=()).assuming(*example.conditions), choices)


def _is_regular(definition: Definition, function: Function, claim: Claim) -> bool:
    """Kinks are allowed in the arguments that the claim only ever gives whole values."""
    calls = _calls(claim, function.name)
    if any(len(each.args) != len(definition.parameters) for each in calls):
        return False
    if not function.complex_valued and name("I") in definition.body.walk():
        return False
    if function.regularity == "integer":
        allowed = ("number", "name", "+", "-", "*", "neg", *RELATIONS)
        parts = list(definition.body.walk())
        plain = all(
            part.value.denominator == 1 and (part.head in allowed or part.is_call(*_KINKS))
            for part in parts
        )
        return definition.body.is_call("floor") or plain
    nodes = [part for node in (claim.statement, *claim.assumptions) for part in node.walk()]
    whole = claim.integers | {
        n.args[1].args[0].text
        for n in nodes
        if n.is_call("Sum", "Product", "ForAll") and n.args[1].args[1:]
    }
    real = {
        p
        for i, p in enumerate(definition.parameters)
        if any(not free_names(c.args[i]) <= whole for c in calls)
    }
    kinks = (part for part in definition.body.walk() if part.is_call(*_KINKS))
    return function.regularity == "function" or not any(_switches_on(part) & real for part in kinks)


def _switches_on(kink: Node) -> set[str]:
    conditions = [piece.args[1] for piece in kink.args] if kink.is_call("Piecewise") else [kink]
    return set().union(*map(free_names, conditions))


def stock_examples(claim: Claim) -> Iterator[Example]:
    functions = used_functions(claim)
    for shape in _STOCK if functions else _STOCK[:1]:
        definitions = []
        for index, function in enumerate(functions):
            parameters = tuple(
                f"x{i + 1}" for i in range(len(_calls(claim, function.name)[0].args))
            )
            weighted = [
                Node("*", (number(i + 1), name(p))) if i else name(p)
                for i, p in enumerate(parameters)
            ]
            x = reduce(lambda a, b: Node("+", (a, b)), weighted) if weighted else number(0)
            body = substitute(parse(shape), {"x": x, "c": number(index + 1)})
            definitions.append(
                Definition(
                    function.name,
                    parameters,
                    call("floor", body) if function.regularity == "integer" else body,
                )
            )
        yield Example(tuple(definitions))


class _NotATable(Exception):
    pass


def tabulated(claim: Claim, values: Mapping[str, Node]) -> Instance | None:
    """Fix some variables, write out sums and quantifiers, and name each value of a function.

    Finitely many values at distinct arguments are those of some function of any regularity.
    """
    functions = {function.name: function for function in used_functions(claim)}
    entries: dict[str, Function] = {}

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
        if node.is_call(*functions):
            entry = f"{node.text}({', '.join(str(_constant(arg)) for arg in node.args)})"
            entries[entry] = functions[node.text]
            return name(entry)
        return node.with_args(*map(written_out, node.args))

    try:
        special = _mapped(claim, lambda node: written_out(substitute(node, values)))
    except _NotATable:
        return None
    integers = claim.integers | {
        entry for entry, function in entries.items() if function.regularity == "integer"
    }
    return Instance(
        replace(special, functions=(), integers=integers),
        {key: str(value) for key, value in values.items()},
    )


def _constant(node: Node) -> Fraction:
    try:
        return read_number(node)
    except InputError:
        raise _NotATable from None


def with_laws(instance: Instance) -> Iterator[Instance]:
    """Give each random variable a law: two free values with a free weight, then a heavy tail."""
    claim = instance.claim
    randoms = sorted(
        claim.randoms & set().union(*map(free_names, (claim.statement, *claim.assumptions)))
    )
    if not randoms:
        yield instance
        return
    taken = claim.variables()
    weight = name(fresh_name("p", taken))
    values = {x: [name(fresh_name(x + suffix, taken)) for suffix in ("a", "b")] for x in randoms}

    def two_points(body: Node) -> Node:
        first, second = (substitute(body, {x: values[x][i] for x in randoms}) for i in (0, 1))
        rest = Node("-", (number(1), weight))
        return Node("+", (Node("*", (weight, first)), Node("*", (rest, second))))

    def heavy_tail(body: Node) -> Node:
        x = name(fresh_name("x", taken | free_names(body)))
        density = substitute(parse("(1 + x)^2"), {"x": x})
        integrand = Node("/", (substitute(body, dict.fromkeys(randoms, x)), density))
        return call("Integral", integrand, Node("list", (x, number(0), name("oo"))))

    def replaced(node: Node, mean: Callable[[Node], Node]) -> Node:
        node = node.with_args(*(replaced(arg, mean) for arg in node.args))
        return mean(node.args[0]) if node.is_call("Expectation") else node

    ranges = [Node(">", (weight, number(0))), Node("<", (weight, number(1)))]
    ranges += [Node(">=", (value, number(0))) for pair in values.values() for value in pair]
    laws = {x: f"{a} with probability {weight}, else {b}" for x, (a, b) in values.items()}
    finite = _mapped(claim, lambda node: replaced(node, two_points)).assuming(*ranges)
    yield Instance(replace(finite, randoms=frozenset()), {**instance.choices, **laws})
    heavy = _mapped(claim, lambda node: replaced(node, heavy_tail))
    yield Instance(
        replace(heavy, randoms=frozenset()),
        {**instance.choices, **dict.fromkeys(randoms, "density 1/(1 + x)^2")},
    )


def as_condition(statement: Node, integers: frozenset[str]) -> Node | None:
    """A statement in the form that is decided at a point, unless it has an endless quantifier."""
    if any(
        len(span.args) < 3 or "oo" in map(str, span.walk()) for span in unquantified(statement)[1]
    ):
        return None
    if any(
        part.is_call("ForAll") for arg in statement.args for part in arg.walk()
    ) and not statement.is_call("ForAll", "Implies"):
        return None
    return _pointwise(statement, integers)


def _pointwise(node: Node, integers: frozenset[str]) -> Node:
    node = node.with_args(*(_pointwise(arg, integers) for arg in node.args))
    if node.is_call("ForAll"):
        failures = call("Sum", call("Indicator", Node("not", node.args[:1])), node.args[1])
        return Node("=", (failures, number(0)))
    if node.is_call("Implies"):
        return Node("or", (Node("not", node.args[:1]), node.args[1]))
    if node.is_call("Limit") and (variable := node.args[1]).text in integers:
        return node.with_args(
            substitute(node.args[0], {variable.text: call("floor", variable)}), *node.args[1:]
        )
    return node


def table_variables(claim: Claim) -> Sequence[str]:
    """The variables that must be numbers before the functions can be tabulated."""
    found: set[str] = set()
    for node in (claim.statement, *claim.assumptions):
        for part in node.walk():
            if part.is_call(*claim.function_names()):
                found |= free_names(part)
            elif part.is_call("Sum", "Product", "ForAll") and claim.speaks_of_unknown_objects(part):
                found.update(*map(free_names, outer_args(part)))
    return sorted(found & claim.variables())

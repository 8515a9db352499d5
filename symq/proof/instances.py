"""Special cases of a claim in which nothing is left unspecified, so that points can be tried."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial, reduce
from typing import Literal

from symq.errors import InputError
from symq.proof.claims import CONTINUOUS, Claim, Function, within
from symq.syntax.definitions import Definition, expand
from symq.syntax.numbers import read_number
from symq.syntax.parser import parse
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    Node,
    bound_name,
    call,
    free_names,
    fresh_name,
    name,
    number,
    outer_args,
    substitute,
)

MAX_TABLE_RANGE = 8
Prover = Callable[[Claim], bool]  # whether the trusted rules prove the claim
# Real functions of x, with the regularities that they are too rough for. c tells them apart.
_STOCK = {
    "c + x^2": (),
    "exp(-c*x)": (),
    "x - c": (),
    "Abs(x - c + 1)": ("smooth", "differentiable"),
    "Indicator(x > c - 1)": CONTINUOUS,
    "0": (),
    "exp(c*x^2)": (),
}
_TAIL_POWERS = (2, 3, 4)  # laws with no mean, no variance, and no third moment


@dataclass(frozen=True)
class Example:
    """Definitions for the unspecified functions, and conditions on the variables."""

    definitions: tuple[Definition, ...] = ()
    conditions: tuple[Node, ...] = ()
    origin: Literal["author", "solved", "stock"] = "author"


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


def with_example(claim: Claim, example: Example, is_proved: Prover) -> Instance | None:
    """None unless the example gives each function, and is shown to have its regularity."""
    defined = {each.name: each for each in example.definitions}
    functions = used_functions(claim)
    if not all(function.name in defined for function in functions):
        return None
    definitions = [defined[function.name] for function in functions]
    setting = plain_part(claim).assuming(*example.conditions)
    for function, definition in zip(functions, definitions, strict=True):
        if any(
            len(each.args) != len(definition.parameters) for each in _calls(claim, function.name)
        ):
            return None
        if example.origin != "stock" and not all(
            is_proved(setting.stating(each)) for each in _regularity(definition, function, claim)
        ):
            return None
    special = _mapped(claim, lambda node: expand(node, definitions, hygienic=True))
    choices = {str(each.head()): str(each.body) for each in definitions}
    return Instance(replace(special, functions=()).assuming(*example.conditions), choices)


def _regularity(definition: Definition, function: Function, claim: Claim) -> Iterator[Node]:
    """What makes a definition a function of the declared kind.

    In an argument that only ever gets whole values, any function extends to a smooth one.
    """
    body, parameters = definition.body, definition.parameters
    real = {
        i
        for node in (claim.statement, *claim.assumptions)
        for i in _real_positions(node, function.name, claim.integers)
    }
    statements = [
        Node("=", (body, body) if function.complex_valued else (call("im", body), number(0)))
    ]
    if function.regularity == "integer":
        statements.append(Node("=", (call("floor", body), body)))
    if function.regularity in CONTINUOUS:  # the rules differentiate only what is smooth
        slopes = (call("Derivative", body, name(parameters[i])) for i in sorted(real))
        statements += [Node("=", (slope, slope)) for slope in slopes]
    for statement in statements:
        for position, parameter in enumerate(parameters):
            ends = () if position in real else (Node("neg", (name("oo"),)), name("oo"))
            statement = call("ForAll", statement, Node("list", (name(parameter), *ends)))
        yield statement


def _real_positions(node: Node, function: str, integers: frozenset[str]) -> Iterator[int]:
    if node.is_call(function):
        yield from (
            position for position, arg in enumerate(node.args) if not _is_whole(arg, integers)
        )
    inside = integers
    if variable := node.args[1].text if node.is_call("Derivative") else bound_name(node):
        counts = node.is_call("Sum", "Product", "ForAll") and len(node.args[1].args) == 3
        inside = integers | {variable} if counts else integers - {variable}
    for position, arg in enumerate(node.args):
        yield from _real_positions(arg, function, integers if position else inside)


def _is_whole(node: Node, integers: frozenset[str]) -> bool:
    if node.head in ("+", "-", "*", "neg"):
        return all(_is_whole(arg, integers) for arg in node.args)
    return (
        node.value.denominator == 1
        if node.head == "number"
        else node.head == "name" and node.text in integers
    )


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
                others = replace(
                    claim, assumptions=tuple(each for each in claim.assumptions if each != equation)
                )
                special = _mapped(others, partial(substitute, values={left.text: right}))
                is_real = Node("=", (call("im", right), number(0)))
                shown = {left.text: str(right)} if left.text in free_names(claim.statement) else {}
                choices = {**instance.choices, **shown}
                return without_definitions(Instance(special.assuming(is_real), choices))
    return instance


def without_identities(claim: Claim, is_proved: Prover) -> Claim | None:
    """Drop the assumptions about all values, or between equal forms, that follow from the rest.

    None if one stays that cannot be decided at a point.
    """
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


def solved_example(claim: Claim, statements: Sequence[Node]) -> Example:
    """The functions as far as statements such as `p(k) = ... for k in 0..n` give them, else 0."""
    values = {
        each.args[0]: each.args[1]
        for each in statements
        if each.head == "=" and each.args[0].is_call(*claim.function_names())
    }
    index = name(fresh_name("k", {part.text for each in statements for part in each.walk()}))
    pieces: dict[str, list[Node]] = {}

    def explicit(node: Node) -> Node:
        known = node in values and not claim.speaks_of_unknown_objects(values[node])
        return values[node] if known else node.with_args(*map(explicit, node.args))

    for statement in statements:
        body, ranges, conditions = unquantified(statement)
        if body.head == "=" and len(ranges) == 1 and not conditions:
            (left, right), (variable, *ends) = body.args, ranges[0].args
            if (
                left.is_call(*claim.function_names())
                and left.args == (variable,)
                and not claim.speaks_of_unknown_objects(value := explicit(right))
            ):
                inside = reduce(
                    lambda a, b: Node("and", (a, b)), within(index, ends) or [name("True")]
                )
                pieces.setdefault(left.text, []).append(
                    Node("list", (substitute(value, {variable.text: index}), inside))
                )
    otherwise = Node("list", (number(0), name("True")))
    return Example(
        tuple(
            Definition(f, (index.text,), call("Piecewise", *found, otherwise))
            for f, found in pieces.items()
        ),
        origin="solved",
    )


def stock_examples(claim: Claim) -> Iterator[Example]:
    functions = used_functions(claim)
    for shape, too_rough in list(_STOCK.items())[: None if functions else 1]:
        if not too_rough or any(function.regularity not in too_rough for function in functions):
            shapes = (
                next(iter(_STOCK)) if each.regularity in too_rough else shape for each in functions
            )
            numbered = enumerate(zip(functions, shapes, strict=True), 1)
            yield Example(tuple(_stock(claim, *each, c) for c, each in numbered), origin="stock")


def _stock(claim: Claim, function: Function, shape: str, c: int) -> Definition:
    parameters = tuple(f"x{i + 1}" for i in range(len(_calls(claim, function.name)[0].args)))
    x = parse(" + ".join(f"{i + 1}*{each}" if i else each for i, each in enumerate(parameters)))
    if function.regularity == "integer":
        shape = f"floor({shape})"
    elif function.complex_valued:
        shape = f"({shape})*exp(I*(x + 1))"
    return Definition(function.name, parameters, substitute(parse(shape), {"x": x, "c": number(c)}))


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
        if any(_constant(values[key]).denominator != 1 for key in claim.integers & values.keys()):
            return None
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
    laws = {x: f"{a} with probability {weight}, else {b}" for x, (a, b) in values.items()}
    finite = _mapped(claim, lambda node: replaced(node, two_points)).assuming(*ranges)
    yield Instance(replace(finite, randoms=frozenset()), {**instance.choices, **laws})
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
        heavy = _mapped(
            claim.assuming(*absolute), partial(replaced, mean=partial(heavy_tail, power))
        )
        laws = dict.fromkeys(randoms, f"density {power - 1}/(1 + x)^{power}")
        yield Instance(replace(heavy, randoms=frozenset()), {**instance.choices, **laws})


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
            if part.is_call(*claim.function_names()):
                found |= free_names(part)
            elif part.is_call("Sum", "Product", "ForAll") and claim.speaks_of_unknown_objects(part):
                found.update(*map(free_names, outer_args(part)))
    return sorted(found & claim.variables())

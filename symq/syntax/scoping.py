"""One pass that decides what each name in a tree refers to, and writes abbreviations out.

Every binder gets a variable of its own, and the arguments of an abbreviation are resolved before
they enter its body. So nothing is ever captured by a name that the user did not see.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from symq.errors import InputError, quoted
from symq.syntax.tree import (
    CONSTANTS,
    LIMITS,
    MEANS,
    Node,
    applied,
    bound_name,
    call,
    free_names,
    fresh_name,
    name,
    names_outside_means,
    number,
    outer_args,
    rebound,
    word,
)

MAX_NODES = 50_000


@dataclass(frozen=True)
class Definition:
    """`rho = lam/mu` or `B(m) = ...`."""

    name: str
    parameters: tuple[str, ...]
    body: Node

    def head(self) -> Node:
        parameters = map(name, self.parameters)
        return applied(self.name, *parameters) if self.parameters else name(self.name)

    def free_names(self) -> frozenset[str]:
        return free_names(self.body).difference(self.parameters)


def read_definition(node: Node) -> Definition:
    if node.head == "=":
        left, body = node.args
        parameters = tuple(arg.text for arg in left.args if arg.head == "name")
        distinct = len(set(parameters)) == len(left.args)
        is_function = left.head in ("call", "apply") and parameters
        shaped = is_function or left.head == "name"
        if distinct and shaped and {left.text, *parameters}.isdisjoint(CONSTANTS):
            return Definition(left.text, parameters, body)
    raise InputError(f"{quoted(node)} is no definition; write name = value or f(x, y) = value")


@dataclass(frozen=True)
class Namespace:
    """What the names that no binder explains stand for."""

    abbreviations: tuple[Definition, ...] = ()
    integers: Collection[str] = ()
    randoms: Collection[str] = ()
    assumed: Collection[str] = ()  # the variables that assumptions speak of
    sequences: Collection[str] = ()  # the random variables that are iid sequences
    parameters: Collection[str] = ()  # of a model: its means depend on them without showing it

    def resolve(
        self, node: Node, values: Mapping[str, Node] | None = None, hiding: Collection[str] = ()
    ) -> Node:
        """`node` with the abbreviations written out, and with `values` for some names.

        An abbreviation is read where it stands: with P = rho/(1 + rho), the rho in it is the
        variable of Derivative(P, rho), the parameter of L(rho) = P, or a column in `values`.
        The names in `hiding` stay, although an abbreviation may have them.
        """
        return _Resolver(self).run(node, values or {}, hiding)


def with_functions(
    node: Node, functions: Iterable[Definition], randoms: Collection[str] = ()
) -> Node:
    """Put functions in place of unspecified ones. No binder in `node` reaches into them."""
    return _Resolver(Namespace(tuple(functions), randoms=randoms), in_place=False).run(node, {}, ())


@lru_cache(4096)
def with_distinct_binders(node: Node) -> Node:
    """The same tree, in which no binder has the name of a variable in its own range."""
    clash = any(bound_name(part) in free_names(part) for part in node.walk())
    return Namespace().resolve(node) if clash else node


def _as_expectations(function: str, value: Node, other: Node | None = None) -> Node:
    """A probability, variance or covariance, perhaps a conditional one, by its definition."""
    value, *event = value.args if value.head == "|" else (value,)
    if other is not None and other.head == "|":
        other, *event = other.args

    def mean(kernel: Node) -> Node:
        if not event:
            return call("Expectation", kernel)
        if event[0].head == "list":
            return call("Given", kernel, *event[0].args)
        weight = call("Indicator", *event)
        return Node(
            "/", (call("Expectation", Node("*", (kernel, weight))), call("Expectation", weight))
        )

    if function == "Var":
        return Node("-", (mean(Node("^", (value, number(2)))), Node("^", (mean(value), number(2)))))
    if other is not None:
        return Node("-", (mean(Node("*", (value, other))), Node("*", (mean(value), mean(other)))))
    return mean(call("Indicator", value) if function == "Probability" else value)


@dataclass(frozen=True)
class _Binding:
    value: Node
    means: int  # the expectations around the place where it was bound
    level: int  # the abbreviations that were being written out there
    binder: Node | None = None


@dataclass(frozen=True)
class _Place:
    bindings: Mapping[str, _Binding] = field(default_factory=dict)
    means: int = 0
    uses: tuple[Node, ...] = ()  # the abbreviations being written out, as they were typed

    def binding(self, values: Mapping[str, Node], binder: Node | None = None) -> _Place:
        new = {k: _Binding(v, self.means, len(self.uses), binder) for k, v in values.items()}
        return replace(self, bindings={**self.bindings, **new})


class _Resolver:
    def __init__(self, namespace: Namespace, in_place: bool = True) -> None:
        self.namespace, self.in_place = namespace, in_place
        self.definitions = {(each.head().head, each.name): each for each in namespace.abbreviations}
        self.typed: dict[str, str] = {}  # the name that each bound variable was given
        self.differentiated: set[str] = set()
        self.hidden_indices: list[tuple[str, Node, Node]] = []
        self.steps = 0

    def run(self, node: Node, values: Mapping[str, Node], hiding: Collection[str]) -> Node:
        outside = _Place().binding({each: name(each) for each in hiding})
        place = outside.binding({key: self.tree(value, outside) for key, value in values.items()})
        resolved = self.tree(node, place)
        for variable, use, binder in self.hidden_indices:
            if name(variable) in use.args or variable in free_names(resolved):
                raise InputError(
                    f"the {variable} inside {use.text} could be the assumed one or the variable of "
                    f"{binder.text}; rename that variable, or make it a parameter of {use.text}"
                )
        return self.named(resolved, {})

    def tree(self, node: Node, place: _Place) -> Node:
        self.steps += 1
        result = self._tree(node, place)
        if max(result.size, self.steps / 10) > MAX_NODES:
            raise InputError(f"written out, a statement has over {MAX_NODES:,} parts; split it")
        return result

    def _tree(self, node: Node, place: _Place) -> Node:
        if node.head == "name" and node.text in place.bindings:
            return self._bound(node.text, place)
        if definition := self.definitions.get((node.head, node.text)):
            return self._written_out(node, definition, place)
        if node.applies(*self.namespace.sequences):
            node = call("Draw", name(node.text), *node.args)
        if node.is_call("Derivative") or bound_name(node):
            return self._binder(node, place)
        if node.is_call(*MEANS):
            if moved := sorted(place.bindings.keys() & self.namespace.parameters):
                raise InputError(
                    f"{moved[0]} is a parameter of the model, and cannot be an index, an argument "
                    f"or the variable of a limit or derivative around {node}; write a formula there"
                )
            inside = replace(place, means=place.means + 1)
            return _as_expectations(node.text, *(self.tree(arg, inside) for arg in node.args))
        return node.with_args(*(self.tree(arg, place) for arg in node.args)) if node.args else node

    def _bound(self, variable: str, place: _Place) -> Node:
        binding = place.bindings[variable]
        random = names_outside_means(binding.value).intersection(self.namespace.randoms)
        if random and 0 < binding.means < place.means:
            raise InputError(
                f"the expectation in {place.uses[-1].text} would also average over its argument "
                f"{min(random)}; use another random variable for it"
            )
        binder = binding.binder
        if (
            binder
            and binder.args[1].head == "list"
            and binding.level < len(place.uses)
            and variable in self.namespace.assumed
            and variable in free_names(binder.args[0])
            and variable not in free_names(binder)
            and (not binder.is_call("ForAll") or name(variable) in place.uses[binding.level].args)
        ):
            self.hidden_indices.append((variable, place.uses[binding.level], binder))
        return binding.value

    def _written_out(self, use: Node, definition: Definition, place: _Place) -> Node:
        if len(use.args) != len(definition.parameters):
            raise InputError(
                f"{quoted(use)} does not fit its definition; write {definition.head()}"
            )
        arguments = [self.tree(arg, place) for arg in use.args]
        inside = _Place(place.bindings if self.in_place else {}, place.means, (*place.uses, use))
        values = dict(zip(definition.parameters, arguments, strict=True))
        return self.tree(definition.body, inside.binding(values))

    def _binder(self, node: Node, place: _Place) -> Node:
        typed = bound_name(node) or node.args[1].text
        if typed in self.namespace.randoms:
            raise InputError(f"{typed} is a random variable; use another name in {node.text}")
        variable = f"{typed}#{len(self.typed)}"
        self.typed[variable] = typed
        body = self.tree(node.args[0], place.binding({typed: name(variable)}, node))
        is_idle = node.is_call("Subs") and variable not in free_names(body)
        if (is_idle or node.is_call("Derivative", *LIMITS)) and typed not in place.bindings:
            self._refuse_constant_ingredient(node, body, place)
        if node.is_call("Derivative"):
            # Its variable is both bound and free: differentiate first, then insert the place.
            self.differentiated.add(variable)
            derivative = node.with_args(body, name(variable), *node.args[2:])
            return call("Subs", derivative, name(variable), self.tree(node.args[1], place))
        result = rebound(node, body, variable, [self.tree(arg, place) for arg in outer_args(node)])
        if node.is_call(*LIMITS) and typed in self.namespace.integers:
            return result.with_args(*result.args[:3], word("integer"))
        return result

    def _refuse_constant_ingredient(self, node: Node, body: Node, place: _Place) -> None:
        """With rho = lam/mu, nobody means lam to stay constant while rho moves."""
        moving = node.args[1]
        if hidden := free_names(body) & free_names(self.tree(moving, place)) - {moving.text}:
            raise InputError(
                f"{self.typed.get(min(hidden), min(hidden))} is a constant in {node.text}(..., "
                f"{moving}), although {moving} is made of it; write it in {moving} alone"
            )

    def named(self, node: Node, names: Mapping[str, str]) -> Node:
        """Give each bound variable its typed name back, unless a free one there has that name."""
        if node.head == "name":
            return name(names[node.text]) if node.text in names else node
        if (variable := bound_name(node)) is None:
            return node.with_args(*(self.named(arg, names) for arg in node.args))
        outer = [self.named(arg, names) for arg in outer_args(node)]
        inside = {names.get(each, each) for each in free_names(node.args[0]) - {variable}}
        if variable in self.differentiated and outer[0].head == "name":
            place = outer[0].text
            if place not in (*inside, *CONSTANTS, *self.namespace.randoms):
                return self.named(node.args[0], {**names, variable: place})
        taken, letter = inside.union(*map(free_names, outer)), self.typed[variable]
        if letter in taken:
            letter = fresh_name(
                letter, taken.union(self.namespace.integers, self.namespace.randoms)
            )
        return rebound(node, self.named(node.args[0], {**names, variable: letter}), letter, outer)

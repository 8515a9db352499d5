"""What the names of a text stand for, in terms of a model's rates and means."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from symq.errors import InputError
from symq.manuscripts.context import Position
from symq.manuscripts.directives import as_unknown
from symq.manuscripts.notation.cursor import Unreadable
from symq.manuscripts.notation.definitions import Definition
from symq.manuscripts.notation.unknowns import binary, is_unknown, mapped, shown
from symq.proof.claims.model import Model
from symq.proof.refute.points.region import holds
from symq.syntax.scoping import Namespace
from symq.syntax.tree import Node, call, chained, free_names, moved_name, name, outer_args, rebound

MAX_STEPS = 20_000
# Marks that no name of a text or of a model has. The text may use the model's letters freely.
_OF_MODEL, OF_TEXT = "@", "#"
_TRUE = name("True")
_Bindings = Mapping[str, Node]


class NoValue(Exception):
    """The message is the name that has none."""


@dataclass(frozen=True)
class Meaning:
    definition: Definition
    position: Position | None = None  # None if a comment or the model gives it
    conditions: tuple[Node, ...] = ()  # on its parameters


@cache
def model_meanings(model: Model) -> tuple[list[Meaning], list[Meaning]]:
    """Those of its parameters, and those of its abbreviations, which the text may overrule."""
    found: tuple[list[Meaning], list[Meaning]] = [], []
    for key in sorted(model.dependencies()):
        body = Namespace(model.abbreviations).resolve(name(key))
        with suppress(Unreadable):
            definition = Definition(as_unknown(name(key)), _marked(body, model.parameters()))
            if is_unknown(definition.head):
                found[body.head != "name"].append(Meaning(definition))
    return found


def tied(head: Node, body: Node, model: Model) -> Meaning:
    """That of a comment such as `let p_k = P[n = k]`."""

    def in_means(part: Node) -> Node:
        return _marked(part, model.variables) if part.is_call("Expectation") else part

    if same := [x for x in body.walk() if x.head == "=" and x.args[0] == x.args[1]]:
        raise InputError(f"in {same[0]} both sides are the chain's variable; rename the index")
    own = tuple(x for x in model.abbreviations if x.name not in model.dependencies())
    body = mapped(Namespace(own, randoms=model.variables).resolve(body), in_means)
    body = mapped(body, lambda part: part if _OF_MODEL in part.text else as_unknown(part))
    return Meaning(Definition(head, body, free_names(head) & free_names(body) - {head.text}))


def _marked(tree: Node, names: Collection[str]) -> Node:
    return mapped(
        tree, lambda x: name(_OF_MODEL + x.text) if x.head == "name" and x.text in names else x
    )


class Glossary:
    """The first of the `meanings` that gives a name a value counts."""

    def __init__(self, meanings: Sequence[Meaning], variables: Collection[str]) -> None:
        self._variables = {letter: name(letter + OF_TEXT) for letter in variables}
        self._meanings: dict[str, list[Meaning]] = {}
        for each in meanings:
            self._meanings.setdefault(each.definition.head.text, []).append(each)
        self.used: list[Meaning] = []
        self._steps = 0

    def resolved(self, tree: Node) -> Node:
        """The tree in the model's names. Raises NoValue."""
        self._steps = 0
        return self._tree(tree, self._variables, ())

    def _tree(self, node: Node, bound: _Bindings, path: tuple[object, ...]) -> Node:
        """`path` has the meanings and the binders within which the node stands."""
        self._steps += 1
        if node.head == "name" and (node.text in bound or _OF_MODEL in node.text):
            return bound.get(node.text) or name(node.text.removeprefix(_OF_MODEL))
        if is_unknown(node):
            return self._value(node, bound, path)
        if (letter := moved_name(node)) is None:
            return node.with_args(*(self._tree(arg, bound, path) for arg in node.args))
        if letter not in bound and letter in self._meanings and node.is_call("Limit", "Derivative"):
            raise NoValue(f"a {node.text.lower()} in {letter}")  # all values would move with it
        inner = f"{letter}{OF_TEXT}{len(path)}"
        body = self._tree(node.args[0], {**bound, letter: name(inner)}, (*path, inner))
        if node.is_call("Derivative"):
            place, *order = (self._tree(arg, bound, path) for arg in node.args[1:])
            return call("Subs", node.with_args(body, name(inner), *order), name(inner), place)
        return rebound(node, body, inner, (self._tree(x, bound, path) for x in outer_args(node)))

    def _value(self, unknown: Node, bound: _Bindings, path: tuple[object, ...]) -> Node:
        """Meanings that hold for some indices only become the branches of a Piecewise."""
        pieces, missing = [], None
        for meaning in self._meanings.get(unknown.text, ()) if self._steps < MAX_STEPS else ():
            count = len(self.used)
            try:
                piece = None if meaning in path else self._piece(meaning, unknown, bound, path)
            except NoValue as error:
                piece, missing = None, missing or (None if meaning.position else error)
            if piece is None:
                del self.used[count:]
                continue
            self.used.append(meaning)
            pieces.append(piece)
            if piece.args[1] == _TRUE:
                return call("Piecewise", *pieces) if pieces[1:] else piece.args[0]
        if not pieces:
            raise missing or NoValue(str(shown(unknown)))
        return call("Piecewise", *pieces)

    def _piece(
        self, meaning: Meaning, unknown: Node, bound: _Bindings, path: tuple[object, ...]
    ) -> Node | None:
        """The value that a meaning gives, and the condition for that; None if it does not apply."""
        rule, inner, conditions = meaning.definition, dict(bound), []
        if None in (pairs := list(_pairs(rule.head, unknown, rule.parameters))):
            return None
        try:
            for pattern, part in filter(None, pairs):
                if pattern.head == "name":
                    inner[pattern.text] = self._tree(part, bound, path)
                else:
                    conditions.append(binary("=", self._tree(part, bound, path), pattern))
        except NoValue:  # the b of p_b is a label, and no index
            return None
        conditions += (self._tree(x, inner, (*path, meaning)) for x in meaning.conditions)
        if not all(free_names(x) or holds(x, {}) for x in conditions):
            return None
        condition = chained("and", list(filter(free_names, conditions)) or [_TRUE])
        return Node("list", (self._tree(rule.body, inner, (*path, meaning)), condition))


def _pairs(
    head: Node, node: Node, parameters: Collection[str]
) -> Iterator[tuple[Node, Node] | None]:
    """What each parameter, and each number that meets an expression, stands against. None is a
    mismatch.
    """
    is_parameter = head.head == "name" and head.text in parameters
    if is_parameter or (head.head == "number" and node.head != "number"):
        yield head, node
    elif (head.head, head.text, len(head.args)) != (node.head, node.text, len(node.args)):
        yield None
    else:
        for pattern, part in zip(head.args, node.args, strict=True):
            yield from _pairs(pattern, part, parameters)

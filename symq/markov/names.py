"""Read a chain's expressions and conditions, and put in those that have names."""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TypeAlias

from symq.errors import InputError, error_context
from symq.markov.events import read_name, read_tree
from symq.syntax.parser import MAX_DEPTH
from symq.syntax.tree import RELATIONS, Node, call, name, number
from symq.syntax.vocabulary import checked_condition, checked_expression

MAX_OPERATIONS = 1_000_000  # of one expression, with its names written out
TRUTH_VALUES = {"True": 1, "False": 0, "true": 1, "false": 0}

_LOGIC = ("and", "or", "not")
_COUNTING_CONDITIONS = ("+", "-", "*", "/", "^", *RELATIONS)

# In a list of pairs, one name may have a number and a condition, as in a PRISM file.
Definitions: TypeAlias = Mapping[str, object] | Iterable[tuple[str, object]]


class Names:
    """Reads texts in which `truths` may stand as conditions, and `definitions` by their names."""

    def __init__(self, truths: Container[str] = (), definitions: Definitions = ()) -> None:
        self._truths = truths
        self._numbers: dict[str, Node] = {}
        self._conditions: dict[str, Node] = {}
        trees: dict[str, list[Node]] = {}
        for key, raw in pairs_of(definitions):
            with error_context(f"expression {key}"):
                trees.setdefault(read_name(key), []).append(read_tree(raw))
        for key in in_order({key: names_in(*own) for key, own in trees.items()}, "expression"):
            with error_context(f"expression {key}"):
                for tree in trees[key]:
                    self._define(key, tree)

    def defined(self) -> Iterator[tuple[str, Node]]:
        """Each definition, with the names of the others written out."""
        yield from self._numbers.items()
        yield from self._conditions.items()

    def expression(self, raw: object) -> Node:
        """The tree of a number-valued expression. A truth value counts as 1 or 0."""
        return checked_expression(self._resolved(read_tree(raw), as_condition=False))

    def condition(self, raw: object) -> Node:
        return checked_condition(self._resolved(read_tree(raw), as_condition=True))

    def value(self, raw: object) -> Node:
        """The tree of an expression, or of a condition as 1 or 0."""
        return self.expression(as_number(read_tree(raw)))

    def _define(self, key: str, tree: Node) -> None:
        is_alias = tree.head == "name" and tree.text in self._conditions
        is_true_or_false = is_alias or is_condition(tree)
        table = self._conditions if is_true_or_false else self._numbers
        if key in table:
            raise InputError("it is defined twice; remove one")
        table[key] = self.condition(tree) if is_true_or_false else self.expression(tree)

    def _resolved(self, tree: Node, *, as_condition: bool) -> Node:
        return check_size(self._put_in(tree, as_condition))

    def _put_in(self, node: Node, as_condition: bool) -> Node:
        if node.head == "name":
            return self._condition_named(node) if as_condition else self._number_named(node)
        if node.is_call("Piecewise"):
            return node.with_args(*map(self._piece, node.args))
        takes_conditions = node.head in _LOGIC or node.is_call("Indicator")
        args = [self._put_in(arg, takes_conditions) for arg in node.args]
        # So `mu*(n > 0)` is in order. Alone, as in `n = n + 1`, a relation is likely a slip.
        return node.with_args(*map(as_number, args) if node.head in _COUNTING_CONDITIONS else args)

    def _piece(self, piece: Node) -> Node:
        if piece.head != "list" or len(piece.args) != 2:
            return piece  # which the vocabulary refuses
        value, condition = piece.args
        return piece.with_args(as_number(self._put_in(value, False)), self._put_in(condition, True))

    def _condition_named(self, node: Node) -> Node:
        if node.text in self._conditions:
            return self._conditions[node.text]
        meant = self._numbers.get(node.text, node)
        if meant.head == "name" and (meant.text in self._truths or meant.text in TRUTH_VALUES):
            return as_condition(meant)
        return node

    def _number_named(self, node: Node) -> Node:
        if node.text in self._numbers:
            return self._numbers[node.text]
        if node.text in self._conditions:
            return call("Indicator", self._conditions[node.text])
        return number(TRUTH_VALUES[node.text]) if node.text in ("True", "False") else node


def pairs_of(definitions: Definitions) -> list[tuple[str, object]]:
    try:
        pairs = definitions.items() if isinstance(definitions, Mapping) else definitions
        return [(key, raw) for key, raw in pairs]
    except (TypeError, ValueError):
        raise InputError('give the expressions as a table, such as {"total": "a + b"}') from None


def in_order(uses: Mapping[str, Collection[str]], kind: str) -> list[str]:
    """The keys of `uses`, each after those that it uses."""
    try:
        return [key for key in TopologicalSorter(uses).static_order() if key in uses]
    except CycleError as error:
        circle = " uses ".join(reversed(error.args[1]))
        raise InputError(f"{kind} {circle}; give one of them a number") from None


def names_in(*trees: Node) -> set[str]:
    """The names of trees, `I` and `pi` among them: a chain may use those for its own."""
    found = {part.text for tree in trees for part in tree.walk() if part.head == "name"}
    return found - {"oo", "True", "False"}


def is_condition(node: Node) -> bool:
    if node.head == "name":
        return node.text in TRUTH_VALUES
    return node.head in (*RELATIONS, *_LOGIC)


def as_number(node: Node) -> Node:
    return call("Indicator", node) if node.head in (*RELATIONS, *_LOGIC) else node


def as_condition(node: Node) -> Node:
    if node.head in (*RELATIONS, *_LOGIC) or node in (name("True"), name("False")):
        return node
    return Node("!=", (node, number(0)))


def check_size(tree: Node) -> Node:
    """Names that use each other can make a tree vast, or too deep for Python."""
    level, operations = [tree], 0
    for _ in range(MAX_DEPTH + 50):
        operations += len(level)
        if not level:
            return tree
        if operations > MAX_OPERATIONS:
            break
        level = [arg for node in level for arg in node.args]
    raise InputError("written out, the expression is too long or too deeply nested; shorten it")

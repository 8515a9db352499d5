"""An equation of the text as a rule that writes an unknown out."""

from collections.abc import Iterator
from dataclasses import dataclass

from symq.manuscripts.notation.unknowns import (
    AVERAGES,
    INDEX_LETTERS,
    binary,
    collected,
    is_unknown,
    normalized,
    shown,
)
from symq.syntax.tree import Node, free_names, moved_name, number, outer_args, rebound, substitute

_INVERSES = {"+": "-", "-": "+", "*": "/", "/": "*"}
_ARGUMENT_LETTERS = INDEX_LETTERS | {"x", "y", "z", "t", "s", "u"}


@dataclass(frozen=True)
class Definition:
    """`head = body`, for all values of the parameters."""

    head: Node
    body: Node
    parameters: frozenset[str] = frozenset()

    def __str__(self) -> str:
        return f"{shown(self.head)} = {shown(self.body)}"

    @property
    def subject(self) -> Node:
        return subject_of(self.head) or self.head

    def concerns(self, unknown: Node) -> bool:
        """Whether it may come to apply to the unknown, perhaps once that is squared or bound."""
        return self._matches(self.subject, unknown, {})

    def applied_to(self, node: Node) -> Node:
        result = self._rewritten(node)
        return node if result == node else normalized(result)

    def _rewritten(self, node: Node) -> Node:
        values: dict[str, Node] = {}
        # The a_0 in a_n = a_0 + y is where the rule starts from, and no case of it.
        if self._matches(self.head, node, values) and not self._starts_from(node):
            return substitute(self.body, values)
        if not node.args:
            return node
        if self.head.head == "name" and node.head == "apply" and not self._enters(node):
            return node
        variable = moved_name(node)
        is_captured = self.body.head == "name" and self.body.text == variable
        if is_captured or variable in free_names(self.head) - self.parameters:
            if node.is_call("Derivative"):
                return node
            ends = map(self._rewritten, outer_args(node))
            return rebound(node, node.args[0], str(variable), ends)
        return node.with_args(*map(self._rewritten, node.args))

    def _starts_from(self, node: Node) -> bool:
        return bool(self.parameters) and not free_names(node) and node in self.body.walk()

    def _enters(self, unknown: Node) -> bool:
        """The q of W_q is a label, and no q that the text defines."""
        is_label = self.head in unknown.args and unknown.text.endswith("}")
        return not is_label or self.head.text in INDEX_LETTERS or self.body.head == "number"

    def _matches(self, pattern: Node, node: Node, values: dict[str, Node]) -> bool:
        if self._is_parameter(pattern):
            return values.setdefault(pattern.text, node) == node
        is_shifted = pattern.head in ("+", "-") and pattern.args[1].head == "number"
        if is_shifted and self._is_parameter(pattern.args[0]):
            value = collected(binary(_INVERSES[pattern.head], node, pattern.args[1]))
            return self._matches(pattern.args[0], value, values)
        is_alike = (pattern.head, pattern.text) == (node.head, node.text)
        is_alike &= len(pattern.args) == len(node.args)
        pairs = zip(pattern.args, node.args, strict=False)
        return is_alike and all(self._matches(a, b, values) for a, b in pairs)

    def _is_parameter(self, node: Node) -> bool:
        return node.head == "name" and node.text in self.parameters


def subject_of(head: Node) -> Node | None:
    """The unknown that an equation with this side defines: rho, p(n), C_s^2 or f'(x)."""
    if is_unknown(head):
        return head
    is_square = head.head == "^" and head.args[1] == number(2)
    return subject_of(head.args[0]) if is_square or head.is_call("Derivative", "Subs") else None


def defining(head: Node, body: Node) -> Definition | None:
    """The definition of `head`, unless it is no unknown or occurs in `body`."""
    if (subject := subject_of(head)) is None or subject in body.walk():
        return None
    letters = free_names(head) if subject.args else frozenset()
    is_called = subject.text.endswith(")") and not subject.applies(*AVERAGES)
    # A letter that the body lacks is a label, as in P_l, unless the body is as plain as 1/N.
    idle = _ARGUMENT_LETTERS if is_called or subject.applies(*AVERAGES) else frozenset("ijkn")
    parameters = {
        letter
        for letter in letters
        if (letter in free_names(body) and (letter.islower() or is_called))
        or (letter in idle and body.size <= 7)
    }
    return Definition(head, body, frozenset(parameters))


def isolated(equation: Node, unknown: Node) -> Node | None:
    """What an equation gives for an unknown that occurs once, under + - * / only."""
    if equation.head != "=" or sum(part == unknown for part in equation.walk()) != 1:
        return None
    side, value = equation.args if unknown in equation.args[0].walk() else equation.args[::-1]
    while side != unknown:
        if side.head == "neg":
            side, value = side.args[0], Node("neg", (value,))
        elif side.head not in _INVERSES:
            return None
        elif unknown in side.args[0].walk():
            side, value = side.args[0], binary(_INVERSES[side.head], value, side.args[1])
        elif side.head in "+*":
            side, value = side.args[1], binary(_INVERSES[side.head], value, side.args[0])
        else:
            side, value = side.args[1], binary(side.head, side.args[0], value)
    return value


def solutions(equation: Node) -> Iterator[Definition]:
    """What an equation such as p + q = 1 gives for each of its unknowns."""
    for unknown in dict.fromkeys(_operands(equation)):
        if value := isolated(equation, unknown):
            yield Definition(unknown, value)


def _operands(node: Node) -> Iterator[Node]:
    if is_unknown(node):
        yield node
    elif node.head in ("=", "neg", *_INVERSES):
        for arg in node.args:
            yield from _operands(arg)
